export { type ErrorCode, RitzkitError } from './core/errors.ts';
export * from './index-algebra.ts';
export * from './index-eigsh.ts';
export * from './index-factors.ts';
export * from './index-gpu.ts';
export * from './index-papers.ts';
export * from './index-solve.ts';
export * from './io/public.ts';
export type { PassBuilder, PassSetup } from './kernels/user-operators/gpu-pass.ts';
export {
  type OperatorShape,
  type PassOperatorOptions,
  passOperator,
  type WgslOperatorOptions,
  wgslOperator,
} from './kernels/user-operators/kernel.ts';
export type { TridiagonalMethod } from './linalg/device/tridiagonal.ts';
export { DenseMatrix } from './matrix/dense.ts';
export type { LinearOperator, Matrix, MatrixInput } from './matrix/input.ts';
export { type LaplacianOptions, laplacian } from './matrix/laplacian.ts';
export { type CompressedRows, SparseMatrix, type Triplets } from './matrix/sparse.ts';
export type { ComplexArray, Values, ValuesInput } from './matrix/values.ts';
export { gallery } from './models/gallery.ts';
export { type DpModel, dpModel, type HubbardModel, hubbard } from './models/hubbard.ts';
export * from './models/monte-carlo/public.ts';
export * from './models/reduction/public.ts';
export type { PreconditionerInput, PreconditionerName, PreconditionerSettings } from './precondition/build.ts';
export { getThreads, setThreads } from './runtime/cpu/threads.ts';
export { describeGpu, type GpuReport, requestDevice } from './runtime/gpu/report.ts';
export type { Precision } from './runtime/operations.ts';
export type { ComplexOperand, DeviceOperator, OperatorInput } from './runtime/operator.ts';
export type {
  OutputOptions,
  OutputResult,
  Progress,
  SharedOptions,
  SharedResult,
  Stats,
  Status,
  Tuning,
} from './runtime/options.ts';
export { type EigOptions, type EigResult, eig, type SchurOptions, type SchurResult, schur } from './solvers/eig/eig.ts';
export { type EighOptions, eigh } from './solvers/eigh/eigh.ts';
export { type EighBandedOptions, eighBanded } from './solvers/eigh/eigh-banded.ts';
export { type EighBatchedOptions, eighBatched } from './solvers/eigh/eigh-batched.ts';
export { eighTridiagonal } from './solvers/eigh/eigh-tridiagonal.ts';
export type { EighResult, EighTridiagonalOptions } from './solvers/eigh/request.ts';
export { eigs } from './solvers/eigs/eigs.ts';
export type { EigsMethod, EigsOptions, EigsResult } from './solvers/eigs/options.ts';
export { eigsh } from './solvers/eigsh/eigsh.ts';
export type { EigshMethod, EigshOptions, EigshResult } from './solvers/eigsh/options.ts';
export {
  type CholeskyResult,
  cholesky,
  type QrOptions,
  type QrResult,
  qr,
} from './solvers/factorizations/factorizations.ts';
export { lstsq } from './solvers/lstsq/lstsq.ts';
export {
  LSTSQ_METHODS,
  type LstsqMethod,
  type LstsqOptions,
  type LstsqPathOptions,
  type LstsqPathResult,
  type LstsqReason,
  type LstsqResult,
} from './solvers/lstsq/options.ts';
export { type MatmulResult, matmul } from './solvers/matmul/matmul.ts';
export {
  type PartitionedMatrix,
  type PartitionedOptions,
  type PartitionedResult,
  solvePartitioned,
} from './solvers/partitioned/solve-partitioned.ts';
export {
  type PreparedCallOptions,
  type PreparedSolver,
  type PrepareOptions,
  prepareSolver,
} from './solvers/prepared/prepared.ts';
export * from './solvers/processes/public.ts';
export { type PolyRootsOptions, type PolyRootsResult, polyRoots } from './solvers/roots/poly-roots.ts';
export type { SolveMethod } from './solvers/solve/methods/table.ts';
export type { SolveOptions, SolveResult } from './solvers/solve/options.ts';
export { solve } from './solvers/solve/solve.ts';
export { type ProductSvdOptions, productSvd } from './solvers/svd/product-svd.ts';
export { type SvdOptions, type SvdResult, svd } from './solvers/svd/svd.ts';
export { SVDS_METHODS, type SvdsMethod } from './solvers/svds/routes.ts';
export { type SvdsOptions, type SvdsResult, svds } from './solvers/svds/svds.ts';
