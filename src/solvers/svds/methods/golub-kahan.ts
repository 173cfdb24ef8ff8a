// Thick-restarted Golub-Kahan bidiagonalisation.
// Baglama and Reichel, "Augmented implicitly restarted Lanczos bidiagonalization methods" (2005).
//
// A round restarts until the estimates pass, and drivers/completeness.ts says what follows. If a copy may have been
// skipped, the triplets are locked and another round converges one more from a fresh vector.

import { ROUNDINGS } from '../../../drivers/acceptance.ts';
import type { RoundStart, SearchReport } from '../../../drivers/completeness.ts';
import { runToCompletion, statusOfCompletion } from '../../../drivers/completeness.ts';
import { firstIndices } from '../../../matrix/values.ts';
import { projectedSvd } from '../../svd/decompose.ts';
import { type KeptRitzValues, probeForMissedTriplets } from '../missed-triplets.ts';
import {
  fillStart,
  judgeTriplets,
  lossOfOrthogonality,
  reportResiduals,
  type SingularTriplets,
  type TripletProblem,
  tripletLimit,
} from '../triplets.ts';
import { BidiagonalBases } from './bidiagonal-bases.ts';

/** Estimates must be this far inside the limit, to leave room for rounding and for the errors of locked triplets. */
const MARGIN = 0.2;

/** A probe may take as many steps as the search before it, and these more. */
const LEAST_PROBE_STEPS = 100;

/** Columns of U. A basis that nearly fills the space is completed, which makes every triplet exact. */
function basisCapacity({ A, k, which, basisSize }: TripletProblem): number {
  const wished = Math.max(basisSize ?? (which === 'largest' ? 2 * k + 16 : 3 * k + 50), k + 3);
  return wished + 2 > A.cols ? A.cols : wished;
}

class RestartedGolubKahan {
  private readonly problem: TripletProblem;
  private readonly bases: BidiagonalBases;
  private readonly lastIteration: number;
  private largest = 0;
  private margin = MARGIN;
  private isExact = false;
  /** What the last round left in the bases. */
  private ritz!: KeptRitzValues;
  private failing: number[] = [];
  private best!: Omit<SingularTriplets, 'status'>;
  private leastExcess = Infinity;

  constructor(problem: TripletProblem, maxSteps: number) {
    const capacity = basisCapacity(problem);
    this.problem = problem;
    this.lastIteration = problem.session.iterations + maxSteps;
    this.bases = new BidiagonalBases(problem, capacity, problem.which === 'largest' && capacity < problem.A.cols);
    const first = this.bases.V.column(0);
    fillStart(problem, first);
    this.bases.renew(this.bases.V, 0, first);
  }

  async run(): Promise<SingularTriplets> {
    const { session } = this.problem;
    const began = session.iterations;
    const completion = await runToCompletion({
      search: (start, strictness) => this.search(start, strictness),
      verify: () => this.verify(),
      probe: async () => {
        const steps = Math.min(this.stepsLeft, LEAST_PROBE_STEPS + session.iterations - began);
        return probeForMissedTriplets(this.problem, this.bases.V, this.ritz, steps);
      },
      isWhole: () => this.isExact,
    });
    if (completion.end === 'out-of-steps') await this.verify();
    return { ...this.best, status: statusOfCompletion(completion) };
  }

  private async search(start: RoundStart, strictness: number): Promise<SearchReport> {
    const { problem, bases } = this;
    const { session, k } = problem;
    if (start !== 'onward' && this.stepsLeft <= 0) return 'out-of-steps';
    let locked = start === 'probe' || start === 'random' ? this.ritz.s.slice(0, k) : null;
    if (locked) bases.lock(locked, firstIndices(k));
    if (start === 'repair') await this.repair(this.ritz.s.slice(0, k), this.failing);
    for (;;) {
      const { ritz, settled } = await this.round(locked ? k + 1 : k, strictness);
      this.ritz = ritz;
      if (bases.oneSided) bases.formLeft(k);
      const loss = bases.oneSided ? await lossOfOrthogonality(session.backend, bases.U.columns(0, k)) : 0;
      if (loss > session.backend.unitRoundoff ** (2 / 3)) {
        bases.lock(ritz.s.slice(0, k), []);
        locked = null;
        continue;
      }
      if (!settled) return 'out-of-steps';
      const isUnchanged = locked?.every((value, j) => Math.abs(value - ritz.s[j]) <= this.limit(value));
      return isUnchanged ? 'nothing-better' : 'added';
    }
  }

  /** Keeps the triplets on the host if they pass, or are the best so far. */
  private async verify(): Promise<number> {
    const { problem, bases } = this;
    const s = this.ritz.s.slice(0, problem.k);
    const [U, V] = [bases.U.columns(0, s.length), bases.V.columns(0, s.length)];
    const { residuals, excess } = await judgeTriplets(problem, U, s, V, this.largest);
    this.failing = firstIndices(s.length).filter((j) => !(excess[j] <= 1));
    const worst = Math.max(...excess);
    if (!(worst > this.leastExcess)) {
      const [u, v] = await problem.session.backend.read(U, V);
      [this.best, this.leastExcess] = [{ s, u, v, residuals }, Math.max(1, worst)];
    }
    return worst;
  }

  /** The limit on an estimate. None means anything under the rounding of the products. */
  private limit(value: number): number {
    const { session, softness } = this.problem;
    return tripletLimit(session, value, this.largest * Math.max(softness, 1 / ROUNDINGS));
  }

  private get stepsLeft(): number {
    return this.lastIteration - this.problem.session.iterations;
  }

  /**
   * Restarts until the first `wanted` estimates pass or the steps run out. One past the k-th must reach `strictness` of
   * the usual limit. The Ritz vectors are left in the bases.
   */
  private async round(wanted: number, strictness: number): Promise<{ ritz: KeptRitzValues; settled: boolean }> {
    const { problem, bases } = this;
    const { session, A, k, which } = problem;
    const capacity = bases.V.cols - 1;
    for (;;) {
      const size = Math.min(capacity, Math.max(wanted, bases.kept + Math.max(1, this.stepsLeft)));
      // Keeping unwanted neighbours too widens the gap that the wanted triplets converge against.
      const keep = size === A.cols ? k : wanted + Math.floor(0.4 * (size - wanted));
      const expanded = await bases.expand(size);
      const all = expanded && (await projectedSvd(session, expanded.B));
      if (!all || (bases.oneSided && all.s[keep - 1] < all.s[0] * session.backend.unitRoundoff ** 0.125)) {
        // The kept columns are sound, so the cycle is run again from them.
        bases.storeBothSides();
        continue;
      }
      this.largest = Math.max(this.largest, all.s[0]);
      this.isExact = size === A.cols;
      const order = firstIndices(keep).map((j) => (which === 'largest' ? j : size - 1 - j));
      const [u, v] = [all.u, all.v].map((vectors) => vectors.selectColumns(order));
      const s = Float64Array.from(order, (j) => all.s[j]);
      const last = u.submatrix(size - 1, 0, 1, keep);
      const estimates = s.map((_, j) => expanded.beta * Math.hypot(last.re[j], last.im?.[j] ?? 0));
      bases.shrink({ s, u, v }, expanded.beta);
      reportResiduals(session, 'bidiagonalising', s.subarray(0, k), estimates.subarray(0, k), this.largest);
      const settled = estimates.every(
        (estimate, j) => j >= wanted || estimate <= this.margin * (j < k ? 1 : strictness) * this.limit(s[j]),
      );
      if (settled || this.stepsLeft <= 0) return { ritz: { s, estimates, largest: this.largest }, settled };
    }
  }

  /** Restarts pile up rounding errors. A new factorisation from the sum of the failing vectors has none of them. */
  private repair(s: Float64Array, failing: number[]): Promise<void> {
    const { bases, problem } = this;
    const { backend } = problem.session;
    this.margin /= 2;
    bases.storeBothSides();
    return backend.scope(() => {
      const start = backend.block(bases.V.rows);
      for (const j of failing) backend.axpy(start, 1, bases.V.column(j));
      // A locked triplet passes its residual on, so if one repair was not enough, none is kept.
      const sound = firstIndices(s.length).filter((j) => !failing.includes(j));
      const keepsSound = this.margin >= MARGIN / 2;
      for (const j of keepsSound ? [] : sound) backend.axpy(start, 1, bases.V.column(j));
      bases.lock(s, keepsSound ? sound : [], start);
    });
  }
}

/** The wanted triplets, in at most about `maxSteps` steps of two products each. */
export function restartedGolubKahan(problem: TripletProblem, maxSteps: number): Promise<SingularTriplets> {
  return problem.session.backend.scope(() => new RestartedGolubKahan(problem, maxSteps).run());
}
