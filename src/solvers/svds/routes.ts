// Which method `svds` runs. How hard a spectrum is shows only on the way, so Golub-Kahan goes first, and may spend
// about what a direct method would cost before that takes over.

import { isMatrix, type Matrix, toSparse } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { centredMatrix } from './centring.ts';
import { denseTriplets } from './methods/dense.ts';
import { restartedGolubKahan } from './methods/golub-kahan.ts';
import { inverseIteration, inverseWidth } from './methods/inverse-iteration.ts';
import { randomizedSubspace } from './methods/randomized.ts';
import { planInverse } from './pseudo-inverse.ts';
import type { SingularTriplets, TripletProblem } from './triplets.ts';

/** The values of the option `method` of `svds`. */
export const SVDS_METHODS = ['golub-kahan', 'randomized', 'inverse-iteration', 'dense'] as const;
export type SvdsMethod = (typeof SVDS_METHODS)[number];

/** The most entries that a sparse matrix is filled in to unasked. */
const MOST_FILLED = 2 ** 24;
/** Operations on blocks run about this many times as fast as those on single vectors. */
const BLOCK_SPEED = 4;
const USUAL_PASSES = 15;
const MOST_PASSES = 500;

/** The input that the problem's operator stands for: scale·source, centred if asked, and made tall. */
export interface Origin {
  readonly source: OperatorSource;
  readonly scale: number;
  readonly center: boolean;
}

/** A method that needs the entries, with its cost in operations. */
interface Direct {
  readonly method: SvdsMethod;
  readonly cost: number;
  run(): Promise<SingularTriplets>;
}

const tall = <M extends Matrix>(matrix: M): M => (matrix.rows < matrix.cols ? (matrix.adjoint() as M) : matrix);

function denseRoute(problem: TripletProblem, matrix: Matrix, { scale, center }: Origin): Direct {
  const { rows: m, cols: n } = problem.A;
  return {
    method: 'dense',
    cost: (2 * m * n * n + 4 * n ** 3 + 4 * m * n * problem.k) / BLOCK_SPEED,
    run: () => denseTriplets(problem, tall(center ? centredMatrix(matrix.toDense()).A : matrix.toDense()), scale),
  };
}

async function inverseRoute(problem: TripletProblem, matrix: Matrix, scale: number, most?: number): Promise<Direct> {
  const { session, A } = problem;
  const { cost, factor } = await planInverse(session, tall(toSparse(matrix)).scaled(scale), most && most * BLOCK_SPEED);
  const width = inverseWidth(problem);
  const pass = width * (8 * cost.entries + 8 * (A.rows + A.cols) * width);
  return {
    method: 'inverse-iteration',
    cost: cost.fits ? cost.flops / BLOCK_SPEED + USUAL_PASSES * pass : Infinity,
    async run() {
      const inverse = await factor();
      const found = await inverseIteration(problem, inverse, session.options.maxIterations ?? MOST_PASSES);
      inverse.close();
      return found;
    },
  };
}

const usualSteps = ({ A }: TripletProblem): number => 20_000 + 20 * A.cols;
const worst = ({ residuals }: SingularTriplets): number => Math.max(...residuals);

async function automatically(problem: TripletProblem, matrix: Matrix, origin: Origin): Promise<SingularTriplets> {
  const { session, A, k, which } = problem;
  const stepCost = 4 * matrix.re.length + 8 * (A.rows + A.cols) * Math.min(A.cols, k + 20);
  const iterationCost = stepCost * usualSteps(problem);
  const routes =
    A.rows * A.cols <= Math.max(MOST_FILLED, matrix.re.length) ? [denseRoute(problem, matrix, origin)] : [];
  const fewestSteps = 4 * k + (which === 'largest' ? 0 : 200);
  const most = Math.min(iterationCost, routes[0]?.cost ?? Infinity);
  if (which === 'smallest' && matrix instanceof SparseMatrix && !origin.center && most > fewestSteps * stepCost) {
    const inverse = await inverseRoute(problem, matrix, origin.scale, most);
    if (inverse.cost < most) routes.unshift(inverse);
  }
  const iteration = (steps: number) => ({
    method: 'golub-kahan' as const,
    run: () => restartedGolubKahan(problem, steps),
  });
  const affordable = Math.ceil((routes[0]?.cost ?? Infinity) / stepCost);
  const trial =
    routes.length > 0 && affordable > fewestSteps
      ? [iteration(Math.min(usualSteps(problem), Math.max(affordable, 20 * k + 200)))]
      : [];
  const attempts = [
    ...trial,
    ...routes,
    ...(routes.at(-1)?.method === 'dense' ? [] : [iteration(usualSteps(problem))]),
  ];
  const results: SingularTriplets[] = [];
  for (const { method, run } of attempts) {
    if (results.length > 0) session.notes.push(`'${session.method}' had not converged, so '${method}' took over.`);
    session.method = method;
    const found = await run();
    if (found.status === 'converged') return found;
    results.push(found);
  }
  const best = results.reduce((least, found) => (worst(found) < worst(least) ? found : least));
  session.method = attempts[results.indexOf(best)].method;
  return best;
}

/** 'dense' and 'inverse-iteration' need a stored matrix. */
export async function runMethod(
  problem: TripletProblem,
  origin: Origin,
  method?: SvdsMethod,
): Promise<SingularTriplets> {
  const { session } = problem;
  const { maxIterations } = session.options;
  const { source } = origin;
  session.method = method ?? 'golub-kahan';
  if (method === 'randomized') return randomizedSubspace(problem, maxIterations ?? MOST_PASSES);
  if (isMatrix(source)) {
    if (method === 'dense') return denseRoute(problem, source, origin).run();
    if (method === 'inverse-iteration') return (await inverseRoute(problem, source, origin.scale)).run();
    if ([method, maxIterations, problem.basisSize].every((option) => option === undefined))
      return automatically(problem, source, origin);
  }
  return restartedGolubKahan(problem, maxIterations ?? usualSteps(problem));
}
