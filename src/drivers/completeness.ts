// Decides when a search for extreme values is complete: every true residual passes, and a probe of the deflated
// complement, or a count, shows that nothing more wanted was skipped. It sees no matrix, only what each step reports.
//
//   search ─► probe ─► verify ─► done        where nothing can be counted
//   search ─► verify ─► count ─► done        where it can; a count in doubt is followed by a probe
//
// A probe or a count that finds a value missing, and a verification that fails, lead back to search.
import type { Verdict } from '../krylov/missed-values.ts';
import type { Status } from '../runtime/options.ts';

/** Repairs in a row that may fail to halve the worst residual. */
const PATIENCE = 3;
/**
 * A restarted run can converge to a neighbour before it sees a value that its start holds little of. So when a run
 * contradicts a probe or a count, it is repeated at these shares of its tolerance before rounding is blamed.
 */
const STRICTER_RUNS = [1e-3, 1e-6];

/** 'short' is a round that knows it has more to do: too few values, or repairs that wait. */
export type SearchReport = 'added' | 'nothing-better' | 'short' | 'out-of-steps' | 'breakdown';
/** 'blind' is a probe that cannot decide, however long it runs. */
export type ProbeReport = Verdict | 'blind';
export type CountReport = 'missed' | 'none' | 'unsure';

/** Where a round starts: where the last left off, from random vectors, from the probe's, or from vectors that failed. */
export type RoundStart = 'onward' | 'random' | 'probe' | 'repair';

export interface CompletenessSteps {
  /** One round, whose estimates must reach `strictness` times the usual tolerance. */
  search(start: RoundStart, strictness: number): Promise<SearchReport>;
  /** Recomputes the residuals, and gives the worst over its limit. */
  verify(): Promise<number>;
  probe(): Promise<ProbeReport>;
  count?(): Promise<CountReport>;
  /** Whether the values found, or the basis that they came from, fill the space. */
  isWhole(): boolean;
}

export interface Completion {
  readonly end: 'complete' | 'out-of-steps' | 'stalled' | 'breakdown';
  /** Whether it is proved that nothing was skipped. */
  readonly certified: boolean;
  /** Whether the last verification passed, and still describes the vectors. */
  readonly isVerified: boolean;
}

type CompletenessState = 'search' | 'verify' | 'probe' | 'count' | 'done';

class Completeness {
  private readonly steps: CompletenessSteps;
  private start: RoundStart = 'onward';
  private strictness = 1;
  /** What has said that a value is missing which no round has found since. */
  private witness: 'probe' | 'blind-probe' | 'count' | null = null;
  /** Whether the last round found nothing better. */
  private isExhausted = false;
  private isVerified = false;
  private best = Infinity;
  private stalls = 0;
  private end: Completion['end'] = 'complete';
  private certified = false;

  constructor(steps: CompletenessSteps) {
    this.steps = steps;
  }

  async run(): Promise<Completion> {
    for (let state: CompletenessState = 'search'; state !== 'done'; ) state = await this[state]();
    return { end: this.end, certified: this.certified, isVerified: this.isVerified };
  }

  private async search(): Promise<CompletenessState> {
    const report = await this.steps.search(this.start, this.strictness);
    this.isVerified = false;
    if (report === 'out-of-steps' || report === 'breakdown') return this.stop(report);
    this.isExhausted = report === 'nothing-better';
    if (!this.isExhausted) this.strictness = 1;
    if (report === 'short') return this.again('onward');
    // A count costs a factorisation, so after one has shown copies to be missing, rounds run until none is left.
    if (report === 'added' && this.witness === 'count') return this.again('random');
    if (report === 'added') this.witness = null;
    if (this.witness === 'probe' && this.tighten()) return this.again('random');
    return this.steps.count || this.witness || this.steps.isWhole() ? 'verify' : 'probe';
  }

  private async probe(): Promise<CompletenessState> {
    const report = await this.steps.probe();
    if (report === 'out-of-steps') return this.stop(report);
    if (report === 'none') return this.isVerified ? 'done' : 'verify';
    this.witness = report === 'missed' ? 'probe' : 'blind-probe';
    // With no verdict at all, one stricter round stands in for the probe.
    this.strictness = report === 'missed' ? 1 : STRICTER_RUNS[0];
    return this.again(report === 'missed' ? 'probe' : 'random');
  }

  private async verify(): Promise<CompletenessState> {
    const worst = await this.steps.verify();
    if (!(worst <= 1)) {
      this.stalls = worst < this.best / 2 ? 0 : this.stalls + 1;
      this.best = Math.min(this.best, worst);
      if (this.witness !== 'count') this.witness = null;
      return this.stalls < PATIENCE ? this.again('repair') : this.stop('stalled');
    }
    this.isVerified = true;
    this.certified = this.steps.isWhole();
    return this.steps.count && !this.certified ? 'count' : 'done';
  }

  private async count(): Promise<CompletenessState> {
    const report = await this.steps.count?.();
    this.certified = report === 'none';
    if (this.certified) return 'done';
    // After the strictest round, a count that still promises more is a count spoilt by rounding.
    if (report === 'missed' && this.isExhausted) return this.tighten() ? this.again('random') : 'done';
    if (report === 'unsure') return this.isExhausted && this.witness !== 'count' && this.witness ? 'done' : 'probe';
    this.witness = 'count';
    return this.again('random');
  }

  /** Moves to the next stricter tolerance, if there is one. */
  private tighten(): boolean {
    const next = STRICTER_RUNS.find((share) => share < this.strictness);
    this.strictness = next ?? this.strictness;
    return next !== undefined;
  }

  private again(start: RoundStart): CompletenessState {
    this.start = start;
    return 'search';
  }

  private stop(end: Completion['end']): CompletenessState {
    this.end = end;
    return 'done';
  }
}

export const runToCompletion = (steps: CompletenessSteps): Promise<Completion> => new Completeness(steps).run();

/** What users are told. */
export const statusOfCompletion = ({ end }: Completion): Status =>
  (
    ({ complete: 'converged', 'out-of-steps': 'max-iterations', stalled: 'stagnated', breakdown: 'breakdown' }) as const
  )[end];
