// Iterates for each damping: the start, the choice of method for each run, and the answer in the user's units.

import { RitzkitError } from '../../core/errors.ts';
import { checkSolutionRange } from '../../drivers/acceptance.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { largestMagnitude, type Values } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Status } from '../../runtime/options.ts';
import { Iterate } from './iterate.ts';
import type { Method } from './method.ts';
import { cgls } from './methods/cgls.ts';
import { craig } from './methods/craig.ts';
import { crls } from './methods/crls.ts';
import { lslq } from './methods/lslq.ts';
import { lsmr } from './methods/lsmr.ts';
import { lsqr } from './methods/lsqr.ts';
import { multishiftCgls } from './methods/multishift-cgls.ts';
import { usymqr } from './methods/usymqr.ts';
import { type MinimizePlan, minimize } from './minimize.ts';
import { normalFactorRoute } from './normal-factor.ts';
import type { AnyLstsqOptions, LstsqMethod, LstsqReason, LstsqResult } from './options.ts';
import { bindPreconditioner, preconditioned } from './preconditioner.ts';
import type { Damping, LstsqProblem } from './problem.ts';
import { dampingOf } from './problem.ts';
import { Recorder } from './recorder.ts';
import type { Weight } from './space.ts';
import { imageOf, sourceOf } from './space.ts';

export interface LstsqRequest {
  readonly method: LstsqMethod;
  readonly options: AnyLstsqOptions;
  readonly limit: number;
  readonly x0: AnyDense | null;
  readonly c: AnyDense | null;
}

export type LstsqSolution = Omit<LstsqResult<Values>, 'stats'>;

/** What multi-shift CGLS has found for this damping: the source of x, and its estimates on the way. */
interface HeadStart {
  readonly x: Block;
  readonly history: Record<string, number[]>;
}

/** Puts x at x0, or at zero where x0 is of no use. */
async function begin(iterate: Iterate, { method, x0, options }: LstsqRequest): Promise<void> {
  const { problem, damping, radius } = iterate;
  const { backend } = problem.session;
  const drop = (why: string): Promise<void> => {
    problem.session.note(`The solve started from zero, since ${why}.`);
    return iterate.reset();
  };
  const size = x0 ? largestMagnitude(x0.data) : 0;
  if (!x0 || size === 0 || problem.normOfB === 0) return iterate.reset();
  if (!(size * damping.xScale * backend.unitRoundoff < 1)) return drop('x0 is so large that b is lost beside A·x0');
  if (problem.right.weight && (damping.damp > 0 || options.radius !== undefined)) {
    return drop('the length of x0 would need the inverse of the covariance');
  }
  backend.write(imageOf(iterate.x), x0, damping.xScale);
  await iterate.measure();
  if (iterate.measures.length > radius * (1 + Math.sqrt(backend.unitRoundoff))) {
    throw new RitzkitError(
      'invalid-option',
      `x0 lies outside the radius ${options.radius}. Shorten it, or leave it out.`,
    );
  }
  // A damped problem has one solution, wherever it starts.
  if (damping.damp === 0 || iterate.verdict()) return;
  if (method === 'craig') return drop('damped CRAIG has no other start');
  if (iterate.measures.residual > problem.normOfB) return drop('that is better than x0');
}

function chooseMethods(
  { problem, damping }: Iterate,
  { method, options, c }: LstsqRequest,
  P: Weight | null,
): Pick<MinimizePlan, 'method' | 'reconsider'> {
  if (method === 'usymqr') return { method: (reason) => usymqr(reason ? null : c) };
  if (method === 'craig') {
    return {
      method(reason) {
        if (!reason) return craig;
        const why = reason === 'inconsistent' ? 'b is not in the range of A' : 'its recurrence had drifted';
        if (problem.session.method === 'craig') problem.session.note(`LSQR took over from CRAIG, since ${why}.`);
        problem.session.method = 'craig, then lsqr';
        return lsqr;
      },
    };
  }
  let chosen: Method = { lsqr, lsmr, lslq, cgls, crls, 'multishift-cgls': cgls, qr: lsqr }[method];
  if (P) return { method: () => preconditioned(chosen, P, true) };
  const { radius, maxCondition, errorTol } = options;
  if ((options.method ?? options.preconditioner ?? radius ?? maxCondition ?? errorTol) !== undefined || chosen !== lsqr)
    return { method: () => chosen };
  const route = normalFactorRoute(problem, damping.damp);
  return {
    method: () => chosen,
    async reconsider() {
      const sturdier = chosen === lsqr && (await route());
      if (!sturdier) return false;
      problem.session.note(`LSQR was slow, and was preconditioned after ${problem.session.iterations} iterations.`);
      problem.session.method = 'lsqr + ldl';
      chosen = sturdier;
      return true;
    },
  };
}

export function statusOfReason(reason: LstsqReason): Status {
  if (reason === 'residual' || reason === 'least-squares') return 'converged';
  return reason === 'max-iterations' || reason === 'breakdown' ? reason : 'stagnated';
}

function unscaledSolution(x: AnyDense, { xScale }: Damping): Values {
  const largest = largestMagnitude(x.data);
  checkSolutionRange(largest, largest / xScale);
  return largest === 0 ? x.data : x.scaled(1 / xScale).data;
}

async function solveDamped(
  problem: LstsqProblem,
  damping: Damping,
  request: LstsqRequest,
  head?: HeadStart,
): Promise<LstsqSolution> {
  const { backend } = problem.session;
  const { options, method, limit } = request;
  const iterate = new Iterate(problem, damping, options.radius);
  const recorder = new Recorder(problem, options.history ?? false);
  if (head) {
    backend.copy(sourceOf(iterate.x), head.x);
    problem.right.complete(iterate.x);
    await iterate.measure();
    if (!(iterate.measures.residual <= 2 * problem.normOfB)) await iterate.reset();
    recorder.histories[0] = head.history;
  } else await begin(iterate, request);
  const start = head ? { residual: problem.normOfB, gradient: problem.normOfGradient } : iterate.measures;
  const P = await bindPreconditioner(problem, damping.damp, options.preconditioner);
  const reason = await minimize(iterate, { options, recorder, limit, ...chooseMethods(iterate, request, P) });

  const [x] = await backend.read(imageOf(iterate.x));
  const { misfit, gradient } = iterate.measures;
  const [[latest], [history]] = [recorder.latest, recorder.histories];
  // Where Aᴴb = 0 there is nothing to compare with but ‖A‖·‖b‖.
  const [ofB, ofGradient] = [problem.normOfB || 1, problem.normOfGradient || problem.norm * problem.normOfB || 1];
  const series = (first: number[], name: string, unit: number): Float64Array =>
    Float64Array.from(
      [...first, ...(history[name] ?? [])].filter((value) => value >= 0),
      (value) => value / unit,
    );
  const status = statusOfReason(reason);
  const solution: LstsqSolution = {
    x: unscaledSolution(x, damping),
    residual: misfit / ofB,
    normalResidual: gradient / ofGradient,
    reason,
    converged: status === 'converged',
    status,
  };
  if (latest.condition !== undefined && problem.session.method === method && method !== 'craig' && !P)
    solution.condition = latest.condition;
  if (options.smallestSingularValue !== undefined) {
    // The bound from the true gradient holds for any x. That of the recurrence is sharper, but knows no rounding.
    const sigma = options.smallestSingularValue * problem.valueScale;
    const recurred = iterate.isLatest ? latest[options.transferToLsqr ? 'upperLsqr' : 'upper'] : undefined;
    const isFaithful = recurred !== undefined && gradient <= 1.01 * latest.gradient;
    const bound = isFaithful ? recurred : gradient / sigma / sigma;
    solution.errorBound = latest.upper < 0 ? null : bound / damping.lengthScale;
  }
  if (!options.history) return solution;
  solution.history = series([start.residual], 'residual', ofB);
  solution.normalHistory = series([start.gradient], 'gradient', ofGradient);
  if (method === 'lslq') {
    const [lower, upper, upperLsqr] = ['lower', 'upper', 'upperLsqr'].map((name) =>
      series([], name, damping.lengthScale),
    );
    solution.errorHistory = { lower, upper, upperLsqr };
  }
  return solution;
}

export async function solveEach(
  problem: LstsqProblem,
  damps: number[],
  request: LstsqRequest,
): Promise<LstsqSolution[]> {
  const { session, right } = problem;
  const { method, x0, limit, options } = request;
  const dampings = damps.map((damp) => dampingOf(problem, damp));
  // From x0, the dampings have different residuals and share no Krylov space.
  const isShared = method === 'multishift-cgls' && !(x0 && largestMagnitude(x0.data) > 0);
  const X = isShared ? session.backend.block(right.rows, damps.length) : null;
  const shifts = dampings.map(({ damp }) => damp);
  const shared =
    X && (await session.backend.scope(() => multishiftCgls(problem, shifts, X, limit, options.history ?? false)));
  const solutions: LstsqSolution[] = [];
  const common = session.iterations;
  for (const [lane, damping] of dampings.entries()) {
    const head = X && shared ? { x: X.column(lane), history: shared.histories[lane] } : undefined;
    const own = { ...request, limit: session.iterations + limit - common };
    solutions.push(await session.backend.scope(() => solveDamped(problem, damping, own, head)));
  }
  return solutions;
}
