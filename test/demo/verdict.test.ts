import { expect, test } from 'vitest';
import { verdictOn } from '../../demo/benchmark/verdict.ts';

const device = (name, times, passed = true) => ({
  name,
  checks: [],
  calls: times.map((warm, at) => ({ name: ['modes', 'Poisson'][at], warm, passed })),
});
const card = { adapter: 'Card', software: false };

test.each([
  [card, [1, 0.25], true, /^Use this GPU: .* 8 times as fast/],
  [card, [3.9, 2], true, /^Use this GPU for “Poisson”, where it was 2 times as fast .* the CPU for the rest\.$/],
  [card, [1], true, /^Use this GPU for “modes”/],
  [card, [3.9, 40], true, /^Use the CPU at this size/],
  [card, [1], false, /^Do not rely on this GPU: GPU double failed “modes”\.$/],
  [{ ...card, software: true }, [1, 1], true, /^Use the CPU: Card .* software/],
])('the verdict on %j with times %j against 4 s', (gpu, times, passed, sentence) => {
  expect(verdictOn(gpu, [device('CPU', [4, 4]), device('GPU double', times, passed)]).text).toMatch(sentence);
});

test.each([
  [10_000, /^Use this GPU for long solves from 10,000 unknowns/],
  [null, /^Use the CPU at these sizes/],
])('with steps alone, which win from %s', (winsFrom, sentence) => {
  expect(verdictOn(card, [device('CPU', []), { ...device('GPU double', []), winsFrom }]).text).toMatch(sentence);
});
