export type { PreconditionerInput, PreconditionerName, PreconditionerSettings } from '../precondition/build.ts';
export type { SolveMethod } from './methods/table.ts';
export type { SolveOptions, SolveResult } from './options.ts';
export {
  type PartitionedMatrix,
  type PartitionedOptions,
  type PartitionedResult,
  solvePartitioned,
} from './partitioned/solve-partitioned.ts';
export { type PreparedCallOptions, type PreparedSolver, type PrepareOptions, prepareSolver } from './prepared.ts';
export { solve } from './solve.ts';
