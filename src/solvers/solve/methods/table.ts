// Every method of `solve`, by name.

import { bicgstab } from './bicgstab.ts';
import { cg } from './cg.ts';
import { cr } from './cr.ts';
import { diom } from './diom.ts';
import { direct } from './direct.ts';
import { fom } from './fom.ts';
import { gmres } from './gmres.ts';
import { iom } from './iom.ts';
import { lanczosTypeMethods } from './lanczos-type/methods.ts';
import { minres } from './minres.ts';
import { symmlq } from './symmlq.ts';

const coreMethods = { cg, cr, minres, symmlq, gmres, bicgstab, fom, iom, diom, direct };

export type SolveMethod = keyof typeof coreMethods | keyof typeof lanczosTypeMethods;

/** A function, so that a bundle that never solves can drop the methods. */
export const linearMethods = () => ({ ...coreMethods, ...lanczosTypeMethods });
