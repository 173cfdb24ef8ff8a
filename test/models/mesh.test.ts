import { expect, test } from 'vitest';
import { eigsh, meshLaplacian } from '../../src/index.ts';
import { expectClose, expectRefusal } from '../support/algebra.ts';

/** The unit sphere as three.js lays it out: a seam of doubled vertices, and triangles with no area at the poles. */
function globe(around, down) {
  const [position, index] = [[], []];
  for (let v = 0; v <= down; v++) {
    for (let u = 0; u <= around; u++) {
      const [polar, azimuth, at] = [(Math.PI * v) / down, (2 * Math.PI * u) / around, v * (around + 1) + u];
      position.push(Math.sin(polar) * Math.cos(azimuth), Math.sin(polar) * Math.sin(azimuth), Math.cos(polar));
      if (u < around && v < down) index.push(at, at + 1, at + around + 1, at + 1, at + around + 2, at + around + 1);
    }
  }
  return { position: Float32Array.from(position), index: Uint16Array.from(index) };
}

const harmonics = async ({ L, M }) => {
  const { values, converged } = await eigsh(L, { B: M, k: 9, which: 'smallest' });
  expect(converged).toBe(true);
  return values;
};

test('a right triangle has the textbook element matrices', () => {
  const { L, M, lumped } = meshLaplacian({
    position: [
      [0, 0, 0],
      [2, 0, 0],
      [0, 2, 0],
    ],
    index: [[0, 1, 2]],
  });
  expectClose(L.toDense().data, [1, -0.5, -0.5, -0.5, 0.5, 0, -0.5, 0, 0.5], 1e-16);
  expectClose(M.toDense().scaled(6).data, [2, 1, 1, 1, 2, 1, 1, 1, 2], 1e-15);
  expectClose(lumped, [2 / 3, 2 / 3, 2 / 3], 1e-15);
});

test('a welded sphere has the values l(l + 1), with an index or without', async () => {
  const { position, index } = globe(48, 24);
  const welded = meshLaplacian({ position, index }, { weld: true });
  expect(welded.L.rows).toBe(48 * 23 + 2);
  const values = await harmonics(welded);
  expectClose(values, [0, 2, 2, 2, 6, 6, 6, 6, 6], 0.1);
  const getter = (axis) => (at) => position[3 * index[at] + axis];
  const soup = {
    attributes: { position: { count: index.length, getX: getter(0), getY: getter(1), getZ: getter(2) } },
    index: null,
  };
  expectClose(await harmonics(meshLaplacian(soup)), values, 1e-7);
});

test('unused vertices and flat triangles change no harmonic', async () => {
  const matrices = meshLaplacian(globe(24, 12));
  expect(matrices.unused).toEqual([0, 324]);
  const kept = Array.from({ length: 323 }, (_, at) => at + 1);
  const clean = { L: matrices.L.select(kept), M: matrices.M.select(kept) };
  expectClose(await harmonics(matrices), await harmonics(clean), 1e-7);
  expectClose(matrices.L.multiply(Array(325).fill(1)), Array(325).fill(0), 1e-13);
});

test.each([
  [{ position: [0, 0, 0, 1], index: [] }, 'invalid-argument', /position .* length is 4/],
  [{ position: [0, 0, 0], index: [0, 0, 1] }, 'invalid-argument', /index\[2\] is 1/],
  [{ position: [0, Number.NaN, 0], index: [] }, 'not-finite', /Vertex 0/],
  [undefined, 'invalid-argument', /position/],
])('refusal %#', (mesh, code, message) => expectRefusal(() => meshLaplacian(mesh), code, message));
