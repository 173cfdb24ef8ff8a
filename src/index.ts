export { type ErrorCode, RitzkitError } from './core/errors.ts';
export type { NullSpaceInput } from './drivers/null-space.ts';
export * from './io/public.ts';
export type { BufferRange } from './kernels/user-buffers/kernel.ts';
export type { PassBuilder, PassSetup } from './kernels/user-operators/gpu-pass.ts';
export {
  type OperatorShape,
  type PassOperatorOptions,
  passOperator,
  type WgslOperatorOptions,
  wgslOperator,
} from './kernels/user-operators/kernel.ts';
export type { TridiagonalMethod } from './linalg/device/tridiagonal.ts';
export type { Inertia } from './linalg/sparse/multifrontal.ts';
export { DenseMatrix } from './matrix/dense.ts';
export type { ForeignMatrix } from './matrix/foreign.ts';
export type { LinearOperator, Matrix, MatrixInput } from './matrix/input.ts';
export { asMatrix } from './matrix/input.ts';
export { kron } from './matrix/kron.ts';
export { type LaplacianOptions, laplacian } from './matrix/laplacian.ts';
export type { LineFactors, ScalarInput } from './matrix/operands.ts';
export type { MatrixDiagonals } from './matrix/sparse.ts';
export { type CompressedRows, SparseMatrix, type Triplets } from './matrix/sparse.ts';
export type { ComplexArray, Values, ValuesInput } from './matrix/values.ts';
export { gallery } from './models/gallery.ts';
export { type HeisenbergModel, heisenberg } from './models/heisenberg.ts';
export { type DpModel, dpModel, type HubbardModel, hubbard } from './models/hubbard.ts';
export type { Hamiltonian } from './models/lattice.ts';
export { type MeshLaplacianOptions, type MeshMatrices, meshLaplacian, type TriangleMesh } from './models/mesh.ts';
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
export { type FactorCallOptions, type Factorization, factorize } from './solvers/factorize/factorize.ts';
export type { FactorizeOptions } from './solvers/factorize/kept-factor.ts';
export type { FunctionResult, FunmOptions } from './solvers/functions/action.ts';
export { type ExpmOptions, expmMultiply } from './solvers/functions/expm-multiply.ts';
export { funmMultiply } from './solvers/functions/funm-multiply.ts';
export { type ShiftedOptions, type ShiftedResult, solveShifted } from './solvers/functions/solve-shifted.ts';
export { type DensityOptions, type DensityResult, spectralDensity } from './solvers/functions/spectral-density.ts';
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
export type { MatmulOptions } from './solvers/matmul/matmul.ts';
export { type MatmulResult, matmul } from './solvers/matmul/matmul.ts';
export {
  type PartitionedMatrix,
  type PartitionedOptions,
  type PartitionedResult,
  solvePartitioned,
} from './solvers/partitioned/solve-partitioned.ts';
export { type PolyEigsOptions, polyEigs } from './solvers/poly-eigs/poly-eigs.ts';
export type { PrepareOptions } from './solvers/prepared/choice.ts';
export type { EncodeOptions, RecordedSteps, RecordOptions } from './solvers/prepared/prepared.ts';
export {
  type PreparedCallOptions,
  type PreparedSolver,
  prepareSolver,
} from './solvers/prepared/prepared.ts';
export { type BlockArnoldiResult, blockArnoldi } from './solvers/processes/block-arnoldi.ts';
export * from './solvers/processes/public.ts';
export { type PolyRootsOptions, type PolyRootsResult, polyRoots } from './solvers/roots/poly-roots.ts';
export type { SolveMethod } from './solvers/solve/methods/table.ts';
export type { SolveOptions, SolveResult } from './solvers/solve/options.ts';
export { solve } from './solvers/solve/solve.ts';
export { type ProductSvdOptions, productSvd } from './solvers/svd/product-svd.ts';
export { type SvdOptions, type SvdResult, svd } from './solvers/svd/svd.ts';
export { SVDS_METHODS, type SvdsMethod } from './solvers/svds/routes.ts';
export { type SvdsOptions, type SvdsResult, svds } from './solvers/svds/svds.ts';
