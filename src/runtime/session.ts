// One call of a solver: the choice of back end, its statistics, progress, abort, and clean-up on every path.

import type { Arithmetic } from '../../shaders/shader.ts';
import { callUser, RitzkitError } from '../core/errors.ts';
import { asMemoryFault } from '../core/memory-fault.ts';
import { createCheckpoint, throwIfAborted } from '../core/pacing.ts';
import { Backend } from './backend.ts';
import { CpuExecutor } from './cpu/executor.ts';
import { Workspace } from './cpu/workspace.ts';
import { chooseGpu } from './gpu/choice.ts';
import type { Gpu } from './gpu/device.ts';
import { GpuExecutor } from './gpu/executor.ts';
import { lostDevice } from './gpu/faults.ts';
import { doubleFloatArithmetic } from './gpu/self-test.ts';
import type { Checkpoint, Counters, Executor, Precision } from './operations.ts';
import type { Progress, SharedOptions, Stats, Tuning } from './options.ts';

/** The default of `tuning.hostThreshold`. */
const HOST_THRESHOLD = 200;

/** About half of the digits of each precision. */
export const DEFAULT_TOL = { double: 1e-8, single: 1e-4 } as const;

export const NO_WORK: Readonly<Counters> = { matvecs: 0, dispatches: 0, readbacks: 0, bytes: 0 };

export interface Needs {
  readonly complex: boolean;
  /** Entries that one step touches, by which 'auto' decides. 0 asks for the CPU, and Infinity for a GPU. */
  readonly size: number;
  /** About how many such steps there will be. The default is √size, as for a dense matrix or a plane grid. */
  readonly steps?: number;
  /** Set if the numbers span more than f32's exponents can hold. The call then runs on the CPU, and says so. */
  readonly isWide?: boolean;
  /** Where an operand is resident. */
  readonly home?: Home;
  /** Set if an operand is shared among processes: makes an executor across them of each one's own. */
  readonly wrap?: (own: Executor) => Executor;
}

/** A back end that outlives calls, and takes them in turn. */
export interface Home {
  readonly session: Session;
  inTurn<R>(body: () => Promise<R>): Promise<R>;
}

/** Ends a call on the GPU whose route would mostly run on the host. Its message names that work. */
class HostRoute extends Error {}

export class Session {
  readonly options: SharedOptions;
  readonly tuning: Tuning;
  readonly counters: Counters;
  /** Await this now and then in long host computations. */
  readonly checkpoint: Checkpoint;
  /** The solver keeps these up to date. */
  method = '';
  iterations = 0;
  /** Remarks for `stats.notes`. */
  readonly notes: string[] = [];
  /** Whether the call is on a GPU that nobody asked for, and can start again on the CPU. */
  mayMove = false;

  private readonly gpu: Gpu | null;
  private readonly began = performance.now();
  private readonly hostWork = new Set<string>();
  private readonly owned: { close(): void }[] = [];
  private main!: Backend;
  private wrap: Needs['wrap'];
  /** The call that is running on this session's back end, if it is another's. */
  private guest: Session | null = null;
  private lateFailure?: { cause: unknown };

  private constructor(options: SharedOptions, gpu: Gpu | null, counters = { ...NO_WORK }) {
    this.options = options;
    this.counters = counters;
    this.tuning = options.tuning ?? {};
    const checkpoint = createCheckpoint(options.signal);
    this.checkpoint = () => (this.guest ? this.guest.checkpoint() : checkpoint());
    this.gpu = gpu;
  }

  /** Chooses and opens the back end. Call `close` when done, or use `runSession`. */
  static async open(options: SharedOptions, needs: Needs): Promise<Session> {
    throwIfAborted(options.signal);
    const gpu = await chooseGpu(options, needs);
    const moves = gpu !== null && needs.isWide === true && needs.size < Infinity;
    const session = new Session(options, moves ? null : gpu);
    if (moves) session.note("The entries span too wide a range for the GPU's numbers, so the solve ran on the CPU.");
    session.wrap = needs.wrap;
    session.main = await session.openBackend(needs.complex, options.precision);
    return session;
  }

  /** `open`, for a caller that starts again on the CPU after an error for which there is a `reasonToMove`. */
  static async openMovable(options: SharedOptions, needs: Needs): Promise<Session> {
    const session = await Session.open(options, needs);
    session.mayMove = session.gpu !== null && isAutomatic(options, needs);
    return session;
  }

  get backend(): Backend {
    return this.main;
  }

  get device(): GPUDevice | null {
    return this.gpu?.device ?? null;
  }

  get tol(): number {
    return this.options.tol ?? DEFAULT_TOL[this.main.traits.precision];
  }

  get hostThreshold(): number {
    return this.tuning.hostThreshold ?? HOST_THRESHOLD;
  }

  /** Whether the caller asked for the GPU by name, and so wants routes that run there before those of the host. */
  get insistsOnDevice(): boolean {
    return this.options.backend === 'gpu';
  }

  /** A software adapter shares the host's cores, so it has no idle time to fill. */
  get runsAhead(): boolean {
    return this.tuning.runAhead ?? (this.gpu !== null && !this.gpu.software);
  }

  /** Another back end on the same device, for a stage in another scalar type. Data crosses through the host. */
  async openBackend(
    complex: boolean,
    precision: Precision = this.main?.traits.precision ?? 'double',
  ): Promise<Backend> {
    const { gpu, counters, checkpoint } = this;
    const { shardBytes, subgroups = !gpu?.software } = this.tuning;
    const type = gpu && {
      ...(await this.arithmetic(gpu, precision)),
      complex,
      subgroups: subgroups && gpu.device.features.has('subgroups'),
    };
    const executor: Executor = type
      ? new GpuExecutor(gpu, type, counters, checkpoint, shardBytes)
      : new CpuExecutor(await Workspace.open(), complex, checkpoint);
    return new Backend(this.own(this.wrap?.(executor) ?? executor), counters, this.options.seed ?? 0);
  }

  /** Whether a call with these options and needs can run on this session's back end. */
  canHost({ backend = 'auto', device, precision }: SharedOptions, { complex, size, isWide }: Needs): boolean {
    const { traits } = this.main;
    if (complex !== traits.complex || (backend !== 'auto' && backend !== traits.name)) return false;
    if (!this.gpu) return size < Infinity;
    return !isWide && (device ?? this.device) === this.device && (precision ?? traits.precision) === traits.precision;
  }

  /** Runs another call on this back end, with its own options and statistics, and leaves the back end as it was. */
  async host<R>(options: SharedOptions, body: (guest: Session) => Promise<R>): Promise<R & { stats: Stats }> {
    const { main, counters } = this;
    throwIfAborted(options.signal);
    await main.read();
    main.resume();
    const [guest, before] = [new Session(options, this.gpu, counters), { ...counters }];
    [guest.main, this.guest] = [main, guest];
    Object.assign(counters, NO_WORK);
    main.reseed(options.seed ?? 0);
    try {
      return { ...(await main.scope(() => body(guest))), stats: guest.stats() };
    } finally {
      this.guest = null;
      guest.close();
      await main.recover().catch(() => undefined);
      Object.assign(counters, before);
    }
  }

  /** Closes a resource, such as a factorisation, when the session ends. */
  own<R extends { close(): void }>(resource: R): R {
    this.owned.push(resource);
    return resource;
  }

  /** Adds a remark to `stats.notes`, unless it is there already. */
  note(text: string): void {
    if (!this.notes.includes(text)) this.notes.push(text);
  }

  /** Records that host code does a large part of the work. It shows in `stats.host` of a GPU solve. */
  usesHost(what: string): void {
    if (this.gpu) this.hostWork.add(what);
  }

  /**
   * `usesHost`, for a route that is mostly host work. Call it before that work. If 'auto' chose a GPU and no step has
   * run there yet, the call starts again on the CPU, which saves a round trip at every step.
   */
  runsOnHost(what: string): void {
    if (this.mayMove && this.iterations === 0) throw new HostRoute(what);
    this.usesHost(what);
  }

  report(progress: Omit<Progress, 'iterations' | 'matvecs'>): void {
    const { onProgress, signal } = this.options;
    const fraction = Math.min(1, Math.max(0, progress.fraction || 0));
    const full = { ...progress, fraction, iterations: this.iterations, matvecs: this.counters.matvecs };
    const returned: unknown = callUser('onProgress', () => {
      if (this.lateFailure) throw this.lateFailure.cause;
      return onProgress?.(full);
    });
    // An async callback is not awaited, but its failure must end the solve, not the process.
    if (returned instanceof Promise) returned.catch((cause: unknown) => (this.lateFailure ??= { cause }));
    throwIfAborted(signal);
  }

  stats(): Stats {
    const { name: backend, adapter, precision } = this.main.traits;
    const { method, iterations, counters } = this;
    const seconds = (performance.now() - this.began) / 1000;
    return {
      backend,
      adapter,
      precision,
      method,
      iterations,
      ...counters,
      seconds,
      host: [...this.hostWork],
      notes: [...this.notes],
    };
  }

  close(): void {
    for (const resource of this.owned.splice(0)) resource.close();
  }

  /** What an error means to the user. Once a device is lost, WebGPU calls fail in ways that do not say so. */
  explain(error: unknown): unknown {
    const isOurs = error instanceof RitzkitError;
    if (this.gpu?.loss && (!isOurs || error.code === 'gpu-validation')) return lostDevice(this.gpu.loss);
    return asMemoryFault(error);
  }

  private async arithmetic(gpu: Gpu, precision: Precision): Promise<Arithmetic> {
    const { doubleFloat } = this.tuning;
    if (precision === 'single') return { format: 'f32' };
    if (doubleFloat) return { format: doubleFloat === 'float' ? 'double-float' : 'double-float-integer' };
    const passed = await doubleFloatArithmetic(gpu, this.counters);
    if (passed) return passed;
    const message = `Double-float arithmetic fails its self-test on ${gpu.name}. Use precision 'single' or backend 'cpu'.`;
    throw new RitzkitError('unsupported-precision', message);
  }
}

const GPU_FAULTS = ['device-lost', 'out-of-memory', 'unsupported-precision', 'too-large', 'gpu-validation'];

const isAutomatic = ({ backend = 'auto' }: SharedOptions, { size }: Needs): boolean =>
  backend === 'auto' && size < Infinity;

/** The note with which a call that was free to choose its back end goes on on the CPU after this error, or null. */
export function reasonToMove(error: unknown, options: SharedOptions, needs: Needs): string | null {
  if (error instanceof HostRoute) return `The solve ran on the CPU, since most of it is host work: ${error.message}.`;
  const isFault = error instanceof RitzkitError && GPU_FAULTS.includes(error.code);
  return isFault && isAutomatic(options, needs)
    ? `The solve moved to the CPU after a GPU fault: ${error.message}`
    : null;
}

/** Runs a solver in a session, and adds `stats` to its result. With backend 'auto', a GPU fault moves it to the CPU. */
export async function runSession<R>(
  options: SharedOptions,
  needs: Needs,
  body: (session: Session) => Promise<R>,
): Promise<R & { stats: Stats }> {
  const { home } = needs;
  if (home?.session.canHost(options, needs)) return home.inTurn(() => home.session.host(options, body));
  let session: Session | undefined;
  try {
    session = await Session.openMovable(options, needs);
    if (home)
      session.note("The call needs another back end or scalar type than its matrix's context, so it uploaded a copy.");
    return { ...(await body(session)), stats: session.stats() };
  } catch (thrown) {
    const error = session ? session.explain(thrown) : asMemoryFault(thrown);
    const reason = session?.backend.traits.name === 'cpu' ? null : reasonToMove(error, options, needs);
    if (!reason) throw error;
    session?.close();
    const result = await runSession({ ...options, backend: 'cpu' }, needs, body);
    result.stats.notes.unshift(reason);
    return result;
  } finally {
    session?.close();
  }
}
