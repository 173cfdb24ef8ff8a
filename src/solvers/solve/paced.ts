// Lets a `Pace` look at any method between stretches of its steps. The method goes on afterwards with its Krylov space
// intact, or finds that it has no iterations left.

import type { Pace } from '../../drivers/pace.ts';
import { largestMagnitude } from '../../matrix/values.ts';
import { min, real } from '../../runtime/expression.ts';
import type { LinearMethod, LinearSystem } from './method.ts';

function pacedSystem(system: LinearSystem, pace: Pace): LinearSystem {
  const { session, backend, A, M, x, r, active } = system;
  const [least] = system.scalars(1);
  return {
    session,
    backend,
    A,
    M,
    x,
    r,
    active,
    get breakdowns() {
      return system.breakdowns;
    },
    get remaining() {
      return pace.hasLeft ? 0 : system.remaining;
    },
    vectors: (count) => system.vectors(count),
    scalars: (count) => system.scalars(count),
    divide: (target, a, b) => system.divide(target, a, b),
    breakIf: (condition) => system.breakIf(condition),
    monitor(residualNorm) {
      backend.set(least, min(least, real(residualNorm)));
      system.monitor(residualNorm);
    },
    async iterate({ first = 0, count = Infinity, watch = [], ...rest }) {
      for (let done = 0; ; ) {
        const stretch = Math.min(count - done, pace.stretch);
        backend.set(least, 1 / backend.unitRoundoff);
        const { steps, reason, watched } = await system.iterate({
          ...rest,
          first: first + done,
          count: stretch,
          watch: [least, ...watch],
        });
        done += steps;
        await pace.advance(steps, largestMagnitude(watched[0].re), reason !== null);
        if (reason || steps < stretch || done >= count || pace.hasLeft)
          return { steps: done, reason, watched: watched.slice(1) };
      }
    },
  };
}

export const paced = <Options>(method: LinearMethod<Options>, pace: Pace): LinearMethod<Options> => ({
  ...method,
  prepare: (system, options) => method.prepare(pacedSystem(system, pace), options),
});
