// Which method `svds` runs. How hard a spectrum is shows only on the way, so Golub-Kahan goes first, and may spend
// about what a direct method would cost before that takes over.

import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { isStiff } from '../../drivers/stiffness.ts';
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
type PricedRoute = Route<SingularTriplets> & { readonly operations: number };

const tall = <M extends Matrix>(matrix: M): M => (matrix.rows < matrix.cols ? (matrix.adjoint() as M) : matrix);

function denseRoute(problem: TripletProblem, matrix: Matrix, { scale, center }: Origin): PricedRoute {
  const { rows: m, cols: n } = problem.A;
  return {
    name: 'dense',
    operations: (2 * m * n * n + 4 * n ** 3 + 4 * m * n * problem.k) / BLOCK_SPEED,
    run: () => denseTriplets(problem, tall(center ? centredMatrix(matrix.toDense()).A : matrix.toDense()), scale),
  };
}

async function inverseRoute(
  problem: TripletProblem,
  matrix: Matrix,
  scale: number,
  most?: number,
): Promise<PricedRoute> {
  const { session, A } = problem;
  const { cost, factor } = await planInverse(
    session,
    tall(toSparse(matrix)).scaled(scale / problem.softness),
    most && most * BLOCK_SPEED,
  );
  const width = inverseWidth(problem);
  const pass = width * (8 * cost.entries + 8 * (A.rows + A.cols) * width);
  return {
    name: 'inverse-iteration',
    operations: cost.fits ? cost.flops / BLOCK_SPEED + USUAL_PASSES * pass : Infinity,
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

async function* automatic(
  problem: TripletProblem,
  matrix: Matrix,
  origin: Origin,
): AsyncGenerator<Route<SingularTriplets>> {
  const { session, A, k, which } = problem;
  const iteration = (budget: number): Route<SingularTriplets> => ({
    name: 'golub-kahan',
    budget,
    run: (steps) =>
      restartedGolubKahan(problem, Math.min(steps, (session.options.maxIterations ?? Infinity) - session.iterations)),
  });
  const canInvert = which === 'smallest' && !origin.center;
  // Only an inverse shrinks stiff rows, where products would bury the rest in their rounding.
  if (canInvert && isStiff(matrix, session.backend.unitRoundoff)) {
    const inverse = await inverseRoute(problem, matrix, origin.scale);
    yield { ...inverse, cost: () => inverse.operations };
  }
  const stepCost = 4 * matrix.re.length + 8 * (A.rows + A.cols) * Math.min(A.cols, k + 20);
  const direct =
    A.rows * A.cols <= Math.max(MOST_FILLED, matrix.re.length) ? [denseRoute(problem, matrix, origin)] : [];
  // Even well separated values take a few steps each, and the small end never fewer than a few hundred.
  const fewestSteps = 4 * k + (which === 'largest' ? 0 : 200);
  const most = Math.min(stepCost * usualSteps(problem), direct[0]?.operations ?? Infinity);
  if (canInvert && matrix instanceof SparseMatrix && most > fewestSteps * stepCost) {
    const inverse = await inverseRoute(problem, matrix, origin.scale, most);
    if (inverse.operations < most) direct.unshift(inverse);
  }
  const affordable = Math.ceil((direct[0]?.operations ?? 0) / stepCost);
  if (affordable > fewestSteps) yield iteration(Math.min(usualSteps(problem), Math.max(affordable, 20 * k + 200)));
  yield* direct;
  if (direct.at(-1)?.name !== 'dense') yield iteration(session.options.maxIterations ?? usualSteps(problem));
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
    if (method === 'dense') return denseRoute(problem, source, origin).run(Infinity);
    if (method === 'inverse-iteration') return (await inverseRoute(problem, source, origin.scale)).run(Infinity);
    if (method === undefined && problem.basisSize === undefined) {
      const isFinal = ({ status }: SingularTriplets): boolean =>
        status === 'converged' || session.iterations >= (maxIterations ?? Infinity);
      return runRoutes(session, automatic(problem, source, origin), { isFinal, error: worst });
    }
  }
  return restartedGolubKahan(problem, maxIterations ?? usualSteps(problem));
}
