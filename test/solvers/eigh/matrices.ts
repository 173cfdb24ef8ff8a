// Tridiagonal matrices that are hard in different ways, and measures of a set of eigenpairs.
import { randomStream } from '../../../src/core/random.ts';
import { DenseMatrix } from '../../../src/index.ts';

export const tridiagonal = (n, diagonal, offDiagonal) => ({
  d: Float64Array.from({ length: n }, (_, i) => diagonal(i)),
  e: Float64Array.from({ length: n - 1 }, (_, i) => offDiagonal(i)),
});

export const gluedWilkinson = (copies, glue) =>
  tridiagonal(
    21 * copies,
    (i) => Math.abs((i % 21) - 10),
    (i) => (i % 21 === 20 ? glue : 1),
  );

export const oneTwoOne = (n) =>
  tridiagonal(
    n,
    () => 2,
    () => 1,
  );

/** A_ij = n − max(i, j), counting from 0, and its eigenvalues in ascending order. */
export const frank = (n) => ({
  matrix: new DenseMatrix(
    n,
    n,
    new Float64Array(n * n).map((_, at) => n - Math.max(at % n, Math.floor(at / n))),
  ),
  values: Array.from({ length: n }, (_, k) => 0.25 / Math.sin(((2 * (n - k) - 1) * Math.PI) / (4 * n + 2)) ** 2),
});

/** Name, diagonal and off-diagonal, at an order of about n and for the unit roundoff u. */
export function hardTridiagonals(n, u) {
  const random = randomStream(n);
  const constant = (value) => () => value;
  const recipes = {
    random: [random, random],
    zero: [constant(0), constant(0)],
    identity: [constant(1), constant(0)],
    'repeated diagonal': [(i) => i % 3, constant(0)],
    'one-two-one': [constant(2), constant(1)],
    'zero diagonal': [constant(0), (i) => i + 1],
    graded: [(i) => 10 ** ((-40 * i) / n), (i) => 10 ** ((-40 * (i + 0.5)) / n)],
    'graded upwards': [(i) => 10 ** ((20 * i) / n), (i) => 10 ** ((20 * i) / n) * random()],
    'identity and noise': [() => 1 + 30 * u * random(), () => 30 * u * random()],
    'spaced by rounding errors': [(i) => 1 + 3 * u * i, constant(u)],
    'weakly coupled pairs': [constant(1), (i) => (i % 2 ? Math.sqrt(u) : 1)],
    'wild scales': [() => random() * 10 ** (20 * random()), () => random() * 10 ** (20 * random())],
  };
  const copies = Math.round(n / 21);
  return [
    ...Object.entries(recipes).map(([name, [d, e]]) => [name, tridiagonal(n, d, e)]),
    ...[1e-4, 1e-8, 1e-14].map((glue) => [`Wilkinson glued by ${glue}`, gluedWilkinson(copies, glue)]),
  ];
}

/** The largest ‖Tx − λx‖₂, relative to ‖T‖₁. */
export function tridiagonalResidual({ d, e }, { values, vectors }) {
  const norm = Math.max(...d.map((entry, i) => Math.abs(entry) + Math.abs(e[i] ?? 0) + Math.abs(e[i - 1] ?? 0))) || 1;
  const residuals = values.map((value, j) => {
    const x = vectors.column(j);
    const row = (_, i) =>
      ((d[i] - value) * x[i] + (i ? e[i - 1] * x[i - 1] : 0) + (i < e.length ? e[i] * x[i + 1] : 0)) / norm;
    return Math.hypot(...x.map(row));
  });
  return Math.max(0, ...residuals);
}

/** The largest entry of XᵀX − I for a real X, fast enough for order 1000. */
export function realOrthogonality({ data, rows, cols }) {
  let worst = 0;
  for (let j = 0; j < cols; j++) {
    for (let k = 0; k <= j; k++) {
      let sum = 0;
      for (let i = j * rows, l = k * rows, end = i + rows; i < end; i++, l++) sum += data[i] * data[l];
      worst = Math.max(worst, Math.abs(sum - (j === k ? 1 : 0)));
    }
  }
  return worst;
}
