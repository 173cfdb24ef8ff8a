// The state machine, driven by scripts of reports with no matrix behind them.
import { expect, test } from 'vitest';
import { runToCompletion } from '../../src/drivers/completeness.ts';

/** Each line is the step that must come next, and what it reports. */
async function play(script, { counts = false, isWhole = false } = {}) {
  const lines = script.split(', ').map((line) => line.split(' → '));
  const next = async (...call) => {
    const [step, report] = lines.shift() ?? [];
    expect(call.join(' ')).toBe(step);
    return report;
  };
  const outcome = await runToCompletion({
    search: (start, strictness) => next('search', start, ...(strictness < 1 ? [strictness] : [])),
    verify: async () => Number(await next('verify')),
    probe: () => next('probe'),
    ...(counts && { count: () => next('count') }),
    isWhole: () => isWhole,
  });
  expect(lines).toEqual([]);
  return [outcome.end, outcome.certified];
}

test.each([
  ['a clean probe', 'search onward → added, probe → none, verify → 0.5', 'complete'],
  [
    'a skipped copy',
    'search onward → added, probe → missed, search probe → added, probe → none, verify → 1',
    'complete',
  ],
  ['a round that is short', 'search onward → short, search onward → added, probe → none, verify → 0', 'complete'],
  [
    'a round that contradicts the probe',
    'search onward → added, probe → missed, search probe → nothing-better, search random 0.001 → added, probe → none, verify → 0',
    'complete',
  ],
  ['a probe out of steps', 'search onward → added, probe → out-of-steps', 'out-of-steps'],
  ['a breakdown', 'search onward → breakdown', 'breakdown'],
  [
    'residuals that stay',
    `search onward → added${', probe → none, verify → 9, search repair → added'.repeat(3)}, probe → none, verify → 9`,
    'stalled',
  ],
  [
    'residuals of NaN',
    `search onward → added${', probe → none, verify → NaN, search repair → added'.repeat(2)}, probe → none, verify → NaN`,
    'stalled',
  ],
])('with no count: %s', async (_, script, end) => {
  expect(await play(script)).toEqual([end, false]);
});

test.each([
  ['agrees', 'search onward → added, verify → 0, count → none', true],
  [
    'shows copies missing',
    'search onward → added, verify → 0, count → missed, search random → added, search random → nothing-better, verify → 0, count → none',
    true,
  ],
  ['is in doubt', 'search onward → added, verify → 0, count → unsure, probe → none', false],
])('a count that %s', async (_, script, certified) => {
  expect(await play(script, { counts: true })).toEqual(['complete', certified]);
});

test('a basis that fills the space is its own proof', async () => {
  expect(await play('search onward → added, verify → 0', { isWhole: true })).toEqual(['complete', true]);
});
