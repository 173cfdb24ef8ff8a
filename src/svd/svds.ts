// The entry point for some singular triplets of a large matrix.
import {
  bindOperator,
  needsOf,
  type OperatorInput,
  type OperatorSource,
  toOperatorSource,
} from '../backend/operator.ts';
import { checkOptions, type SharedOptions, type SharedResult } from '../backend/options.ts';
import { runSession, type Session } from '../backend/session.ts';
import { RitzkitError } from '../core/errors.ts';
import { checkBoolean, checkChoice, checkInteger, refuseOption } from '../core/validate.ts';
import { adjointOf } from '../krylov/golub-kahan-step.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { isMatrix } from '../matrix/input.ts';
import { mapParts, type Values } from '../matrix/values.ts';
import { centredMatrix, centredOperator } from './centring.ts';
import { denseTriplets } from './dense/dense-triplets.ts';
import { restartedGolubKahan } from './golub-kahan.ts';
import { fixSigns, unscaled } from './presentation.ts';
import { blockWidth, randomizedSubspace } from './randomized.ts';
import { CHECK_WIDTH, type TripletProblem, type Triplets } from './triplets.ts';

/** The most entries that a sparse matrix is filled in to unasked. */
const MOST_FILLED = 2 ** 24;
const METHODS = ['golub-kahan', 'randomized', 'dense'] as const;

export interface SvdsOptions extends SharedOptions {
  /** How many triplets. The default is 6, or all of them if there are fewer. */
  k?: number;
  /** The default is 'largest'. */
  which?: 'largest' | 'smallest';
  /** By default 'golub-kahan', or 'dense' for a stored matrix where a full decomposition costs less. */
  method?: (typeof METHODS)[number];
  /** Decomposes A less its column means, as principal component analysis needs, without filling a sparse A in. */
  center?: boolean;
  /** Vectors held on each side, or the width of the randomized block. More take memory and save products. */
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
  if (method !== undefined) checkChoice('method', method, METHODS);
  if (basisSize !== undefined) checkInteger('basisSize', basisSize, k);
  if (method === 'randomized' && which === 'smallest')
    refuseOption('which', "'largest' with method 'randomized'", which, ' Leave the method out.');
  if (method === 'dense' && !isMatrix(source))
    refuseOption('method', "'golub-kahan' or 'randomized' for a matrix-free operator", method);
  return { k, which, method, center, basisSize };
}

/** About how many steps of Golub-Kahan cost as much as a dense SVD, or Infinity if that is out of reach. */
function stepsPerDenseSvd(source: OperatorSource, k: number): number {
  const [m, n] = [Math.max(source.rows, source.cols), Math.min(source.rows, source.cols)];
  if (!isMatrix(source) || m * n > Math.max(MOST_FILLED, source.re.length)) return Infinity;
  // Operations on blocks run about four times as fast as those on single vectors.
  const step = 4 * source.re.length + 8 * (m + n) * Math.min(n, k + 20);
  return (2 * m * n * n + 4 * n ** 3 + 4 * m * n * k) / (4 * step);
}

async function runMethod(
  problem: TripletProblem,
  wish: Wish,
  source: OperatorSource,
  scale: number,
): Promise<Triplets> {
  const { session, A, k, which } = problem;
  const { maxIterations } = session.options;
  session.method = wish.method ?? 'golub-kahan';
  if (wish.method === 'randomized') return randomizedSubspace(problem, maxIterations ?? 500);
  const steps = maxIterations ?? 20_000 + 20 * A.cols;
  const isFree = wish.method === undefined && maxIterations === undefined && wish.basisSize === undefined;
  const budget = wish.method === 'dense' ? 0 : isFree ? stepsPerDenseSvd(source, k) : Infinity;
  if (budget === Infinity || !isMatrix(source)) return restartedGolubKahan(problem, steps);
  // How hard a spectrum is shows only on the way, so the iteration may spend what the dense SVD would before that runs.
  if (budget > 4 * k + (which === 'largest' ? 0 : 200)) {
    const found = await restartedGolubKahan(problem, Math.min(steps, Math.max(Math.ceil(budget), 20 * k + 200)));
    if (found.status === 'converged') return found;
    session.notes.push('Golub-Kahan converged slowly, so the matrix was decomposed in full.');
  }
  session.method = 'dense';
  const matrix = wish.center ? centredMatrix(source.toDense()).A : source.toDense();
  return denseTriplets(problem, matrix.rows < matrix.cols ? matrix.adjoint() : matrix, scale);
}

async function findTriplets(
  session: Session,
  source: OperatorSource,
  wish: Wish,
): Promise<Omit<SvdsResult<Values>, 'stats'>> {
  const bound = await bindOperator(session, source, { adjoint: true });
  const widest = Math.max(CHECK_WIDTH, blockWidth(wish, source.cols));
  const centred = wish.center ? await centredOperator(session.backend, bound, widest) : null;
  const operator = centred?.A ?? bound;
  // With V on the shorter side, the zeros of the longer side's null space never appear.
  const isWide = source.rows < source.cols;
  const problem = { ...wish, session, A: isWide ? adjointOf(operator) : operator, norm: bound.norm };
  const found = await runMethod(problem, wish, source, bound.scale);
  const [u, v] = isWide ? [found.v, found.u] : [found.u, found.v];
  fixSigns(u, v);
  session.report({ phase: 'done', fraction: 1 });
  return {
    u,
    s: unscaled(found.s, bound.scale),
    v,
    residuals: unscaled(found.residuals, bound.scale),
    ...(centred && { mean: mapParts(centred.mean, (part) => unscaled(part, bound.scale)) }),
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
  const result = await runSession(options, needsOf(source), (session) =>
    findTriplets(session, source, { ...wish, center: wish.center && !centred }),
  );
  return { ...result, ...(centred && { mean: centred.mean }) } as SvdsResult<V>;
}
