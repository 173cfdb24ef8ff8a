// The full orthogonalisation method, restarted (Saad, "Krylov subspace methods for solving large unsymmetric linear
// systems", 1981, algorithms 3.1 and 3.2): the residual is orthogonal to the Arnoldi vectors.
import { checkBoolean } from '../../../core/validate.ts';
import type { LinearMethod } from '../method.ts';
import { ArnoldiCycle, type ArnoldiOptions, checkRestart } from './arnoldi-cycle.ts';

export const fom: LinearMethod<ArnoldiOptions> = {
  options: { restart: checkRestart, reorthogonalize: checkBoolean },
  prepare(system, { restart = 30, reorthogonalize = true }) {
    const cycle = new ArnoldiCycle(system, { length: restart, galerkin: true, twice: reorthogonalize });
    return async () => cycle.project(await cycle.expand());
  },
};
