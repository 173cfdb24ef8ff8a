export type { EntryBasis } from './basis.ts';
export type { RowChain } from './estimates.ts';
export type { EntryMatrix, EntryVector, MonteCarloOptions, MonteCarloResult } from './options.ts';
export { type MonteCarloLstsqOptions, type MonteCarloLstsqResult, monteCarloLstsq } from './subspace.ts';
export {
  type MonteCarloUnderdeterminedOptions,
  type MonteCarloUnderdeterminedResult,
  monteCarloUnderdetermined,
} from './underdetermined.ts';
