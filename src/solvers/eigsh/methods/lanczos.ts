// Thick-restart Lanczos with locking, on single vectors or blocks.
// Wu and Simon, "Thick-restart Lanczos method for large symmetric eigenvalue problems", SIMAX 22 (2000).
//
// A restart keeps the best Ritz vectors and the last Lanczos block. The projected matrix T is then diagonal,
// bordered by the couplings S = B·Y_last, whose column norms are the residuals.

import { LanczosExpansion } from '../../../krylov/lanczos-expansion.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { tridiagonalEigenPaced } from '../../../linalg/host/tridiagonal-ql.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../../matrix/values.ts';
import { type Found, type HermitianSearch, PROBE_COLUMNS, type RoundEnd } from '../found.ts';
import type { EigshProblem } from '../problem.ts';
import { projectedEigen } from '../rayleigh-ritz.ts';
import { holdsColumns } from '../room.ts';
import type { HermitianTransform } from '../transform.ts';
import { byPreference } from '../wanted.ts';

/** Ritz pairs, most wanted first. */
interface Ritz {
  readonly values: number[];
  readonly residuals: number[];
  readonly vectors: AnyDense;
  readonly couplings: AnyDense;
}

/** From this order, the eigenvectors of T cost more than a look at their last row alone. */
const SCREENED_ORDER = 64;
/** Steps that show a θ far above the rest, if there is one. */
const FIRST_LOOK = 8;

/** The Hermitian matrix whose lower triangle is that of the leading square of T. */
function mirrored(T: AnyDense, size: number): AnyDense {
  const M = T.submatrix(0, 0, size, size);
  const { re, im } = M;
  for (let j = 0; j < size; j++) {
    for (let i = j + 1; i < size; i++) {
      re[j + i * size] = re[i + j * size];
      if (im) im[j + i * size] = -im[i + j * size];
    }
  }
  return M;
}

class RestartedLanczos {
  private readonly found: Found;
  private readonly expansion: LanczosExpansion;
  private readonly width: number;
  /** The most columns, locked or active, before the last block. */
  private readonly capacity: number;
  /** The lower triangle of the projected matrix of the active columns, with the last block's couplings under it. */
  private T: AnyDense = new DenseMatrix(0, 0);
  /** Active columns whose products are known. */
  private size = 0;
  private isTridiagonal = false;

  constructor(found: Found, capacity: number, width: number) {
    const { session, metric, dimension } = found.problem;
    this.found = found;
    this.width = width;
    this.capacity = capacity;
    this.expansion = new LanczosExpansion(session, {
      operator: found.transform.operator,
      metric,
      basis: found.block,
      width,
      dimension,
    });
  }

  async round(allowed: number): Promise<RoundEnd> {
    const { found, width, capacity } = this;
    const { transform, target, problem } = found;
    const lockedBefore = [...found.thetas];
    this.clear(0);
    this.expansion.orthonormalize(found.count);
    for (let left = allowed, continues = false; ; ) {
      const room = Math.floor((capacity - found.count - this.size) / width);
      const steps = Math.min(room, left, this.stride());
      await this.extend(steps, continues);
      left -= steps;
      continues = steps < room;
      if (continues && left > 0 && (await this.isFarFromDone())) continue;
      const ritz = await this.ritzPairs();
      const { values, residuals } = ritz;
      const wanted = found.admitted(values);
      const progress = found.report(values.slice(0, wanted), residuals);

      // No estimate means anything below the rounding errors of the products.
      const noise = problem.backend.unitRoundoff * Math.max(...values.map(Math.abs));
      const isConverged = (theta: number, at: number): boolean =>
        residuals[at] <= Math.max(noise, found.tolerance(theta));
      // A locked vector passes its residual on to the others, so it must meet the strictest of their tolerances.
      const strictest = Math.max(noise, Math.min(...values.slice(0, wanted).map((theta) => found.tolerance(theta))));
      const lockable = [...values.keys()].filter((at) => at < wanted && residuals[at] <= strictest);

      const dominant = transform.inverse ? this.dominantCount(values) : wanted;
      if (dominant < wanted && lockable[dominant - 1] === dominant - 1) return this.finish(ritz, dominant, 'added');
      const isNew = found.thetas.some((theta, at) => theta !== lockedBefore[at]);
      const hasEnough = wanted < this.size || found.count + wanted >= Math.min(target.count, found.quota);
      const awaited = values.slice(0, Math.max(wanted, isNew ? 0 : 1));
      if (dominant >= wanted && hasEnough && awaited.every(isConverged)) {
        if (wanted > 0 && this.canLeaveNeighbours(wanted)) return this.finishWithNeighbours(ritz, wanted);
        return this.finish(ritz, wanted, wanted > 0 || isNew ? 'added' : 'nothing-better');
      }
      // Convergence gathers pace, so a trial gets a third of its steps for nothing, and may then lag by a quarter.
      const spent = 1 - left / allowed;
      const lags = found.isTrial && spent >= 1 / 3 && progress < 0.75 * spent;
      if (left === 0 || lags) return this.finish(ritz, wanted, 'out-of-steps');
      if (!continues) await this.restart(ritz, wanted, dominant < wanted ? [] : lockable);
    }
  }

  /** The steps to the next test. None can pass before the basis holds as many vectors as are wanted. */
  private stride(): number {
    const { transform, target, count, quota } = this.found;
    const usual = Math.ceil((transform.stride ?? Infinity) / this.width);
    if (!transform.inverse) return usual;
    const lacking = Math.min(target.count, quota) - count - this.size;
    return this.size === 0 ? Math.min(usual, FIRST_LOOK) : Math.max(usual, Math.ceil(lacking / this.width));
  }

  /** Whether the last row of the eigenvectors of a large tridiagonal T shows that the round must go on. */
  private async isFarFromDone(): Promise<boolean> {
    const { T, size, found } = this;
    if (!this.isTridiagonal || size < SCREENED_ORDER) return false;
    const [diagonal, couplings] = [0, 1].map((below) =>
      Float64Array.from({ length: size }, (_, j) => T.re[j + below + j * T.rows]),
    );
    const lastRow = new DenseMatrix(1, size);
    lastRow.data[size - 1] = couplings[size - 1];
    const all = await tridiagonalEigenPaced(diagonal, couplings, lastRow, found.problem.session.checkpoint);
    const order = byPreference(found.transform.which, all.values);
    const values = order.map((at) => all.values[at]);
    const residuals = order.map((at) => Math.abs(all.vectors.data[at]));
    const wanted = values.slice(0, found.admitted(values));
    found.report(wanted, residuals);
    if (found.transform.inverse && this.dominantCount(values) < wanted.length) return false;
    const noise = found.problem.backend.unitRoundoff * largestMagnitude(all.values);
    return wanted.some((theta, at) => residuals[at] > Math.max(noise, found.tolerance(theta)));
  }

  /**
   * How many θ are within u^(1/4) of the largest. Products with an inverse carry errors in proportion to the largest
   * θ, so where others are far smaller, these are locked first and the rest found in a new round.
   */
  private dominantCount(values: number[]): number {
    const least = Math.abs(values[0]) * this.found.problem.backend.unitRoundoff ** 0.25;
    const first = values.findIndex((theta) => Math.abs(theta) < least);
    return first < 0 ? values.length : first;
  }

  private clear(size: number): void {
    this.T = DenseMatrix.zeros(this.capacity + this.width, this.capacity, this.found.problem.backend.complex);
    this.size = size;
    this.isTridiagonal = size === 0 && this.width === 1;
  }

  private async extend(steps: number, continues: boolean): Promise<void> {
    const { width, size } = this;
    const H = await this.expansion.extend(this.found.count + size, steps, continues);
    // Column j of a block tridiagonal matrix with triangular couplings runs from row j to row j + width.
    for (let j = 0; j < steps * width; j++) placeInto(this.T, H.submatrix(j, j, width + 1, 1), size + j, size + j);
    this.size += steps * width;
  }

  private async ritzPairs(): Promise<Ritz> {
    const { T, size, width } = this;
    const { problem, transform } = this.found;
    const all = await projectedEigen(problem, mirrored(T, size));
    transform.observe?.(Math.max(-all.values[0], all.values[size - 1]));
    const order = byPreference(transform.which, all.values);
    const vectors = all.vectors.selectColumns(order);
    const couplings = smallProduct(
      T.submatrix(size, size - width, width, width),
      vectors.submatrix(size - width, 0, width, size),
    );
    return {
      values: order.map((at) => all.values[at]),
      residuals: order.map((_, j) => norm2(couplings.column(j))),
      vectors,
      couplings,
    };
  }

  /**
   * For an inverse, Op·x/θ = x + V_last·s/θ purifies x with no product (Nour-Omid, Parlett, Ericsson and Jensen, Math.
   * Comp. 48, 1987). It costs ‖s/θ‖² of orthogonality, so that must be rounding unless no round is to follow.
   */
  private async finish(
    { values, vectors, couplings, residuals }: Ritz,
    count: number,
    end: RoundEnd,
  ): Promise<RoundEnd> {
    const { found, size, width } = this;
    const thetas = values.slice(0, count);
    const isLast = found.count + count >= found.target.count;
    const most = found.problem.backend.unitRoundoff ** (isLast ? 0.25 : 0.5);
    // With a singular B, rounding errors grow in its null space, and only a real product removes them.
    const isRegular = found.problem.dimension === found.problem.order;
    const purifies =
      found.transform.inverse && isRegular && thetas.every((theta, j) => residuals[j] < most * Math.abs(theta));
    const Y = DenseMatrix.zeros(size + (purifies ? width : 0), count, vectors.complex || couplings.complex);
    placeInto(Y, vectors.submatrix(0, 0, size, count), 0, 0);
    for (let j = 0; purifies && j < count; j++)
      placeInto(Y, couplings.selectColumns([j]).scaled(1 / thetas[j]), size, j);
    await found.lock(thetas, found.spare.columns(0, Y.rows), Y, purifies);
    return end;
  }

  /** Whether a probe is next that can use them: at one end, in the plain inner product, after single vectors. */
  private canLeaveNeighbours(wanted: number): boolean {
    const { transform, problem, target, count } = this.found;
    const isPlain = this.width === 1 && !problem.B && transform.which !== 'largest-magnitude';
    const hasRoom = this.capacity >= target.count + PROBE_COLUMNS && this.capacity < problem.dimension;
    return isPlain && hasRoom && count + wanted >= target.count && target.cutoff === undefined;
  }

  private async finishWithNeighbours({ values, residuals, vectors }: Ritz, count: number): Promise<RoundEnd> {
    const { found, size, capacity } = this;
    // Only the nearest are close enough to eigenvectors to be worth deflating.
    const end = count + Math.min(Math.floor((size - count) / 3), capacity - found.target.count - PROBE_COLUMNS);
    const last = found.spare.column(size);
    await found.lock(values.slice(0, count), found.spare.columns(0, size), vectors.submatrix(0, 0, size, end));
    found.problem.backend.copy(found.spare.column(end - count), last);
    found.neighbours = { values: values.slice(count, end), residuals: residuals.slice(count, end) };
    return 'added';
  }

  private async restart({ values, vectors, couplings }: Ritz, wanted: number, lockable: number[]): Promise<void> {
    const { found, width, size, capacity } = this;
    const [active, last] = [found.spare.columns(0, size), found.spare.columns(size, size + width)];
    const room = capacity - Math.min(found.target.count, found.count + lockable.length);
    // Keeping unwanted neighbours too widens the gap that the wanted pairs converge against.
    const open = wanted - lockable.length;
    const keep = Math.min(room - width, open + Math.ceil(0.4 * (room - open)));
    const kept = [...values.keys()].filter((at) => !lockable.includes(at)).slice(0, keep);
    await found.lock(
      lockable.map((at) => values[at]),
      active,
      vectors.selectColumns([...lockable, ...kept]),
    );
    for (let i = 0; i < width; i++) found.problem.backend.copy(found.spare.column(kept.length + i), last.column(i));
    this.clear(kept.length);
    kept.forEach((at, j) => {
      this.T.re[j * (this.T.rows + 1)] = values[at];
    });
    placeInto(this.T, couplings.selectColumns(kept), kept.length, 0);
  }
}

/** Thick-restart Lanczos for `count` pairs, on blocks of `blockSize` vectors. */
export function lanczosSearch(
  problem: EigshProblem,
  transform: HermitianTransform,
  count: number,
  blockSize = 1,
): HermitianSearch {
  // With a costly operator a longer basis pays, as it saves the products that restarts lose.
  const { options, dimension } = problem;
  const [plain, long] = [2, 3].map((share) => share * count + 20 + 8 * (blockSize - 1));
  const usual = transform.stride && holdsColumns(problem, long) ? long : plain;
  const wished = Math.max(options.basisSize ?? usual, count + 2 * blockSize);
  // A basis that nearly fills the space is completed, one vector at a time, which makes every pair exact.
  const isWhole = wished + blockSize > dimension;
  const [capacity, width] = isWhole ? [dimension, 1] : [wished, blockSize];
  return {
    columns: capacity + width,
    width,
    prepare(found) {
      const method = new RestartedLanczos(found, capacity, width);
      return (steps) => method.round(steps);
    },
  };
}
