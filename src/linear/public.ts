export type { PreconditionerInput, PreconditionerName, PreconditionerSettings } from '../precondition/build.ts';
export type { SolveMethod } from './methods/table.ts';
export type { SolveOptions, SolveResult } from './options.ts';
export { solve } from './solve.ts';
