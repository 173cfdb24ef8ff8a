// BiLQ (Montoison and Orban, "BiLQ: an iterative method for nonsymmetric linear systems with a quasi-minimum error
// property", 2020): SYMMLQ on the two-sided Lanczos process. Unlike BiCG it has no pivot breakdown.

import { checkBoolean } from '../../../../core/validate.ts';
import type { LinearMethod } from '../../method.ts';
import type { LqOptions } from '../lq-update.ts';
import { LqUpdate } from '../lq-update.ts';
import type { ShadowOptions } from './shadow.ts';
import { checkShadow } from './shadow.ts';
import { TwoSidedVectors } from './two-sided-vectors.ts';

export const bilq: LinearMethod<LqOptions & ShadowOptions> = {
  adjoint: true,
  erratic: true,
  options: { shadow: checkShadow, transfer: checkBoolean },
  prepare(system, options) {
    const [process, update] = [new TwoSidedVectors(system, options), new LqUpdate(system, options)];
    const step = (index: number): void => {
      const right = process.step(index);
      update.move({ ...right, input: right.current });
      process.finish(index);
      update.turn(process.beta, process.gamma);
    };
    return () => {
      process.begin();
      update.begin(process.beta);
      return system.iterate({ step, key: (index) => index % 3 });
    };
  },
};
