// Chooses the shifts of shift-invert, and proves by counts of inertia that no value was missed.
// Grimes, Lewis and Simon, "A shifted block Lanczos algorithm", SIMAX 15 (1994).

import { RitzkitError } from '../../../core/errors.ts';
import { canCount } from '../../../drivers/acceptance.ts';
import type { CountReport } from '../../../drivers/completeness.ts';
import type { LdlFactor } from '../../../linalg/sparse/ldl.ts';
import { largestMagnitude } from '../../../matrix/values.ts';
import { attempt, isFinal, type SearchPlan } from '../complete-search.ts';
import type { SearchMethod } from '../found.ts';
import { refinePairs } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, type MeasuredPairs, noPairs, resolutionAt } from '../problem.ts';
import type { CountRange } from '../shifted-pencil.ts';
import { type ShiftedPencil, solveAfter } from '../shifted-pencil.ts';
import type { NearestWanted, Side } from '../wanted.ts';
import type { SpectrumEnd } from './chebyshev.ts';
import { searchInverse } from './inverse-search.ts';

/** An interval with more eigenvalues is split, since orthogonalisation grows with the square of their number. */
const LONGEST_SLICE = 100;
/** Off centre, so that a split does not land on the middle eigenvalue of a symmetric spectrum. */
const SPLIT_AT = 0.4812;

/** Runs on one side of a shift that may stall, and be repeated from a better one. */
const SECOND_CHANCES = 2;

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
    const moved = sigma - resolutionAt(this.problem, sigma);
    const factor = await this.pencil.factor(moved);
    const { negative, zero } = this.pencil.finitePart(factor.inertia);
    const end = this.problem.isBuckling
      ? null
      : negative === 0
        ? 'smallest'
        : negative >= this.problem.dimension
          ? 'largest'
          : null;
    const byCount = (pairs: MeasuredPairs) =>
      this.certify(
        pairs,
        (value) => Math.abs(value - sigma),
        (reach) => [sigma - reach, sigma + reach],
        negative + zero === 0,
      );
    const run = () =>
      this.search({ sigma: moved, factor }, count, {
        certify: certify ?? byCount,
        patience: end ? 6 * count + 60 : undefined,
      });
    const outcome = await attempt(this.problem, run);
    factor.close();
    // From far outside the spectrum all θ are nearly equal, and a closer shift finds the same pairs.
    return isFinal(outcome) || !end ? outcome : this.atEnd(end, count);
  }

  /**
   * The pairs nearest σ on one side of it, or the nearest of a buckling problem. Either may be fewer than are asked for.
   * A value close by on the other side drowns the wanted ones, so a run that falls short moves into the gap before them.
   */
  async beside({ sigma, count: asked, side }: NearestWanted): Promise<EigshOutcome> {
    const { problem, pencil } = this;
    const edge = problem.isBuckling && sigma === 0 ? 0 : sigma - (side ?? 1) * resolutionAt(problem, sigma);
    let shift = { sigma: edge, factor: await pencil.factor(edge) };
    const [below] = await pencil.countBelow(edge);
    const within = (reach: number): [number, number] => [
      side === 1 ? edge : sigma - reach,
      side === -1 ? edge : sigma + reach,
    ];
    const depth = (value: number): number => (side ? side * (value - edge) : Math.abs(value - sigma));
    const hasStrays = ({ values }: MeasuredPairs): boolean =>
      values.some((value) => depth(value) < -resolutionAt(problem, sigma) / 2);
    const certify = async (pairs: MeasuredPairs) =>
      hasStrays(pairs)
        ? 'missed'
        : this.certify(pairs, (value) => (side ? side * (value - sigma) : depth(value)), within);
    for (let round = 0, count = asked; ; round++) {
      // In buckling this count costs factorisations, so it waits for a run that has fallen short.
      if (round > 0 || !problem.isBuckling) {
        const [from, to] = within(Infinity);
        count = Math.min(count, (await pencil.countBelow(to))[0] - (await pencil.countBelow(from))[0]);
      }
      if (count <= 0) return noPairs(problem, true);
      const outcome = await attempt(problem, async () => {
        const found = await this.search(shift, count, { certify, patience: (6 * count + 60) * 2 ** round }, side);
        if (found.status !== 'stagnated' && !(found.status === 'converged' && hasStrays(found))) return found;
        return { ...found, status: round < SECOND_CHANCES ? 'gave-way' : 'stagnated', certified: false };
      });
      if (isFinal(outcome)) return outcome;
      const here = depth(shift.sigma);
      const gap = Math.min(...outcome.values.map(depth).filter((distance) => distance > here)) - here;
      for (let share = 1 / 2; side && gap < Infinity && share > 1e-4; share /= 16) {
        const further = shift.sigma + side * share * gap;
        const factor = await pencil.factor(further);
        const isClear = (await pencil.countBelow(further)).every((bound) => bound === below);
        (isClear ? shift.factor : factor).close();
        if (!isClear) continue;
        shift = { sigma: further, factor };
        break;
      }
    }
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
    const isNarrow = !(high - low > 1e6 * resolutionAt(this.problem, high)) || !Number.isFinite(high - low);
    if (upTo - below <= LONGEST_SLICE || isNarrow) return [[low, below, high, upTo]];
    const [middle, count] = await this.clearPoint(low + SPLIT_AT * (high - low), 1);
    return [...(await this.slices(low, below, middle, count)), ...(await this.slices(middle, count, high, upTo))];
  }

  /** A point just to one side of `value` at which the count is beyond doubt, and that count. */
  private async clearPoint(value: number, side: number): Promise<[number, number]> {
    for (let step = 2 * resolutionAt(this.problem, value), tries = 0; ; step *= 16, tries++) {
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
    { sigma, factor }: Omit<Shift, 'beyond'>,
    count: number,
    rest: Pick<SearchPlan, 'certify' | 'patience'>,
    side?: Side,
  ): Promise<EigshOutcome> {
    const { problem, method, pencil } = this;
    const operator = solveAfter(problem, factor, problem.B);
    return searchInverse(
      problem,
      method,
      { sigma, operator, side, hasConstraints: pencil.hasConstraints },
      count,
      rest,
    );
  }

  /** How far a converged value may be from its eigenvalue. */
  private error({ values, floors }: MeasuredPairs, at: number): number {
    return (
      2 * Math.max(this.problem.session.tol * Math.abs(values[at]), floors[at]) + resolutionAt(this.problem, values[at])
    );
  }

  /** Counts the eigenvalues that are clearly more wanted than the last one found, in the range that `within` gives. */
  private async certify(
    pairs: MeasuredPairs,
    distance: (value: number) => number,
    within: (reach: number) => [number, number],
    isLowest = false,
  ): Promise<CountReport> {
    if (!canCount(largestMagnitude(pairs.floors) + resolutionAt(this.problem, 0), largestMagnitude(pairs.values)))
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
    const [below, upTo] = [await this.tryCount(isLowest ? -Infinity : from), await this.tryCount(to)];
    if (!below || !upTo) return 'unsure';
    const expected = distances.filter((value) => value < reach).length;
    if (upTo[1] - below[0] === expected) return 'none';
    return upTo[0] - below[1] > expected ? 'missed' : 'unsure';
  }

  /** Beside a many-fold value most pivots are put off, and a count may not fit although the factor did. */
  private tryCount(value: number): Promise<CountRange | null> {
    return this.pencil.countBelow(value).catch((error: unknown) => {
      if (error instanceof RitzkitError && error.code === 'too-large') return null;
      throw error;
    });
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
    const least = resolutionAt(this.problem, 0);
    for (let reach = Math.max(2 * reached, least); reach < 1e40; reach *= reach < 1e9 * least ? 1000 : 8) {
      const sigma = outward * Math.min(reach, bound + resolutionAt(this.problem, bound));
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
