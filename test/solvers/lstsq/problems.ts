// Least-squares problems with known answers, and dense reference solutions.
import { DenseMatrix } from '../../../src/index.ts';
import { fromParts, norm2, realPart } from '../../../src/matrix/values.ts';
import { combine, multiply, randomDense, scaleColumns } from '../../support/algebra.ts';

export const column = (values) => DenseMatrix.fromColumns([values]);
export const gap = (x, y) => norm2(combine(1, column(x), -1, column(y)).data);
export const relativeError = (x, exact) => gap(x, exact) / norm2(exact);
const range = (n) => Array.from({ length: n }, (_, i) => i + 1);

function reflector(vector) {
  const unit = column(vector).scaled(1 / norm2(Float64Array.from(vector)));
  return combine(1, DenseMatrix.identity(unit.rows), -2, multiply(unit, unit.transpose()));
}

/** Y·[diag(values); 0]·Z for two reflectors, with a b whose shortest solution is `exact` if no value is zero. */
export function withSingularValues(m, values) {
  const n = values.length;
  const Y = reflector(range(m).map((i) => Math.sin((4 * Math.PI * i) / m)));
  const Z = reflector(range(n).map((i) => Math.cos((4 * Math.PI * i) / n)));
  const A = multiply(scaleColumns(Y.submatrix(0, 0, m, n), values), Z);
  const inRange = Z.multiply(range(n).map((i) => n - i)).map((entry, j) => (values[j] ? entry : 0));
  const exact = Z.multiply(inRange);
  const misfit = Y.multiply(range(m).map((i) => (i > n ? ((-1) ** (i - n - 1) * (i - n)) / m : 0)));
  return { A, exact, b: A.multiply(exact).map((entry, i) => entry + misfit[i]) };
}

/** P(m, n, d, p) of Paige and Saunders. */
export const paigeSaunders = (m, n, d, p) =>
  withSingularValues(
    m,
    range(n).map((j) => ((Math.ceil(j / d) * d) / n) ** p),
  );

/** G⁻¹·B for a positive definite G, by Gauss-Jordan elimination on its real form. */
export function solveDefinite(G, B) {
  const n = G.rows;
  const at = (M, part, i, j) => M[part]?.[i + j * n] ?? 0;
  const rows = range(2 * n).map((_, row) => {
    const [i, isLower] = [row % n, row >= n];
    const line = (M, part, sign = 1) => Array.from({ length: M.cols }, (_, j) => sign * at(M, part, i, j));
    return isLower
      ? [...line(G, 'im'), ...line(G, 're'), ...line(B, 'im')]
      : [...line(G, 're'), ...line(G, 'im', -1), ...line(B, 're')];
  });
  rows.forEach((pivotRow, k) => {
    for (const row of rows) {
      const factor = row === pivotRow ? 0 : row[k] / pivotRow[k];
      for (let j = 0; j < row.length; j++) row[j] -= factor * pivotRow[j];
    }
  });
  const part = (first) =>
    Float64Array.from({ length: n * B.cols }, (_, index) => {
      const i = first + (index % n);
      return rows[i][2 * n + Math.floor(index / n)] / rows[i][i];
    });
  return new DenseMatrix(n, B.cols, fromParts(part(0), G.complex || B.complex ? part(n) : null));
}

/** The solution of (AᴴMA + damp²·N⁻¹)·x = AᴴMb. */
export function denseSolution(A, b, damp = 0, M = DenseMatrix.identity(A.rows), N = DenseMatrix.identity(A.cols)) {
  const weighted = multiply(A.adjoint(), M);
  const G = combine(1, multiply(weighted, A), damp ** 2, solveDefinite(N, DenseMatrix.identity(A.cols)));
  return solveDefinite(G, multiply(weighted, column(b))).data;
}

export function randomDefinite(order, complex, seed) {
  const R = randomDense(order, order, complex, seed);
  return combine(1 / order, multiply(R, R.adjoint()), 0.3, DenseMatrix.identity(order));
}

/** √(‖r‖² + damp²·‖x‖²) and ‖Aᴴr − damp²·x‖. */
export function trueNorms(A, b, x, damp = 0) {
  const r = combine(1, column(b), -1, column(A.multiply(x))).data;
  const gradient = combine(1, column(A.adjoint().multiply(r)), -(damp ** 2), column(x)).data;
  return { misfit: norm2(r), residual: Math.hypot(norm2(r), damp * norm2(x)), gradient: norm2(gradient) };
}

export const isFiniteVector = (x) => Number.isFinite(norm2(x)) && realPart(x).every(Number.isFinite);
