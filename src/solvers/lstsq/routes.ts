// The routes of `lstsq`: QR where it is affordable, LSQR on columns of unit length where they are uneven, and otherwise
// an iteration on the problem as it was given.

import { randomStream } from '../../core/random.ts';
import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { canSquare } from '../../linalg/device/gram.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { columnNorms } from '../../matrix/properties.ts';
import { addScaled, largestMagnitude, norm2 } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import type { EvenForm } from './even-form.ts';
import { evenForms, hasEvenForm, imposePenalties, presentFit, softShareOfB } from './even-form.ts';
import { choleskyFit } from './methods/cholesky.ts';
import { multishiftCgls } from './methods/multishift-cgls.ts';
import { qrFit } from './methods/qr.ts';
import type { LstsqProblem, Operands } from './problem.ts';
import { bindProblem, dampingOf, isUneven } from './problem.ts';
import type { LstsqRequest, LstsqSolution } from './solution.ts';
import { solveDamped } from './solution.ts';

/** Up to this many multiply-adds, QR takes a few milliseconds and gives every digit. */
const SMALL = 2e7;
/** A dense matrix of up to this many columns is factored in the time of some tens of iterations. */
const NARROW = 1000;
/** The same for the normal equations, which are several times as fast. */
const NARROW_FOR_CHOLESKY = 4000;
/** The most entries that a sparse matrix is filled in to, and the most multiply-adds of pivoting on the host. */
const AFFORDABLE = { entries: 2 ** 24, work: 4e9 };
/** A null vector has about 1/√n of a random one, and under this share of that with a chance of 1e-3. */
const NULL_SHARE = 1e-3;
/** Options that only an iteration in the user's units can honour. */
const OF_ITERATIONS = ['method', 'history', 'radius', 'maxCondition', 'errorTol', 'window', 'preconditioner'] as const;

async function solveEach(problem: LstsqProblem, damps: number[], request: LstsqRequest): Promise<LstsqSolution[]> {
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

/**
 * LSQR on the even form, or null if that has a null space, in which the shortest y is not the shortest x. A solve for
 * a random y shows whether it has.
 */
async function iterateEvenly(
  session: Session,
  form: EvenForm,
  isDamped: boolean,
  request: LstsqRequest,
): Promise<LstsqSolution | null> {
  const { M } = form;
  const solveFor = (b: AnyDense): Promise<LstsqSolution> =>
    session.backend.scope(async () => {
      const problem = await bindProblem(session, { A: M, b, weights: null, covariance: null });
      return (await solveEach(problem, [0], { ...request, x0: null, limit: session.iterations + request.limit }))[0];
    });
  if (!isDamped) {
    const random = randomStream(M.cols);
    const known = columnNorms(M, 1).map((norm) => norm && random());
    const { x } = await solveFor(new DenseMatrix(M.rows, 1, M.multiply(known)));
    addScaled(x, -1, known);
    if (!(norm2(x) <= Math.max(NULL_SHARE, 10 * session.tol * norm2(known)))) return null;
  }
  const { y, rest } = imposePenalties(form);
  const { x, reason, condition } = await solveFor(rest);
  addScaled(x, 1, y.data);
  session.note('The columns of A were scaled to one length.');
  return { ...presentFit(form, new DenseMatrix(M.cols, 1, x), reason, session.backend.complex), condition };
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
    const isFree = OF_ITERATIONS.every((name) => !options[name]) && damps.length === 1 && rows * cols > 0;
    if (!hasEvenForm(operands) || !(method === 'qr' || (isFree && typeof options.damp !== 'object'))) {
      yield asGiven;
      return;
    }
    const [{ A }, [damp]] = [operands, damps];
    let known: EvenForm[] | undefined;
    const forms = (): EvenForm[] => (known ??= evenForms(operands, damp, x0));
    const qr = { name: 'qr', run: () => qrFit(session, forms()) };
    const height = rows + (damp > 0 ? cols : 0);
    const work = height * cols * Math.min(height, cols);
    const isDense = A instanceof DenseMatrix;
    const isTall = isDense && method !== 'qr' && rows >= 2 * cols && cols <= NARROW_FOR_CHOLESKY;
    // With few columns, the passes over A that prepare for QR cost more than its multiply-adds.
    if (isTall && rows * cols * (cols + 100) > SMALL && canSquare(session.backend))
      yield { name: 'cholesky', run: () => choleskyFit(session, { ...operands, A }, damp) };
    const isAffordable = height * cols <= AFFORDABLE.entries && work <= AFFORDABLE.work;
    const uneven = isUneven(operands);
    if (
      method === 'qr' ||
      (work <= SMALL && (isDense || !session.insistsOnDevice)) ||
      (isDense && (rows > cols ? cols <= NARROW : uneven && isAffordable))
    ) {
      yield qr;
      return;
    }
    if (uneven && height >= cols) {
      const evenly = (j: number) =>
        iterateEvenly(session, forms()[j], damp > 0, request).then((found) => found && [found]);
      yield { name: 'lsqr', run: () => byColumns(evenly) };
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
