export { gather, type OnRanks, type SharedStats } from './ranks/call.ts';
export { eigvalsTridiagonal, svdvals } from './ranks/dense.ts';
export { type DealtEighResult, eigh } from './ranks/eigh.ts';
export { type DistributedReadOptions, readDistributed, writeRows } from './ranks/files.ts';
export { type HubbardTraffic, hubbard, planHubbard } from './ranks/hubbard.ts';
export { DistributedMatrix, type SharedOperator } from './ranks/matrix.ts';
export type { SharedPreconditioner } from './ranks/preconditioner.ts';
export { type AcrossRanks, eigs, eigsh, lstsq, solve, svds } from './ranks/solvers.ts';
export { openWorld, runRanks, type World } from './ranks/world.ts';
