import { RitzkitError } from '../../core/errors.ts';
import { checkEntryCount } from '../../core/limits.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import { type MatrixInput, toMatrix } from '../../matrix/input.ts';
import type { Fresh } from '../../matrix/values.ts';
import { firstNonFinite, largestMagnitude, partsOf, unitScale, type Values } from '../../matrix/values.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['gemm'] },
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

/**
 * The dense product A·B, as for rotating a basis or projecting data on eigenvectors.
 *
 * @example
 * const { product } = await matmul([[1, 2]], [[3], [4]]);
 */
export function matmul(
  A: MatrixInput<Float64Array>,
  B: MatrixInput<Float64Array>,
  options?: SharedOptions,
): Promise<MatmulResult>;
export function matmul(A: MatrixInput, B: MatrixInput, options?: SharedOptions): Promise<MatmulResult<Values>>;
export async function matmul(
  A: MatrixInput,
  B: MatrixInput,
  options: SharedOptions = {},
): Promise<MatmulResult<Values>> {
  checkOptions('matmul', options, OPTIONS);
  const [left, right] = [toMatrix(A, 'A'), toMatrix(B, 'B')];
  const { rows, cols: depth } = left;
  const { cols } = right;
  if (depth !== right.rows)
    throw new RitzkitError('size-mismatch', `A has ${depth} columns, but B has ${right.rows} rows.`);
  checkEntryCount(`A ${rows}×${cols} product`, rows * cols);
  const factors = [left.toDense(), right.toDense()];
  const scales = factors.map(({ data }) => unitScale(largestMagnitude(data)));
  // The transfers are repaid only when each entry takes part in many products.
  const needs = { complex: left.complex || right.complex, size: Math.min(rows, cols, depth) ** 2 };
  return runCall(OPTIONS, options, needs, async (session) => {
    const { backend } = session;
    session.method = 'gemm';
    const [X, Y] = factors.map((factor, at) => backend.upload(factor, scales[at]));
    const [C, strip] = [backend.block(rows, cols), 64 * Math.ceil(STRIP_WORK / (64 * rows * depth + 1))];
    for (let from = 0; from < cols; from += strip) {
      const to = Math.min(cols, from + strip);
      session.report({ phase: 'multiplying', fraction: from / cols });
      backend.gemm(C.columns(from, to), X, Y.columns(from, to));
      await backend.flush();
    }
    const [product] = await backend.read(C);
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
