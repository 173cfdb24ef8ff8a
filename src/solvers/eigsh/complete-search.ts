// The steps that drivers/completeness.ts takes for `eigsh`: rounds of a method on a transformed operator, the true
// residuals, a probe of the deflated complement, and a count.
import type { CountReport, RoundStart, SearchReport } from '../../drivers/completeness.ts';
import { runToCompletion, statusOfCompletion } from '../../drivers/completeness.ts';
import { neighbourWeight, plusRankOne, probeForMissedValues, type Verdict } from '../../krylov/missed-values.ts';
import type { HermitianSpace } from '../../krylov/recurrence.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { norm2, type Values } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { RoundEnd } from './found.ts';
import { Found, type HermitianSearch, PROBE_COLUMNS, type Target } from './found.ts';
import { refinePairs } from './pairs.ts';
import { type EigshOutcome, type EigshProblem, iterationsLeft, type MeasuredPairs } from './problem.ts';
import type { HermitianTransform } from './transform.ts';

export interface SearchPlan {
  readonly transform: HermitianTransform;
  readonly target: Target;
  readonly search: HermitianSearch;
  /** The most steps of one round, and without a count a third of those of all rounds. The caller then has a better idea than going on. */
  readonly patience?: number;
  /** Set for a cheap first try, which need not use up its patience. */
  readonly isTrial?: boolean;
  /** Counts eigenvalues, in place of the probe. */
  certify?(pairs: MeasuredPairs): Promise<CountReport>;
}

/** Folds the columns of a start into `width` sums of unit vectors, so that each contributes alike. */
export function foldColumns(start: AnyDense, width: number): AnyDense {
  const weights = new DenseMatrix(start.cols, Math.min(width, start.cols));
  for (let j = 0; j < start.cols; j++)
    weights.data[j + (j % width) * start.cols] = Math.min(1e300, 1 / norm2(start.column(j)));
  return smallProduct(start, weights);
}

class CompleteSearch {
  private readonly problem: EigshProblem;
  private readonly plan: SearchPlan;
  private readonly found: Found;
  /** Vectors that failed their test, as the starts of coming rounds. */
  private repairs: AnyDense[] = [];
  /** The start of the first round. */
  private first: AnyDense | null;
  /** As of the last verification. */
  private pairs!: MeasuredPairs;
  /** Steps that the rounds have taken. */
  private spent = 0;

  constructor(problem: EigshProblem, plan: SearchPlan) {
    const { transform, target, search } = plan;
    this.problem = problem;
    this.plan = plan;
    this.first = problem.start;
    this.found = new Found(
      problem,
      transform,
      target,
      Math.max(search.columns, target.count + Math.max(search.width, PROBE_COLUMNS)),
    );
  }

  async run(): Promise<EigshOutcome> {
    const { problem, plan, found } = this;
    const { certify } = plan;
    found.isTrial = plan.isTrial ?? false;
    const round = plan.search.prepare(found);
    const completion = await runToCompletion({
      search: (start, strictness) => this.search(round, start, strictness),
      verify: async () => {
        this.pairs = await this.verify();
        return this.isShort ? Infinity : Math.max(0, ...this.pairs.excess);
      },
      probe: () => this.probe(),
      count: certify && (() => certify(this.pairs)),
      isWhole: () => found.count === problem.dimension,
    });
    const pairs = completion.isVerified ? this.pairs : await this.bestAtHand();
    const givesWay = completion.end === 'out-of-steps' && iterationsLeft(problem) > 0;
    return {
      ...pairs,
      status: givesWay ? 'gave-way' : statusOfCompletion(completion),
      certified: completion.certified,
    };
  }

  private get isShort(): boolean {
    const { count, cutoff } = this.plan.target;
    return this.found.count < count && cutoff === undefined;
  }

  private async search(
    round: (steps: number) => Promise<RoundEnd>,
    start: RoundStart,
    strictness: number,
  ): Promise<SearchReport> {
    const { problem, found } = this;
    const { patience = Infinity, certify } = this.plan;
    if (start === 'repair') await this.reopen(this.pairs);
    if (start !== 'probe') this.placeNextStart();
    found.strictness = strictness;
    const steps = Math.min(iterationsLeft(problem), patience, certify ? Infinity : 3 * patience - this.spent);
    const before = problem.session.iterations;
    const end = steps > 0 ? await round(steps) : 'out-of-steps';
    this.spent += problem.session.iterations - before;
    found.quota = Infinity;
    return (end === 'added' || end === 'nothing-better') && (this.repairs.length > 0 || this.isShort) ? 'short' : end;
  }

  /** Puts the start vectors of the next round, random where none is given, in the first spare columns. */
  private placeStart(given: AnyDense | null): void {
    const { backend } = this.problem;
    const start = this.found.spare.columns(0, this.plan.search.width);
    this.found.neighbours = null;
    backend.fillRandom(start);
    if (given) backend.write(start.columns(0, Math.min(start.cols, given.cols)), foldColumns(given, start.cols));
  }

  /** After a miss, the next round starts from the probe's vector, and will therefore see whatever the probe saw. */
  private async probe(): Promise<Verdict> {
    const { problem, found } = this;
    const { session, backend } = problem;
    const { transform, target } = this.plan;
    const isFull = found.count >= target.count;
    const bar = isFull
      ? Math.min(...found.thetas.map((theta) => found.score(theta) + 2 * transform.tolerance(theta)))
      : (target.cutoff ?? 0);
    const { space, work } = this.probeSpace(bar);
    backend.fillRandom(work.column(0));
    const verdict = await probeForMissedValues(session, space, {
      start: work.column(0),
      work: work.columns(1, PROBE_COLUMNS),
      above: transform.which === 'smallest' ? undefined : bar,
      below: transform.which === 'largest' ? undefined : -bar,
      maxSteps: iterationsLeft(problem),
      stride: transform.stride,
      onProgress: (share) => session.report({ phase: 'looking for missed values', fraction: 0.8 + 0.2 * share }),
    });
    found.neighbours = null;
    backend.copy(found.spare.column(0), work.column(0));
    if (verdict === 'missed') backend.fillRandom(found.spare.columns(1, Math.max(1, this.plan.search.width)));
    return verdict;
  }

  /** Where a probe looks, with the round's neighbours deflated too if that helps, and the columns that it may use. */
  private probeSpace(bar: number): { space: HermitianSpace; work: Block } {
    const { found, problem } = this;
    const { neighbours, space, spare, block, count, thetas, transform } = found;
    if (!neighbours?.values.every((theta) => found.score(theta) < bar)) return { space, work: spare };
    const weight = neighbourWeight(neighbours, transform.which === 'smallest' ? -bar : bar);
    // A weight far beyond the values would only spread the spectrum.
    if (!(Math.abs(weight) <= 4 * Math.max(problem.norm, ...thetas.map(Math.abs)))) return { space, work: spare };
    const kept = neighbours.values.length;
    const operator = plusRankOne(problem.backend, space.operator, weight, spare.column(kept));
    return { space: { operator, locked: block.columns(0, count + kept) }, work: spare.columns(kept + 1) };
  }

  private async verify(): Promise<MeasuredPairs> {
    const { problem, found } = this;
    const { transform } = this.plan;
    // The purification within the basis leaves rounding in the stiff rows, and only a real product removes that.
    const isPure = found.isPure && !problem.isStiff;
    found.isPure = false;
    found.neighbours = null;
    if (transform.inverse && !isPure) this.purify(found.vectors, found.spare);
    const pairs = await refinePairs(problem, found.vectors, found.spare);
    found.thetas = Array.from(pairs.values, transform.forward);
    // A real product also removes the rounding errors of the basis.
    return transform.inverse && isPure && pairs.excess.some((ratio) => ratio > 1) ? this.verify() : pairs;
  }

  /** x ← Op·x/θ damps the stiff error that the transformed residual hides, and removes any part in the null space of B. */
  private purify(X: Block, work: Block): void {
    const { backend } = this.problem;
    const { operator, purifiers = [operator] } = this.plan.transform;
    for (const purifier of purifiers)
      for (let from = 0; from < X.cols; from += work.cols) {
        const part = X.columns(from, Math.min(X.cols, from + work.cols));
        purifier.apply(work.columns(0, part.cols), part);
        for (let j = 0; j < part.cols; j++)
          backend.combine(part.column(j), [1 / (this.found.thetas[from + j] || 1), work.column(j)]);
      }
  }

  /**
   * Unlocks the pairs that failed, and queues them as starts under a stricter tolerance. One start holds only one copy
   * of a value, so neighbours that might be copies go to different rounds.
   */
  private async reopen({ values, excess, vectors, residuals, lengths }: MeasuredPairs): Promise<void> {
    const { found } = this;
    const failed = [...excess.keys()].filter((at) => excess[at] > 1);
    const columns = await this.problem.backend.read(...failed.map((at) => vectors.column(at)));
    const rounds: Values[][] = [];
    let round = 0;
    failed.forEach((at, j) => {
      round = j > 0 && values[at] - values[failed[j - 1]] <= 100 * residuals[at] * lengths[at] ? round + 1 : 0;
      rounds[round] = [...(rounds[round] ?? []), columns[j].data];
    });
    this.repairs = rounds.map((starts) => DenseMatrix.fromColumns(starts));
    found.remove(failed);
    found.safety *= Math.max(1e-3, 0.5 / Math.max(1, ...excess));
  }

  /** Places the next repair, the problem's own start, or else random vectors. */
  private placeNextStart(): void {
    const repair = this.repairs.shift() ?? null;
    this.found.quota = repair ? this.found.count + repair.cols : Infinity;
    this.placeStart(repair ?? this.first);
    this.first = null;
  }

  /** The best pairs at hand, filled up from random vectors if a method stopped before it had enough. */
  private async bestAtHand(): Promise<MeasuredPairs> {
    const { problem, found } = this;
    const count = this.plan.target.cutoff === undefined ? this.plan.target.count : found.count;
    if (this.plan.transform.inverse) this.purify(found.vectors, found.spare);
    problem.backend.fillRandom(found.block.columns(found.count, count));
    return refinePairs(problem, found.block.columns(0, count), found.block.columns(count));
  }
}

/**
 * Runs a method that may give way to a better plan. If it does, its memory is freed, its vectors become the problem's
 * start, and only its values and residuals may still be used.
 */
export async function attempt(problem: EigshProblem, run: () => Promise<EigshOutcome>): Promise<EigshOutcome> {
  const tryOnce = async (): Promise<EigshOutcome> => {
    const outcome = await run();
    if (isFinal(outcome)) return outcome;
    if (iterationsLeft(problem) <= 0) return { ...outcome, status: 'max-iterations' };
    if (outcome.vectors.cols > 0) [problem.start] = await problem.backend.read(outcome.vectors);
    return outcome;
  };
  const outcome = await problem.backend.scope(tryOnce, isFinal);
  if (!isFinal(outcome)) await problem.backend.read();
  return outcome;
}

export const isFinal = ({ status }: EigshOutcome): boolean => status !== 'gave-way';

export const completeSearch = (problem: EigshProblem, plan: SearchPlan): Promise<EigshOutcome> =>
  new CompleteSearch(problem, plan).run();
