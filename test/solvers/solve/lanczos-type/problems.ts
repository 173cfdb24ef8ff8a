// The test problems of the Lanczos-type literature, and an explicit Petrov-Galerkin solution to compare with.
import { DenseMatrix, SparseMatrix, solve } from '../../../../src/index.ts';
import { gaussianSolve } from '../../../../src/linalg/host/gaussian.ts';
import { norm2 } from '../../../../src/matrix/values.ts';
import { combine, multiply, randomDense } from '../../../support/algebra.ts';

/** `rowOf(i)` lists the [column, value] pairs of a row. Columns outside the matrix are left out. */
export function fromRows(order, rowOf) {
  const entries = Array.from({ length: order }, (_, i) =>
    rowOf(i)
      .filter(([j]) => j >= 0 && j < order)
      .map((entry) => [i, ...entry]),
  ).flat();
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values });
}

export const wiggle = (n) => Float64Array.from({ length: n }, (_, i) => Math.sin((i + 1) ** 2));
const withSolution = (A, x) => ({ A, b: A.multiply(x) });

export const BAND = withSolution(
  fromRows(200, (i) => [
    [i, 2],
    [i + 1, 1],
    [i - 2, 1],
  ]),
  wiggle(200),
);

export const REDHEFFER = withSolution(
  fromRows(200, (i) =>
    Array.from({ length: 200 }, (_, j) => [j, 1]).filter(([j]) => j === 0 || (j + 1) % (i + 1) === 0),
  ),
  wiggle(200),
);

/** Convection along one axis of an m×m grid. */
export function convection(m, delta) {
  const A = fromRows(m * m, (i) => [
    [i, 4],
    [i - m, -1],
    [i + m, -1],
    [i % m ? i - 1 : -1, -1 - delta],
    [(i + 1) % m ? i + 1 : -1, -1 + delta],
  ]);
  return withSolution(A, new Float64Array(m * m).fill(1));
}

const SHIFT = fromRows(6, (i) => [[(i + 5) % 6, 1]]);
/** Problems on which BiCG breaks down, with the look-ahead blocks of more than one vector as [size, first step]. */
export const BREAKDOWNS = [
  {
    A: [
      [0, 1],
      [1, 0],
    ],
    b: [1, 0],
    x: [0, 1],
    blocks: [],
  },
  {
    A: [
      [1, -1, 0, 0],
      [1, 1, 0, 0],
      [0, 0, 3, -1],
      [0, 0, 1, 3],
    ],
    b: [0, 2, 2, 4],
    shadow: [1, 1, 1, 1],
    x: [1, 1, 1, 1],
    blocks: [[2, 2]],
  },
  { A: SHIFT, b: [1, 2, 3, 4, 5, 6], x: [2, 3, 4, 5, 6, 1], blocks: [[2, 4]] },
  { A: SHIFT, b: [1, 0, 0, 0, 0, 0], x: [0, 0, 0, 0, 0, 1], blocks: [[5, 2]] },
  {
    A: [
      [1, 0, 1],
      [1, 1, 0],
      [0, 1, 1],
    ],
    b: [1, 0, 0],
    x: [0.5, -0.5, 0.5],
    blocks: [[2, 2]],
  },
];

export const asColumns = (values) => (values instanceof DenseMatrix ? values : DenseMatrix.fromColumns([values]));
export const gap = (x, y) => norm2(combine(1, asColumns(x), -1, asColumns(y)).data) / norm2(asColumns(y).data);
export const residualOf = (A, b, x) => gap(multiply(A, asColumns(x)), b);

/** A well-conditioned matrix with no symmetry. */
export const generic = (order, complex, seed = 1) =>
  combine(1 / Math.sqrt(order), randomDense(order, order, complex, seed), 1.5, DenseMatrix.identity(order));

/** The iterate after some steps, whatever its residual. */
export const after = async ({ A, b }, maxIterations, options) =>
  (await solve(A, b, { ...options, maxIterations, keep: 'last', tol: 1e-15 })).x;

/** The X in the Krylov space of (A, B) whose residual is orthogonal to that of (Aᴴ, W). */
export function petrovGalerkin(A, B, W, steps) {
  const basis = (M, start) => {
    const columns = [];
    for (let block = start; columns.length < steps * start.cols; ) {
      const added = [];
      for (let j = 0; j < block.cols; j++) {
        let v = block.selectColumns([j]);
        for (let pass = 0; pass < 2 && columns.length; pass++) {
          const Q = DenseMatrix.fromColumns(columns);
          v = combine(1, v, -1, multiply(Q, multiply(Q.adjoint(), v)));
        }
        columns.push(v.scaled(1 / norm2(v.data)).data);
        added.push(columns.at(-1));
      }
      block = multiply(M, DenseMatrix.fromColumns(added));
    }
    return DenseMatrix.fromColumns(columns);
  };
  const [V, test] = [basis(A, B), basis(A.adjoint(), W).adjoint()];
  return multiply(V, gaussianSolve(multiply(test, multiply(A, V)), multiply(test, B)));
}

export const FORMS = ['orthomin', 'orthores', 'orthodir'];
export const TRANSPOSE_FREE = FORMS.flatMap((recurrence) =>
  ['cgs', 'bicgstab'].map((companion) => ({ method: 'transpose-free', recurrence, companion })),
);
/** The other nine of the paper's fifteen. */
export const FURTHER_TRANSPOSE_FREE = [
  ['orthodir', 'bicgstab', 2],
  ...['1a', '1b', 2].map((variant) => ['orthodir', 'cgs', variant]),
  ['orthomin', 'powers'],
  ...[1, 2].flatMap((variant) => ['orthores', 'orthodir'].map((recurrence) => [recurrence, 'powers', variant])),
].map(([recurrence, companion, variant]) => ({ method: 'transpose-free', recurrence, companion, variant }));
/** Every method, in every form that has recurrences of its own, for a general matrix. */
export const VARIANTS = [
  ...FORMS.map((recurrence) => ({ method: 'bicg', recurrence })),
  ...['lanczos', 'bilq', 'qmr', 'cgs', 'tfqmr', 'bicgstab2', 'gpbicg', 'bicgstabl', 'block-two-sided'].map(
    (method) => ({
      method,
    }),
  ),
  { method: 'bicg', smoothing: true },
  { method: 'qmr', lookAhead: false },
  ...TRANSPOSE_FREE,
];
