// Runs a method on the device: the stopping test, the lanes, right preconditioning, the history and the progress.

import type { StepEstimates } from '../../drivers/monitor.ts';
import { Monitor } from '../../drivers/monitor.ts';
import type { CorrectionRequest, Goal, RunEnd } from '../../drivers/refinement.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { inGroupsOf, type Preconditioner } from '../../precondition/preconditioner.ts';
import type { Backend, Program } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import {
  abs,
  add,
  and,
  div,
  type Expression,
  less,
  max,
  mul,
  not,
  ratio,
  real,
  select,
} from '../../runtime/expression.ts';
import type { Operator } from '../../runtime/operator.ts';
import { type IterationEnd, LONGEST_BATCH } from '../../runtime/scheduler.ts';
import type { Session } from '../../runtime/session.ts';
import { holds, type LinearMethod, type LinearSteps, type LinearSystem, type MethodRun } from './method.ts';
import type { SolveOptions } from './options.ts';

/** A readback costs about as much as this many stages that are dispatched after a stop. */
const READBACK_STAGES = 100;
/** The longest first batch, while nothing is known of the rate of convergence. */
const FIRST_BATCH = 32;
/** The steps after which a run is restarted. */
const LONGEST_RUN = { least: 10_000, perRow: 100 };
/** An erratic method's iterate is saved once in this many steps, if it is the best so far. */
const SAVING_PERIOD = 8;
/** No run aims lower than this many units of roundoff: past that, only a restart gains anything. */
const LOWEST_TARGET = 100;

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));

export interface RunnerSetup {
  readonly session: Session;
  readonly backend: Backend;
  readonly A: Operator;
  readonly M: Preconditioner | null;
  readonly method: LinearMethod<SolveOptions>;
  readonly options: SolveOptions;
  /** Columns that are solved together. */
  readonly width: number;
}

/** A method that is one start and then steps, with no decision of the host's between them. */
export interface Outline {
  readonly start: Program;
  readonly steps: LinearSteps;
}

/** A run whose residual the host has not seen, since the device has measured and normalised it. */
export interface UnseenRun extends Outline {
  /** Follows each batch. */
  readonly closing: Program;
  /** Comes back with each batch. Its first entry is the relative residual of the start. */
  readonly report: Block;
  /** The steps that it is likely to take. */
  readonly expected?: number;
}

/** A·M, through a work block. */
function rightPreconditioned(A: Operator, M: Operator, work: Block): Operator {
  const chain = (second: Operator['apply'], first: Operator['apply']) =>
    inGroupsOf(work.cols, (y, x) => {
      first(work.columns(0, x.cols), x);
      second(y, work.columns(0, x.cols));
    });
  const applyAdjoint = A.applyAdjoint && M.applyAdjoint && chain(M.applyAdjoint, A.applyAdjoint);
  return { rows: A.rows, cols: A.cols, apply: chain(A.apply, M.apply), applyAdjoint };
}

export class Runner implements LinearSystem {
  readonly session: Session;
  readonly backend: Backend;
  readonly A: Operator;
  readonly M: Preconditioner | null;
  readonly x: Block;
  readonly r: Block;
  readonly active: Scalar;
  breakdowns = 0;
  /** The estimated relative residuals of each column, one an iteration, if they were asked for. */
  history: number[][] = [];

  private readonly right: { readonly M: Operator; readonly work: Block } | null;
  private readonly saved: Block | null;
  /** The rows `active`, `estimate`, `savedEstimate` and `target`. */
  private readonly state: Block;
  private readonly estimate: Scalar;
  private readonly savedEstimate: Scalar;
  private readonly target: Scalar;
  private readonly watcher: Monitor;
  private readonly keepsHistory: boolean;
  private readonly weights: Scalar[];
  private readonly programs = new WeakMap<LinearSteps['step'], Map<number, Program>>();
  private readonly runMethod: MethodRun;
  private request!: CorrectionRequest;
  private targets: number[] = [];
  /** The state as last read, where the current step records its estimate, and how this run has gone. */
  private seen: AnyDense | null = null;
  private slot: Scalar | null = null;
  private tally: Scalar | null = null;
  private steps = 0;
  private stopped = false;
  /** The logarithm of the reduction that a step gave in the run before. */
  private lastRate = 0;
  private unseen: UnseenRun | null = null;
  private intercept: ((steps: LinearSteps) => void) | null = null;

  constructor({ session, backend, A, M, method, options, width }: RunnerSetup) {
    this.session = session;
    this.backend = backend;
    this.x = backend.block(A.rows, width);
    this.r = backend.block(A.rows, width);
    this.right = M && !holds(method.ownPreconditioning, options) ? { M, work: backend.block(A.rows, width) } : null;
    this.A = this.right ? rightPreconditioned(A, this.right.M, this.right.work) : A;
    this.M = this.right ? null : M;
    this.saved = method.erratic && options.keep !== 'last' ? backend.block(A.rows, width) : null;
    this.keepsHistory = options.history ?? false;
    this.watcher = new Monitor(session, backend, Number(this.keepsHistory), width, this.keepsHistory);
    this.state = backend.coefficients(4, width);
    [this.active, this.estimate, this.savedEstimate, this.target] = [0, 1, 2, 3].map((i) =>
      this.state.rowRange(i, i + 1),
    );
    this.weights = this.scalars(2);
    this.runMethod = method.prepare(this, options);
  }

  get remaining(): number {
    // The true residual is looked at now and then, even if there is no limit.
    const longestRun = LONGEST_RUN.least + LONGEST_RUN.perRow * this.x.rows;
    return Math.min(this.request.limit - this.session.iterations, longestRun - this.steps);
  }

  vectors(count: number): Block[] {
    return Array.from({ length: count }, () => this.backend.block(this.x.rows, this.x.cols));
  }

  scalars(count: number): Scalar[] {
    return this.backend.scalars(count, this.x.cols);
  }

  divide(target: Scalar, a: Expression, b: Expression): void {
    const { backend, active } = this;
    if (active.cols > 1) backend.set(active, and(active, less(0, abs(b))));
    backend.set(target, active.cols > 1 ? mul(active, ratio(a, b)) : div(a, b));
  }

  breakIf(condition: Expression): void {
    this.backend.set(this.active, and(this.active, not(condition)));
    this.backend.stopIf(not(this.active), 'ended');
  }

  monitor(residualNorm: Expression): void {
    const { backend, active, estimate } = this;
    backend.set(estimate, select(active, real(residualNorm), estimate));
    if (this.slot) backend.set(this.slot, estimate);
    if (this.tally) backend.set(this.tally, add(this.tally, 1));
    this.breakIf(not(and(less(this.target, estimate), less(estimate, 1 / backend.unitRoundoff))));
  }

  async iterate(given: LinearSteps): Promise<IterationEnd> {
    // A method that is only being outlined is left waiting.
    if (this.intercept) return new Promise(() => this.intercept?.(given));
    const { step, key, first = 0, count = Infinity, watch = [] } = given;
    const { backend } = this;
    const programs = (key && this.programs.get(step)) || new Map<number, Program>();
    if (key) this.programs.set(step, programs);
    const total = Math.max(0, Math.min(count, this.remaining));
    const saves = (index: number): boolean => this.saved !== null && (index + 1) % SAVING_PERIOD === 0;
    const recordStep = (index: number, [slot = null]: (Scalar | null)[]): void => {
      this.slot = slot;
      if (this.slot) backend.set(this.slot, this.estimate);
      step(index);
      this.slot = null;
      if (saves(index)) this.saveIfBest();
    };
    const { steps, reason, watched } = await this.watcher.run({
      step: recordStep,
      first,
      count: total,
      batch: (unread, stages) => this.nextBatch(unread, stages),
      endsAtTest: true,
      closing: this.unseen?.closing,
      watch: [this.state, ...watch],
      onBatch: (batch, [state, report]) => this.observe(state, batch, report),
      ...(key && { programs, key: (index) => 2 * key(index) + Number(saves(index)) }),
    });
    this.stopped = reason !== null && reason !== 'restart';
    return { steps, reason, watched: watched.slice(1) };
  }

  /** Solves for the unit columns in `r`, and gives the answer with how each lane ended and its estimated reduction. */
  async run(request: CorrectionRequest): Promise<{ correction: Block; ends: RunEnd[]; estimates: number[] }> {
    const { backend } = this;
    const lowest = LOWEST_TARGET * backend.unitRoundoff;
    Object.assign(this, { request, seen: null, steps: 0, stopped: false, unseen: null });
    this.targets = request.reductions.map((reduction) => Math.max(reduction, lowest));
    const start = this.targets.flatMap((target) => (target < 1 ? [1, 1, 1, target] : [0, 0, 0, 1]));
    backend.write(this.state, start);
    this.clear();
    const outcome = this.conclude((await this.runMethod()) === 'breakdown');
    return { ...outcome, correction: this.correction() };
  }

  /** Records `opening` and the start of a method that has an `Outline`. `opening` must `clear`, fill `r` and `aim`. */
  outline(opening: () => void): Outline {
    const found: LinearSteps[] = [];
    this.intercept = (steps) => found.push(steps);
    const start = this.backend.record(() => {
      opening();
      this.runMethod();
    });
    this.intercept = null;
    return { start, steps: found[0] };
  }

  /** Queues x ← 0. */
  clear(): void {
    for (const block of [this.x, this.saved]) if (block) this.backend.combine(block);
  }

  /** Sets, on the device, the factor by which the residual is to fall. With 1 or more, the queue stops. */
  aim(reduction: Expression): void {
    const { backend, active, target } = this;
    backend.set(target, max(reduction, LOWEST_TARGET * backend.unitRoundoff));
    backend.set(active, less(target, 1));
    for (const estimate of [this.estimate, this.savedEstimate]) backend.set(estimate, 1);
    backend.stopIf(not(active), 'ended');
  }

  /** Records a step that also adds 1 to `tally`. */
  recordTallied(step: () => void, tally: Scalar): Program {
    this.tally = tally;
    const program = this.backend.record(step);
    this.tally = null;
    return program;
  }

  /** `run` for one column, whose start is outlined. It gives the last report, and how the run ended. */
  async runUnseen(run: UnseenRun, goal: Goal): Promise<{ report: Float64Array; end: RunEnd }> {
    const request = { ...goal, residuals: [1], reductions: [0] };
    Object.assign(this, { request, seen: null, steps: 0, stopped: false, unseen: run, targets: [0] });
    this.backend.append(run.start);
    const { watched } = await this.iterate({ ...run.steps, watch: [run.report] });
    return { report: watched[0].re, end: this.conclude(false).ends[0] };
  }

  /** Queues what turns the method's x into the correction, and gives the block that holds that. */
  correction(): Block {
    const { right, x } = this;
    right?.M.apply(right.work, x);
    return right?.work ?? x;
  }

  /** Readies the runner for new right-hand sides, whose histories it is to extend. */
  reset(history: number[][]): void {
    this.history = history;
    this.breakdowns = 0;
  }

  /** Opens each history that is still empty with the residual of the start. */
  beginHistory(residuals: readonly number[]): void {
    for (const [j, history] of this.history.entries()) if (history.length === 0) history.push(residuals[j]);
  }

  private conclude(brokeOnHost: boolean): { ends: RunEnd[]; estimates: number[] } {
    const { backend, x, saved } = this;
    const estimates = this.targets.map((_, j) => this.lane(1, j));
    const ends = estimates.map((estimate, j): RunEnd => {
      // The device holds the target rounded.
      if (estimate <= this.targets[j] * (1 + 4 * backend.unitRoundoff)) return 'estimate-met';
      if (saved && this.lane(2, j) < 1 && !(estimate <= this.lane(2, j))) backend.copy(x.column(j), saved.column(j));
      return brokeOnHost || this.stopped || !this.lane(0, j) ? 'breakdown' : 'restart';
    });
    if (ends.includes('breakdown')) this.breakdowns++;
    this.lastRate = Math.log(Math.max(...estimates)) / this.steps;
    return { ends, estimates };
  }

  private lane(row: number, j: number): number {
    return this.seen ? this.seen.re[row + j * this.seen.rows] : 1;
  }

  private saveIfBest(): void {
    const { backend, saved, estimate, savedEstimate } = this;
    const [better, worse] = this.weights;
    backend.set(better, less(estimate, savedEstimate));
    backend.set(worse, not(better));
    backend.set(savedEstimate, select(better, estimate, savedEstimate));
    if (saved) backend.combine(saved, [better, this.x], [worse, saved]);
  }

  /**
   * Steps after a stop are dispatched for nothing, and a batch that ends too soon costs a readback. So the length comes
   * from the rate so far, or that of the run before, and is at least what a readback is worth.
   */
  private nextBatch(unread: number, stages: number): number {
    const { steps, targets, unseen } = this;
    const worth = Math.min(FIRST_BATCH, Math.ceil(READBACK_STAGES / Math.max(1, stages)));
    const toGo = targets.map((target, j) => {
      const reached = Math.log(this.lane(1, j));
      const rate = steps ? reached / steps : this.lastRate;
      return !this.lane(0, j) ? 0 : rate < 0 ? (Math.log(target) - reached) / rate : Infinity;
    });
    const left = Math.ceil(Math.max(...toGo)) - unread;
    if (steps === 0 && unseen?.expected !== undefined) return clamp(unseen.expected, 1, LONGEST_BATCH);
    if (steps === 0 && !(left < Infinity)) return Math.min(FIRST_BATCH, 2 * worth);
    // A rate is trusted for about as long as it has held, and Krylov methods tend to speed up.
    const trusted = left <= 2 * worth ? left : Math.min(Math.max(steps, 4 * worth), Math.round(0.7 * left));
    if (unread && left <= 0) return 0;
    return clamp(trusted || 1, unread ? 1 : Math.ceil(worth / 2), LONGEST_BATCH);
  }

  private observe(state: AnyDense, batch: readonly StepEstimates[], report?: AnyDense): void {
    if (this.unseen && report) {
      this.request = { ...this.request, residuals: [report.re[0]] };
      this.targets = [state.re[3]];
      this.beginHistory(this.request.residuals);
    }
    const { residuals, tol } = this.request;
    this.seen = state;
    this.steps += batch.length;
    const relative = (estimate: number, j: number): number =>
      residuals[j] * (this.targets[j] >= 1 ? 1 : Number.isFinite(estimate) ? estimate : 1 / this.backend.unitRoundoff);
    for (const [j, history] of this.keepsHistory ? this.history.entries() : [])
      for (const estimates of batch) history.push(relative(estimates(0, j), j));
    this.watcher.report(Math.max(...residuals.map((_, j) => relative(this.lane(1, j), j))), tol);
  }
}
