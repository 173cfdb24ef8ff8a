// Every method of `solve`, by name.
import { lanczosTypeMethods } from '../lanczos-type/methods.ts';
import { cg } from './cg.ts';

const coreMethods = { cg };

export type SolveMethod = keyof typeof coreMethods | keyof typeof lanczosTypeMethods;

/** A function, so that a bundle that never solves can drop the methods. */
export const linearMethods = () => ({ ...coreMethods, ...lanczosTypeMethods });
