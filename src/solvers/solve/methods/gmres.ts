// Restarted GMRES (Saad and Schultz, 1986): the least residual over the Arnoldi vectors. The flexible form (Saad, "A
// flexible inner-outer preconditioned GMRES algorithm", 1993) keeps the preconditioned vectors too.
import { checkBoolean } from '../../../core/validate.ts';
import type { LinearMethod } from '../method.ts';
import { ArnoldiCycle, type ArnoldiOptions, checkRestart } from './arnoldi-cycle.ts';

export const gmres: LinearMethod<ArnoldiOptions> = {
  ownPreconditioning: ({ flexible = false }) => flexible,
  options: { restart: checkRestart, reorthogonalize: checkBoolean, flexible: checkBoolean },
  prepare(system, { restart = 30, reorthogonalize = true }) {
    const cycle = new ArnoldiCycle(system, { length: restart, galerkin: false, twice: reorthogonalize });
    return async () => cycle.minimize(await cycle.expand());
  },
};
