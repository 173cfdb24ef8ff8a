export type { Inertia } from './linalg/sparse/multifrontal.ts';
export { type FactorCallOptions, type Factorization, factorize } from './solvers/factorize/factorize.ts';
export type { FactorizeOptions } from './solvers/factorize/kept-factor.ts';
