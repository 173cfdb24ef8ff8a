// The ways to find a tridiagonal matrix's vectors that run only when they are named.

import { householderIteration } from './householder-iteration.ts';
import { mrrr } from './mrrr.ts';
import { multicolourIteration } from './multicolour-iteration.ts';
import type { VectorFinders } from './tridiagonal.ts';
import { bisectThen } from './tridiagonal.ts';

export const NAMED_FINDERS: VectorFinders = {
  async mrrr({ session, backend, T, first, last, X, report }) {
    session.usesHost('MRRR');
    const pairs = await mrrr(T, first, last, session.checkpoint, report);
    backend.write(X, pairs.vectors);
    return pairs;
  },
  householder: (task) => bisectThen(householderIteration, task),
  multicolour: (task) => bisectThen(multicolourIteration, task),
};
