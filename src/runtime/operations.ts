// What a back end queues, and what an executor must do with it.

import type { AnyDense } from '../matrix/dense.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import type { Block, Scalar, SparseStorage, Storage, Table } from './block.ts';
import type { CpuContext } from './cpu/context.ts';
import type { Expression } from './expression.ts';
import type { GpuContext } from './gpu/context.ts';

/** Besides products, a stored matrix may be given new values, or serve `transposeProductKernel`. */
export type SparseUse = 'product' | 'refill' | 'both-sides';

export type Resource = Storage | SparseStorage | Table;

/** factor · scalar · diag(diagonal) · x */
export interface ScaledBlock {
  readonly factor: number;
  readonly scalar?: Scalar;
  readonly diagonal?: Block;
  readonly x: Block;
}

export type Combine = { kind: 'combine'; y: Block; terms: readonly ScaledBlock[] };
export type Dot = { kind: 'dot'; out: Scalar; x: Block; y: Block; conjugate: boolean };
export type Product = { kind: 'product'; matrix: SparseStorage; x: Block; y: Block };
export type Statement =
  { kind: 'set'; target: Scalar; value: Expression } | { kind: 'stop'; code: number; value: Expression };

/**
 * An operation with one implementation for each back end. `gpu` only describes dispatches, once for a recorded step;
 * `cpu` computes, each time. Neither runs after a stop.
 */
export interface Kernel<Args> {
  cpu(context: CpuContext, args: Args): void;
  gpu(context: GpuContext, args: Args): void;
}

export type HostStep = { kind: 'host'; x: Block; y: Block; map: (x: AnyDense) => AnyDense };

/** Operations that are never fused. */
export type Solo =
  | { kind: 'kernel'; kernel: Kernel<unknown>; args: unknown }
  | HostStep
  | { kind: 'write'; block: Block; values: AnyDense; scale: number }
  | { kind: 'clear'; storage: Storage }
  | { kind: 'release'; resource: Resource }
  | { kind: 'resume' };

export type Operation = Combine | Dot | Product | Statement | Solo | { kind: 'count'; products: number };

/** One pass over the rows of equally shaped blocks, then the scalar statements that follow it. */
export interface Sweep {
  readonly kind: 'sweep';
  product?: Product;
  readonly steps: (Combine | Dot)[];
  readonly statements: Statement[];
}

export interface Stage {
  readonly work: Sweep | Solo;
  /** Products with the user's matrix that this stage completes. */
  products: number;
  /** Set if it belongs to a program, and so is likely to run many times. */
  isRecorded?: boolean;
  /** On a GPU only: it runs even after a stop, and raises none. */
  readonly ignoresStop?: boolean;
}

/** The stop flag: a code, 0 while running, and the serial number of the stage that raised it. */
export interface StopFlag {
  readonly code: number;
  readonly serial: number;
}

export interface Download {
  readonly values: AnyDense[];
  readonly stop: StopFlag;
}

export type Precision = 'double' | 'single';

export interface Traits {
  readonly name: 'cpu' | 'gpu';
  readonly adapter: string | null;
  readonly precision: Precision;
  readonly complex: boolean;
  /** The u of the convergence tests. */
  readonly unitRoundoff: number;
  /** How many entries of a tall block to work on at a time, where a routine must go strip by strip. */
  readonly stripEntries: number;
  /** Whether it holds the user's numbers as they are, in binary64. Otherwise they are rounded, and have f32's range. */
  readonly isExact: boolean;
  /** How much cheaper its work is than the host's, counting the round trips that host work causes. */
  readonly advantage: number;
  /** The most real numbers that it can hold, where that is known beforehand. */
  readonly capacity: number;
}

export interface Counters {
  matvecs: number;
  dispatches: number;
  readbacks: number;
  bytes: number;
}

/** Called between pieces of work: throws if the solve is aborted, and gives a promise when it is time to yield. */
export type Checkpoint = () => Promise<void> | undefined;

/** Stages whose pipelines and parameters are ready, so that encoding them waits for nothing. */
export interface Captured {
  /** A stop skips the rest of these stages, and nothing after them. */
  encode(encoder: GPUCommandEncoder): void;
  close(): void;
}

export interface Executor {
  readonly traits: Traits;
  allocate(rows: number, cols: number, small: boolean): Storage;
  storeSparse(matrix: AnySparse, scale: number, use: SparseUse): SparseStorage;
  storeTable(integers: Int32Array | Uint32Array): Table;
  /** Starts the stages in order. They are numbered from `firstSerial`. */
  run(stages: readonly Stage[], firstSerial: number): Promise<void>;
  /** Waits for all stages, and fetches the blocks and the stop flag in one readback. `meanwhile` may run more stages. */
  download(blocks: readonly Block[], meanwhile?: () => Promise<void>): Promise<Download>;
  /** Of an executor that gathers commands: submits them. */
  submit?(): Promise<void>;
  /** The stages must be sweeps and kernels. */
  capture?(stages: readonly Stage[]): Promise<Captured>;
  /** Frees everything that is still held. */
  close(): void;
}
