// Restarted Arnoldi with locking. Stewart, "A Krylov-Schur algorithm for large eigenproblems" (2001).
//
// A restart keeps the best Schur vectors of H and the last Arnoldi vector. Converged ones are locked at the front:
// their residuals are set to zero, and later cycles work on the active part behind them. When all wanted values are
// locked, a round from a new random vector looks for copies of them.

import { type Complex, complexOf, plus, separation } from '../../../linalg/host/complex.ts';
import { schurConditions } from '../../../linalg/host/eigenpairs.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../../linalg/host/schur-reorder.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Status } from '../../../runtime/options.ts';
import { iterationsLeft } from '../problem.ts';
import {
  basisSizeFor,
  commonTolerance,
  type GeneralSearch,
  placeStart,
  reportExcess,
  Stall,
  wholeBlocks,
} from '../search.ts';
import { ArnoldiBasis } from './arnoldi-basis.ts';
import { Extraction } from './extraction.ts';
import { CopyWatch } from './missed-copies.ts';

/** Restarts without progress before the basis doubles, and before the search ends where it cannot. */
const GROWTH_PATIENCE = 20;
const FINAL_PATIENCE = 200;
/** The basis grows to this many vectors and entries at most, or to the whole space if its order is small. */
const MOST_VECTORS = 256;
const MOST_ENTRIES = 2 ** 25;
const WHOLE_SPACE_ORDER = 1200;

/** Op·Q = Q·T, with Q orthonormal and T in Schur form. */
export interface InvariantSubspace {
  readonly Q: Block;
  readonly T: AnyDense;
  /** The largest condition that a wanted value had in a projected matrix when it was locked. */
  readonly hint: number;
  readonly status: Status;
}

/** The state after a cycle of steps. */
interface Cycle {
  readonly extraction: Extraction;
  /** How many active values belong in the answer, how many of those lead converged, and how many a restart keeps. */
  readonly wanted: number;
  readonly converged: number;
  readonly keep: number;
  /** The residual of the first active Schur vector that is not converged, and the largest, over their tolerance. */
  readonly excess: number;
  readonly worst: number;
}

class KrylovSchur {
  private readonly search: GeneralSearch;
  private readonly target: Complex | null;
  private basis: ArnoldiBasis;
  private locked: Complex[] = [];
  private stall = new Stall();
  /** Set while a round from a new random vector has locked nothing. */
  private watch: CopyWatch | null = null;
  /** Harmonic values cannot see an eigenvalue at τ itself, so τ stands this far from the target. */
  private offset = 1e-3;
  private hint = 1;

  constructor(search: GeneralSearch, target: Complex | null) {
    this.search = search;
    this.target = target;
    this.basis = new ArnoldiBasis(
      search.problem.session,
      search.problem.backend,
      search.operator,
      basisSizeFor(search),
    );
  }

  async run(found?: InvariantSubspace): Promise<InvariantSubspace> {
    const { problem, count, start } = this.search;
    if (found) {
      problem.backend.copy(this.basis.V.columns(0, found.Q.cols), found.Q);
      placeInto(this.basis.H, found.T, 0, 0);
      [this.basis.size, this.locked, this.hint] = [found.Q.cols, schurValues(found.T), found.hint];
      if (found.Q.cols === problem.order || !this.beginWatch()) return found;
    } else {
      placeStart(problem, this.basis.V.column(0), start.right);
      this.basis.admit(false);
    }
    for (;;) {
      const cycle = await this.cycle();
      const { wanted, converged, excess } = cycle;
      const isWhole = this.basis.size === problem.order;
      const isNearlyDone = this.watch !== null || converged === wanted;
      const isSpent =
        iterationsLeft(problem) === 0 ||
        (!isNearlyDone && this.search.observe?.([...this.locked, ...cycle.extraction.values]) === true);
      if (wanted === 0 && this.watch) {
        problem.session.report({ phase: 'looking for missed values', fraction: 0.9 });
        if (isWhole || this.watch.isSettled || excess <= 1) return this.result('converged');
      } else if (converged === wanted && this.locked.length + wanted >= count) {
        this.collect(cycle);
        if (isWhole || !this.beginWatch()) return this.result('converged');
        if (isSpent) return this.result('max-iterations');
        continue;
      } else reportExcess(problem, cycle.worst);

      const capacity = this.largerCapacity();
      const isStalled = this.stall.exceeds(capacity > this.basis.capacity ? GROWTH_PATIENCE : FINAL_PATIENCE, excess);
      if (isSpent || (isStalled && capacity <= this.basis.capacity)) {
        this.collect(cycle);
        return this.result(isSpent ? 'max-iterations' : 'stagnated');
      }
      this.restart(cycle.extraction, cycle.keep, converged);
      if (isStalled) [this.basis, this.stall] = [this.basis.grown(capacity), new Stall()];
    }
  }

  private async cycle(): Promise<Cycle> {
    const { search, basis, locked, target } = this;
    const { problem, count, score } = search;
    const before = basis.size;
    await basis.extend(Math.min(basis.capacity, Math.max(count, before + iterationsLeft(problem))));
    const [first, size] = [locked.length, basis.size - locked.length];
    const [H, b] = [basis.H.submatrix(first, first, size, size), basis.H.submatrix(basis.size, first, 1, size)];
    this.watch?.extended(H, b, before - first);
    const tau = target && plus(target, complexOf(this.offset));
    const extraction = await Extraction.of(H, b, tau, problem.session.checkpoint);
    const { T } = extraction.schur;

    extraction.sort(score, count + 1);
    const { values } = extraction;
    // A value that only ties with a locked one does not displace it.
    const firstOut = values.findIndex(
      (theta, at) => at + locked.filter((other) => score(other) >= score(theta) - search.slack(theta)).length >= count,
    );
    const wanted = wholeBlocks(T, firstOut < 0 ? size : firstOut);
    const half = Math.min(size - 2, wanted + Math.floor((size - wanted) / 2));
    if (basis.size < problem.order) extraction.sort(score, half);
    if (target) this.offset = separation(values[Math.min(size - 1, Math.max(1, wanted))], target) / 20;

    const awaited = values.slice(0, wholeBlocks(T, Math.max(1, wanted)));
    const tolerance = commonTolerance(search, awaited, locked);
    const excesses = extraction.residuals(awaited.length).map((residual) => residual && residual / tolerance);
    const failing = excesses.findIndex((excess) => excess > 1);
    const converged =
      failing < 0 ? wanted : Math.min(wanted, wholeBlocks(T, failing) > failing ? failing - 1 : failing);
    const keep = wholeBlocks(T, Math.max(converged, half));
    return { extraction, wanted, converged, keep, excess: excesses[failing] ?? 0, worst: Math.max(...excesses) };
  }

  /** Keeps `keep` active Schur vectors, and locks the first `converged` of them. */
  private restart(extraction: Extraction, keep: number, converged: number): void {
    const { basis, locked } = this;
    const first = locked.length;
    if (converged > 0) this.hint = Math.max(this.hint, ...schurConditions(extraction.schur.T).slice(0, converged));
    const { rotation, reduced } = extraction.truncate(keep, converged);
    const H = padded(basis.H.submatrix(0, 0, first, first), first + keep + 1, first + keep);
    const above = basis.H.submatrix(0, first, first, basis.size - first);
    placeInto(H, smallProduct(above, rotation.submatrix(0, 0, above.cols, keep)), 0, first);
    placeInto(H, reduced, first, first);
    basis.restart(first, rotation, H);
    this.watch?.restarted(rotation.selectColumns([keep]));
    if (converged === 0) return;
    locked.push(...extraction.values.slice(0, converged));
    [this.watch, this.stall] = [null, new Stall()];
    // Locked values that were overtaken must not crowd out the rest. Once active, they are dropped like any other.
    if (locked.length > this.search.count + 1) this.locked = [];
  }

  /** Locks the wanted active values, sorts all locked ones, and drops those that are no longer among the best. */
  private collect({ extraction, wanted }: Cycle): void {
    const { basis, search } = this;
    if (wanted > 0) this.restart(extraction, wanted, wanted);
    const size = wanted > 0 ? basis.size : this.locked.length;
    const T = basis.H.submatrix(0, 0, size, size);
    const Z = padded(DenseMatrix.identity(size), size, size, T.complex);
    if (size > search.count) reorderSchur({ T, Z }, schurValues(T).map(search.score));
    const kept = wholeBlocks(T, search.count);
    if (kept < size) basis.restart(0, Z.submatrix(0, 0, size, kept), T.submatrix(0, 0, kept, kept));
    else if (size > search.count) basis.restart(0, Z, T);
    basis.size = kept;
    this.locked = schurValues(T).slice(0, kept);
  }

  /** Starts a round from a random vector, unless a further copy of any locked value would only tie with the last. */
  private beginWatch(): boolean {
    const { search, locked, basis, target } = this;
    const bar = Math.min(...locked.map(search.score));
    const doubts = locked.filter(
      (theta) =>
        (basis.H.complex || theta.im >= 0) &&
        (search.distrustsStart || search.score(theta) - search.slack(theta) > bar),
    );
    if (target && search.score(target) - search.slack(target) > bar) doubts.push(target);
    if (doubts.length === 0) return false;
    basis.admit(true);
    [this.watch, this.stall] = [new CopyWatch(doubts, search.problem.order), new Stall()];
    return true;
  }

  private largerCapacity(): number {
    const { order, options } = this.search.problem;
    const doubled = 2 * this.basis.capacity;
    if (options.basisSize !== undefined) return 0;
    if (order <= WHOLE_SPACE_ORDER && doubled > Math.min(order, MOST_VECTORS) / 2) return order;
    return Math.min(doubled, order, MOST_VECTORS, Math.floor(MOST_ENTRIES / order));
  }

  private result(status: Status): InvariantSubspace {
    const { length } = this.locked;
    return {
      Q: this.basis.V.columns(0, length),
      T: this.basis.H.submatrix(0, 0, length, length),
      hint: this.hint,
      status,
    };
  }
}

/** The wanted invariant subspace. With a target, it is extracted by harmonic Ritz values. */
export const krylovSchur = (search: GeneralSearch, target: Complex | null): Promise<InvariantSubspace> =>
  new KrylovSchur(search, target).run();

/** The subspace that another method has found, or a better one if that missed a copy of some value. */
export const withMissedCopies = async (search: GeneralSearch, found: InvariantSubspace): Promise<InvariantSubspace> =>
  found.status === 'converged' ? new KrylovSchur(search, null).run(found) : found;
