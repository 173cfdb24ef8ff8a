// The entry point for the singular value decomposition of a dense matrix.

import { checkInteger, refuseOption } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { type MatrixInput, toMatrix } from '../../matrix/input.ts';
import type { Fresh, FreshArray, Values } from '../../matrix/values.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';
import { centredMatrix } from '../svds/centring.ts';
import { type DensePlan, decompose, type SvdDecomposition } from './decompose.ts';
import { fixSigns, unscaled } from './presentation.ts';
import { verifyDecomposition } from './verify.ts';

const METHODS = ['golub-kahan', 'barlow', 'modified-barlow', 'ralha'] as const;
const BIDIAGONAL_METHODS = ['divide-conquer', 'qr', 'dqds', 'bisection'] as const;

export interface SvdOptions extends SharedOptions, OutputOptions {
  /** The default is true. Without vectors, `u` and `v` have no columns. */
  vectors?: boolean;
  /** Only the triplets from `first` to `last`, both included, counting from 0 at the largest. */
  range?: readonly [first: number, last: number];
  /** Decomposes A less its column means, as principal component analysis needs. */
  center?: boolean;
  /** The reduction to bidiagonal form. The default is 'golub-kahan'. */
  method?: (typeof METHODS)[number];
  /** The SVD of the bidiagonal matrix. 'dqds' and 'bisection' give values only. */
  bidiagonal?: (typeof BIDIAGONAL_METHODS)[number];
}

/** A = u·diag(s)·vᴴ */
export interface SvdResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  /** Left singular vectors, one a column. */
  u: DenseMatrix<Fresh<V>>;
  /** Singular values, descending. */
  s: FreshArray;
  /** Right singular vectors, one a column. */
  v: DenseMatrix<Fresh<V>>;
  /** The column means that `center` removed. */
  mean?: Fresh<V>;
}

const OPTIONS: OptionTable = {
  method: { choices: METHODS },
  range: {},
  center: { isSwitch: true },
  bidiagonal: { choices: BIDIAGONAL_METHODS },
  vectors: { isSwitch: true },
  maxIterations: IDLE,
  output: OUTPUT,
};

function planOf(options: SvdOptions, count: number): DensePlan {
  checkOptions('svd', options, OPTIONS);
  const { vectors = true, range, method = 'golub-kahan' } = options;
  if (range !== undefined && !(Array.isArray(range) && range.length === 2))
    refuseOption('range', '[first, last]', range);
  const from = range ? checkInteger('range[0]', range[0], 0, count - 1) : 0;
  const to = range ? checkInteger('range[1]', range[1], from, count - 1) + 1 : count;
  const { bidiagonal = vectors ? 'divide-conquer' : 8 * (to - from) < count ? 'bisection' : 'dqds' } = options;
  if (vectors && (bidiagonal === 'dqds' || bidiagonal === 'bisection'))
    refuseOption('bidiagonal', "'divide-conquer' or 'qr' when vectors are wanted", bidiagonal, ' Pass vectors: false.');
  if (!vectors && bidiagonal === 'divide-conquer')
    refuseOption('bidiagonal', "'dqds', 'bisection' or 'qr' when no vectors are wanted", bidiagonal);
  return { method, bidiagonal, vectors, from, to };
}

/**
 * The thin singular value decomposition. Each value is right to a small multiple of u·‖A‖, and both sets of vectors
 * are orthonormal whatever the rank. A sparse matrix is filled in: use `svds` for a few triplets of a large one.
 */
export async function svd<V extends Values = Float64Array>(
  A: MatrixInput<V>,
  options: SvdOptions = {},
): Promise<SvdResult<V>> {
  const given = toMatrix(A, 'A');
  const { rows, cols, complex } = given;
  const plan = planOf(options, Math.min(rows, cols));
  const centred = options.center ? centredMatrix(given.toDense()) : null;
  const matrix = centred?.A ?? given.toDense();
  const result = await runCall(
    OPTIONS,
    options,
    { complex, size: rows * cols },
    async (session) => {
      session.method = `${plan.method}, ${plan.bidiagonal}`;
      const empty: SvdDecomposition = { s: new Float64Array(0), scale: 1, norm: 0, vectors: [] };
      const found = plan.to > 0 ? await decompose(session, matrix, plan) : empty;
      const { s, scale, vectors, warning } = found;
      const converged = !warning && (vectors.length === 0 || (await verifyDecomposition(session, matrix, found)));
      const [u, v] = vectors.length
        ? await session.backend.read(...vectors)
        : [rows, cols].map((size) => DenseMatrix.zeros(size, 0, complex));
      fixSigns(u, v);
      if (warning) session.notes.push(warning);
      session.report({ phase: 'done', fraction: 1 });
      return { u, s: unscaled(s, scale), v, converged, status: converged ? 'converged' : 'breakdown' };
    },
    ({ u, v }) => [v, u],
  );
  return { ...result, ...(centred && { mean: centred.mean }) } as SvdResult<V>;
}
