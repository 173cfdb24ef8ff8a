// A short Lanczos run as a picture of the whole spectrum: its ends, and by Gauss quadrature its density.
// Lin, Saad and Yang, "Approximating spectral densities of large matrices", SIAM Review 58 (2016).
import type { HermitianSpace } from '../../krylov/recurrence.ts';
import { ThreeTermLanczos } from '../../krylov/three-term.ts';
import { tridiagonalEigen } from '../../linalg/host/tridiagonal-ql.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import { betweenRoots } from './lumped-mass.ts';
import { type EigshProblem, observeValue } from './problem.ts';

export interface Survey {
  /** Ritz values, ascending. */
  readonly nodes: Float64Array;
  /** About how many eigenvalues each node stands for. */
  readonly counts: Float64Array;
  /** An interval that holds the spectrum, certainly or with high probability. */
  readonly low: number;
  readonly high: number;
}

/** Enough steps to place a cut after `count` values. */
export const surveySteps = ({ order }: EigshProblem, count: number): number => Math.min(order, 50 + 2 * count);

/** Surveys A, a pencil with lumped masses, or another operator. Its steps count as products, but not as iterations. */
export function surveySpectrum(problem: EigshProblem, steps: number, other?: HermitianSpace): Promise<Survey> {
  const { backend, session, order, A, sources, lumped } = problem;
  return backend.scope(async () => {
    const work = backend.block(order, 4);
    const operator = lumped && !other ? betweenRoots(backend, A, lumped.masses) : A;
    const lanczos = new ThreeTermLanczos(session, other ?? { operator, locked: work.columns(0, 0) }, work);
    const { iterations } = session;
    backend.fillRandom(work.column(0));
    lanczos.begin(work.column(0));
    await lanczos.extend(steps);
    session.iterations = iterations;
    const size = lanczos.beta.length;
    const firstRow = new DenseMatrix(1, size);
    firstRow.data[0] = 1;
    const { values: nodes, vectors } = tridiagonalEigen(
      Float64Array.from(lanczos.alpha),
      Float64Array.from(lanczos.beta),
      firstRow,
    );
    const [first, last] = [nodes[0] ?? 0, nodes[size - 1] ?? 0];
    if (!other) observeValue(problem, Math.max(-first, last));
    // After m steps an end is off by about (ln n/m)² of the spread at most (Kuczyński and Woźniakowski, SIMAX 13, 1992).
    const margin = (last - first) * (lanczos.end ? 1e-3 : ((4 + Math.log(order) / 2) / size) ** 2);
    const [lowest, highest] =
      !other && !lumped && isMatrix(sources.A) ? gershgorinInterval(sources.A, A.scale) : [-Infinity, Infinity];
    const slack = 1000 * backend.unitRoundoff * (Math.max(-first, last) || 1);
    const counts = vectors.data.map((entry) => order * entry ** 2);
    return {
      nodes,
      counts,
      low: Math.max(lowest, first - margin) - slack,
      high: Math.min(highest, last + margin) + slack,
    };
  });
}
