// A solver that is set up once and used many times, as in a simulation that solves at every frame.

import { RitzkitError } from '../../core/errors.ts';
import { Turns } from '../../core/turns.ts';
import { checkBoolean, checkInteger, checkOptionNames, show } from '../../core/validate.ts';
import { NULL_SPACE, nullSpaceBasis } from '../../drivers/null-space.ts';
import { checkByTable, checkOptions, SHARED_OPTIONS } from '../../drivers/options.ts';
import { type Goal, type Refinement, summarize } from '../../drivers/refinement.ts';
import { systemUnits } from '../../drivers/units.ts';
import type { BufferRange } from '../../kernels/user-buffers/gpu.ts';
import { checkBuffer, checkUserBuffer, isGpuBuffer } from '../../kernels/user-buffers/kernel.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { checkSquare, isMatrix, isTable, toColumns, toMatrix } from '../../matrix/input.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import {
  type ComplexArray,
  imaginaryPart,
  realPart,
  toValues,
  type Values,
  type ValuesInput,
} from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import { needsOf, type OperatorInput, type OperatorSource, toOperatorSource } from '../../runtime/operator.ts';
import { type Needs, NO_WORK, reasonToMove, Session } from '../../runtime/session.ts';
import type { FactorPlan } from '../solve/methods/direct.ts';
import { defaultIterations, linearOptions, type SolveResult } from '../solve/options.ts';
import { checkRoute, describeRoute, type LinearRoute } from '../solve/route.ts';
import type { PrepareOptions } from './choice.ts';
import { chooseRoute } from './choice.ts';
import type { CapturedFrame } from './frame.ts';
import { OUTLINED_METHODS } from './frame.ts';
import { PreparedState } from './state.ts';

/** What may change from one call of a prepared solver to the next. */
export interface PreparedCallOptions<X> {
  /** The start. A buffer may be the one that receives x. */
  x0?: X;
  tol?: number;
  maxIterations?: number;
}

export interface RecordOptions {
  /** The iterations of each frame. */
  steps: number;
  /** The relative residual at which the remaining steps do nothing. The default is 0. */
  tol?: number;
}

export interface EncodeOptions {
  /** The start, which may be x. The default is zero. */
  x0?: GPUBuffer | BufferRange;
  /** Receives one f32: ‖b − A·x‖/‖b‖, recomputed from x, or 1e30 if that is not finite. */
  residual?: GPUBuffer | BufferRange;
  /** Receives one f32: the steps that ran. */
  iterations?: GPUBuffer | BufferRange;
}

/** A fixed number of steps, for the caller's own command encoders. */
export interface RecordedSteps {
  /**
   * Adds the steps from b to x to an encoder of the solver's device, between its passes. Nothing is read back. Submit
   * that encoder before the next call on the solver.
   */
  encode(
    encoder: GPUCommandEncoder,
    b: GPUBuffer | BufferRange,
    x: GPUBuffer | BufferRange,
    options?: EncodeOptions,
  ): void;
  close(): void;
}

/** Calls take turns, in the order in which they are made. */
export interface PreparedSolver<V extends Values = Float64Array> {
  /** The method and the preconditioner, as in `stats.method`. */
  readonly method: string;
  solve(b: ValuesInput, options?: PreparedCallOptions<ValuesInput>): Promise<SolveResult<V>>;
  /** Solves for each column of b. */
  solve(
    b: MatrixInput,
    options?: PreparedCallOptions<MatrixInput>,
  ): Promise<SolveResult<DenseMatrix<V>, Float64Array[]>>;
  /** Solves from the buffer b into the buffer x, both on the solver's `device`. No vector visits the host. */
  solveInto(b: GPUBuffer, x: GPUBuffer, options?: PreparedCallOptions<GPUBuffer>): Promise<SolveResult<GPUBuffer>>;
  /** Readies a fixed number of steps, to be encoded at each frame. The recording follows `update`. */
  record(options: RecordOptions): Promise<RecordedSteps>;
  /**
   * Gives a sparse A new values, in the order of `A.values`. The preconditioner is renewed too, unless
   * `keepPreconditioner` is set or the values come in a buffer.
   */
  update(values: ValuesInput | GPUBuffer, options?: { keepPreconditioner?: boolean }): Promise<void>;
  /** Frees the device's memory, once the calls already made have ended. */
  close(): Promise<void>;
  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** All steps of a frame go into one submission, which a display driver's watchdog cuts off after seconds. */
const MOST_RECORDED_STEPS = 10_000;

const REFUSALS = ['invalid-argument', 'invalid-option', 'size-mismatch'];

/** What the choice of back end assumes of a solver's life. */
const EXPECTED_STEPS = 10_000;

/** With backend 'auto', a set-up that a GPU fails at, or that would leave it little to do, is made on the CPU. */
async function openState(
  source: OperatorSource,
  route: LinearRoute,
  needs: Needs,
  plan?: FactorPlan,
): Promise<PreparedState> {
  let session: Session | undefined;
  try {
    session = await Session.openMovable(route, needs);
    const state = await PreparedState.create(session, source, route, plan);
    session.mayMove = false;
    return state;
  } catch (error) {
    const reason = session?.device === null ? null : reasonToMove(session?.explain(error) ?? error, route, needs);
    if (!reason) throw error;
    const state = await openState(source, { ...route, backend: 'cpu' }, needs, plan);
    state.session.note(reason);
    return state;
  }
}

class Prepared implements PreparedSolver<Values> {
  readonly method: string;
  private readonly route: LinearRoute;
  private readonly needs: Needs;
  private readonly source: OperatorSource;
  private state: PreparedState | null;
  private readonly turns = new Turns();
  private readonly isNamed: boolean;
  private readonly recordings = new Map<Required<RecordOptions>, CapturedFrame>();

  constructor(source: OperatorSource, route: LinearRoute, needs: Needs, state: PreparedState, isNamed: boolean) {
    this.isNamed = isNamed;
    this.method = describeRoute(route, source.rows);
    this.source = source;
    this.route = route;
    this.needs = needs;
    this.state = state;
  }

  solve(b: ValuesInput, options?: PreparedCallOptions<ValuesInput>): Promise<SolveResult<Values>>;
  solve(b: MatrixInput, options?: PreparedCallOptions<MatrixInput>): Promise<SolveResult<AnyDense, Float64Array[]>>;
  async solve(
    b: ValuesInput | MatrixInput,
    options: PreparedCallOptions<ValuesInput | MatrixInput> = {},
  ): Promise<SolveResult<Values | AnyDense, Float64Array | Float64Array[]>> {
    const columns = (values: ValuesInput | MatrixInput, name: string): AnyDense => {
      const X = toColumns(values, this.source.rows, name);
      this.checkType(X.data, name);
      return X;
    };
    const [B, start] = [columns(b, 'b'), options?.x0 === undefined ? null : columns(options.x0, 'x0')];
    if (start && start.cols !== B.cols)
      throw new RitzkitError('size-mismatch', `x0 has ${start.cols} columns, but b has ${B.cols}.`);
    const { x, history, ...result } = await this.call(options, (state, goal) => state.solveArrays(B, start, goal));
    const isVector = !isTable(b);
    return { x: isVector ? x.data : x, ...result, ...(history && { history: isVector ? history[0] : history }) };
  }

  async solveInto(
    b: GPUBuffer,
    x: GPUBuffer,
    options: PreparedCallOptions<GPUBuffer> = {},
  ): Promise<SolveResult<GPUBuffer>> {
    const { history, ...result } = await this.call(options, async (state, goal) => {
      this.checkBuffer(state, b, 'b', this.source.rows, 'read');
      this.checkBuffer(state, x, 'x', this.source.rows, 'write');
      if (options.x0 !== undefined) this.checkBuffer(state, options.x0, 'x0', this.source.rows, 'read');
      return { ...(await state.solveBuffers(b, x, options.x0 ?? null, goal)), x };
    });
    return { ...result, ...(history && { history: history[0] }) };
  }

  record(options: RecordOptions): Promise<RecordedSteps> {
    return this.inTurn(async (state) => {
      checkByTable('record', options, { steps: {}, tol: SHARED_OPTIONS.tol });
      const plan = { steps: checkInteger('steps', options.steps, 1, MOST_RECORDED_STEPS), tol: options.tol ?? 0 };
      const { method } = this.route;
      this.checkDevice(state);
      if (this.isNamed && !OUTLINED_METHODS.includes(method))
        throw new RitzkitError(
          'invalid-option',
          `Method '${method}' makes decisions on the host, so its steps cannot be recorded. Use one of ${OUTLINED_METHODS.join(', ')}.`,
        );
      this.recordings.set(plan, await state.captureFrame(plan.steps, plan.tol));
      return {
        encode: (encoder, b, x, extras = {}) => this.encode(this.recordings.get(plan), encoder, b, x, extras),
        close: () => {
          this.recordings.get(plan)?.close();
          this.recordings.delete(plan);
        },
      };
    });
  }

  private encode(
    captured: CapturedFrame | undefined,
    ...[encoder, b, x, options = {}]: Parameters<RecordedSteps['encode']>
  ): void {
    const { state } = this;
    const refuse = (message: string): RitzkitError => new RitzkitError('invalid-argument', message);
    if (this.turns.waiting) throw refuse('The solver is busy with an earlier call. Await that first.');
    if (!state || !captured) throw refuse('These steps, or their solver, were closed. Record new ones.');
    if (typeof encoder?.beginComputePass !== 'function')
      throw refuse(`encoder must be a GPUCommandEncoder, but is ${show(encoder)}.`);
    checkOptionNames('encode', options, ['x0', 'residual', 'iterations']);
    const buffers: Record<string, BufferRange> = {};
    for (const [name, given] of Object.entries({ b, x, ...options })) {
      if (given === undefined && name in options) continue;
      const { buffer, offset = 0 } = (isGpuBuffer(given) ? { buffer: given } : (given ?? {})) as BufferRange;
      if (!isGpuBuffer(buffer))
        throw refuse(`${name} must be a GPUBuffer or { buffer, offset }, but is ${show(given)}.`);
      if (!(offset >= 0 && offset % 4 === 0) || typeof offset !== 'number')
        throw refuse(`The offset of ${name} must be a multiple of 4 bytes, but is ${show(offset)}.`);
      if (name === 'residual' || name === 'iterations') checkBuffer(buffer, name, offset + 4, 'write');
      else
        checkUserBuffer(state.session.backend, buffer, name, this.source.rows, name === 'x' ? 'write' : 'read', offset);
      buffers[name] = { buffer, offset };
    }
    captured.encode(encoder, { ...buffers, b: buffers.b, x: buffers.x });
  }

  async update(values: ValuesInput | GPUBuffer, options: { keepPreconditioner?: boolean } = {}): Promise<void> {
    checkOptionNames('update', options, ['keepPreconditioner']);
    const keep = checkBoolean('keepPreconditioner', options.keepPreconditioner ?? false);
    const { source, route } = this;
    if (!(source instanceof SparseMatrix)) {
      throw new RitzkitError('invalid-argument', 'Only a SparseMatrix can take new values. Prepare a new solver.');
    }
    const withValues = (entries: Values): AnySparse =>
      new SparseMatrix(source.rows, source.cols, source.indptr, source.indices, entries).scaled(1);
    if (isGpuBuffer(values)) {
      return this.inTurn(async (state) => {
        this.checkBuffer(state, values, 'of values', source.nnz, 'read');
        if (state.isRescaled) return this.renew(state, withValues((await state.fetch(values, source.nnz)).data), keep);
        if (route.method !== 'direct' && !state.hasAdjoint) return state.refill(values, true);
        throw new RitzkitError(
          'invalid-argument',
          `Method '${route.method}' needs new values in an array, not a buffer.`,
        );
      });
    }
    const given = this.checkType(toValues(values, 'values'), 'values');
    if (realPart(given).length !== source.nnz) {
      throw new RitzkitError('size-mismatch', `values has ${realPart(given).length} entries, but A has ${source.nnz}.`);
    }
    const matrix = pinned(withValues(given)) as AnySparse;
    checkRoute(route, toMatrix(matrix, 'A'));
    return this.inTurn((state) => this.renew(state, matrix, keep));
  }

  private async renew(state: PreparedState, matrix: AnySparse, keep: boolean): Promise<void> {
    const { route } = this;
    const isOwn = checkPreconditioner(route.preconditioner, matrix.rows).operator !== undefined;
    const keepsUnits = !state.isRescaled && !systemUnits(matrix)?.working && state.keepsNullSpace(matrix);
    if (keepsUnits && (state.followsValues || isOwn || (keep && route.method !== 'direct')))
      return state.refill(matrix, keep);
    this.release();
    this.state = await openState(matrix, route, this.needs);
    for (const plan of this.recordings.keys())
      this.recordings.set(plan, await this.state.captureFrame(plan.steps, plan.tol));
  }

  close(): Promise<void> {
    return this.turns.take(() => this.release());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Whether no code of the caller's runs inside the queue. */
  private isStored(): boolean {
    const { operator = this.source } = checkPreconditioner(this.route.preconditioner, this.source.rows);
    return isMatrix(this.source) && isMatrix(operator);
  }

  private release(): void {
    this.state?.session.close();
    this.state = null;
  }

  private checkType(values: Values, name: string): Values {
    if (this.needs.complex || !imaginaryPart(values)) return values;
    throw new RitzkitError(
      'invalid-argument',
      `${name} is complex, but the solver is real. Solve for each part in turn.`,
    );
  }

  private checkBuffer(
    state: PreparedState,
    buffer: GPUBuffer,
    name: string,
    entries: number,
    access: 'read' | 'write',
  ): void {
    if (!isGpuBuffer(buffer))
      throw new RitzkitError('invalid-argument', `${name} must be a GPUBuffer. For arrays, call solve.`);
    this.checkDevice(state);
    checkUserBuffer(state.session.backend, buffer, name, entries, access);
  }

  private checkDevice({ session }: PreparedState): void {
    if (!this.route.device)
      throw new RitzkitError('invalid-argument', 'To use buffers, pass their GPUDevice to prepareSolver as `device`.');
    if (!session.device)
      throw new RitzkitError(
        'invalid-argument',
        "A GPUBuffer needs backend 'gpu', and the buffer's own device as `device`.",
      );
  }

  private inTurn<R>(body: (state: PreparedState) => Promise<R>): Promise<R> {
    return this.turns.take(async () => {
      if (!this.state) {
        throw new RitzkitError('invalid-argument', 'This solver was closed, or ended by a fault. Prepare a new one.');
      }
      try {
        return await body(this.state);
      } catch (error) {
        // A refusal finds the queue in order. Any other fault may have cut it short.
        const code = error instanceof RitzkitError ? error.code : '';
        if (!REFUSALS.includes(code) && !(code === 'not-finite' && this.isStored())) this.release();
        throw error;
      }
    });
  }

  private call<X>(
    options: PreparedCallOptions<unknown>,
    body: (state: PreparedState, goal: Goal) => Promise<Refinement & { x: X; histories: number[][] }>,
  ): Promise<Omit<SolveResult<unknown, Float64Array[]>, 'x'> & { x: X }> {
    return this.inTurn(async (state) => {
      checkByTable('A prepared solver', options, {
        x0: {},
        tol: SHARED_OPTIONS.tol,
        maxIterations: SHARED_OPTIONS.maxIterations,
      });
      const { session } = state;
      const { route } = this;
      const { tol = session.tol, maxIterations = route.maxIterations ?? defaultIterations(this.source.rows) } = options;
      const began = performance.now();
      Object.assign(session, { method: this.method, iterations: 0 });
      Object.assign(session.counters, NO_WORK);
      const maySettle = (options.tol ?? route.tol) === undefined;
      const lasting = session.notes.length;
      const { x, histories, ...outcome } = await body(state, {
        tol,
        limit: maxIterations,
        keep: route.keep,
        maySettle,
      });
      const stats = { ...session.stats(), seconds: (performance.now() - began) / 1000 };
      session.notes.length = lasting;
      return {
        x,
        ...summarize(outcome, tol),
        ...(route.history && { history: histories.map((history) => Float64Array.from(history)) }),
        stats,
      };
    });
  }
}

/**
 * Puts A, its preconditioner and all work vectors on the back end once, so that each later solve allocates nothing
 * there. With no `method`, the CPU takes a factor where it can, and otherwise a trial solve chooses. With a `device`, the back end is the GPU. Call `close` when done.
 */
export function prepareSolver(A: ComplexOperand, options?: PrepareOptions): Promise<PreparedSolver<ComplexArray>>;
export function prepareSolver(
  A: OperatorInput,
  options: Omit<PrepareOptions, 'preconditioner'> & { preconditioner: ComplexOperand },
): Promise<PreparedSolver<ComplexArray>>;
export function prepareSolver(
  A: OperatorInput<Float64Array>,
  options?: PrepareOptions<Float64Array>,
): Promise<PreparedSolver>;
export function prepareSolver(
  A: OperatorInput<ComplexArray>,
  options?: PrepareOptions,
): Promise<PreparedSolver<ComplexArray>>;
export function prepareSolver(A: OperatorInput, options?: PrepareOptions): Promise<PreparedSolver<Values>>;
export async function prepareSolver(A: unknown, given: PrepareOptions = {}): Promise<PreparedSolver<Values>> {
  checkOptions('prepareSolver', given, { ...linearOptions(given?.method), nullSpace: NULL_SPACE });
  const input = toOperatorSource(A, 'A');
  checkSquare(input, 'A');
  // The caller may go on to change the values in place.
  const source = isMatrix(input) ? pinned(input.scaled(1)) : input;
  const nullSpace = nullSpaceBasis(given.nullSpace, source.rows) ?? undefined;
  const options = { ...given, nullSpace, backend: given.backend ?? (given.device ? 'gpu' : 'auto') } as const;
  const own = needsOf(source, checkPreconditioner(options.preconditioner, source.rows).operator);
  // Many solves will share the set-up.
  const needs = { ...own, complex: own.complex || Boolean(nullSpace?.complex), steps: EXPECTED_STEPS };
  const { route, plan } = await chooseRoute(source, options, needs);
  checkRoute(route, source);
  return new Prepared(source, route, needs, await openState(source, route, needs, plan), options.method !== undefined);
}
