// A stored least-squares problem as a plain one with columns of unit length: min ‖M·y − b‖, where the weights are in
// the rows, the damping is stacked under them, and x = offset + scales∘y. It is the same whatever the units of x.

import type { FitSizes } from '../../drivers/acceptance.ts';
import { checkSolutionRange, fitVerdict, isFitAtRounding, ROUNDINGS } from '../../drivers/acceptance.ts';
import { complexOf, entryOf, modulus, over } from '../../linalg/host/complex.ts';
import { padded } from '../../linalg/host/padded.ts';
import { fromBlocks } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { EVEN, ones, rowsScaled, scaledBy } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import type { Matrix } from '../../matrix/input.ts';
import { entriesOf, isMatrix } from '../../matrix/input.ts';
import {
  adjointProduct,
  columnNorms,
  forEachEntry,
  isDiagonal,
  leastPositive,
  lineSums,
  quantileOf,
  scaling,
} from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import {
  addScaled,
  firstIndices,
  largestMagnitude,
  moduli,
  norm2,
  partsOf,
  reciprocals,
  scaledValues,
  timesEach,
  unitScale,
} from '../../matrix/values.ts';
import { STRAY_SHARE } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import type { LstsqReason } from './options.ts';
import type { Operands } from './problem.ts';
import { isUneven, rootWeights } from './problem.ts';
import type { LstsqSolution } from './solution.ts';
import { statusOfReason } from './solution.ts';

/** An entry this many times the rest of its column is a penalty on that unknown. */
const PENALTY = 2 ** 13;

export interface EvenForm {
  readonly M: Matrix;
  readonly b: AnyDense;
  readonly scales: Float64Array;
  readonly offset: AnyDense | null;
  /** The rows that are the user's, and the norms of their b and Aᴴb. */
  readonly rows: number;
  readonly normOfB: number;
  readonly normOfGradient: number;
  /** Whether the rows of the user's matrix differ widely in size, or the damping dwarfs them all. */
  readonly hasHeavyRows: boolean;
}

export const hasEvenForm = (operands: Operands): operands is Operands & { A: Matrix } =>
  isMatrix(operands.A) &&
  !operands.covariance &&
  (!operands.weights || (isMatrix(operands.weights) && isDiagonal(operands.weights)));

/** A over damp·I. Under a wide matrix the identity is most of that, so the result is then sparse. */
export function withDamping(A: Matrix, damp: number): Matrix {
  const { rows, cols } = A;
  if (A instanceof SparseMatrix || cols > rows)
    return fromBlocks([[A], [SparseMatrix.identity(cols).scaled(damp)]], [rows, cols], [cols]);
  const stackedRows = padded(A, rows + cols, cols);
  for (let j = 0; j < cols; j++) stackedRows.re[rows + j + j * stackedRows.rows] = damp;
  return stackedRows;
}

/** b − M·y, where b has been given the rows of M. */
export function misfitOf(M: Matrix, y: AnyDense, b: AnyDense): AnyDense {
  const r = padded(b, M.rows, 1, M.complex || y.complex);
  addScaled(r.data, -1, M.multiply(y.data));
  return r;
}

/** The form for each column of b, and of x0 if there is one. They share their matrix. */
export function evenForms(operands: Operands & { A: Matrix }, damp: number, x0: AnyDense | null): EvenForm[] {
  const { A } = operands;
  const roots = rootWeights(operands);
  const rooted = roots ? scaledBy(A, { rows: roots, cols: ones(A.cols) }) : A;
  const whole = damp > 0 ? pinned(withDamping(rooted, damp)) : rooted;
  const [{ scale, spreads }, own] = [scaling(whole), scaling(rooted)];
  const scales = columnNorms(whole, scale).map((norm) => scale * unitScale(norm));
  const M = pinned(scaledBy(whole, { rows: ones(whole.rows), cols: scales }));
  const hasHeavyRows =
    spreads[0] > PENALTY && (damp === 0 || own.spreads[0] > PENALTY || damp * own.scale > PENALTY * own.norm);
  return firstIndices(operands.b.cols).map((j) => {
    const column = operands.b.selectColumns([j]);
    const given = padded(roots ? rowsScaled(column, roots) : column, whole.rows, 1);
    // A damped problem has one solution, wherever it starts.
    const offset = x0 && damp === 0 ? x0.selectColumns([j]) : null;
    const b = offset ? misfitOf(whole, offset, given) : given;
    const norms = { normOfB: norm2(given.data), normOfGradient: gradientNorm(M, scales, given) };
    return { M, b, scales, offset, rows: A.rows, ...norms, hasHeavyRows };
  });
}

/** The norm of the gradient in the user's units, times the least scale, so that it cannot overflow. */
function gradientNorm(M: Matrix, scales: Float64Array, r: AnyDense): number {
  return norm2(timesEach(adjointProduct(M, r.data), scaledValues(reciprocals(scales), leastPositive(scales))));
}

/** The y that meets the penalties exactly, with the right-hand side that is then left: zero in their rows. */
export function imposePenalties({ M, b }: EvenForm): { y: AnyDense; rest: AnyDense } {
  const [, sums] = lineSums(M);
  const y = DenseMatrix.zeros(M.cols, 1, M.complex || b.complex);
  const met = new Set<number>();
  // One entry rules a column only if the sum of its sizes is hardly more than its length.
  const mayRule = columnNorms(M, 1).some((length, j) => length > 0 && sums[j] < length * (1 + 2 / PENALTY));
  if (!mayRule) return { y, rest: padded(b, M.rows, 1, y.complex) };
  const sizes = moduli(entriesOf(M));
  forEachEntry(M, (i, j, at) => {
    if (met.has(i) || !(sizes[at] > PENALTY * (sums[j] - sizes[at]))) return;
    const { re, im } = over(entryOf(b, i), complexOf(M.re[at], M.im?.[at]));
    y.re[j] = re;
    if (y.im) y.im[j] = im;
    met.add(i);
  });
  const rest = misfitOf(M, y, b);
  // What remains there is the rounding of b itself.
  for (const i of met) {
    if (modulus(entryOf(rest, i)) > 4 * Number.EPSILON * modulus(entryOf(b, i))) continue;
    for (const part of partsOf(rest.data)) part[i] = 0;
  }
  return { y, rest };
}

/** The sizes that the test of convergence bounds, in these units. */
export function measureFit({ M, b, rows }: EvenForm, y: AnyDense): FitSizes {
  const r = misfitOf(M, y, b);
  const misfit = norm2(r.submatrix(0, 0, rows, 1).data);
  return { misfit, residual: norm2(r.data), gradient: norm2(adjointProduct(M, r.data)), length: norm2(y.data) };
}

/** The verdict on a fit from a factorisation, measured with the columns at one length. */
export function exactFitReason(
  session: Session,
  sizes: FitSizes,
  { u, cols, normOfB }: Record<'u' | 'cols' | 'normOfB', number>,
): LstsqReason {
  // The longest column has a length near 1, which bounds the norm from below.
  const verdict = fitVerdict(sizes, { tol: session.tol, norm: Math.SQRT1_2, normOfB, doubt: 0, noise: ROUNDINGS * u });
  if (verdict) return verdict;
  if (session.options.tol !== undefined || !isFitAtRounding(sizes, u, Math.sqrt(cols), normOfB)) return 'stagnated';
  session.note('The normal residual is at the limit of rounding.');
  return 'least-squares';
}

/** The answer in the user's units. */
export function presentFit(form: EvenForm, y: AnyDense, reason: LstsqReason, complex: boolean): LstsqSolution {
  const { M, b, scales, offset, rows, normOfB, normOfGradient } = form;
  const r = misfitOf(M, y, b);
  const x = padded(rowsScaled(y, scales), y.rows, 1, complex);
  checkSolutionRange(largestMagnitude(y.data), largestMagnitude(x.data));
  if (offset) addScaled(x.data, 1, offset.data);
  const status = statusOfReason(reason);
  return {
    x: x.data,
    residual: norm2(r.submatrix(0, 0, rows, 1).data) / (normOfB || 1),
    normalResidual: gradientNorm(M, scales, r) / (normOfGradient || normOfB || 1),
    reason,
    converged: status === 'converged',
    status,
  };
}

/** The share of ‖b‖ that is owed neither to heavy rows nor to penalties, whose entries of b are as huge as they are. */
export function softShareOfB(operands: Operands): number {
  const { A, b } = operands;
  if (!isMatrix(A) || !isUneven(operands)) return 1;
  const roots = rootWeights(operands) ?? ones(A.rows);
  const sizes = timesEach(lineSums(A, scaling(A).scale)[0], roots);
  const most = EVEN * quantileOf(sizes, STRAY_SHARE);
  const rooted = timesEach(b.data, roots);
  const light = norm2(
    timesEach(
      rooted,
      sizes.map((size) => Math.min(1, most / size)),
    ),
  );
  const free = norm2(imposePenalties(evenForms({ ...operands, A }, 0, null)[0]).rest.data);
  return Math.min(...[light, free].map((norm) => Math.min(1, norm / norm2(rooted)) || 1));
}
