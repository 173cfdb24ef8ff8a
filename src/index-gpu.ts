export type { BufferRange } from './kernels/user-buffers/kernel.ts';
export type { EncodeOptions, RecordedSteps, RecordOptions } from './solvers/prepared/prepared.ts';
