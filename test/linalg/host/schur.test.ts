import { describe, expect, it } from 'vitest';
import { DenseMatrix } from '../../../src/index.ts';
import { gaussianSolve } from '../../../src/linalg/host/gaussian.ts';
import { padded } from '../../../src/linalg/host/padded.ts';
import { hostSchur } from '../../../src/linalg/host/schur.ts';
import { schurValues } from '../../../src/linalg/host/schur-form.ts';
import { reorderSchur } from '../../../src/linalg/host/schur-reorder.ts';
import { leftSchurVectors, rightSchurVectors, unpackVectors } from '../../../src/linalg/host/schur-vectors.ts';
import { largestMagnitude } from '../../../src/matrix/values.ts';
import {
  cyclicShift,
  expectSpectrum,
  frank,
  matrixOf,
  rootsOfUnity,
  worstLeftResidual,
  worstResidual,
} from '../../solvers/eigs/support.ts';
import { distance, multiply, orthogonalityError, randomDense } from '../../support/algebra.ts';

const coupledSwaps = (eta) => matrixOf(8, (i, j) => ((i ^ 1) === j ? 1 : i % 2 === 0 && j === (i + 7) % 8 ? eta : 0));
const cases = {
  'order 1': matrixOf(1, () => 3),
  zero: matrixOf(4, () => 0),
  ones: matrixOf(40, () => 1),
  random: randomDense(45, 45),
  'random complex': randomDense(30, 30, true),
  huge: randomDense(9, 9).scaled(1e300),
  tiny: randomDense(9, 9).scaled(1e-290),
  permutation: cyclicShift(16),
  'lower Jordan block': matrixOf(30, (i, j) => 2 * (i === j) + (i === j + 1)),
  nilpotent: matrixOf(40, (i, j) => j === i + 1),
  'defective pairs': matrixOf(12, (i, j) => ((i ^ 1) === j ? j - i : j === i + 2)),
  graded: matrixOf(20, (i, j) => Math.sin(i * i + j) * 10 ** (-8 * (i + j))),
  skew: matrixOf(21, (i, j) => (j === i + 1) - (i === j + 1)),
  'weakly coupled swaps': coupledSwaps(1e-9),
  Frank: frank(30),
};

function expectSchur(M, { T, Z }) {
  const n = M.rows;
  expect(orthogonalityError(Z)).toBeLessThan(2e-14);
  expect(distance(multiply(M, Z), multiply(Z, T))).toBeLessThanOrEqual(1e-13 * largestMagnitude(M.data));
  const at = (i, j) => T.re[i + j * n];
  for (let j = 0; j + 1 < n; j++) {
    const first = T.complex ? j + 1 : j + 2;
    expect(largestMagnitude(T.submatrix(first, j, n - first, 1).data)).toBe(0);
    if (at(j + 1, j) === 0) continue;
    expect(at(j, j)).toBe(at(j + 1, j + 1));
    expect(Math.sign(at(j + 1, j))).toBe(-Math.sign(at(j, j + 1)));
  }
}

describe.each([false, true])('host Schur form, complex %s', (complex) => {
  it.each(Object.keys(cases))('factors, reorders and gives the vectors of %s', async (name) => {
    const M = padded(cases[name], cases[name].rows, cases[name].rows, complex);
    const size = largestMagnitude(M.data);
    const schur = await hostSchur(M);
    expectSchur(M, schur);
    reorderSchur(
      schur,
      schurValues(schur.T).map(({ re }) => -re),
    );
    expectSchur(M, schur);
    const values = schurValues(schur.T);
    const ascent = values.slice(1).map(({ re }, j) => re - values[j].re);
    if (/random|permutation/.test(name)) expect(Math.min(...ascent)).toBeGreaterThan(-1e-13);
    const [X, Y] = [rightSchurVectors, leftSchurVectors].map((of) =>
      unpackVectors(values, multiply(schur.Z, of(schur.T))),
    );
    expect(worstResidual(M, values, X)).toBeLessThanOrEqual(2e-13 * size);
    expect(worstLeftResidual(M, values, Y)).toBeLessThanOrEqual(2e-13 * size);
  });

  it('finds the roots of unity', async () => {
    for (let n = 2; n < 14; n++) {
      const { T } = await hostSchur(padded(cyclicShift(n), n, n, complex));
      expectSpectrum(schurValues(T), rootsOfUnity(n), 1e-14);
    }
  });

  it('solves small systems', () => {
    const M = randomDense(12, 12, complex);
    const identity = DenseMatrix.identity(12);
    expect(distance(multiply(M, gaussianSolve(M, identity)), identity)).toBeLessThan(1e-13);
  });
});
