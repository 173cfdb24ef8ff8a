// The block Arnoldi process. Saad, Iterative Methods for Sparse Linear Systems, section 6.12.

import { RitzkitError } from '../../core/errors.ts';
import { checkEntryCount } from '../../core/limits.ts';
import { blockArnoldiStep } from '../../krylov/block-arnoldi-step.ts';
import type { AnyDense, DenseMatrix, ProductOf } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { checkSquare, toColumns } from '../../matrix/input.ts';
import type { Fresh, Values } from '../../matrix/values.ts';
import { largestMagnitude, partsOf, unitScale } from '../../matrix/values.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import { bindOperator, toOperatorSource } from '../../runtime/operator.ts';
import type { ProcessOptions, ProcessResult } from './process.ts';
import { runProcess } from './process.ts';

export interface BlockArnoldiResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal blocks of p columns. */
  V: DenseMatrix<Fresh<V>>;
  /** Upper triangular and p×p, with B = V₁·Gamma. */
  Gamma: DenseMatrix<Fresh<V>>;
  /** (k + 1)p×kp with p subdiagonals, and A·Vₖ = V·H. */
  H: DenseMatrix<Fresh<V>>;
}

/** Clears the rounding under subdiagonal `width`. */
function clearBelow(M: AnyDense, width: number): AnyDense {
  for (let j = 0; j < M.cols; j++) for (const part of partsOf(M.column(j))) part.fill(0, j + width + 1);
  return M;
}

/** An orthonormal basis of the block Krylov space of a square A and the p columns of B. */
export function blockArnoldi<V extends Values = Float64Array, B extends Values = Float64Array>(
  A: OperatorInput<V>,
  B: MatrixInput<B>,
  options?: ProcessOptions,
): Promise<BlockArnoldiResult<ProductOf<V, B>>>;
export async function blockArnoldi(
  matrix: OperatorInput,
  B: MatrixInput,
  options: ProcessOptions = {},
): Promise<BlockArnoldiResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  checkSquare(source, 'A');
  const start = toColumns(B, source.rows, 'B');
  const [order, width, largest] = [source.rows, start.cols, largestMagnitude(start.data)];
  if (width > order || largest === 0)
    throw new RitzkitError('invalid-argument', `B must have a nonzero entry, and at most ${order} columns.`);
  const scale = unitScale(largest);
  const call = { name: 'blockArnoldi', options, sources: [source], starts: [{ unit: start, norm: 1 }] };
  return runProcess(call, async (session, asked) => {
    const { backend } = session;
    const A = await bindOperator(session, source);
    const total = Math.min(asked, Math.floor(order / width) - 1);
    checkEntryCount(`A basis for ${total} steps`, order * width * (total + 1));
    const [V, H] = [backend.block(order, width * (total + 1)), backend.block(width * (total + 1), width * total)];
    const [image, Gamma] = [backend.upload(start, scale), backend.block(width, width)];
    await blockArnoldiStep(backend, V.columns(0, width), Gamma, image);
    for (let size = 0; size < H.cols; size += width) {
      A.apply(image, V.columns(size, size + width));
      await blockArnoldiStep(backend, V.columns(0, size + 2 * width), H.view(0, size, size + 2 * width, width), image);
      await backend.flush();
      session.report({ phase: 'extending the basis', fraction: ++session.iterations / total });
    }
    const [basis, first, projected] = await backend.read(V, Gamma, H);
    const [gamma, hessenberg] = [
      clearBelow(first, 0).scaled(1 / scale),
      clearBelow(projected, width).scaled(1 / A.scale),
    ];
    return {
      V: basis,
      Gamma: gamma,
      H: hessenberg,
      steps: total,
      status: total < asked ? ('invariant' as const) : ('complete' as const),
    };
  });
}
