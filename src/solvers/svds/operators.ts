// The input of `svds` as the methods take it: scaled, centred if asked, tall, and with products by AᴴA.

import { transposeProductKernel } from '../../kernels/transpose-product/kernel.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { scaling } from '../../matrix/properties.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { bindOperator, type Operator, type OperatorSource, residentOperators } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { centredOperator } from './centring.ts';
import type { TripletProblem } from './triplets.ts';

export interface TallOperator extends Pick<TripletProblem, 'A' | 'normal' | 'norm'> {
  readonly scale: number;
  /** The column means of the scaled input, if it was centred. */
  readonly mean?: Values;
}

function bindRealSparse(backend: Backend, source: AnySparse): TallOperator {
  const { scale, norm } = scaling(source);
  const matrix = backend.sparse(source.rows < source.cols ? source.transpose() : source, scale, 'both-sides');
  const apply = (y: Block, x: Block): void => {
    backend.product(y, matrix, x);
    backend.countProducts(x.cols);
  };
  const [applyAdjoint, normal] = [undefined, backend.block(matrix.rows)].map((image) => (y: Block, x: Block) => {
    backend.run(transposeProductKernel, { y, matrix, x, image });
    backend.countProducts(image ? 2 : x.cols);
  });
  return { A: { rows: matrix.rows, cols: matrix.cols, apply, applyAdjoint }, normal: { apply: normal }, norm, scale };
}

/** With V on the shorter side, the zeros of the longer side's null space never appear. Blocks may be `width` wide. */
export async function bindTall(
  session: Session,
  source: OperatorSource,
  center: boolean,
  width: number,
): Promise<TallOperator> {
  const { backend } = session;
  if (source instanceof SparseMatrix && !source.complex && !center && !residentOperators.on(backend, source))
    return bindRealSparse(backend, source);
  const bound = await bindOperator(session, source, { adjoint: true });
  const centred = center ? await centredOperator(backend, bound, width) : null;
  const operator: Operator = centred?.A ?? bound;
  const A = source.rows < source.cols ? adjointOf(operator) : operator;
  const image = backend.block(A.rows);
  const apply = (y: Block, x: Block): void => {
    A.apply(image, x);
    adjointOf(A).apply(y, image);
  };
  return { A, normal: { apply }, norm: bound.norm, scale: bound.scale, mean: centred?.mean };
}

/** The caller's right vectors as a start for the tall A, whose right vectors are the left ones of a wide input. */
export function startBlock(backend: Backend, A: Operator, given: AnyDense, isWide: boolean): Block {
  const V = backend.upload(given, unitScale(largestMagnitude(given.data)));
  if (!isWide) return V;
  const U = backend.block(A.cols, V.cols);
  for (let j = 0; j < V.cols; j++) adjointOf(A).apply(U.column(j), V.column(j));
  return U;
}
