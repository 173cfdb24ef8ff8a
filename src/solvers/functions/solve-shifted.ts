// The entry point for (z − A)·x = b at many shifts z. They share one Krylov space, which stays real if A and b are.
// A Hermitian A takes Lanczos and the least residual of each shift. Any other takes restarted FOM, whose residuals stay
// parallel: Simoncini, "Restarted full orthogonalization method for shifted linear systems", BIT 43 (2003).

import { checkSolutionRange } from '../../drivers/acceptance.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import {
  type Complex,
  complexOf,
  entryOf,
  modulus,
  times,
  timesReal,
  toComplexArray,
} from '../../linalg/host/complex.ts';
import type { BandColumn } from '../../linalg/host/shifted-hessenberg.ts';
import { shiftedSolution } from '../../linalg/host/shifted-hessenberg.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones } from '../../matrix/equilibration.ts';
import { toVector } from '../../matrix/input.ts';
import type { ScalarInput } from '../../matrix/operands.ts';
import type { ComplexArray, Fresh, FreshArray, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import { firstIndices, largestMagnitude, norm2, partsOf, unitScale } from '../../matrix/values.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import { bindOperator, needsOf } from '../../runtime/operator.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult, Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { ArnoldiCycles } from './arnoldi-cycle.ts';
import { LanczosRun, sumLanczosVectors } from './lanczos-run.ts';
import { isHermitianSource, toScalars, toSquareSource } from './operands.ts';
import { type ActionProblem, KrylovSum } from './problem.ts';

export interface ShiftedOptions extends SharedOptions, OutputOptions {
  /** By default 'lanczos' if A is Hermitian, as it needs, and otherwise 'fom'. */
  method?: 'lanczos' | 'fom';
  /** Declares that an operator is Hermitian. A stored matrix is examined. */
  hermitian?: boolean;
  /** The vectors that 'fom' builds between restarts. The default is 100. */
  basisSize?: number;
}

export interface ShiftedResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  /** One column for each shift. */
  x: DenseMatrix<Fresh<V>>;
  /** ‖b − (z − A)·x‖/‖b‖ for each shift, recomputed from x. */
  residuals: FreshArray;
}

export const SHIFTED_OPTIONS: OptionTable = {
  method: { choices: ['lanczos', 'fom'] },
  hermitian: { isSwitch: true },
  basisSize: { integer: [1, 1000], serves: ['fom'] },
  output: OUTPUT,
};

/** The estimates must be this far inside tol, since the true residuals differ from them by rounding. */
const MARGIN = 0.25;
/** The small systems are solved afresh each time that the Lanczos run has grown by this factor. */
const GROWTH = 1.25;
/** Restarts in a row that may bring no shift a new least residual. */
const PATIENCE = 20;

/** The shifts of the scaled matrix, the residual to reach, and whether the solutions are complex. */
interface ShiftedProblem extends ActionProblem {
  readonly shifts: readonly Complex[];
  readonly target: number;
  readonly complex: boolean;
}

function asColumns(solutions: readonly (readonly Complex[])[], rows: number, complex: boolean): AnyDense {
  const Y = DenseMatrix.zeros(rows, solutions.length, complex);
  solutions.forEach((y, j) => {
    const { re, im } = toComplexArray(y);
    Y.re.set(re, j * rows);
    Y.im?.set(im, j * rows);
  });
  return Y;
}

function reportResidual(session: Session, phase: string, residual: number, share: number): void {
  session.report({ phase, fraction: (share * Math.log(residual)) / Math.log(session.tol), residual });
}

async function byLanczos(problem: ShiftedProblem): Promise<KrylovSum> {
  const { session, shifts, target, limit, complex } = problem;
  const run = new LanczosRun(problem);
  const [{ alpha, beta }] = run.lanes;
  const found = shifts.map(() => ({ y: [] as Complex[], residual: 1 }));
  const columns: BandColumn[] = [];
  for (let steps = 32; ; steps = Math.ceil(GROWTH * steps)) {
    await run.advanceTo(Math.max(1, Math.min(steps, limit)));
    for (let k = columns.length; k < alpha.length; k++)
      columns.push({
        top: Math.max(0, k - 1),
        entries: [...(k ? [beta[k - 1]] : []), alpha[k], beta[k]].map((entry) => complexOf(entry)),
      });
    for (const [j, z] of shifts.entries()) {
      if (found[j].residual > target) found[j] = shiftedSolution(columns, z, { target });
      await session.checkpoint();
    }
    const worst = found.reduce((most, { residual }) => Math.max(most, residual), 0);
    reportResidual(session, 'lanczos', worst, 0.5);
    if (worst <= target || run.isExact || steps >= limit) break;
  }
  const rows = found.reduce((most, { y }) => Math.max(most, y.length), 1);
  return sumLanczosVectors(
    problem,
    asColumns(
      found.map(({ y }) => y),
      rows,
      complex,
    ),
  );
}

async function byFom(problem: ShiftedProblem, basisSize: number): Promise<KrylovSum> {
  const { session, v, shifts, target, limit, complex } = problem;
  const { backend } = session;
  const [cycles, sum] = [
    new ArnoldiCycles(problem, basisSize, true),
    new KrylovSum(backend, v.rows, shifts.length, complex),
  ];
  // The residual of each shift is this multiple of the first vector of the basis. It is null once the shift is done.
  const multiples: (Complex | null)[] = shifts.map(() => complexOf(1));
  const least = ones(shifts.length);
  backend.copy(cycles.V.column(0), v);
  for (let idle = 0; idle < PATIENCE && multiples.some(Boolean) && session.iterations < limit; idle++) {
    const H = await cycles.next();
    const columns = firstIndices(H.cols).map((k) => ({
      top: 0,
      entries: firstIndices(k + 2).map((i) => entryOf(H, i, k)),
    }));
    const solutions: Complex[][] = [];
    for (const [j, multiple] of multiples.entries()) {
      const { y, residual } = multiple
        ? shiftedSolution(columns, shifts[j], { target: target / modulus(multiple), isGalerkin: true })
        : { y: [], residual: 0 };
      const left = multiple ? residual * modulus(multiple) : 0;
      // Past 1/u a residual could never come back, so the shift is left where it is.
      const isLost = !(left * backend.unitRoundoff < 1);
      solutions.push(multiple && !isLost ? y.map((entry) => times(entry, multiple)) : []);
      multiples[j] =
        isLost || left <= target || y.length < H.cols
          ? null
          : times(solutions[j][H.cols - 1], entryOf(H, H.cols, H.cols - 1));
      if (left < least[j]) [least[j], idle] = [left, -1];
      await session.checkpoint();
    }
    await backend.scope(() => sum.add(cycles.V.columns(0, H.cols), sum.upload(asColumns(solutions, H.cols, complex))));
    backend.copy(cycles.V.column(0), cycles.V.column(H.cols));
    reportResidual(session, 'fom', largestMagnitude(least), 1);
  }
  return sum;
}

/** The solutions of the scaled problem, and their true residuals. One that is worse than zero is replaced by zero. */
async function verified(
  { session, A, v, shifts, complex }: ShiftedProblem,
  sum: KrylovSum,
): Promise<{ X: AnyDense; residuals: Float64Array }> {
  const { backend } = session;
  const images = backend.block(sum.X.rows, sum.X.cols);
  A.apply(images, sum.X);
  const [X, AX, [b]] = [await sum.read(), await sum.read(images), await backend.read(v)];
  const residuals = Float64Array.from(shifts, ({ re, im }, j) => {
    const [x, image] = [X, AX].map((M) => M.selectColumns([j]));
    const size = norm2(image.plus(x, complex ? { re: -re, im: -im } : -re).plus(b).data);
    if (size < 1) return size;
    for (const part of partsOf(X.column(j))) part.fill(0);
    return 1;
  });
  return { X, residuals };
}

/**
 * Solves (z − A)·x = b for each z of `shifts`, as for a Green's function or a sweep of frequencies, with the products
 * that the hardest alone would take. `converged` means that every residual has been recomputed and is within tol·‖b‖.
 *
 * @example
 * const { x } = await solveShifted(gallery.laplace1d(3), [0, 1, 0], [{ re: 1, im: 0.1 }, { re: 2, im: 0.1 }]);
 */
export function solveShifted(
  A: OperatorInput<Float64Array>,
  b: RealInput,
  shifts: RealInput,
  options?: ShiftedOptions,
): Promise<ShiftedResult>;
export function solveShifted(
  A: OperatorInput,
  b: ValuesInput,
  shifts: ValuesInput | readonly ScalarInput[],
  options?: ShiftedOptions,
): Promise<ShiftedResult<ComplexArray>>;
export async function solveShifted(
  A: OperatorInput,
  rhs: ValuesInput,
  shifts: ValuesInput | readonly ScalarInput[],
  options: ShiftedOptions = {},
): Promise<ShiftedResult<Values>> {
  checkOptions('solveShifted', options, SHIFTED_OPTIONS);
  const source = toSquareSource(A);
  const [b, given] = [toVector(rhs, source.rows, 'b'), toScalars(shifts, 'shifts')];
  const { method, basisSize = 100, maxIterations: limit = Math.max(2000, 10 * source.rows) } = options;
  const hermitian = method !== 'fom' && isHermitianSource(source, options.hermitian, method);
  const needs = { ...needsOf(source, b), isWide: isTooWideForGpu(source) };
  const [complex, length] = [needs.complex || given.complex, norm2(b.data)];
  const body = async (session: Session) => {
    session.method = hermitian ? 'lanczos' : 'fom';
    let [x, residuals]: [AnyDense, Float64Array] = [
      DenseMatrix.zeros(b.rows, given.list.length, complex),
      new Float64Array(given.list.length),
    ];
    if (length > 0) {
      const bound = await bindOperator(session, source);
      const unit = unitScale(length);
      const v = session.backend.upload(b.scaled(unit), 1 / (length * unit));
      const scaled = given.list.map((z) => timesReal(z, bound.scale));
      const problem = {
        session,
        A: bound,
        v,
        limit,
        complex,
        shifts: scaled,
        target: Math.max(MARGIN * session.tol, session.backend.unitRoundoff),
      };
      const found = await verified(problem, await (hermitian ? byLanczos(problem) : byFom(problem, basisSize)));
      [x, residuals] = [found.X.scaled(bound.scale).scaled(length), found.residuals];
      checkSolutionRange(largestMagnitude(found.X.data), largestMagnitude(x.data));
    }
    const converged = largestMagnitude(residuals) <= session.tol;
    const status: Status = converged ? 'converged' : session.iterations >= limit ? 'max-iterations' : 'stagnated';
    session.report({ phase: 'done', fraction: 1 });
    return { x, residuals, converged, status };
  };
  return runCall(SHIFTED_OPTIONS, options, needs, body, ({ x }) => [x]);
}
