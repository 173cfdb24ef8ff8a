// The entry point for some singular triplets of a large matrix.

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, refuseOption } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { isTooWideForGpu, softnessOf } from '../../drivers/stiffness.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { isMatrix, toColumns } from '../../matrix/input.ts';
import type { ComplexArray, Fresh, FreshArray, ValuesInput } from '../../matrix/values.ts';
import { mapParts, scaledValues, type Values } from '../../matrix/values.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import {
  inspect,
  needsOf,
  type OperatorInput,
  type OperatorSource,
  toUncheckedSource,
} from '../../runtime/operator.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { fixSigns, unscaled } from '../svd/presentation.ts';
import { centredMatrix } from './centring.ts';
import { gramTriplets, isGramCheaper } from './methods/gram.ts';
import { blockWidth } from './methods/randomized.ts';
import { bindTall, startBlock } from './operators.ts';
import { runMethod, SVDS_METHODS, type SvdsMethod } from './routes.ts';
import type { ScaledTriplets } from './triplets.ts';
import { CHECK_WIDTH, type TripletProblem } from './triplets.ts';

export interface SvdsOptions extends SharedOptions, OutputOptions {
  /** How many triplets. The default is 6, or all of them if there are fewer. */
  k?: number;
  /** The default is 'largest'. */
  which?: 'largest' | 'smallest' | 'largest-magnitude' | 'smallest-magnitude';
  /** By default 'golub-kahan', unless factoring or decomposing a stored matrix costs less. */
  method?: SvdsMethod;
  /** Decomposes A less its column means, as principal component analysis needs, without filling a sparse A in. */
  center?: boolean;
  /** Vectors held on each side, or the width of a block method. More take memory and save products. */
  basisSize?: number;
  /** Vectors in a block of 'randomized' or 'inverse-iteration'. */
  blockSize?: number;
  /** A right vector, or columns such as the `v` of a similar matrix, to start from. */
  start?: ValuesInput | MatrixInput;
}

export interface SvdsResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  /** Left singular vectors, one a column. */
  u: DenseMatrix<Fresh<V>>;
  /** Singular values, most wanted first. */
  s: FreshArray;
  /** Right singular vectors, one a column. */
  v: DenseMatrix<Fresh<V>>;
  /** The larger of ‖A·v − σ·u‖ and ‖Aᴴ·u − σ·v‖ for each triplet. */
  residuals: FreshArray;
  /** The column means that `center` removed. */
  mean?: Fresh<V>;
}

export const SVDS_OPTIONS: OptionTable = {
  k: { flag: ['n', 'how many (default: 6)'] },
  which: { choices: ['largest', 'smallest', 'largest-magnitude', 'smallest-magnitude'], flag: ['end', 'which end'] },
  center: { isSwitch: true, flag: ['', 'subtract the column means, for principal components'] },
  method: { choices: SVDS_METHODS },
  basisSize: { serves: ['golub-kahan', 'randomized', 'inverse-iteration'] },
  blockSize: { serves: ['randomized', 'inverse-iteration'] },
  start: { serves: ['golub-kahan', 'randomized', 'inverse-iteration'] },
  output: OUTPUT,
};

interface Wish
  extends Pick<TripletProblem, 'k' | 'which' | 'basisSize' | 'blockSize'>,
    Pick<SvdsOptions, 'method' | 'center'> {
  readonly start: AnyDense | null;
}

function checkSvdsOptions(options: SvdsOptions, source: OperatorSource): Wish {
  const { rows, cols } = source;
  checkOptions('svds', options, SVDS_OPTIONS);
  const most = Math.min(rows, cols);
  if (most === 0) throw new RitzkitError('invalid-argument', `A is ${rows}×${cols}, so it has no singular values.`);
  const { k = Math.min(6, most), method, center = false, basisSize, blockSize = basisSize } = options;
  const which = options.which?.startsWith('smallest') ? 'smallest' : 'largest';
  checkInteger('k', k, 1, most);
  checkInteger('basisSize', basisSize ?? k, k);
  checkInteger('blockSize', blockSize ?? k, k);
  const start = options.start === undefined ? null : toColumns(options.start, cols, 'start');
  if (start?.complex && !source.complex) throw new RitzkitError('invalid-option', 'start is complex, but A is real.');
  if (method === 'randomized' && which === 'smallest')
    refuseOption('which', "'largest' with method 'randomized'", which, ' Leave the method out.');
  if (method === 'inverse-iteration' && which === 'largest')
    refuseOption('which', "'smallest' with method 'inverse-iteration'", which);
  if (method === 'inverse-iteration' && center) refuseOption('center', "false with method 'inverse-iteration'", center);
  if ((method === 'dense' || method === 'inverse-iteration') && !isMatrix(source))
    refuseOption('method', "'golub-kahan' or 'randomized' for a matrix-free operator", method);
  return { k, which, method, center, basisSize, blockSize, start };
}

/** Any method but 'gram'. */
async function byProducts(session: Session, given: OperatorSource, wish: Wish): Promise<ScaledTriplets> {
  const centred = wish.center && given instanceof DenseMatrix ? centredMatrix(given) : null;
  const [source, center] = [centred ? pinned(centred.A) : given, Boolean(wish.center) && !centred];
  const widest = Math.max(CHECK_WIDTH, blockWidth(wish, source.cols));
  const { scale, mean, ...operators } = await bindTall(session, source, center, widest);
  const stored = isMatrix(source) && !center ? source : null;
  const softness = stored ? softnessOf(stored, session.backend.unitRoundoff) : 1;
  const start = wish.start && startBlock(session.backend, operators.A, wish.start, source.rows < source.cols);
  const problem = { ...wish, ...operators, session, stored, softness, start };
  const found = await runMethod(problem, { source, scale, center }, wish.method);
  return { ...found, scale, mean: centred ? scaledValues(centred.mean, scale) : mean };
}

async function findTriplets(
  session: Session,
  source: OperatorSource,
  wish: Wish,
): Promise<Omit<SvdsResult<Values>, 'stats'>> {
  const isFree = wish.method === undefined && wish.basisSize === undefined;
  session.method = 'gram';
  const quick =
    isFree &&
    source instanceof DenseMatrix &&
    isGramCheaper(source, wish) &&
    (await gramTriplets(session, source, wish));
  if (quick === null) session.note('The Gram matrix would have lost too many digits, so a slower method ran.');
  const { scale, mean, ...found } = quick || (await byProducts(session, source, wish));
  const [u, v] = source.rows < source.cols ? [found.v, found.u] : [found.u, found.v];
  fixSigns(u, v);
  session.report({ phase: 'done', fraction: 1 });
  return {
    u,
    s: unscaled(found.s, scale),
    v,
    residuals: unscaled(found.residuals, scale),
    ...(mean && { mean: mapParts(mean, (part) => unscaled(part, scale)) }),
    converged: found.status === 'converged',
    status: found.status,
  };
}

/**
 * The k largest or smallest singular values of a matrix or operator, with their vectors. `converged` means that the
 * residuals on both sides have been recomputed and pass, and that no copy of a repeated value was skipped.
 */
export function svds(A: ComplexOperand, options?: SvdsOptions): Promise<SvdsResult<ComplexArray>>;
export function svds<V extends Values = Float64Array>(
  A: OperatorInput<V>,
  options?: SvdsOptions,
): Promise<SvdsResult<V>>;
export async function svds<V extends Values = Float64Array>(
  A: OperatorInput<V>,
  options: SvdsOptions = {},
): Promise<SvdsResult<V>> {
  const given = toUncheckedSource(A, 'A');
  const wish = checkSvdsOptions(options, given);
  await inspect(given, 'A', options);
  const needs = {
    ...needsOf(given),
    // It takes a pass over the entries, and is asked only if there is a GPU.
    get isWide() {
      return isTooWideForGpu(wish.center && given instanceof DenseMatrix ? centredMatrix(given).A : given);
    },
  };
  const find = (session: Session) => findTriplets(session, given, wish);
  return (await runCall(SVDS_OPTIONS, options, needs, find, ({ u, v }) => [v, u])) as SvdsResult<V>;
}
