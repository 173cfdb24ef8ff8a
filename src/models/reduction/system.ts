// Linear time-invariant systems as users give them, and the triangular form in which the methods work on them.

import { RitzkitError } from '../../core/errors.ts';
import { show } from '../../core/validate.ts';
import { balance, unbalance } from '../../linalg/host/balance.ts';
import { padded } from '../../linalg/host/padded.ts';
import { placeInto, smallProduct } from '../../linalg/host/products.ts';
import { hostSchur, iterateToSchur } from '../../linalg/host/schur.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { checkSquare, type MatrixInput, toMatrix } from '../../matrix/input.ts';
import { largestMagnitude, unitScale, type Values } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

/** x′ = A·x + B·u and y = C·x + D·u, where x′ is the derivative, or in discrete time the next state. */
export interface StateSpace<V extends Values = Float64Array> {
  readonly A: MatrixInput<V>;
  readonly B: MatrixInput<V>;
  readonly C: MatrixInput<V>;
  /** The default is zero. */
  readonly D?: MatrixInput<V>;
  /** The default of the option of that name. A reduced system carries it. */
  readonly discrete?: boolean;
}

export type DenseSystem = Record<'A' | 'B' | 'C' | 'D', AnyDense>;

/** Checked, dense, and complex throughout if any part is. */
export function toSystem(input: StateSpace<Values>): DenseSystem {
  if (typeof input !== 'object' || input === null || !('A' in input))
    throw new RitzkitError(
      'invalid-argument',
      `The system must be { A, B, C } with an optional D, but is ${show(input)}.`,
    );
  const [A, B, C] = (['A', 'B', 'C'] as const).map((name) => toMatrix(input[name], name).toDense());
  const D = input.D === undefined ? new DenseMatrix(C.rows, B.cols) : toMatrix(input.D, 'D').toDense();
  checkSquare(A, 'A');
  const wanted = { B: [A.rows, B.cols], C: [C.rows, A.rows], D: [C.rows, B.cols] };
  for (const [name, M] of [
    ['B', B],
    ['C', C],
    ['D', D],
  ] as const) {
    if (M.rows === wanted[name][0] && M.cols === wanted[name][1]) continue;
    throw new RitzkitError(
      'size-mismatch',
      `${name} is ${M.rows}×${M.cols}, but must be ${wanted[name].join('×')} to fit the others.`,
    );
  }
  const complex = [A, B, C, D].some((M) => M.complex);
  const copy = (M: AnyDense): AnyDense => padded(M, M.rows, M.cols, complex);
  return { A: copy(A), B: copy(B), C: copy(C), D: copy(D) };
}

/** The same system in states that are permuted and scaled by powers of two, so that their units do not matter. */
export async function rescaleStates(system: DenseSystem, checkpoint: Checkpoint): Promise<DenseSystem> {
  const { A, B, C, D } = system;
  const scale = unitScale(largestMagnitude(A.data));
  const balanced = await balance(A.scaled(scale), true, checkpoint);
  const [right, left] = (['right', 'left'] as const).map((side) =>
    unbalance(balanced, DenseMatrix.identity(A.rows), side),
  );
  return {
    A: balanced.matrix.scaled(1 / scale),
    B: await pacedProduct(left.adjoint(), B, checkpoint),
    C: await pacedProduct(C, right, checkpoint),
    D,
  };
}

/** A = Q·S·Qᴴ with S upper triangular; both are complex. A real A goes through its real Schur form, which is cheaper. */
export async function triangularForm(A: AnyDense, checkpoint: Checkpoint): Promise<{ S: AnyDense; Q: AnyDense }> {
  const n = A.rows;
  const scale = unitScale(largestMagnitude(A.data));
  const { T, Z } = await hostSchur(A.scaled(scale), checkpoint);
  const schur = { T: padded(T, n, n, true), Z: padded(Z, n, n, true) };
  await iterateToSchur(schur, checkpoint);
  return { S: schur.T.scaled(1 / scale), Q: schur.Z };
}

/** The multiplications between two pauses: some milliseconds' worth. */
const PRODUCT_SLICE = 2 ** 24;

/** A·B, some columns at a time. */
export async function pacedProduct(A: AnyDense, B: AnyDense, checkpoint: Checkpoint): Promise<AnyDense> {
  const product = DenseMatrix.zeros(A.rows, B.cols, A.complex || B.complex);
  const width = Math.max(8, Math.floor(PRODUCT_SLICE / Math.max(1, A.rows * A.cols)));
  for (let j = 0; j < B.cols; j += width) {
    await checkpoint();
    placeInto(product, smallProduct(A, B.submatrix(0, j, B.rows, Math.min(width, B.cols - j))), 0, j);
  }
  await checkpoint();
  return product;
}
