import { RitzkitError } from '../../core/errors.ts';
import { checkEntryCount } from '../../core/limits.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { entriesOf, type MatrixInput, toMatrix } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Fresh } from '../../matrix/values.ts';
import { firstNonFinite, largestMagnitude, partsOf, unitScale, type Values } from '../../matrix/values.ts';
import { matrixOperator } from '../../runtime/operator.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['gemm', 'spmm'] },
  tol: IDLE,
  maxIterations: IDLE,
  seed: IDLE,
};

/** What {@link matmul} gives. */
export interface MatmulResult<V extends Values = Float64Array> {
  product: DenseMatrix<Fresh<V>>;
  stats: Stats;
}

/** Multiply-adds between two reports of progress. */
const STRIP_WORK = 2 ** 30;

/** The product of the factors, each times its scale. */
async function scaledProduct(session: Session, [left, right]: Matrix[], scales: number[]): Promise<AnyDense> {
  const { backend } = session;
  if (right instanceof SparseMatrix) {
    session.usesHost('the product of two sparse matrices');
    return left.scaled(scales[0]).times(right.scaled(scales[1])).toDense();
  }
  const [X, Y, { cols }] = [matrixOperator(backend, left, scales[0]), backend.upload(right, scales[1]), right];
  const [C, strip] = [backend.block(left.rows, cols), 64 * Math.ceil(STRIP_WORK / (64 * left.re.length + 1))];
  for (let from = 0; from < cols; from += strip) {
    const to = Math.min(cols, from + strip);
    session.report({ phase: 'multiplying', fraction: from / cols });
    X.apply(C.columns(from, to), Y.columns(from, to));
    await backend.flush();
  }
  return (await backend.read(C))[0];
}

export interface MatmulOptions extends SharedOptions {
  /** 'gemm' makes both factors dense. The default is 'spmm' if either is sparse. */
  method?: 'gemm' | 'spmm';
}

/**
 * The dense product A·B, as for rotating a basis or projecting data on eigenvectors. A sparse factor stays sparse while
 * it is applied. For a sparse product of two sparse factors, use `A.times(B)`.
 *
 * @example
 * const { product } = await matmul([[1, 2]], [[3], [4]]);
 */
export function matmul(
  A: MatrixInput<Float64Array>,
  B: MatrixInput<Float64Array>,
  options?: MatmulOptions,
): Promise<MatmulResult>;
export function matmul(A: MatrixInput, B: MatrixInput, options?: MatmulOptions): Promise<MatmulResult<Values>>;
export async function matmul(
  A: MatrixInput,
  B: MatrixInput,
  options: MatmulOptions = {},
): Promise<MatmulResult<Values>> {
  checkOptions('matmul', options, OPTIONS);
  const [left, right] = [toMatrix(A, 'A'), toMatrix(B, 'B')];
  const { rows, cols: depth } = left;
  const { cols } = right;
  if (depth !== right.rows)
    throw new RitzkitError('size-mismatch', `A has ${depth} columns, but B has ${right.rows} rows.`);
  const isSparse = [left, right].map((factor) => factor instanceof SparseMatrix && options.method !== 'gemm');
  if (options.method === 'spmm' && !isSparse.includes(true))
    throw new RitzkitError('invalid-option', "Method 'spmm' needs a sparse factor.");
  checkEntryCount(
    `A dense ${rows}×${cols} product${isSparse.includes(false) ? '' : ' (A.times(B) gives a sparse one)'}`,
    rows * cols,
  );
  // Only the left factor of the back end's product may be sparse, so A·B is then (Bᵀ·Aᵀ)ᵀ.
  const isFlipped = isSparse[1] && !isSparse[0];
  const factors = isFlipped
    ? [right.transpose(), left.transpose()]
    : [left, right].map((factor, at) => (isSparse[at] ? factor : factor.toDense()));
  const scales = factors.map((factor) => unitScale(largestMagnitude(entriesOf(factor))));
  // The transfers are repaid only when each entry takes part in many products.
  const needs = {
    complex: left.complex || right.complex,
    size: isSparse.includes(true) ? 0 : Math.min(rows, cols, depth) ** 2,
  };
  return runCall(OPTIONS, options, needs, async (session) => {
    session.method = isSparse.includes(true) ? 'spmm' : 'gemm';
    const scaled = await scaledProduct(session, factors, scales);
    const product = isFlipped ? scaled.transpose() : scaled;
    // Scales on opposite sides of 1 are joined. On the same side their product could leave the range.
    const [first, second] =
      scales[0] > 1 !== scales[1] > 1 ? [1 / (scales[0] * scales[1]), 1] : scales.map((scale) => 1 / scale);
    for (const part of partsOf(product.data))
      for (let at = 0; at < part.length; at++) part[at] = part[at] * first * second;
    if (firstNonFinite(product.data) >= 0) {
      throw new RitzkitError('not-finite', 'An entry of the product is too large for binary64. Scale a factor down.');
    }
    session.report({ phase: 'done', fraction: 1 });
    return { product };
  });
}
