// SYMMLQ (Paige and Saunders, "Solution of sparse indefinite systems of linear equations", 1975): the least error over
// A times the Krylov space of a Hermitian matrix, definite or not. M must be definite.

import { checkBoolean } from '../../../core/validate.ts';
import type { LinearMethod } from '../method.ts';
import { LanczosVectors } from './lanczos-vectors.ts';
import type { LqOptions } from './lq-update.ts';
import { LqUpdate } from './lq-update.ts';

export const symmlq: LinearMethod<LqOptions> = {
  hermitian: true,
  batched: true,
  erratic: true,
  ownPreconditioning: true,
  options: { transfer: checkBoolean },
  prepare(system, options) {
    const [process, update] = [new LanczosVectors(system), new LqUpdate(system, options)];
    const { alpha, beta } = process;
    const step = (k: number): void => {
      update.move({ ...process.step(k), alpha });
      update.turn(beta, beta);
      process.normalize(k + 1);
    };
    return () => {
      process.begin();
      update.begin(beta);
      return system.iterate({ step, key: (k) => k % 6 });
    };
  },
};
