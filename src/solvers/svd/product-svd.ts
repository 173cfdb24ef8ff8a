// The entry point for the singular value decomposition of a product of matrices.

import { RitzkitError } from '../../core/errors.ts';
import { show } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { hostProductSvd } from '../../linalg/host/product-svd.ts';
import { type MatrixInput, toMatrix } from '../../matrix/input.ts';
import type { Values } from '../../matrix/values.ts';
import type { SharedOptions } from '../../runtime/options.ts';
import { fixSigns, unscaled } from './presentation.ts';
import type { SvdResult } from './svd.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['golub-solna-van-dooren'] },
  vectors: { isSwitch: true },
  maxIterations: IDLE,
};

export interface ProductSvdOptions extends SharedOptions {
  /** The default is true. Without vectors, `u` and `v` have no columns. */
  vectors?: boolean;
  method?: 'golub-solna-van-dooren';
}

/**
 * The thin SVD of factors[0]·factors[1]⋯, without forming the product. If each factor is well conditioned, even the
 * smallest values have high relative accuracy. It needs the range of binary64, so host code does the work.
 */
export async function productSvd<V extends Values = Float64Array>(
  factors: readonly MatrixInput<V>[],
  options: ProductSvdOptions = {},
): Promise<SvdResult<V>> {
  checkOptions('productSvd', options, OPTIONS);
  const { vectors = true, method = 'golub-solna-van-dooren' } = options;
  if (!Array.isArray(factors) || factors.length === 0)
    throw new RitzkitError(
      'invalid-argument',
      `factors must be an array of one or more matrices, but is ${show(factors)}.`,
    );
  const matrices = Array.from(factors, (factor, j) => toMatrix(factor, `factors[${j}]`).toDense());
  matrices.slice(1).forEach(({ rows }, j) => {
    if (rows === matrices[j].cols) return;
    throw new RitzkitError(
      'size-mismatch',
      `factors[${j}] has ${matrices[j].cols} columns, but factors[${j + 1}] has ${rows} rows.`,
    );
  });
  const result = await runCall(OPTIONS, options, { complex: false, size: 0 }, async (session) => {
    session.method = method;
    session.usesHost('the product SVD');
    const { s, u, v } = await hostProductSvd(matrices, vectors, session.checkpoint);
    fixSigns(u, v);
    session.report({ phase: 'done', fraction: 1 });
    return { u, s: unscaled(s, 1), v, converged: true, status: 'converged' };
  });
  return result as SvdResult<V>;
}
