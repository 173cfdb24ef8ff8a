// Thick-restarted Golub-Kahan bidiagonalisation.
// Baglama and Reichel, "Augmented implicitly restarted Lanczos bidiagonalization methods" (2005).
//
// A round restarts until the estimates pass. The true residuals then decide, and a probe looks for skipped copies.
// If there may be one, the triplets are locked and another round converges one more from a fresh vector.

import { STRICTER_RUNS } from '../../../krylov/missed-values.ts';
import type { Status } from '../../../runtime/options.ts';
import { projectedSvd } from '../../svd/decompose.ts';
import { type KeptRitzValues, probeForMissedTriplets } from '../missed-triplets.ts';
import {
  firstIndices,
  lossOfOrthogonality,
  reportResiduals,
  type SingularTriplets,
  type TripletProblem,
  tripletLimit,
  trueResiduals,
} from '../triplets.ts';
import { BidiagonalBases } from './bidiagonal-bases.ts';

/** Estimates must be this far inside the limit, to leave room for rounding and for the errors of locked triplets. */
const MARGIN = 0.2;
/** Fresh starts after true residuals that failed though their estimates passed. */
const MAX_REPAIRS = 4;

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

  constructor(problem: TripletProblem, maxSteps: number) {
    const capacity = basisCapacity(problem);
    this.problem = problem;
    this.lastIteration = problem.session.iterations + maxSteps;
    this.bases = new BidiagonalBases(problem, capacity, problem.which === 'largest' && capacity < problem.A.cols);
    this.bases.renew(this.bases.V, 0);
  }

  async run(): Promise<SingularTriplets> {
    const { problem, bases } = this;
    const { session, k } = problem;
    const began = session.iterations;
    let locked: Float64Array | null = null;
    let stricter: number[] = [];
    let strictness = 1;
    let best: { triplets: SingularTriplets; excess: number } | null = null;
    for (let repairs = 0; ; ) {
      const { ritz, settled } = await this.round(locked ? k + 1 : k, strictness);
      const s = ritz.s.slice(0, k);
      const [U, V] = [bases.U.columns(0, k), bases.V.columns(0, k)];
      if (bases.oneSided) bases.formLeft(k);
      if (bases.oneSided && (await lossOfOrthogonality(session.backend, U)) > session.backend.unitRoundoff ** (2 / 3)) {
        bases.lock(s, []);
        continue;
      }
      const residuals = await trueResiduals(problem, U, s, V);
      const limits = s.map((value) => tripletLimit(session, value, Math.max(problem.norm, this.largest)));
      const failing = firstIndices(k).filter((j) => !(residuals[j] <= limits[j]));
      const finish = async (status: Status): Promise<SingularTriplets> => {
        const [u, v] = await session.backend.read(U, V);
        return { s, u, v, residuals, status };
      };
      if (failing.length > 0 || !settled) {
        const excess = Math.max(0, ...failing.map((j) => residuals[j] / limits[j]));
        if (!best || excess < best.excess) best = { triplets: await finish('stagnated'), excess };
        if (this.stepsLeft <= 0) return { ...best.triplets, status: 'max-iterations' };
        if (repairs++ === MAX_REPAIRS) return best.triplets;
        await this.repair(s, failing);
        locked = null;
        continue;
      }
      const isUnchanged = locked?.every(
        (value, j) => Math.abs(value - s[j]) <= tripletLimit(session, value, this.largest),
      );
      if (this.isExact || (isUnchanged && stricter.length === 0)) return finish('converged');
      if (isUnchanged) [strictness, ...stricter] = stricter;
      else {
        const probeSteps = Math.min(this.stepsLeft, 100 + session.iterations - began);
        const verdict = await probeForMissedTriplets(problem, bases.V, ritz, probeSteps);
        if (verdict === 'none') return finish('converged');
        // With no verdict at all, one stricter run stands in for the probe.
        [strictness, stricter] = verdict === 'missed' ? [1, STRICTER_RUNS] : [STRICTER_RUNS[0], []];
      }
      if (this.stepsLeft <= 0) return finish('max-iterations');
      locked = s;
      bases.lock(s, firstIndices(k));
    }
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
        (estimate, j) =>
          j >= wanted || estimate <= this.margin * (j < k ? 1 : strictness) * tripletLimit(session, s[j], this.largest),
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
