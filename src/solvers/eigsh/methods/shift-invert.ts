// Lanczos on (A − σB)⁻¹B, whose largest eigenvalues θ = 1/(λ − σ) belong to the λ nearest σ. A count by inertia then
// proves that none was missed. Ericsson and Ruhe, "The spectral transformation Lanczos method", Math. Comp. 35 (1980);
// Grimes, Lewis and Simon, "A shifted block Lanczos algorithm", SIMAX 15 (1994).

import { RitzkitError } from '../../../core/errors.ts';
import { canCount } from '../../../drivers/acceptance.ts';
import type { CountReport } from '../../../drivers/completeness.ts';
import type { LdlFactor } from '../../../linalg/sparse/ldl.ts';
import { largestMagnitude } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { attempt, completeSearch, isFinal, type SearchPlan } from '../complete-search.ts';
import type { SearchMethod } from '../found.ts';
import { refinePairs } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, type MeasuredPairs, noPairs, residualLimit } from '../problem.ts';
import { type ShiftedPencil, solveAfter } from '../shifted-pencil.ts';
import type { HermitianTransform } from '../transform.ts';
import type { SpectrumEnd } from './chebyshev.ts';

/** An interval with more eigenvalues is split, since orthogonalisation grows with the square of their number. */
const LONGEST_SLICE = 100;
/** Off centre, so that a split does not land on the middle eigenvalue of a symmetric spectrum. */
const SPLIT_AT = 0.4812;

interface Shift {
  readonly sigma: number;
  readonly factor: LdlFactor;
  /** How many eigenvalues lie between the shift and the wanted end. */
  readonly beyond: number;
}

export class ShiftInvert {
  private readonly problem: EigshProblem;
  private readonly pencil: ShiftedPencil;
  private readonly method: SearchMethod;

  constructor(problem: EigshProblem, pencil: ShiftedPencil, method: SearchMethod) {
    this.problem = problem;
    this.pencil = pencil;
    this.method = method;
  }

  /** The pairs at one end. The shift starts outside the spectrum, and moves closer whenever convergence is slow. */
  async atEnd(end: SpectrumEnd, count: number): Promise<EigshOutcome> {
    const inward = end === 'smallest' ? 1 : -1;
    let shift = await this.outsideShift(end, count);
    for (let patience = 6 * count + 60; ; patience *= 2) {
      const { sigma, beyond } = shift;
      const isStranded = ({ values }: MeasuredPairs): boolean =>
        values.filter((value) => inward * (value - sigma) < 0).length < beyond;
      const within = (reach: number): [number, number] => (inward > 0 ? [-Infinity, reach] : [-reach, Infinity]);
      const certify = async (pairs: MeasuredPairs) =>
        isStranded(pairs) ? 'none' : this.certify(pairs, (value) => inward * value, within);
      const outcome = await attempt(this.problem, async () => {
        const found = await this.search(shift, count, { certify, patience });
        return isStranded(found) ? { ...found, status: 'gave-way', certified: false } : found;
      });
      if (isFinal(outcome) || beyond > 0) shift.factor.close();
      if (isFinal(outcome)) return outcome;
      if (beyond > 0) {
        shift = await this.outsideShift(end, 0);
        continue;
      }
      const { values, residuals, lengths } = outcome;
      const first = inward > 0 ? 0 : values.length - 1;
      const spread = values[values.length - 1] - values[0];
      const gap = inward * (values[first] - sigma);
      for (
        let back = Math.max(0.1 * spread, residuals[first] * lengths[first], 1e-4 * gap);
        back < gap / 2;
        back *= 8
      ) {
        const closer = await this.shiftIfOutside(end, values[first] - inward * back);
        if (!closer) continue;
        shift.factor.close();
        shift = closer;
        break;
      }
    }
  }

  async nearest(sigma: number, count: number, certify?: SearchPlan['certify']): Promise<EigshOutcome> {
    // A little to one side, so that σ may be an eigenvalue, as 0 is of a Laplacian.
    const moved = sigma - this.pencil.resolution(sigma);
    const factor = await this.pencil.factor(moved);
    const { negative, zero } = this.pencil.finitePart(factor.inertia);
    const end = negative === 0 ? 'smallest' : negative >= this.problem.dimension ? 'largest' : null;
    const byCount = (pairs: MeasuredPairs) =>
      this.certify(
        pairs,
        (value) => Math.abs(value - sigma),
        (reach) => [sigma - reach, sigma + reach],
        negative + zero === 0,
      );
    const run = () =>
      this.search({ sigma: moved, factor, beyond: 0 }, count, {
        certify: certify ?? byCount,
        patience: end ? 6 * count + 60 : undefined,
      });
    const outcome = await attempt(this.problem, run);
    factor.close();
    // From far outside the spectrum all θ are nearly equal, and a closer shift finds the same pairs.
    return isFinal(outcome) || !end ? outcome : this.atEnd(end, count);
  }

  async interval(from: number, to: number): Promise<EigshOutcome> {
    const { problem, pencil } = this;
    const [lowest, highest] = pencil.bounds();
    const [low, below] = from < lowest ? [-Infinity, 0] : await this.clearPoint(from, -1);
    const [high, upTo] = to > highest ? [Infinity, problem.dimension] : await this.clearPoint(to, 1);
    if (upTo <= below) return noPairs(problem, true);
    const X = problem.backend.block(problem.order, upTo - below);
    const clear = (bound: number): number => 1e-3 * (problem.softNorm + Math.abs(bound));
    const slices = await this.slices(
      Math.max(low, lowest - clear(lowest)),
      below,
      Math.min(high, highest + clear(highest)),
      upTo,
    );
    let [filled, status, certified] = [0, 'converged' as EigshOutcome['status'], true];
    for (const slice of slices) {
      await problem.backend.scope(async () => {
        const part = await this.solveSlice(...slice);
        problem.backend.copy(X.columns(filled, filled + part.values.length), part.vectors);
        filled += part.values.length;
        certified &&= part.certified;
        if (part.status !== 'converged') status = part.status;
      });
      problem.start = null;
    }
    // One projection over all slices makes their vectors orthogonal to each other.
    const pairs = await refinePairs(
      problem,
      X.columns(0, filled),
      problem.backend.block(problem.order, Math.min(16, 2 * X.cols)),
    );
    const holds = pairs.values.length === X.cols && pairs.excess.every((ratio) => ratio <= 1);
    return { ...pairs, status: status === 'converged' && !holds ? 'stagnated' : status, certified: certified && holds };
  }

  private solveSlice(low: number, below: number, high: number, upTo: number): Promise<EigshOutcome> {
    const count = upTo - below;
    if (below === 0) return this.atEnd('smallest', count);
    if (upTo === this.problem.dimension) return this.atEnd('largest', count);
    // The count is known, so that many values inside are all of them.
    const isInside = (pairs: MeasuredPairs, at: number): boolean =>
      Math.max(low - pairs.values[at], pairs.values[at] - high) <= this.error(pairs, at);
    return this.nearest((low + high) / 2, count, async (pairs) =>
      [...pairs.values.keys()].every((at) => isInside(pairs, at)) ? 'none' : 'missed',
    );
  }

  private async slices(
    low: number,
    below: number,
    high: number,
    upTo: number,
  ): Promise<[number, number, number, number][]> {
    if (upTo <= below) return [];
    const isNarrow = !(high - low > 1e6 * this.pencil.resolution(high)) || !Number.isFinite(high - low);
    if (upTo - below <= LONGEST_SLICE || isNarrow) return [[low, below, high, upTo]];
    const [middle, count] = await this.clearPoint(low + SPLIT_AT * (high - low), 1);
    return [...(await this.slices(low, below, middle, count)), ...(await this.slices(middle, count, high, upTo))];
  }

  /** A point just to one side of `value` at which the count is beyond doubt, and that count. */
  private async clearPoint(value: number, side: number): Promise<[number, number]> {
    for (let step = 2 * this.pencil.resolution(value), tries = 0; ; step *= 16, tries++) {
      const point = Number.isFinite(value) ? value + side * step : value;
      const [least, most] = await this.pencil.countBelow(point);
      if (least === most) return [point, least];
      if (tries === 8)
        throw new RitzkitError(
          'singular',
          'A − λB is singular for every λ: A and B share a null vector. Remove the unknowns that appear in neither.',
        );
    }
  }

  private search(
    { sigma, factor }: Shift,
    count: number,
    rest: Pick<SearchPlan, 'certify' | 'patience'>,
  ): Promise<EigshOutcome> {
    const { problem } = this;
    const { backend, session } = problem;
    const inverse = solveAfter(problem, factor, problem.B);
    const whole: HermitianTransform['operator'] = {
      apply(y, x) {
        inverse.apply(y, x);
        backend.countProducts(x.cols);
      },
    };
    // B cannot see the unknowns with no mass, so in a recurrence they grow unchecked. They are held at zero until the end.
    const mask = this.pencil.massMask();
    const masked = (y: Block, x: Block): void => {
      backend.combine(x, [1, x, mask]);
      whole.apply(y, x);
      backend.combine(y, [1, y, mask]);
    };
    const transform: HermitianTransform = {
      operator: mask ? { apply: masked } : whole,
      which: 'largest-magnitude',
      inverse: true,
      // A constraint is a Jordan block of order 2 at infinity.
      purifiers: this.pencil.hasConstraints ? [whole, whole] : [whole],
      stride: Math.max(4, Math.ceil(count / 4)),
      forward: (value) => 1 / (value - sigma || Number.EPSILON ** 2),
      // Once purified, a pair with transformed residual r has the residual r/θ² in the pencil.
      tolerance: (theta) =>
        Math.min(residualLimit(problem, sigma + 1 / theta) * theta ** 2, Math.sqrt(session.tol) * Math.abs(theta)) || 0,
    };
    return completeSearch(problem, {
      transform,
      target: { count },
      search: this.method(problem, transform, count),
      ...rest,
    });
  }

  /** How far a converged value may be from its eigenvalue. */
  private error({ values, floors }: MeasuredPairs, at: number): number {
    return (
      2 * Math.max(this.problem.session.tol * Math.abs(values[at]), floors[at]) + this.pencil.resolution(values[at])
    );
  }

  /** Counts the eigenvalues that are clearly more wanted than the last one found, in the range that `within` gives. */
  private async certify(
    pairs: MeasuredPairs,
    distance: (value: number) => number,
    within: (reach: number) => [number, number],
    isLowest = false,
  ): Promise<CountReport> {
    if (!canCount(largestMagnitude(pairs.floors) + this.pencil.resolution(0), largestMagnitude(pairs.values)))
      return 'unsure';
    const distances = pairs.values.map(distance);
    let reach = Infinity;
    for (const at of [...distances.keys()].sort((i, j) => distances[j] - distances[i])) {
      if (reach === Infinity || distances[at] + this.error(pairs, at) > reach)
        reach = Math.min(reach, distances[at] - this.error(pairs, at));
    }
    const [from, to] = within(reach);
    if (from >= to) return 'none';
    this.problem.session.report({ phase: 'counting eigenvalues', fraction: 0.9 });
    const [below, upTo] = [await this.pencil.countBelow(isLowest ? -Infinity : from), await this.pencil.countBelow(to)];
    const expected = distances.filter((value) => value < reach).length;
    if (upTo[1] - below[0] === expected) return 'none';
    return upTo[0] - below[1] > expected ? 'missed' : 'unsure';
  }

  private async shiftIfOutside(end: SpectrumEnd, sigma: number, allowed = 0): Promise<Shift | null> {
    const factor = await this.pencil.factor(sigma);
    const { negative, zero } = this.pencil.finitePart(factor.inertia);
    const beyond = end === 'smallest' ? negative : Math.max(0, this.problem.dimension - negative - zero);
    if (beyond <= allowed) return { sigma, factor, beyond };
    factor.close();
    return null;
  }

  /**
   * Tries just past zero first, as most matrices are semidefinite, and then further and further out. Rounded entries
   * push rigid-body modes a little past zero, so there a few eigenvalues are `allowed` beyond the shift.
   */
  private async outsideShift(end: SpectrumEnd, allowed: number): Promise<Shift> {
    const { pencil } = this;
    const outward = end === 'smallest' ? -1 : 1;
    const reached = pencil.farthestQuotient(outward);
    const bound = outward * pencil.bounds()[end === 'smallest' ? 0 : 1];
    const least = pencil.resolution(0);
    for (let reach = Math.max(2 * reached, least); reach < 1e40; reach *= reach < 1e9 * least ? 1000 : 8) {
      const sigma = outward * Math.min(reach, bound + pencil.resolution(bound));
      const shift = await this.shiftIfOutside(end, sigma, reach === least ? allowed : 0);
      if (shift) return shift;
      if (reach > 1e3 * Math.abs(bound) + 1) break;
    }
    throw new RitzkitError(
      'not-definite',
      `No shift was found beyond the ${end} eigenvalue: A may be singular where B is zero. Give sigma or an interval.`,
    );
  }
}
