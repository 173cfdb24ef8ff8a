// The iterative solvers across ranks. Each is the solver of one process on an executor that is split, with vectors
// that go in and come out as each rank's own rows.

import { RitzkitError } from '../core/errors.ts';
import { show } from '../core/validate.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { EVEN } from '../matrix/equilibration.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { lineSums } from '../matrix/properties.ts';
import type { RealInput, Values, ValuesInput } from '../matrix/values.ts';
import { realPart } from '../matrix/values.ts';
import type { DeviceOperator } from '../runtime/operator.ts';
import type { SharedOptions, Stats } from '../runtime/options.ts';
import { asksFor } from '../runtime/options.ts';
import { DEFAULT_TOL } from '../runtime/session.ts';
import { largestOverRanks } from '../runtime/split/world.ts';
import { eigs as eigsWhole } from '../solvers/eigs/eigs.ts';
import type { EigsOptions, EigsResult } from '../solvers/eigs/options.ts';
import { eigsh as eigshWhole } from '../solvers/eigsh/eigsh.ts';
import type { EigshOptions, EigshResult } from '../solvers/eigsh/options.ts';
import { lstsq as lstsqWhole } from '../solvers/lstsq/lstsq.ts';
import type { LstsqOptions, LstsqResult } from '../solvers/lstsq/options.ts';
import type { SolveOptions, SolveResult } from '../solvers/solve/options.ts';
import { solve as solveWhole } from '../solvers/solve/solve.ts';
import type { SvdsOptions, SvdsResult } from '../solvers/svds/svds.ts';
import { svds as svdsWhole } from '../solvers/svds/svds.ts';
import type { OnRanks } from './call.ts';
import { asOperator, gatherChecked, onRanks, partFor } from './call.ts';
import type { SharedOperator } from './matrix.ts';
import { DistributedMatrix } from './matrix.ts';
import type { SharedPreconditioner } from './preconditioner.ts';
import { withPreconditioner } from './preconditioner.ts';
import type { Transport } from './transport.ts';
import { checkSame, transportOf } from './world.ts';

/** The options of a call across ranks. */
export type AcrossRanks<O> = Omit<O, 'B' | 'preconditioner' | 'output'> & {
  B?: SharedOperator;
  preconditioner?: SharedPreconditioner;
};

/** Methods that need all of A in one place, and what to use instead. */
const NEEDS_FACTOR: Readonly<Record<string, string>> = {
  'shift-invert': "Leave out method, and a polynomial filter runs; or use 'lobpcg' with a preconditioner.",
  'inverse-iteration': 'Leave out method.',
  direct: "Use preconditioner 'factor', which factors each rank's own block.",
  dense: 'Leave out method.',
  filter: "Ask for the values nearest sigma, which method 'harmonic' finds with no factor.",
  qr: "Use 'lsqr'.",
};
/** Past this ratio of the largest row to the smallest, even the rounding of the large ones hides the small. */
const WIDEST_SPREAD = 2 ** 26;
/** Options that are vectors of the length of x. */
const VECTORS = ['start', 'leftStart', 'x0', 'c'];

type AnyOptions = SharedOptions & { method?: string; B?: SharedOperator; preconditioner?: SharedPreconditioner };

function checkShared(A: SharedOperator, name: string): void {
  if (Array.isArray(A?.rowStarts)) return;
  throw new RitzkitError(
    'invalid-argument',
    `${name} must be a DistributedMatrix, but is ${show(A)}. Use DistributedMatrix.fromRows.`,
  );
}

/**
 * The units of a shared matrix are not evened out. Weighing the rows would change a relative residual by their spread
 * at most, so the tolerance is tightened by that.
 */
function tightened(options: SharedOptions, operands: (SharedOperator | undefined)[]): number | undefined {
  const { tol, precision } = options;
  const spread = Math.max(...operands.map((M) => (M instanceof DistributedMatrix ? M.spread : 1)));
  if (spread > WIDEST_SPREAD) {
    const message = `The rows or columns differ in size by ${spread.toExponential(0)}, and across ranks no answer could be trusted. Scale them, and remove unknowns in place of holding them by a penalty.`;
    throw new RitzkitError('invalid-argument', message);
  }
  return spread <= EVEN
    ? tol
    : ((tol ?? DEFAULT_TOL[(asksFor(options, 'gpu') && precision) || 'double']) * EVEN) / spread;
}

/** `O` are the options of the solver of one process. */
async function run<O, R extends { stats: Stats }>(
  A: SharedOperator,
  given: AnyOptions,
  call: (A: DeviceOperator, options: O, world: Transport) => Promise<R>,
): Promise<OnRanks<R>> {
  checkShared(A, 'A');
  return onRanks(A.world, given, A instanceof DistributedMatrix ? A.nnz : 0, async (options, world) => {
    const { method = '', B, preconditioner } = options;
    if (Object.hasOwn(NEEDS_FACTOR, method))
      throw new RitzkitError(
        'invalid-option',
        `Method '${method}' needs a factor of the whole matrix, which no rank holds. ${NEEDS_FACTOR[method]}`,
      );
    if (B !== undefined) checkShared(B, 'B');
    if (B && String(B.rowStarts) !== String(A.rowStarts))
      throw new RitzkitError('size-mismatch', 'B must be shared among the ranks as A is. Make it with { like: A }.');
    const whole: Record<string, unknown> = {
      ...options,
      tol: tightened(options, [A, B]),
      ...(B && { B: asOperator(B) }),
    };
    const [from, to] = A.colStarts.slice(world.rank);
    await checkSame(world, 'The list of start vectors', `[${VECTORS.filter((name) => whole[name] !== undefined)}]`);
    for (const name of VECTORS)
      if (whole[name] !== undefined)
        whole[name] = await gatherChecked(world, whole[name] as ValuesInput, name, to - from);
    return withPreconditioner(A, preconditioner, options, (M) =>
      call(asOperator(A), { ...whole, ...(M && { preconditioner: M }) } as O, world),
    );
  });
}

/** Multigrid on each rank's block if the diagonal rules every row, as it does in a diffusion problem, and else Jacobi's. */
function usualPreconditioner(A: SharedOperator): SharedPreconditioner | undefined {
  if (!(A instanceof DistributedMatrix) || A.rows !== A.cols) return undefined;
  const block = A.diagonalBlock();
  const [[sums], diagonal] = [lineSums(block), realPart(block.diagonal())];
  const isRuled = sums.every((sum, i) => sum <= 3 * diagonal[i]);
  return largestOverRanks(transportOf(A.world), Number(!isRuled)) ? 'jacobi' : 'amg';
}

const rowsHere = ({ rowStarts, world: { rank } }: SharedOperator): number => rowStarts[rank + 1] - rowStarts[rank];

/** `eigsh` of `ritzkit`. `start` and `vectors` are this rank's rows. */
export async function eigsh<V extends Values = Float64Array>(
  A: SharedOperator<V>,
  options: AcrossRanks<EigshOptions> = {},
): Promise<OnRanks<EigshResult<V>>> {
  const result = await run(A, options, (M, whole: EigshOptions) => eigshWhole(M, whole));
  return { ...result, vectors: partFor(A.world, A.colStarts, result.vectors) } as OnRanks<EigshResult<V>>;
}

/** `eigs` of `ritzkit`. Starts and vectors are this rank's rows. */
export async function eigs(A: SharedOperator, options: AcrossRanks<EigsOptions> = {}): Promise<OnRanks<EigsResult>> {
  const { vectors, leftVectors, ...rest } = await run(A, options, (M, whole: EigsOptions) => eigsWhole(M, whole));
  const own = <X extends AnyDense>(X: X): X => partFor(A.world, A.colStarts, X);
  return { ...rest, vectors: own(vectors), ...(leftVectors && { leftVectors: own(leftVectors) }) };
}

/** `svds` of `ritzkit`. `u` is shared as the rows of A are, and `v` as its columns. */
export async function svds<V extends Values = Float64Array>(
  A: SharedOperator<V>,
  options: AcrossRanks<SvdsOptions> = {},
): Promise<OnRanks<SvdsResult<V>>> {
  const { u, v, mean, ...rest } = await run(A, options, (M, whole: SvdsOptions) => svdsWhole(M, whole));
  const own = { u: partFor(A.world, A.rowStarts, u), v: partFor(A.world, A.colStarts, v) };
  return { ...rest, ...own, ...(mean && { mean: partFor(A.world, A.colStarts, mean) }) } as OnRanks<SvdsResult<V>>;
}

/** `solve` of `ritzkit`. `b`, `x0` and `x` are this rank's rows. With no method, a preconditioner is chosen too. */
export function solve(
  A: SharedOperator<Float64Array>,
  b: RealInput,
  options?: AcrossRanks<SolveOptions>,
): Promise<OnRanks<SolveResult<Float64Array>>>;
export function solve(
  A: SharedOperator,
  b: ValuesInput,
  options?: AcrossRanks<SolveOptions>,
): Promise<OnRanks<SolveResult<Values>>>;
export function solve(
  A: SharedOperator,
  b: MatrixInput,
  options?: AcrossRanks<SolveOptions>,
): Promise<OnRanks<SolveResult<AnyDense, Float64Array[]>>>;
export async function solve(
  A: SharedOperator,
  b: ValuesInput | MatrixInput,
  options: AcrossRanks<SolveOptions> = {},
): Promise<OnRanks<SolveResult<Values | AnyDense, unknown>>> {
  // Every rank asks, even if its options need no answer, so that options which differ are refused and hang nothing.
  const usual = usualPreconditioner(A);
  const { preconditioner = options.method ? undefined : usual } = options;
  const result = await run(A, { ...options, preconditioner }, async (M, whole: SolveOptions, world) =>
    solveWhole(M, (await gatherChecked(world, b, 'b', rowsHere(A))) as Values, whole),
  );
  const kind = typeof preconditioner === 'object' ? preconditioner.type : preconditioner;
  result.stats.method = result.stats.method.replace('custom', kind ?? '');
  return { ...result, x: partFor(A.world, A.colStarts, result.x) };
}

/** `lstsq` of `ritzkit`. `b` is shared as the rows of A are, and `x` as its columns. */
export function lstsq(
  A: SharedOperator<Float64Array>,
  b: RealInput,
  options?: AcrossRanks<LstsqOptions>,
): Promise<OnRanks<LstsqResult>>;
export function lstsq(
  A: SharedOperator,
  b: ValuesInput,
  options?: AcrossRanks<LstsqOptions>,
): Promise<OnRanks<LstsqResult<Values>>>;
export async function lstsq(
  A: SharedOperator,
  b: ValuesInput,
  options: AcrossRanks<LstsqOptions> = {},
): Promise<OnRanks<LstsqResult<Values>>> {
  const result = await run(A, options, async (M, whole: LstsqOptions, world) =>
    lstsqWhole(M, (await gatherChecked(world, b, 'b', rowsHere(A))) as Values, whole),
  );
  return { ...result, x: partFor(A.world, A.colStarts, result.x) };
}
