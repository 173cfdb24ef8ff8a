// The entry point for some singular triplets of a large matrix.

import { RitzkitError } from '../../core/errors.ts';
import { checkBoolean, checkChoice, checkInteger, refuseOption } from '../../core/validate.ts';
import { isTooWideForGpu, softnessOf } from '../../drivers/stiffness.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { mapParts, type Values } from '../../matrix/values.ts';
import { needsOf, type OperatorInput, type OperatorSource, toOperatorSource } from '../../runtime/operator.ts';
import { checkOptions, type SharedOptions, type SharedResult } from '../../runtime/options.ts';
import { runSession, type Session } from '../../runtime/session.ts';
import { fixSigns, unscaled } from '../svd/presentation.ts';
import { centredMatrix } from './centring.ts';
import { blockWidth } from './methods/randomized.ts';
import { bindTall } from './operators.ts';
import { runMethod, SVDS_METHODS, type SvdsMethod } from './routes.ts';
import { CHECK_WIDTH, type TripletProblem } from './triplets.ts';

export interface SvdsOptions extends SharedOptions {
  /** How many triplets. The default is 6, or all of them if there are fewer. */
  k?: number;
  /** The default is 'largest'. */
  which?: 'largest' | 'smallest';
  /** By default 'golub-kahan', unless factoring or decomposing a stored matrix costs less. */
  method?: SvdsMethod;
  /** Decomposes A less its column means, as principal component analysis needs, without filling a sparse A in. */
  center?: boolean;
  /** Vectors held on each side, or the width of a block method. More take memory and save products. */
  basisSize?: number;
}

export interface SvdsResult<V extends Values = Float64Array> extends SharedResult {
  /** Left singular vectors, one a column. */
  u: DenseMatrix<V>;
  /** Singular values, most wanted first. */
  s: Float64Array;
  /** Right singular vectors, one a column. */
  v: DenseMatrix<V>;
  /** The larger of ‖A·v − σ·u‖ and ‖Aᴴ·u − σ·v‖ for each triplet. */
  residuals: Float64Array;
  /** The column means that `center` removed. */
  mean?: V;
}

type Wish = Pick<TripletProblem, 'k' | 'which' | 'basisSize'> & Pick<SvdsOptions, 'method' | 'center'>;

function checkSvdsOptions(options: SvdsOptions, source: OperatorSource): Wish {
  const { rows, cols } = source;
  checkOptions('svds', options, ['k', 'which', 'center', 'basisSize']);
  const most = Math.min(rows, cols);
  if (most === 0) throw new RitzkitError('invalid-argument', `A is ${rows}×${cols}, so it has no singular values.`);
  const { k = Math.min(6, most), which = 'largest', method, center = false, basisSize } = options;
  checkInteger('k', k, 1, most);
  checkChoice('which', which, ['largest', 'smallest']);
  checkBoolean('center', center);
  if (method !== undefined) checkChoice('method', method, SVDS_METHODS);
  if (basisSize !== undefined) checkInteger('basisSize', basisSize, k);
  if (method === 'randomized' && which === 'smallest')
    refuseOption('which', "'largest' with method 'randomized'", which, ' Leave the method out.');
  if (method === 'inverse-iteration' && which === 'largest')
    refuseOption('which', "'smallest' with method 'inverse-iteration'", which);
  if (method === 'inverse-iteration' && center) refuseOption('center', "false with method 'inverse-iteration'", center);
  if ((method === 'dense' || method === 'inverse-iteration') && !isMatrix(source))
    refuseOption('method', "'golub-kahan' or 'randomized' for a matrix-free operator", method);
  return { k, which, method, center, basisSize };
}

async function findTriplets(
  session: Session,
  source: OperatorSource,
  wish: Wish,
): Promise<Omit<SvdsResult<Values>, 'stats'>> {
  const { center = false, method } = wish;
  const widest = Math.max(CHECK_WIDTH, blockWidth(wish, source.cols));
  const { scale, mean, ...operators } = await bindTall(session, source, center, widest);
  const stored = isMatrix(source) && !center ? source : null;
  const softness = stored ? softnessOf(stored, session.backend.unitRoundoff) : 1;
  const found = await runMethod(
    { ...wish, ...operators, session, stored, softness },
    { source, scale, center },
    method,
  );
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
export async function svds<V extends Values = Float64Array>(
  A: OperatorInput<V>,
  options: SvdsOptions = {},
): Promise<SvdsResult<V>> {
  const given = toOperatorSource(A, 'A');
  const wish = checkSvdsOptions(options, given);
  const centred = wish.center && given instanceof DenseMatrix ? centredMatrix(given) : null;
  const source = centred?.A ?? given;
  const result = await runSession(options, { ...needsOf(source), isWide: isTooWideForGpu(source) }, (session) =>
    findTriplets(session, source, { ...wish, center: wish.center && !centred }),
  );
  return { ...result, ...(centred && { mean: centred.mean }) } as SvdsResult<V>;
}
