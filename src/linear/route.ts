// A route is a method with a preconditioner. This file sets one up and takes the right-hand sides along it.
import type { Backend } from '../backend/backend.ts';
import { bindOperator, type OperatorSource } from '../backend/operator.ts';
import type { Session } from '../backend/session.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { isMatrix } from '../matrix/input.ts';
import { buildPreconditioner, checkPreconditioner } from '../precondition/build.ts';
import { DeviceIterate } from './device-iterate.ts';
import { copyValues, solveAgainstHost, solveOnDevice } from './host-iterate.ts';
import { holds } from './method.ts';
import type { SolveMethod } from './methods/table.ts';
import { methodNamed, type SolveOptions } from './options.ts';
import type { Goal, Outcome } from './refine.ts';

/** The most right-hand sides that are iterated together. */
const WIDEST_GROUP = 64;

export type Route = SolveOptions & { readonly method: SolveMethod };

/** The state of a solve, which each route takes further. */
export interface Progression extends Outcome {
  readonly B: AnyDense;
  readonly x: AnyDense;
  /** Whether x is anything but zero. */
  started: boolean;
  readonly histories: number[][];
  /** Iterations that each column has had. */
  readonly spent: number[];
}

export function describeRoute({ method, preconditioner }: Route, order: number): string {
  const name = checkPreconditioner(preconditioner, order).settings?.type ?? 'custom';
  return name === 'none' ? method : `${method}+${name}`;
}

/** Solves for the columns that have not converged. Each may have `budget` iterations in all. */
export async function followRoute(
  session: Session,
  backend: Backend,
  source: OperatorSource,
  route: Route,
  state: Progression,
  { budget, ...aims }: Omit<Goal, 'limit'> & { readonly budget: number },
): Promise<void> {
  const method = methodNamed(route.method);
  const open = [...state.residuals.keys()].filter((j) => !(state.residuals[j] <= aims.tol));
  const width = method.batched ? Math.ceil(open.length / Math.ceil(open.length / WIDEST_GROUP)) : 1;
  const adjoint = holds(method.adjoint, route);
  const A = await bindOperator(session, source, { adjoint, backend });
  const M = await buildPreconditioner(session, route.preconditioner, source, A, {
    adjoint,
    definite: method.hermitian,
    width,
    backend,
  });
  const device = new DeviceIterate({ session, backend, A, M, method, options: route, width });
  for (let from = 0; from < open.length; from += width) {
    const group = open.slice(from, from + width);
    const select = (matrix: AnyDense): AnyDense => {
      if (matrix.cols === width && group.length === width) return matrix;
      const selected = DenseMatrix.zeros(matrix.rows, width, matrix.complex);
      for (const [at, j] of group.entries()) copyValues(selected.column(at), matrix.column(j));
      return selected;
    };
    const [B, start] = [select(state.B), state.started ? select(state.x) : null];
    const before = session.iterations;
    const goal = { ...aims, limit: before + budget - Math.max(...group.map((j) => state.spent[j])) };
    device.runner.history = route.history ? group.map((j) => state.histories[j]) : [];
    device.runner.breakdowns = 0;
    const { x, residuals, ends } =
      isMatrix(source) && backend.unitRoundoff > Number.EPSILON
        ? await solveAgainstHost(device, A.scale, source, B, start, goal)
        : await solveOnDevice(device, A.scale, B, start, goal);
    group.forEach((j, at) => {
      copyValues(state.x.column(j), x.column(at));
      [state.residuals[j], state.ends[j]] = [residuals[at], ends[at]];
      state.spent[j] += session.iterations - before;
    });
  }
  state.started = true;
}
