export { getThreads, setThreads } from './backend/cpu/threads.ts';
export type { PassBuilder, PassSetup } from './backend/gpu/operators/compute-pass.ts';
export { describeGpu, type GpuReport, requestDevice } from './backend/gpu/report.ts';
export type { Precision } from './backend/operations.ts';
export type { DeviceOperator, OperatorInput } from './backend/operator.ts';
export type { Progress, SharedOptions, SharedResult, Stats, Status, Tuning } from './backend/options.ts';
export {
  type OperatorShape,
  type PassOperatorOptions,
  passOperator,
  type WgslOperatorOptions,
  wgslOperator,
} from './backend/user-operators.ts';
export { type ErrorCode, RitzkitError } from './core/errors.ts';
export * from './eigen/dense/public.ts';
export * from './eigen/general/public.ts';
export * from './eigen/sparse/public.ts';
export * from './io/public.ts';
export * from './krylov/public.ts';
export * from './least-squares/public.ts';
export * from './linear/public.ts';
export { DenseMatrix } from './matrix/dense.ts';
export type { LinearOperator, Matrix, MatrixInput } from './matrix/input.ts';
export { type LaplacianOptions, laplacian } from './matrix/laplacian.ts';
export { type CompressedRows, SparseMatrix, type Triplets } from './matrix/sparse.ts';
export type { ComplexArray, Values, ValuesInput } from './matrix/values.ts';
export { gallery } from './models/gallery.ts';
export { type DpModel, dpModel, type HubbardModel, hubbard } from './models/hubbard.ts';
export * from './models/monte-carlo/public.ts';
export * from './models/reduction/public.ts';
export * from './svd/public.ts';
