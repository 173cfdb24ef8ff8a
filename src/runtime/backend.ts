// The interface that every algorithm is written against. Operations are queued, and only `read` waits.

import { invariant } from '../core/errors.ts';
import { streamKey } from '../core/random.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import type { ValuesInput } from '../matrix/values.ts';
import type { SparseStorage, Table } from './block.ts';
import { Block, type Scalar } from './block.ts';
import { type Expression, type Negated, ratio, sqrt } from './expression.ts';
import { fillRandomKernel } from './fill-random/kernel.ts';
import { canSweep, fuse } from './fusion.ts';
import type { GemmOptions } from './gemm/contract.ts';
import { gemmKernel } from './gemm/kernel.ts';
import type {
  Captured,
  Combine,
  Counters,
  Executor,
  Kernel,
  Operation,
  Resource,
  ScaledBlock,
  SparseUse,
  Stage,
  Traits,
} from './operations.ts';

/** A real number, a scalar, or `neg(scalar)`. A scalar with one lane for each column scales the columns. */
export type Coefficient = number | Scalar | Negated;
/** coefficient·x, or coefficient·(diagonal ∘ x), where `diagonal` is one column or has the shape of x. */
export type Term = readonly [coefficient: Coefficient, x: Block, diagonal?: Block];
/** A recorded step, fused once and ready to replay. */
export type Program = readonly Stage[];

export interface Stop {
  readonly reason: string;
  /** How many replays since the read before had begun, counting the one that stopped. */
  readonly replays: number;
}

function scaledBlock([coefficient, x, diagonal]: Term): ScaledBlock {
  if (typeof coefficient === 'number') return { factor: coefficient, x, diagonal };
  if (coefficient instanceof Block) return { factor: 1, scalar: coefficient, x, diagonal };
  return { factor: -1, scalar: coefficient.operands[0], x, diagonal };
}

export class Backend {
  readonly traits: Traits;
  /** Why the queue had stopped at the last `read`, or null. */
  stop: Stop | null = null;

  private readonly executor: Executor;
  private readonly counters: Counters;
  private seed: number;
  private readonly scopes: Resource[][] = [[]];
  private readonly reasons = ['running', 'breakdown'];
  private queue: Operation[] = [];
  /** Stages since the last read, of which the first `started` are with the executor. */
  private stages: Stage[] = [];
  private started = 0;
  private replayStarts: number[] = [];
  private recording = false;
  private randomStreams = 0;

  constructor(executor: Executor, counters: Counters, seed: number) {
    this.executor = executor;
    this.traits = executor.traits;
    this.counters = counters;
    this.seed = seed;
  }

  get complex(): boolean {
    return this.traits.complex;
  }

  get unitRoundoff(): number {
    return this.traits.unitRoundoff;
  }

  // Memory. New blocks are zero, and belong to the innermost scope.

  block(rows: number, cols = 1): Block {
    return this.allocate(rows, cols, false);
  }

  /** A small block, whose entries and rows can serve as scalars. */
  coefficients(rows: number, cols = 1): Block {
    return this.allocate(rows, cols, true);
  }

  scalar(lanes = 1): Scalar {
    return this.coefficients(1, lanes);
  }

  /** Several scalars at once, for destructuring. */
  scalars(count: number, lanes = 1): Scalar[] {
    const all = this.coefficients(count, lanes);
    return Array.from({ length: count }, (_, i) => all.rowRange(i, i + 1));
  }

  /** A new block that holds scale·values. */
  upload(values: AnyDense, scale = 1): Block {
    const block = new Block(this.own(this.executor.allocate(values.rows, values.cols, false)));
    this.write(block, values, scale);
    return block;
  }

  /** Stores scale·matrix for `product`. It must stay unchanged until the next `read`. */
  sparse(matrix: AnySparse, scale = 1, use: SparseUse = 'product'): SparseStorage {
    invariant(this.complex || !matrix.complex, 'a complex matrix on a real back end');
    return this.own(this.executor.storeSparse(matrix, scale, use));
  }

  /** Stores integers for a kernel of one's own. */
  table(integers: Int32Array | Uint32Array): Table {
    return this.own(this.executor.storeTable(integers));
  }

  /**
   * Frees what `body` allocated when it returns or throws. The memory is reusable after the next `read`.
   * If `keep` holds for the result, the handles pass to the enclosing scope instead.
   */
  async scope<T>(body: () => Promise<T> | T, keep?: (result: T) => boolean): Promise<T> {
    const owned: Resource[] = [];
    this.scopes.push(owned);
    try {
      const result = await body();
      if (keep?.(result)) this.scopes[this.scopes.length - 2].push(...owned.splice(0));
      return result;
    } finally {
      this.scopes.pop();
      for (const resource of owned) this.queue.push({ kind: 'release', resource });
    }
  }

  /** Takes what has been allocated outside every scope since the last call, and gives the function that frees it. */
  claim(): () => void {
    const owned = this.scopes[0].splice(0);
    return () => {
      for (const resource of owned.splice(0)) this.queue.push({ kind: 'release', resource });
    };
  }

  // Vectors. Neighbouring calls on blocks of one shape are fused.

  /** y ← Σ coefficient·x, for up to six terms. y may be among them; with none, y ← 0. */
  combine(y: Block, ...terms: Term[]): void {
    if (y.isEmpty) return;
    const operation: Combine = { kind: 'combine', y, terms: terms.map(scaledBlock) };
    for (const { factor, scalar, diagonal } of operation.terms) {
      invariant(Number.isFinite(factor), 'a coefficient is not finite');
      invariant(!scalar || (scalar.storage.small && scalar.rows === 1), 'a coefficient is not a scalar');
      invariant(!scalar || scalar.cols === 1 || scalar.cols === y.cols, 'a coefficient has the wrong lanes');
      invariant(
        !diagonal || diagonal.hasShapeOf(y) || diagonal.hasShapeOf(y.column(0)),
        'a diagonal has the wrong shape',
      );
    }
    invariant(
      canSweep({ steps: [operation] }),
      'combine needs a few blocks of one shape that coincide or are disjoint',
    );
    this.queue.push(operation);
  }

  copy(y: Block, x: Block): void {
    this.combine(y, [1, x]);
  }

  /** y ← y + coefficient·x */
  axpy(y: Block, coefficient: Coefficient, x: Block): void {
    this.combine(y, [1, y], [coefficient, x]);
  }

  /** out_j ← x_jᴴ·y_j for each column j, or x_jᵀ·y_j if `conjugate` is false. */
  dot(out: Scalar, x: Block, y: Block, conjugate = true): void {
    invariant(x.hasShapeOf(y) && out.storage.small && out.rows === 1 && out.cols === x.cols, 'shapes in dot');
    if (x.isEmpty) this.set(out, 0);
    else this.queue.push({ kind: 'dot', out, x, y, conjugate });
  }

  /** out_j ← ‖x_j‖₂. To fuse several norms, queue their dots first and take the roots afterwards. */
  norm(out: Scalar, x: Block): void {
    this.dot(out, x, x);
    this.set(out, sqrt(out));
  }

  /** y_j ← x_j/‖x_j‖, leaving the norms in `norm`. A zero column stays zero. `inverse` is work space. */
  normalize(y: Block, x: Block, norm: Scalar, inverse: Scalar): void {
    this.norm(norm, x);
    this.set(inverse, ratio(1, norm));
    this.combine(y, [inverse, x]);
  }

  /** Fills x with numbers uniform on (−1, 1), new at each call and the same on every back end. */
  fillRandom(x: Block): void {
    if (!x.isEmpty) this.run(fillRandomKernel, { x, key: streamKey(this.seed, this.randomStreams++) });
  }

  /** Makes the random numbers that follow those of a new back end with this seed. */
  reseed(seed: number): void {
    [this.seed, this.randomStreams] = [seed, 0];
  }

  // Matrices.

  /** y ← A·x, for any number of columns. */
  product(y: Block, matrix: SparseStorage, x: Block): void {
    invariant(
      x.rows === matrix.cols && y.rows === matrix.rows && x.cols === y.cols && !x.overlaps(y),
      'shapes in product',
    );
    if (x.isEmpty || y.isEmpty) this.combine(y);
    else this.queue.push({ kind: 'product', matrix, x, y });
  }

  /** C ← alpha·op(A)·op(B) + beta·C. This is also Vᴴw, VᴴW and w −= Vh. At most one factor is an adjoint. */
  gemm(
    C: Block,
    A: Block,
    B: Block,
    { alpha = 1, beta = 0, adjointA = false, adjointB = false }: GemmOptions = {},
  ): void {
    const [rows, depth] = adjointA ? [A.cols, A.rows] : [A.rows, A.cols];
    const [depthOfB, cols] = adjointB ? [B.cols, B.rows] : [B.rows, B.cols];
    invariant(rows === C.rows && cols === C.cols && depth === depthOfB && !(adjointA && adjointB), 'shapes in gemm');
    invariant(!C.overlaps(A) && !C.overlaps(B), 'the result of gemm overlaps a factor');
    if (depth === 0) this.combine(C, [beta, C]);
    else if (!C.isEmpty) this.run(gemmKernel, { C, A, B, alpha, beta, adjointA, adjointB });
  }

  /** Queues a kernel. */
  run<Args>(kernel: Kernel<Args>, args: Args): void {
    this.queue.push({ kind: 'kernel', kernel, args });
  }

  /**
   * y ← map(x), computed by host code when the queue gets there. On the GPU this costs a readback. `map` may overwrite
   * its argument, but if y is x it must not keep it.
   */
  onHost(y: Block, x: Block, map: (x: AnyDense) => AnyDense): void {
    this.queue.push({ kind: 'host', x, y, map });
  }

  /** Adds to `stats.matvecs`, unless the operation queued last is skipped by a stop. */
  countProducts(products: number): void {
    this.queue.push({ kind: 'count', products });
  }

  // Scalars and control.

  set(target: Scalar, value: Expression): void {
    if (!target.isEmpty) this.queue.push({ kind: 'set', target, value });
  }

  /** If the condition holds in every lane, later operations do nothing until `resume`. Writes still happen. */
  stopIf(condition: Expression, reason: string): void {
    if (!this.reasons.includes(reason)) this.reasons.push(reason);
    this.queue.push({ kind: 'stop', value: condition, code: this.reasons.indexOf(reason) });
  }

  /** Lowers the stop flag. Call it straight after the `read` that reported the stop. */
  resume(): void {
    if (!this.stop) return;
    this.stop = null;
    this.queue.push({ kind: 'resume' });
  }

  /** Captures what `step` queues, without running it. The step must not allocate or read. */
  record(step: () => void): Program {
    const outer = this.queue;
    this.queue = [];
    this.recording = true;
    try {
      step();
      const program = fuse(this.queue);
      for (const stage of program) stage.isRecorded = true;
      return program;
    } finally {
      this.recording = false;
      this.queue = outer;
    }
  }

  replay(program: Program): void {
    this.seal();
    this.replayStarts.push(this.stages.length);
    this.append(program);
  }

  /** `replay`, for work that does not count as a step. */
  append(program: Program): void {
    invariant(!this.recording, 'replay inside a recording');
    this.seal();
    for (const stage of program) this.stages.push(stage);
  }

  /** Readies a program for command encoders of the caller's. The back end must be a GPU, and all work submitted. */
  capture(program: Program): Promise<Captured> {
    invariant(this.executor.capture && !this.hasWork, 'a capture on the CPU, or before queued work');
    return this.executor.capture(program);
  }

  // Transfers.

  /** Whether anything is queued that has not been read or submitted. */
  get hasWork(): boolean {
    return this.queue.length + this.stages.length > 0;
  }

  /** Hands all work to the device, ahead of whatever the caller submits there next. It reads nothing. */
  async submit(): Promise<void> {
    await this.flush();
    this.forgetStages();
    await this.executor.submit?.();
  }

  /** After a call has been cut short, drops the work that had not started and lowers the stop flag. */
  async recover(): Promise<void> {
    this.stages.length = this.started;
    this.queue = this.queue.filter(({ kind }) => kind === 'release');
    this.stop = null;
    this.queue.push({ kind: 'resume' });
    await this.read();
  }

  /** block ← scale·values, given column by column. The values must stay unchanged until the next `read`. */
  write(block: Block, values: AnyDense | ValuesInput, scale = 1): void {
    const dense = values instanceof DenseMatrix ? values : DenseMatrix.fromColumns([values]);
    invariant(dense.re.length === block.rows * block.cols && (this.complex || !dense.complex), 'shapes in write');
    if (!block.isEmpty) this.queue.push({ kind: 'write', block, values: dense, scale });
  }

  /** Starts the queue without reading anything, so that a long pipeline can report progress and reuse memory. */
  async flush(): Promise<void> {
    invariant(!this.recording, 'read inside a recording');
    this.seal();
    const first = this.started;
    this.started = this.stages.length;
    await this.executor.run(this.stages.slice(first), first);
  }

  /** Runs the queue, and fetches the blocks and `stop` in one readback. The results are complex if the back end is. */
  read(...blocks: Block[]): Promise<AnyDense[]> {
    return this.readAhead(blocks);
  }

  /** `read`, with what `queueNext` replays running while the results are on their way. After a stop that does nothing. */
  async readAhead(blocks: readonly Block[], queueNext?: () => void): Promise<AnyDense[]> {
    await this.flush();
    const { stages, replayStarts } = this;
    this.forgetStages();
    const runNext = async (): Promise<void> => {
      queueNext?.();
      await this.flush();
    };
    const { values, stop } = await this.executor.download(blocks, queueNext && runNext);
    const completed = this.stop ? 0 : stop.code ? stop.serial + 1 : stages.length;
    stages.forEach(({ products, ignoresStop }, at) => {
      if (at < completed || ignoresStop) this.counters.matvecs += products;
    });
    if (stop.code) {
      this.stop = { reason: this.reasons[stop.code], replays: replayStarts.filter((at) => at < completed).length };
      this.forgetStages();
    }
    return values;
  }

  private forgetStages(): void {
    this.stages = [];
    this.replayStarts = [];
    this.started = 0;
  }

  private seal(): void {
    for (const stage of fuse(this.queue)) this.stages.push(stage);
    this.queue = [];
  }

  private allocate(rows: number, cols: number, small: boolean): Block {
    const storage = this.own(this.executor.allocate(rows, cols, small));
    this.queue.push({ kind: 'clear', storage });
    return new Block(storage);
  }

  private own<R extends Resource>(resource: R): R {
    invariant(!this.recording, 'allocation inside a recording');
    this.scopes[this.scopes.length - 1].push(resource);
    return resource;
  }
}
