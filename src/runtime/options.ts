import type { Precision } from './operations.ts';

export interface Progress {
  /** What the solver is doing, in a few words. */
  phase: string;
  iterations: number;
  matvecs: number;
  /** An estimate of the work done, from 0 to 1. */
  fraction: number;
  /** The largest estimated relative residual, where the method has one. */
  residual?: number;
}

/** Thresholds that tests and benchmarks can force. The defaults suit every other use. */
export interface Tuning {
  /** The most bytes in one GPU buffer, if less than the device allows. */
  shardBytes?: number;
  /** Steps between two readbacks. */
  batchLength?: number;
  /** Subproblems up to this order are solved by host code, and larger ones on the back end. */
  hostThreshold?: number;
  /** Forces one implementation of double-float, whatever the self-test says. */
  doubleFloat?: 'float' | 'integer';
  /** Whether reductions use subgroups where the device has them. By default they do on a hardware GPU. */
  subgroups?: boolean;
  /** Whether the next batch is submitted while the last is read. By default it is on a hardware GPU. */
  runAhead?: boolean;
}

export interface SharedOptions {
  /** The relative residual to reach: 1e-8 by default, and 1e-4 in GPU single precision. */
  tol?: number;
  maxIterations?: number;
  /** Seeds random start vectors. The default is 0, so calls repeat exactly. */
  seed?: number;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** 'auto', the default, takes a hardware GPU when the problem is large enough to pay for it. */
  backend?: 'auto' | 'gpu' | 'cpu';
  /** On the GPU, 'double' (the default) is double-float and 'single' is f32. The CPU always works in binary64. */
  precision?: Precision;
  /** Your own device. It is never destroyed. */
  device?: GPUDevice;
  tuning?: Tuning;
}

export type Status = 'converged' | 'max-iterations' | 'stagnated' | 'breakdown';

export interface Stats {
  backend: 'cpu' | 'gpu';
  /** The name of the GPU adapter, or null on the CPU. */
  adapter: string | null;
  precision: Precision;
  method: string;
  iterations: number;
  /** Products of the matrix, or its adjoint, with one vector. */
  matvecs: number;
  dispatches: number;
  readbacks: number;
  /** What the GPU's dispatches read and wrote, counted from their operands. A cache would serve some of it. */
  bytes: number;
  seconds: number;
  /** Large parts of a GPU solve that host code did. */
  host: string[];
  /** Anything else that the library decided and you may want to know. */
  notes: string[];
}

export interface SharedResult {
  converged: boolean;
  status: Status;
  stats: Stats;
}

export interface OutputOptions {
  /** 'gpu' also leaves the result's vectors on your `device`, in `buffer`, so that you can draw them. */
  output?: 'host' | 'gpu';
}

export interface OutputResult {
  /**
   * With `output: 'gpu'`: x, the eigenvectors or the right singular vectors. It is a storage buffer, yours to destroy,
   * column-major, with one f32 for each real number in single precision and two (high, low) in double.
   */
  buffer?: GPUBuffer;
  /** The same for left vectors, where the call gives them. */
  leftBuffer?: GPUBuffer;
}

/** Whether the caller asked for this back end by name. */
export const asksFor = (options: SharedOptions, backend: 'cpu' | 'gpu'): boolean => options.backend === backend;
