// A route is a method with a preconditioner. This file sets one up and takes the right-hand sides along it.

import { RitzkitError } from '../../core/errors.ts';
import type { Goal, Refinement } from '../../drivers/refinement.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { checkHermitian, isHermitian } from '../../matrix/symmetry.ts';
import { copyValues, largestMagnitude } from '../../matrix/values.ts';
import { buildPreconditioner, checkPreconditioner } from '../../precondition/build.ts';
import type { Preconditioner } from '../../precondition/preconditioner.ts';
import type { Backend } from '../../runtime/backend.ts';
import { bindOperator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import type { Complement } from './complement.ts';
import { balanced, onComplement, projected } from './complement.ts';
import { DeviceIterate } from './device-iterate.ts';
import type { LinearSolution } from './device-solve.ts';
import type { HostSystem } from './host-iterate.ts';
import { solveColumns } from './host-iterate.ts';
import { holds } from './method.ts';
import { type FactorPlan, planFactor } from './methods/direct.ts';
import type { SolveMethod } from './methods/table.ts';
import { methodNamed, type SolveOptions } from './options.ts';
import { paced } from './paced.ts';

/** The most right-hand sides that are iterated together. */
const WIDEST_GROUP = 64;
/** A product takes four columns in a pass, so a preconditioner would gain little from work space for more. */
const PRECONDITIONED_WIDTH = 4;
const OUT_OF_RANGE = 'b is not in the range of A, so x is the shortest of those with the least residual.';

export type LinearRoute = SolveOptions & { readonly method: SolveMethod };

/** The state of a solve, which each route takes further. */
export interface Progression extends Refinement {
  readonly B: AnyDense;
  readonly x: AnyDense;
  readonly complement: Complement | null;
  readonly reported: number[];
  /** Whether x is anything but zero. */
  started: boolean;
  readonly histories: number[][];
  /** Iterations that each column has had. */
  readonly spent: number[];
}

/** A zero right-hand side is solved already. The residuals of the others are not known yet. */
export function startProgression(
  given: AnyDense,
  start: AnyDense | null,
  complex: boolean,
  complement: Complement | null = null,
): Progression {
  const [B, x0] = complement ? [balanced(complement, given), start && projected(complement, start)] : [given, start];
  const residuals = Array.from({ length: B.cols }, (_, j) => (largestMagnitude(B.column(j)) > 0 ? Infinity : 0));
  const x = DenseMatrix.zeros(B.rows, B.cols, complex);
  for (let j = 0; x0 && j < B.cols; j++) if (residuals[j]) copyValues(x.column(j), x0.column(j));
  return {
    B,
    x,
    complement,
    started: x0 !== null,
    residuals,
    reported: [...residuals],
    ends: residuals.map(() => 'restart'),
    histories: residuals.map((residual) => (residual ? [] : [0])),
    spent: residuals.map(() => 0),
  };
}

export function describeRoute({ method, preconditioner }: LinearRoute, order: number): string {
  const name = checkPreconditioner(preconditioner, order).settings?.type ?? 'custom';
  return name === 'none' ? method : `${method}+${name}`;
}

/** Refuses a named method that cannot take this matrix. */
export function checkRoute(route: LinearRoute, source: OperatorSource): void {
  const { method } = route;
  if (isMatrix(source) && methodNamed(method).hermitian) {
    checkHermitian(source, 'A', `Method '${method}' needs that: use 'gmres' or 'bicgstab', or name no method.`);
  }
  if (method === 'direct' && !isMatrix(source)) {
    throw new RitzkitError('invalid-option', "Method 'direct' needs the entries of A. For an operator, use 'gmres'.");
  }
  if (method === 'direct' && describeRoute(route, source.rows) !== method) {
    throw new RitzkitError('invalid-option', "Method 'direct' takes no preconditioner. Leave one of the two out.");
  }
}

/** The preconditioner of a route, or its factorisation. */
export async function approximateInverse(
  session: Session,
  source: OperatorSource,
  A: ScaledOperator,
  route: LinearRoute,
  { backend, width, plan }: { backend: Backend; width: number; plan?: FactorPlan },
): Promise<Preconditioner | null> {
  if (route.method === 'direct' && isMatrix(source)) {
    return (plan ?? (await planFactor(session, source, isHermitian(source)))).build(session, backend);
  }
  const { adjoint, hermitian: definite } = methodNamed(route.method);
  const options = { adjoint: holds(adjoint, route), definite, width: Math.min(width, PRECONDITIONED_WIDTH), backend };
  return buildPreconditioner(session, route.preconditioner, source, A, options);
}

/** Whether no method could do more for column j. */
export const isAnswered = ({ residuals, ends }: Refinement, j: number, tol: number): boolean =>
  residuals[j] <= tol || ends[j] === 'settled' || ends[j] === 'at-limit';

/** Puts back into the residuals the share of each b that was set aside, as it lies along constants that A cannot reach. */
export function countImbalance(session: Session, state: Progression, shares: readonly number[]): void {
  shares.forEach((share, j) => {
    const isDone = isAnswered(state, j, session.tol);
    state.reported[j] = Math.hypot(share, state.reported[j] * Math.sqrt(Math.max(0, 1 - share ** 2)));
    state.residuals[j] = Math.max(state.residuals[j], state.reported[j]);
    if (!isDone || state.residuals[j] <= session.tol) return;
    state.ends[j] = 'at-limit';
    session.note(OUT_OF_RANGE);
    session.note("A takes constants to zero. If the mean of b is to be ignored, pass nullSpace: 'constant'.");
  });
}

/** Solves with what is on the device. A factor whose null space is deflated leaves nothing for another method to do. */
export async function solveWith(
  {
    device,
    scale,
    M,
    host,
  }: { device: DeviceIterate; scale: number; M: Preconditioner | null; host: HostSystem | null },
  B: AnyDense,
  start: AnyDense | null,
  goal: Goal,
): Promise<LinearSolution> {
  const solution = await solveColumns(device, scale, host, B, start, {
    ...goal,
    isSingular: M?.singular !== undefined,
  });
  for (const [j, residual] of solution.residuals.entries()) {
    if (M?.singular !== 'deflated' || residual <= goal.tol || solution.ends[j] === 'restart') continue;
    solution.ends[j] = 'at-limit';
    device.runner.session.note(OUT_OF_RANGE);
  }
  return solution;
}

export interface Leg extends Omit<Goal, 'limit'> {
  readonly backend: Backend;
  readonly host: HostSystem | null;
  readonly plan?: FactorPlan;
  /** The iterations that a column may have on this route, and on all routes together. */
  readonly budget: number;
  readonly maxIterations: number;
}

/** Solves for the columns that have not converged, and frees the device's memory again. */
export async function followRoute(
  session: Session,
  source: OperatorSource,
  route: LinearRoute,
  state: Progression,
  leg: Leg,
): Promise<void> {
  const { backend, host, plan, budget, maxIterations, ...aims } = leg;
  const method = methodNamed(route.method);
  const open = [...state.residuals.keys()].filter((j) => !isAnswered(state, j, aims.tol));
  if (open.length === 0) return;
  const isBatched = method.batched && !(route.method === 'direct' && state.complement?.isNull === false);
  const width = isBatched ? Math.ceil(open.length / Math.ceil(open.length / WIDEST_GROUP)) : 1;
  const solveGroup = async (
    device: DeviceIterate,
    scale: number,
    M: Preconditioner | null,
    group: readonly number[],
  ): Promise<void> => {
    const select = (matrix: AnyDense): AnyDense => {
      if (matrix.cols === width && group.length === width) return matrix;
      const selected = DenseMatrix.zeros(matrix.rows, width, matrix.complex);
      for (const [at, j] of group.entries()) copyValues(selected.column(at), matrix.column(j));
      return selected;
    };
    // On a singular matrix an earlier route may have run far along the null space.
    const isAstray = M?.singular === 'deflated' && group.some((j) => state.spent[j] > 0);
    const [B, start] = [select(state.B), state.started && !isAstray ? select(state.x) : null];
    const before = session.iterations;
    const left = maxIterations - Math.max(...group.map((j) => state.spent[j]));
    const goal = { ...aims, limit: before + Math.min(budget, left) };
    leg.pace?.reset();
    device.runner.reset(route.history ? group.map((j) => state.histories[j]) : []);
    const { x, residuals, reported = residuals, ends } = await solveWith({ device, scale, M, host }, B, start, goal);
    group.forEach((j, at) => {
      copyValues(state.x.column(j), x.column(at));
      [state.residuals[j], state.reported[j], state.ends[j]] = [residuals[at], reported[at], ends[at]];
      state.spent[j] += session.iterations - before;
    });
  };
  await backend.scope(async () => {
    await session.checkpoint();
    const A = await bindOperator(session, source, { adjoint: holds(method.adjoint, route), backend });
    await session.checkpoint();
    const M = await approximateInverse(session, source, A, route, { backend, width, plan });
    try {
      const setup = onComplement({ session, backend, A, M, method, options: route, width }, state.complement);
      const device = new DeviceIterate(leg.pace ? { ...setup, method: paced(setup.method, leg.pace) } : setup);
      for (let from = 0; from < open.length && !leg.pace?.hasLeft; from += width)
        await solveGroup(device, A.scale, setup.M, open.slice(from, from + width));
    } finally {
      M?.close?.();
    }
  });
  state.started = true;
}
