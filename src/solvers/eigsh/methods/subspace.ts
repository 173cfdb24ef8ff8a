// Subspace iteration with Rayleigh-Ritz projection. On one vector it is the power method, and on a shifted inverse
// it is inverse iteration. Rutishauser, "Simultaneous iteration method for symmetric matrices", Numer. Math. 16 (1970).

import { projectOut } from '../../../krylov/basis.ts';
import { LanczosExpansion } from '../../../krylov/lanczos-expansion.ts';
import { weigh } from '../../../krylov/recurrence.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { neg, sqrt } from '../../../runtime/expression.ts';
import type { Found, HermitianSearch, RoundEnd } from '../found.ts';
import type { EigshProblem } from '../problem.ts';
import { projectedEigen, transformColumns } from '../rayleigh-ritz.ts';
import { surveySpectrum } from '../survey.ts';
import { byPreference } from '../wanted.ts';

/** The most products between two projections. */
const LONGEST_STRETCH = 16;

/** Powers find the largest magnitudes, so the operator is shifted until the unwanted end of its spectrum is at zero. */
async function shiftFor({ problem, transform, space, block }: Found): Promise<number> {
  if (transform.inverse || transform.which === 'largest-magnitude') return 0;
  const { low, high } = await surveySpectrum(problem, 30, { ...space, locked: block.columns(0, 0) });
  return transform.which === 'largest' ? low : high;
}

async function round(found: Found, blockSize: number, shift: number, allowed: number): Promise<RoundEnd> {
  const { problem, transform, block } = found;
  const { backend, session, metric, dimension, order } = problem;
  const { operator } = transform;
  const width = Math.min(blockSize, dimension - found.count);
  if (width === 0) return 'nothing-better';
  const [X, W, work] = [
    found.spare.columns(0, width),
    backend.block(order, width),
    backend.block(order, metric ? width : 0),
  ];
  const [H, overlaps] = [backend.block(width, width), backend.block(found.count, width)];
  const [thetas, norms, inverses] = backend.scalars(3, width);
  const expansion = new LanczosExpansion(session, { operator, metric, basis: block, width, dimension });
  const multiply = (): void => {
    operator.apply(W, X);
    projectOut(backend, W, found.vectors, overlaps, weigh(metric, W, work));
    session.iterations++;
  };
  for (let left = allowed; ; ) {
    expansion.orthonormalize(found.count);
    multiply();
    left--;
    backend.gemm(H, weigh(metric, X, work), W, { adjointA: true });
    const all = await projectedEigen(problem, (await backend.read(H))[0]);
    const preferred = byPreference(transform.which, all.values);
    const values = preferred.map((at) => all.values[at]);
    transform.observe?.(Math.max(...values.map(Math.abs)));
    for (const vectors of [X, W]) await transformColumns(problem, vectors, all.vectors.selectColumns(preferred));
    backend.write(thetas, values);
    backend.axpy(W, neg(thetas), X);
    backend.dot(norms, W, weigh(metric, W, work));
    backend.set(norms, sqrt(norms));
    const residuals = [...(await backend.read(norms))[0].re];

    const wanted = found.admitted(values);
    found.report(values.slice(0, wanted), residuals);
    const noise = 8 * backend.unitRoundoff * Math.max(...values.map(Math.abs));
    const done = values
      .slice(0, Math.max(1, wanted))
      .every((theta, at) => residuals[at] <= Math.max(noise, found.tolerance(theta)));
    if (done || left <= 0) {
      await found.lock(values.slice(0, wanted), X, DenseMatrix.identity(width).submatrix(0, 0, width, wanted));
      return !done ? 'out-of-steps' : wanted > 0 ? 'added' : 'nothing-better';
    }
    // Columns grow apart by the ratio of their values at each product, and may lose a quarter of their digits.
    const sizes = values.map((theta) => Math.abs(theta - shift));
    const digits = Math.log(backend.unitRoundoff) / -4 / Math.log(Math.max(...sizes) / Math.min(...sizes));
    const stretch = Math.min(transform.stride ?? LONGEST_STRETCH, left, Math.floor(digits) || 1);
    backend.axpy(W, thetas, X);
    for (let step = 0; step < stretch; step++) {
      if (step > 0) multiply();
      backend.axpy(W, -shift, X);
      backend.normalize(X, W, norms, inverses);
    }
    left -= stretch - 1;
  }
}

export function subspaceSearch({ dimension }: EigshProblem, count: number, blockSize: number): HermitianSearch {
  const width = Math.min(blockSize, dimension);
  return {
    columns: count + width,
    width,
    prepare(found) {
      let shift: number | undefined;
      return async (steps) => {
        const origin = shift ?? (await shiftFor(found));
        shift = origin;
        return found.problem.backend.scope(() => round(found, width, origin, steps));
      };
    },
  };
}
