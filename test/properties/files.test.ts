import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { DenseMatrix, RitzkitError, readMatrix, SparseMatrix, writeMatrix } from '../../src/index.ts';
import { LineScanner } from '../../src/io/text/scanner.ts';
import {
  doubles,
  inPieces,
  lines,
  market,
  SAMPLE,
  SAMPLE_BOEING,
  SAMPLE_CSR,
  SAMPLE_ENTRIES,
  SAMPLE_MARKET,
  tar,
  written,
} from '../io/support.ts';

const seeded = (numRuns) => ({ seed: 1, numRuns });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
const entry = fc.oneof(fc.constant(0), fc.integer({ min: -3, max: 3 }), finite);

const matrices = fc
  .record({
    rows: fc.integer({ min: 1, max: 6 }),
    cols: fc.integer({ min: 1, max: 6 }),
    complex: fc.boolean(),
    mirror: fc.constantFrom(null, [1, 1], [-1, -1], [1, -1]),
    entries: fc.array(entry, { minLength: 72, maxLength: 72 }),
  })
  .map(({ rows, cols, complex, mirror, entries }) => {
    const matrix = DenseMatrix.zeros(rows, mirror ? rows : cols, complex);
    [matrix.re, matrix.im].forEach((array, part) => {
      array?.forEach((_, at) => {
        const [i, j] = [at % rows, Math.floor(at / rows)];
        const sign = !mirror || i > j ? 1 : i < j ? mirror[part] : Math.max(0, mirror[part]);
        array[at] = sign * entries[36 * part + (mirror && i < j ? j + i * rows : at)];
      });
    });
    return matrix;
  });

/** Adding 0 makes the two zeros one, as a sparse matrix does. */
const contents = ({ rows, cols, re, im }) => [
  rows,
  cols,
  ...[re, im].map((part) => part && Array.from(part, (x) => x + 0)),
];

test('what is written reads back exactly, in pieces of any size', () =>
  fc.assert(
    fc.asyncProperty(
      matrices,
      fc.constantFrom('matrix-market', 'npy', 'csv'),
      fc.boolean(),
      fc.integer({ min: 1, max: 200 }),
      async (matrix, format, sparse, size) => {
        const bytes = await written(sparse ? SparseMatrix.fromDense(matrix) : matrix, { format });
        const read = await readMatrix(inPieces(bytes, size), { layout: 'dense' });
        expect(contents(read.toDense())).toEqual(contents(matrix));
      },
    ),
    seeded(500),
  ));

test('a symmetric table is never taken for anything else', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 4 }),
      fc.array(fc.nat(4), { minLength: 16, maxLength: 16 }),
      async (order, pool) => {
        const rows = Array.from({ length: order }, (_, i) =>
          Array.from({ length: order }, (_, j) => pool[4 * Math.max(i, j) + Math.min(i, j)]),
        );
        expect((await readMatrix(writeMatrix(rows, { format: 'csv' }))).toRows()).toEqual(rows);
      },
    ),
    seeded(300),
  ));

test('numbers from bytes are rounded as the language rounds them', () => {
  const spelled = fc
    .tuple(finite, fc.integer({ min: 0, max: 27 }))
    .map(([value, digits]) => value.toExponential(digits));
  const random = fc
    .tuple(fc.bigInt(0n, 10n ** 22n), fc.integer({ min: -290, max: 280 }))
    .map((parts) => parts.join('e'));
  // Halfway between two neighbours, or one unit of the last digit away.
  const nearTie = fc
    .tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.bigInt(0n, 15n), fc.bigInt(-1n, 1n))
    .map(([mantissa, shift, nudge]) => `${(2n * mantissa + 1n) * 5n ** shift + nudge}e-${shift}`);
  const form = { coordinate: false, parts: 1, rows: 1, cols: 1, base: 1, refusesDiagonal: false };
  let scanned = 0;
  const agrees = (text) => {
    const { count, end, values } = LineScanner.of(Buffer.from(`${text}\n`)).scan(0, 1, form);
    scanned += count;
    return count === 0 || (end === text.length + 1 && Object.is(values[0], Number(text)));
  };
  fc.assert(fc.property(fc.oneof(spelled, random, nearTie), agrees), seeded(30_000));
  expect(scanned).toBeGreaterThan(20_000);
});

const edits = fc.array(
  fc.record({
    at: fc.nat(9999),
    removed: fc.oneof(fc.nat(2), fc.nat(40)),
    inserted: fc.oneof(
      fc.uint8Array({ maxLength: 2 }),
      fc
        .constantFrom(...'0 1 9 - . , ; " e % # j ( ) nan 99999 1e400'.split(' '), ' ', '\n', '\r', '\t')
        .map((text) => Buffer.from(text)),
    ),
    inPlace: fc.boolean(),
  }),
  { minLength: 1, maxLength: 4 },
);

const mutate = (file, changes) =>
  changes.reduce((bytes, { at, removed, inserted, inPlace }) => {
    const start = at % (bytes.length + 1);
    return Buffer.concat([
      bytes.subarray(0, start),
      inserted,
      bytes.subarray(start + (inPlace ? inserted.length : removed)),
    ]);
  }, Buffer.from(file));

async function readOrRefuse(bytes) {
  try {
    return await readMatrix(bytes);
  } catch (error) {
    if (error instanceof RitzkitError && error.code !== 'out-of-memory') return null;
    throw error;
  }
}

test.each([
  ['coordinates', SAMPLE_MARKET],
  ['an array', market('array complex hermitian', '2 2', '1 0', '2 3', '4 0')],
  ['Harwell-Boeing', SAMPLE_BOEING],
  [
    'CSV',
    lines(
      'name,a,b,c',
      SAMPLE.map((row, i) => `"r${i}",${row}`),
    ),
  ],
  ['triplets', lines('row col value', SAMPLE_ENTRIES)],
  ['edges', 'from,to\nann,bob\nbob,cy\n'],
  ['.npy', doubles(SAMPLE.flat(), '3, 3')],
  ['tar', tar(['m/m.mtx', SAMPLE_MARKET]).subarray(0, 700)],
])('mutated %s gives a sound matrix or a RitzkitError', (_, file) =>
  fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const matrix = await readOrRefuse(mutate(file, changes));
      if (!matrix) return;
      expect(matrix.re.every(Number.isFinite)).toBe(true);
      if (matrix instanceof SparseMatrix) expect(matrix.indices.every((j) => j >= 0 && j < matrix.cols)).toBe(true);
    }),
    seeded(500),
  ),
);

test.each([
  ['gzip', gzipSync(SAMPLE_MARKET)],
  ['.npz', zipSync(SAMPLE_CSR, { level: 0, mtime: new Date(2000, 0) })],
])('mutated %s gives the same matrix or a RitzkitError, thanks to its checksums', (_, file) =>
  fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const bytes = mutate(file, changes);
      fc.pre(bytes.subarray(0, 4).equals(file.subarray(0, 4)));
      expect((await readOrRefuse(bytes))?.toDense().toRows() ?? SAMPLE).toEqual(SAMPLE);
    }),
    seeded(150),
  ),
);

test('a sparse .npz with mutated arrays gives a matrix or a RitzkitError', () =>
  fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.keys(SAMPLE_CSR)), edits, async (name, changes) => {
      const matrix = await readOrRefuse(zipSync({ ...SAMPLE_CSR, [name]: mutate(SAMPLE_CSR[name], changes) }));
      if (matrix) expect(matrix.indptr[matrix.rows]).toBe(matrix.nnz);
    }),
    seeded(150),
  ));
