export { type HeisenbergModel, heisenberg } from './models/heisenberg.ts';
export type { Hamiltonian } from './models/lattice.ts';
