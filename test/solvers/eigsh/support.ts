// Checks of eigsh's promise by plain host arithmetic, and matrices whose spectra are known.
import { expect } from 'vitest';
import { gallery, laplacian, SparseMatrix } from '../../../src/index.ts';
import { sumNorms } from '../../../src/matrix/properties.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { combine, expectClose, multiply, orthogonalityError, scaleColumns } from '../../support/algebra.ts';

/** The result says converged, has these values, and keeps the promise on residuals and orthogonality. */
export function expectPairs(result, A, expected, { B, tol } = {}) {
  const single = result.stats.precision === 'single';
  const u = result.stats.backend === 'cpu' ? 2 ** -52 : single ? 2 ** -23 : 2 ** -46;
  const [relative, size, mass] = [tol ?? (single ? 1e-4 : 1e-8), sumNorms(A).one, B ? sumNorms(B).one : 1];
  expect(result.status).toBe('converged');
  expect(result.converged).toBe(true);
  const { values, vectors } = result;
  const weighted = B ? multiply(B, vectors) : vectors;
  const residuals = combine(1, multiply(A, vectors), -1, scaleColumns(weighted, values));
  expect(values.length).toBe(expected.length);
  values.forEach((value, j) => {
    const length = norm2(vectors.column(j));
    const floor = 100 * u * (size + Math.abs(value) * mass) * length;
    const limit = Math.max(relative * Math.abs(value) * norm2(weighted.column(j)), floor);
    expect(norm2(residuals.column(j))).toBeLessThanOrEqual(limit + floor / 20);
    expect(Math.abs(result.residuals[j] - norm2(residuals.column(j)))).toBeLessThanOrEqual(floor / 20);
    expectClose([value], [expected[j]], 2 * limit * length);
  });
  expect(orthogonalityError(vectors, B)).toBeLessThan(500 * u);
}

export const descending = (values) => [...values].sort((a, b) => b - a);
export const nearest = (values, sigma, k) =>
  [...values].sort((a, b) => Math.abs(a - sigma) - Math.abs(b - sigma)).slice(0, k);

/** A ring with a magnetic flux: complex Hermitian, with eigenvalues 2 − 2cos(2πj/n + φ). */
export function fluxRing(n, phi) {
  const at = Array.from({ length: n }, (_, i) => i);
  const next = at.map((i) => (i + 1) % n);
  const fill = (...entries) => entries.flatMap((entry) => at.map(() => entry));
  const values = { re: fill(2, -Math.cos(phi), -Math.cos(phi)), im: fill(0, -Math.sin(phi), Math.sin(phi)) };
  const A = SparseMatrix.fromTriplets({
    rows: n,
    cols: n,
    i: [...at, ...at, ...next],
    j: [...at, ...next, ...at],
    values,
  });
  return { A, spectrum: at.map((j) => 2 - 2 * Math.cos((2 * Math.PI * j) / n + phi)).sort((a, b) => a - b) };
}

/** The Laplacian of separate paths, with a zero eigenvalue for each. */
export function paths(...lengths) {
  const [i, spectrum] = [[], []];
  for (const length of lengths) {
    for (let at = 0; at < length; at++) {
      if (at > 0) i.push(spectrum.length);
      spectrum.push(4 * Math.sin((Math.PI * at) / (2 * length)) ** 2);
    }
  }
  const [order, j] = [spectrum.length, i.map((row) => row - 1)];
  const graph = SparseMatrix.fromTriplets({
    rows: order,
    cols: order,
    i: [...i, ...j],
    j: [...j, ...i],
    values: [...i, ...j].map(() => 1),
  });
  return { A: laplacian(graph), spectrum: spectrum.sort((a, b) => a - b) };
}

/** Linear finite elements on a string: K = tridiag(−1, 2, −1) and M = tridiag(1, 4, 1)/6. */
export function string(n) {
  const A = gallery.laplace1d(n);
  const B = SparseMatrix.fromCSR({ ...A, values: A.values.map((entry) => (entry > 0 ? 4 / 6 : 1 / 6)) });
  const angles = Array.from({ length: n }, (_, j) => ((j + 1) * Math.PI) / (n + 1));
  return { A, B, spectrum: angles.map((angle) => (12 * Math.sin(angle / 2) ** 2) / (2 + Math.cos(angle))) };
}

export const asOperator = (A) => ({
  rows: A.rows,
  cols: A.cols,
  complex: A.complex,
  apply(x, y) {
    const product = A.multiply(x);
    if (!A.complex) return y.set(product);
    y.re.set(product.re);
    y.im.set(product.im);
  },
});
