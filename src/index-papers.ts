export { type HeisenbergModel, heisenberg } from './models/heisenberg.ts';
export type { Hamiltonian } from './models/lattice.ts';
export { type PolyEigsOptions, polyEigs } from './solvers/poly-eigs/poly-eigs.ts';
export { type BlockArnoldiResult, blockArnoldi } from './solvers/processes/block-arnoldi.ts';
