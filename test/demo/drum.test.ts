import { expect, test } from 'vitest';
import { buildMembrane } from '../../demo/drum/membrane.ts';
import { findModes } from '../../demo/drum/modes.ts';
import { areaOf, fitted, SHAPES } from '../../demo/drum/outline.ts';
import { excite } from '../../demo/drum/strike.ts';

const drumOf = (outline, unknowns) => findModes({ outline: fitted(outline), unknowns, backend: 'cpu' }, {});
const worstRatio = ({ modes }, expected) =>
  Math.max(...modes.map(({ hertz }, at) => Math.abs(hertz / expected[at] - 1)));

/** The zeros of the Bessel functions in ascending order, those of J₁, J₂, … twice (Abramowitz and Stegun, table 9.5). */
const BESSEL_ZEROS = [
  2.404826, 3.831706, 3.831706, 5.135622, 5.135622, 5.520078, 6.380162, 6.380162, 7.015587, 7.015587, 7.588342,
  7.588342,
];

test("the disc's frequencies are the Bessel zeros, with second-order error", async () => {
  const exact = BESSEL_ZEROS.map((zero) => (34.3 * zero) / 0.5);
  const [coarse, fine] = [await drumOf(SHAPES.Disc, 2500), await drumOf(SHAPES.Disc, 10_000)];
  expect(fine.converged).toBe(true);
  expect(Math.abs(fine.unknowns / 10_000 - 1)).toBeLessThan(0.02);
  expect(worstRatio(fine, exact)).toBeLessThan(1e-3);
  expect(worstRatio(coarse, exact) / worstRatio(fine, exact)).toBeGreaterThan(3);
});

test('the twins differ in shape and sound alike', async () => {
  const [a, b] = [await drumOf(SHAPES['Twin A'], 3500), await drumOf(SHAPES['Twin B'], 3500)];
  expect(a.modes[0].shape).not.toEqual(b.modes[0].shape);
  expect(
    worstRatio(
      a,
      b.modes.map(({ hertz }) => hertz),
    ),
  ).toBeLessThan(5e-3);
});

test('a blow in the middle of the disc sounds only its round modes, and one beside it none', async () => {
  const drum = await drumOf(SHAPES.Disc, 10_029);
  // On a square grid, the mode with four nodal diameters has an O(h²) trace of the round ones.
  const heard = excite(drum, [0.5, 0.5]).flatMap((amplitude, at) => (Math.abs(amplitude) > 1e-3 ? at : []));
  expect(heard).toEqual([0, 5]);
  expect(excite(drum, [0.02, 0.02])).toBe(null);
});

test('holes, loops drawn twice round and loops that cross themselves all make drums', async () => {
  expect(areaOf(fitted(SHAPES.Ring))).toBeCloseTo((Math.PI / 4) * 0.91, 3);
  expect(areaOf([[...SHAPES.Square[0], ...SHAPES.Square[0]]])).toBe(1);
  const [a, b, c, d] = SHAPES.Square[0];
  for (const outline of [[[a, c, b, d]], ...Object.values(SHAPES)])
    expect((await drumOf(outline, 400)).converged).toBe(true);
  expect(() => buildMembrane([[a, c, a]], 400)).toThrow('wider loop');
});
