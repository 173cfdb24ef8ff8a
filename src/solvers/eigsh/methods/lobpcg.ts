// The locally optimal block preconditioned conjugate gradient method. Knyazev, SISC 23 (2001), with the directions of
// Duersch, Shao, Yang and Gu (SISC 40, 2018), which are orthonormal to the vectors at no cost on long columns.
//
// An iteration is one recorded program and one readback. Its residuals are true ones. Where its new directions are
// nearly dependent, it makes them orthonormal first, as Hetmaniuk and Lehoucq do (J. Comput. Phys. 218, 2006).

import { RitzkitError } from '../../../core/errors.ts';
import { runWithPauses } from '../../../core/steps.ts';
import { projectOut, rotate, rotationStrip } from '../../../krylov/basis.ts';
import { weigh } from '../../../krylov/recurrence.ts';
import type { SmallEigen } from '../../../linalg/device/hermitian.ts';
import { qrSteps } from '../../../linalg/host/householder-qr.ts';
import { inverseCholesky } from '../../../linalg/host/inverse-cholesky.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { scaleRows } from '../../../matrix/equilibration.ts';
import { isMatrix } from '../../../matrix/input.ts';
import { largestMagnitude, moduli, partsOf } from '../../../matrix/values.ts';
import type { Program } from '../../../runtime/backend.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import type { Operator } from '../../../runtime/operator.ts';
import { foldColumns } from '../complete-search.ts';
import { judgePairs, pairScalars, queueResiduals } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, iterationsLeft, type MeasuredPairs, observeValue } from '../problem.ts';
import { queueProjection, ritzPairs, transformColumns, whitenedEigen, whitening } from '../rayleigh-ritz.ts';
import { byPreference, type Which } from '../wanted.ts';

/** Iterations without progress, near the tolerance, after which rounding is taken to have won. */
const PATIENCE = 200;
/** The first unwanted pair must have a residual under this share of its distance from the wanted ones. */
const GUARD_SHARE = 1e-3;
/** The projection on X and P is carried over from the last iteration, and taken afresh this often to shed its rounding. */
const REFRESH = 8;
/** Iterations between two forecasts of how many are left. */
const FORECAST = 8;

/** Makes W orthonormal, and orthogonal to V. Gives how many of its columns are independent. */
function orthonormalizeAgainst(problem: EigshProblem, W: Block, V: Block, work: Block): Promise<number> {
  const { backend, B } = problem;
  return backend.scope(async () => {
    if (W.cols === 0) return 0;
    const [overlaps, gram] = [backend.block(V.cols, W.cols), backend.block(W.cols, W.cols)];
    const [norms, inverses] = backend.scalars(2, W.cols);
    for (let pass = 0; pass < 2; pass++) {
      backend.normalize(W, W, norms, inverses);
      projectOut(backend, W, V, overlaps, weigh(B, W, work));
    }
    backend.gemm(gram, W, weigh(B, W, work), { adjointA: true });
    const Z = await whitening(problem, (await backend.read(gram))[0]);
    await transformColumns(problem, W, Z);
    return Z.cols;
  });
}

/**
 * Whether the wanted pairs pass, and nothing was skipped. A block of random vectors sees every copy, but a warm start
 * may lack one. The guard vectors start random, so they would sink to it before they could settle.
 */
function isFinished({ values, residuals, excess, lengths }: MeasuredPairs, count: number, isWarm: boolean): boolean {
  if (excess.subarray(0, count).some((ratio) => !(ratio <= 1))) return false;
  if (!isWarm || values.length === count) return true;
  return (
    excess[count] <= 1 || residuals[count] * lengths[count] <= GUARD_SHARE * Math.abs(values[count] - values[count - 1])
  );
}

/** A diagonal that shrinks each stiff unknown as a low mode does. Without it, their energy would bury the rest. */
function stiffRowDamping({ backend, sources, A, softNorm, isStiff, order }: EigshProblem): Block | null {
  if (!isStiff || !isMatrix(sources.A)) return null;
  const factors = moduli(sources.A.diagonal()).map((entry) => Math.min(1, softNorm / (entry * A.scale)));
  return backend.upload(new DenseMatrix(order, 1, factors));
}

/** Completes a Hermitian matrix whose last columns are set, with `known` as its leading square. */
function completed(M: AnyDense, known: AnyDense): AnyDense {
  const border = M.submatrix(0, known.cols, known.rows, M.cols - known.cols);
  placeInto(M, border.adjoint(), known.rows, 0);
  for (const part of partsOf(M.data))
    for (let j = 0; j < known.cols; j++) part.fill(0, j * M.rows, j * M.rows + known.rows);
  placeInto(M, known, 0, 0);
  return M;
}

type Projection = SmallEigen & { readonly gram: AnyDense };

/** The vectors X, the directions P and the preconditioned residuals W, as the columns of one block. */
class SearchBlock {
  readonly width: number;
  /** The leading vectors that have converged. They stay in the projection but get no new directions. */
  settled = 0;

  private readonly problem: EigshProblem;
  private readonly which: Which;
  private readonly precondition: Operator['apply'];
  private readonly damping: Block | null;
  private readonly S: Block;
  private readonly work: Block;
  private readonly strip: Block;
  private readonly small: Block[];
  private readonly scalars: Scalar[];
  private readonly norms: Scalar[];
  private readonly programs = new Map<string, Program>();
  /** The columns of X and P, and with them those of W. */
  private kept = 0;
  private size = 0;
  /** The projections that the last step read, if it took them. */
  private pending: AnyDense[] = [];

  constructor(problem: EigshProblem, which: Which, width: number, preconditioner: Operator | null) {
    const { backend, order, B } = problem;
    this.problem = problem;
    this.which = which;
    this.width = width;
    this.damping = which === 'smallest' ? stiffRowDamping(problem) : null;
    this.precondition = preconditioner?.apply ?? ((y, x) => backend.combine(y, [1, x, this.damping ?? undefined]));
    this.S = backend.block(order, 3 * width);
    this.work = backend.block(order, (B ? 2 : 1) * width);
    this.strip = rotationStrip(backend, order, 2 * width);
    this.small = Array.from({ length: 4 }, () => backend.block(3 * width, 3 * width));
    this.scalars = pairScalars(problem, width);
    this.norms = backend.scalars(2, width);
  }

  /** The start's columns come on top of enough random ones, in case they are dependent. */
  begin(given: AnyDense | null): Promise<Projection> {
    const { problem, S, width, damping } = this;
    const [{ backend }, X] = [problem, S.columns(0, width)];
    backend.fillRandom(X);
    if (damping) backend.combine(X, [1, X, damping]);
    if (given) backend.write(S.columns(width, width + given.cols), given);
    this.size = width + (given?.cols ?? 0);
    return this.project(true);
  }

  /** The Ritz pairs of the block: from what the last step read, unless that is ill conditioned or care is asked for. */
  async project(isCareful: boolean): Promise<Projection> {
    const { problem, S, kept, size, work } = this;
    const [gram, projected] = this.pending;
    // The Cholesky factor may cost 40% of the digits, since the next iterations correct what it spoils.
    const growth = problem.backend.unitRoundoff ** -0.4;
    const Z = !isCareful && gram && (await inverseCholesky(gram, growth, problem.session.checkpoint));
    if (Z) return { ...(await whitenedEigen(problem, projected, Z)), gram };
    this.size = kept + (await orthonormalizeAgainst(problem, S.columns(kept, size), S.columns(0, kept), work));
    return ritzPairs(problem, S.columns(0, this.size), work);
  }

  /** Moves to the best Ritz vectors, measures them, and forms the next W with its projections. */
  async step(ritz: Projection, isFresh: boolean): Promise<MeasuredPairs> {
    const { problem, width, size, settled, scalars, programs } = this;
    const { backend, isStiff } = problem;
    const order = byPreference(this.which, ritz.values);
    const values = Float64Array.from(order, (at) => ritz.values[at]);
    const [Y, rest] = [order.slice(0, width), order.slice(width)].map((chosen) => ritz.vectors.selectColumns(chosen));
    const U = await this.directions(Y, rest, ritz.gram);
    const kept = width + U.cols;
    const [both, known] = [size, kept].map((rows) => DenseMatrix.zeros(rows, kept, backend.complex));
    placeInto(both, Y, 0, 0);
    placeInto(both, smallProduct(rest, U), 0, width);
    for (let j = 0; j < width; j++) known.re[j * (kept + 1)] = values[j];
    const weighted = U.scaled(1);
    scaleRows(weighted, values.subarray(width));
    placeInto(known, smallProduct(U.adjoint(), weighted), width, width);

    [this.kept, this.size] = [kept, kept + width - settled];
    backend.write(this.small[0].view(0, 0, size, kept), both);
    backend.write(scalars[0], values.slice(0, width));
    // A stiff projection needs the graded solver, and so the careful form.
    const first = isStiff ? this.size : isFresh ? 0 : kept;
    const key = [size, kept, settled, first].join();
    const program = programs.get(key) ?? backend.record(() => this.queueStep(size, first));
    programs.set(key, program);
    backend.replay(program);
    const projections = this.small.slice(2).map((M) => M.view(0, 0, this.size, this.size));
    const [G, H, ...squares] = await backend.read(...projections, ...scalars.slice(1));
    this.pending = isStiff ? [] : isFresh ? [G, H] : [completed(G, DenseMatrix.identity(kept)), completed(H, known)];
    return judgePairs(problem, this.S.columns(0, width), values.slice(0, width), squares);
  }

  /** An orthonormal basis of the steps that the open vectors took, in the coordinates of the unchosen Ritz vectors. */
  private async directions(Y: AnyDense, rest: AnyDense, gram: AnyDense): Promise<AnyDense> {
    const { width, settled } = this;
    const steps = Y.submatrix(0, settled, Y.rows, Math.min(width - settled, rest.cols));
    for (const part of partsOf(steps.data))
      for (let j = 0; j < steps.cols; j++) part.fill(0, j * Y.rows, j * Y.rows + width);
    const { checkpoint } = this.problem.session;
    const { formQ } = await runWithPauses(qrSteps(smallProduct(rest.adjoint(), smallProduct(gram, steps))), checkpoint);
    return runWithPauses(formQ(), checkpoint);
  }

  private queueStep(before: number, first: number): void {
    const { problem, S, work, width, kept, size, settled } = this;
    const { backend, B } = problem;
    const [rotation, overlaps, ...projections] = this.small;
    const [V, W] = [S.columns(0, kept), S.columns(kept, size)];
    rotate(backend, V, S.columns(0, before), rotation.view(0, 0, before, kept), this.strip);
    queueResiduals(problem, S.columns(0, width), this.scalars, work);
    if (W.cols > 0) {
      const [norms, inverses] = this.norms.map((lanes) => lanes.columns(0, W.cols));
      const residuals = work.columns(settled, width);
      backend.normalize(residuals, residuals, norms, inverses);
      this.precondition(W, residuals);
      projectOut(backend, W, V, overlaps.view(0, 0, kept, W.cols), weigh(B, W, work));
    }
    queueProjection(problem, S.columns(0, size), projections, work, first);
  }
}

/** The vectors in a block: a few more than are wanted, so that the last of those converges against a wider gap. */
export const lobpcgWidth = ({ dimension, options }: EigshProblem, count: number): number =>
  Math.min(dimension, Math.max(count + 1, options.blockSize ?? count + Math.max(3, Math.ceil(count / 4))));

/** The iterations left at the rate of the latter half of those so far. An early plateau says little, hence the cap. */
function forecast(logExcess: readonly number[]): number {
  const done = logExcess.length;
  const [halfway, now] = [logExcess[done >> 1], logExcess[done - 1]];
  return Math.min(3 * done, (now * done) / 2 / (halfway - now) || 0);
}

/** It gives way if `isOutbid` holds for the number of iterations that seem to be left. */
export async function lobpcg(
  problem: EigshProblem,
  which: Which,
  count: number,
  preconditioner: Operator | null,
  isOutbid?: (iterations: number) => Promise<boolean>,
): Promise<EigshOutcome> {
  const { session, dimension, start } = problem;
  const width = lobpcgWidth(problem, count);
  const block = new SearchBlock(problem, which, width, preconditioner);
  const history: number[] = [];
  let [best, bestAt] = [Infinity, 0];
  let ritz = await block.begin(start && foldColumns(start, count));
  for (let done = 0, isClean = true; ; done++, session.iterations++) {
    if (ritz.values.length < width) {
      const message = `LOBPCG needs a definite B, but found only ${ritz.values.length} independent vectors.`;
      throw new RitzkitError('not-definite', message);
    }
    observeValue(problem, largestMagnitude(ritz.values));
    const pairs = await block.step(ritz, done % REFRESH === REFRESH - 1);
    const end = (status: EigshOutcome['status']): EigshOutcome => ({
      ...pairs,
      status,
      certified: width === dimension && status === 'converged',
    });
    const worst = Math.max(...pairs.excess.subarray(0, count));
    if (worst < 0.9 * best || worst <= 1) [best, bestAt] = [Math.max(1, worst), done];
    history.push(Math.log(best));
    const fraction = 1 + Math.log(Math.max(1, worst)) / Math.log(Math.max(session.tol, 1e-15));
    session.report({ phase: 'lobpcg', fraction, residual: worst * session.tol });
    // Only a careful projection leaves the vectors orthonormal to rounding.
    const passes = isFinished(pairs, count, start !== null);
    const isLast = iterationsLeft(problem) <= 0;
    if (passes && (isClean || isLast)) return end('converged');
    if (best < 100 && done - bestAt > PATIENCE) return end((await isOutbid?.(Infinity)) ? 'gave-way' : 'stagnated');
    if (isLast) return end('max-iterations');
    if (done > FORECAST && done % FORECAST === 0 && (await isOutbid?.(forecast(history)))) return end('gave-way');
    const open = pairs.excess.findIndex((ratio) => ratio > 0.5);
    block.settled = open < 0 ? width : open;
    isClean = passes || problem.isStiff;
    ritz = await block.project(isClean);
  }
}
