// Multicolour inverse iteration, as Yamamoto, Igai and Naono (2001) summarise it. Two values are neighbours if they are
// close, with no chaining into clusters. The values are coloured so that neighbours differ. The vectors of one colour are
// computed together, and each is orthogonalised against its finished neighbours only.

import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { tridiagonalNorm } from './bisection.ts';
import { CLUSTER_GAP, INVERSE_STEPS, inverseStepper, MIXING_GAP } from './inverse-iteration.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

/** The indices of each colour. On ascending values, taking the least free colour needs the fewest. */
export function colourClasses(values: Float64Array, gap: number): number[][] {
  const classes: number[][] = [];
  values.forEach((value, k) => {
    const free = classes.find((members) => value - values[members[members.length - 1]] > gap);
    if (free) free.push(k);
    else classes.push([k]);
  });
  return classes;
}

/** Queues X ← the eigenvectors for the ascending `values`, on a real back end. */
export function multicolourIteration(
  backend: Backend,
  T: Tridiagonal,
  values: Float64Array,
  X: Block,
  report?: (fraction: number) => void,
): Promise<void> {
  const gap = Math.max(CLUSTER_GAP, MIXING_GAP * backend.unitRoundoff) * (tridiagonalNorm(T) || 1);
  const classes = colourClasses(values, gap);
  return backend.scope(async () => {
    const solve = inverseStepper(backend, T, values, classes.flat());
    const [iterates, overlaps] = [backend.block(X.rows, classes[0].length), backend.coefficients(X.cols)];
    const [norm, inverse] = backend.scalars(2);
    // Unfinished neighbours are zero, so they take no part.
    backend.combine(X);
    let done = 0;
    for (const members of classes) {
      const V = iterates.columns(0, members.length);
      const neighbours = members.map((k) => {
        let [from, to] = [k, k + 1];
        while (values[k] - values[from - 1] <= gap) from--;
        while (values[to] - values[k] <= gap) to++;
        return X.columns(from, to);
      });
      backend.fillRandom(V);
      for (let step = 1; step <= INVERSE_STEPS; step++) {
        solve(V, done);
        for (const [j, basis] of done ? neighbours.entries() : []) {
          const h = overlaps.rowRange(0, basis.cols);
          for (let pass = 0; pass < 2; pass++) {
            backend.gemm(h, basis, V.column(j), { adjointA: true });
            backend.gemm(V.column(j), basis, h, { alpha: -1, beta: 1 });
          }
          backend.normalize(V.column(j), V.column(j), norm, inverse);
        }
      }
      for (const [j, k] of members.entries()) backend.copy(X.column(k), V.column(j));
      done += members.length;
      await backend.flush();
      report?.(done / X.cols);
    }
  });
}
