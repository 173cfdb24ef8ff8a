// The routes of `lstsq`: a factorisation for a dense or small matrix, LSQR on columns of unit length where they are
// uneven, and otherwise an iteration on the problem as it was given.

import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { canSquare } from '../../linalg/device/gram.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Session } from '../../runtime/session.ts';
import type { EvenForm } from './even-form.ts';
import { evenForms, hasEvenForm, softShareOfB } from './even-form.ts';
import { choleskyFit } from './methods/cholesky.ts';
import { dualFit } from './methods/dual.ts';
import { evenLsqr } from './methods/even-lsqr.ts';
import { qrFit } from './methods/qr.ts';
import type { Operands } from './problem.ts';
import { bindProblem, isUneven } from './problem.ts';
import type { LstsqRequest, LstsqSolution } from './solution.ts';
import { solveEach } from './solution.ts';

/** Up to this many multiply-adds, QR takes a few milliseconds and gives every digit. */
const SMALL = 2e7;
/** A dense matrix of up to this many columns is factored in the time of some tens of iterations. */
const NARROW = 1000;
/** The same for the normal equations, which are several times as fast. */
const NARROW_FOR_CHOLESKY = 4000;
/** The most entries that a sparse matrix is filled in to, and the most multiply-adds of pivoting on the host. */
const AFFORDABLE = { entries: 2 ** 24, work: 4e9 };
/** Options that only an iteration in the user's units can honour. */
const OF_ITERATIONS = ['method', 'history', 'radius', 'maxCondition', 'errorTol', 'window', 'preconditioner'] as const;

async function solveInTurn(
  session: Session,
  operands: Operands,
  damps: number[],
  request: LstsqRequest,
): Promise<LstsqSolution[]> {
  const solutions: LstsqSolution[] = [];
  for (const damp of damps) {
    const own = { ...request, method: 'lsqr' as const, options: { ...request.options, damp } };
    solutions.push(...(await session.backend.scope(() => solveLstsq(session, operands, [damp], own))));
  }
  return solutions;
}

/** One solution for each damping, or for each column of b. */
export async function solveLstsq(
  session: Session,
  operands: Operands,
  damps: number[],
  request: LstsqRequest,
): Promise<LstsqSolution[]> {
  const { options, method, x0, limit } = request;
  const { rows, cols } = operands.A;
  let earlier: LstsqSolution[] = [];
  /** Solves the columns in turn, except those that an earlier route has settled. */
  async function byColumns(solve: (j: number) => Promise<LstsqSolution[] | null>): Promise<LstsqSolution[] | null> {
    const solutions: LstsqSolution[] = [];
    for (let j = 0; j < operands.b.cols; j++) {
      const found = earlier[j]?.converged ? [earlier[j]] : await session.backend.scope(() => solve(j));
      if (!found) return null;
      solutions.push(...found);
    }
    earlier = solutions;
    return solutions;
  }
  async function solveAsGiven(j: number): Promise<LstsqSolution[]> {
    const one = { ...operands, b: operands.b.selectColumns([j]) };
    const problem = { ...(await bindProblem(session, one)), softShare: softShareOfB(one) };
    const own = { ...request, x0: x0?.selectColumns([j]) ?? null, limit: session.iterations + limit };
    return solveEach(problem, damps, own);
  }
  function* routes(): Generator<Route<LstsqSolution[] | null>> {
    const asGiven = { name: method, run: () => byColumns(solveAsGiven) };
    const isFree = OF_ITERATIONS.every((name) => !options[name]) && rows * cols > 0;
    if (!hasEvenForm(operands) || !(method === 'qr' || isFree)) {
      yield asGiven;
      return;
    }
    if (typeof options.damp === 'object') {
      // Dampings can share a Krylov space only in the user's units, where uneven columns make it of little use.
      const inTurn = { name: 'lsqr', run: () => solveInTurn(session, operands, damps, request) };
      yield* isUneven(operands) ? [inTurn] : [asGiven, inTurn];
      return;
    }
    const [{ A }, [damp]] = [operands, damps];
    let known: EvenForm[] | undefined;
    const forms = (): EvenForm[] => (known ??= evenForms(operands, damp, x0));
    const qr = { name: 'qr', run: () => qrFit(session, forms()) };
    const height = rows + (damp > 0 ? cols : 0);
    const work = height * cols * Math.min(height, cols);
    const isDense = A instanceof DenseMatrix;
    const isFactorable = isDense && Math.min(rows, cols) <= NARROW_FOR_CHOLESKY;
    const isTall = isFactorable && method !== 'qr' && rows >= (cols > NARROW ? 1 : 2) * cols;
    // With few columns, the passes over A that prepare for QR cost more than its multiply-adds.
    if (isTall && rows * cols * (cols + 100) > SMALL && canSquare(session.backend))
      yield { name: 'cholesky', run: () => choleskyFit(session, { ...operands, A }, damp) };
    if (isFactorable && rows < cols && work > SMALL && canSquare(session.backend)) {
      for (const name of method === 'qr' ? (['qr'] as const) : (['cholesky', 'qr'] as const))
        yield { name, run: () => dualFit(session, { ...operands, A }, { damp, x0, method: name }) };
    }
    const isAffordable = height * cols <= AFFORDABLE.entries && work <= AFFORDABLE.work;
    const uneven = isUneven(operands);
    if (
      method === 'qr' ||
      (work <= SMALL && (isDense || !session.insistsOnDevice)) ||
      (isDense && (rows > cols ? cols <= NARROW : uneven && isAffordable)) ||
      // Where the normal equations are too ill conditioned, so is an iteration. Heavy rows need pivoting on the host.
      (isFactorable && rows >= cols && !forms()[0].hasHeavyRows)
    ) {
      yield qr;
      return;
    }
    if (uneven && height >= cols) {
      const run = async (): Promise<LstsqSolution[] | null> => {
        const solve = await evenLsqr(session, forms()[0], damp > 0, request);
        return byColumns((j) => solve(forms()[j]).then((found) => found && [found]));
      };
      yield { name: 'lsqr', run };
    }
    if (uneven && isAffordable) yield qr;
    yield asGiven;
    if (!uneven && isAffordable) yield qr;
  }
  const isSpent = (): boolean => options.maxIterations !== undefined && session.iterations >= limit;
  const solutions = await runRoutes(session, routes(), {
    isFinal: (found) => found !== null && (found.every(({ converged }) => converged) || isSpent()),
    error: (found) =>
      found?.reduce((most, one) => Math.max(most, Math.min(one.residual, one.normalResidual)), 0) ?? Infinity,
  });
  return solutions as LstsqSolution[];
}
