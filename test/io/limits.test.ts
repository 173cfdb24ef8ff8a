import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { doubles, market, SAMPLE_MARKET } from './support.ts';

/** A source that never ends, and counts what was taken from it. */
function endless(start, filler) {
  const state = { bytes: 0, cancelled: false };
  const chunk = Buffer.from(filler.repeat(2 ** 16 / filler.length));
  const stream = new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from(start)),
    pull(controller) {
      state.bytes += chunk.length;
      controller.enqueue(chunk);
    },
    cancel() {
      state.cancelled = true;
    },
  });
  return { stream, state };
}

test.each([
  [market('coordinate real general', '9000000000 9000000000 1', '1 1 1'), 'too-large', /Line 2: .*268435456/],
  [market('coordinate real general', '10 10 90000000000', '1 1 1'), 'too-large', /Line 2: .*536870912/],
  [market('coordinate real general', '200000000 200000000 1', '1 1 1'), 'too-large', /only 1 entries/],
  [market('coordinate real general', '200000000 200000000 500000000', '1 1 1'), 'bad-file', /truncated/],
  [market('array real general', '20000 20000', '1'), 'bad-file', /truncated/],
  ['source,target\n1,2\n2,250000000', 'too-large', /without gaps/],
  [doubles([1], '20000, 20000'), 'bad-file', /truncated/],
  [doubles([1], '900000, 900000'), 'too-large', /limit/],
])('allocates nothing for a size that the data do not back %#', async (file, code, message) => {
  const before = process.memoryUsage().arrayBuffers;
  await expectRefusal(() => readMatrix(file), code, message);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 22);
});

test.each([
  ['line', '', '1', {}, /Line 1: .*longer than/],
  ['run of blank lines', SAMPLE_MARKET, '\n', {}, /blank lines/],
  ['table', '', '1.5 2.5\n', { maxEntries: 1000 }, /limit is 1000/],
  ['file', '', '1.5 2.5\n', { maxBytes: 200_000 }, /maxBytes/],
])('stops an endless %s, and cancels its stream', async (_, start, filler, options, message) => {
  const { stream, state } = endless(start, filler);
  await expectRefusal(() => readMatrix(stream, options), 'too-large', message);
  await expect.poll(() => state.cancelled).toBe(true);
  expect(state.bytes).toBeLessThan(2 ** 27);
});

test('bounds what a small compressed file can become', async () => {
  await expectRefusal(
    () => readMatrix(gzipSync('0\n'.repeat(2 ** 21)), { maxBytes: 2 ** 18 }),
    'too-large',
    /maxBytes/,
  );
  const nested = [1, 2, 3, 4, 5].reduce((file) => gzipSync(file), SAMPLE_MARKET);
  await expectRefusal(() => readMatrix(nested), 'too-large', /nested/);
});

test('aborts while data flow, and while the source stalls', async () => {
  const stalled = (start) => new ReadableStream({ start: (controller) => controller.enqueue(start) });
  const sources = [
    endless('', '1.5 2.5\n').stream,
    stalled(Buffer.from('1 2')),
    stalled(gzipSync('0\n'.repeat(2 ** 20)).subarray(0, 900)),
  ];
  for (const source of sources)
    await expectRefusal(() => readMatrix(source, { signal: AbortSignal.timeout(20) }), 'aborted');
});

test('explains a source that fails or is no source', async () => {
  const broken = new ReadableStream({ pull: (controller) => controller.error(new Error('connection reset')) });
  await expectRefusal(() => readMatrix(broken), 'bad-file', /connection reset/);
  await expectRefusal(() => readMatrix(new Response('gone', { status: 404 })), 'bad-file', /404/);
  await expectRefusal(() => readMatrix(Promise.resolve('1')), 'invalid-argument', /await it/);
  await expectRefusal(() => readMatrix('1', { layuot: 'dense' }), 'invalid-option', /Did you mean 'layout'/);
});

test.each([
  [
    512,
    {
      commas: 'too-large',
      numbers: 'too-large',
      quotes: 'too-large',
      'wide characters': 'too-large',
      'an open quotation': 'bad-file',
      'an entry': 'bad-file',
      'a comment': '1×1',
      'a card': '1×1',
      'an identifier': '3×3',
    },
  ],
  // These would fill the smaller heap if their text were kept.
  [64, { remarks: '2500×2', names: '1101×1101' }],
])('no long line, remark or name exhausts a heap of %i MB', (heap, expected) => {
  const program = fileURLToPath(new URL('under-cap.mjs', import.meta.url));
  const output = execFileSync(process.execPath, [`--max-old-space-size=${heap}`, program, ...Object.keys(expected)]);
  expect(JSON.parse(String(output))).toEqual(expected);
});
