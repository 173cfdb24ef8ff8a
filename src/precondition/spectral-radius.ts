// The size of the spectrum of D⁻¹A, which polynomial smoothers must not underestimate.

import { normalizeInto } from '../krylov/arnoldi-step.ts';
import { lanczosStep } from '../krylov/lanczos-step.ts';
import { tridiagonalEigen } from '../linalg/host/tridiagonal-ql.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import { moduli } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator } from '../runtime/operator.ts';

const LANCZOS_STEPS = 12;
/** Twelve steps from a random start come within a few per cent of the end of the spectrum. */
const MARGIN = 1.08;
/** The radius is at least 1, and about 2 for most discretised operators, so a bound up to this is not refined. */
const TIGHT_BOUND = 2 + 1e-6;

/** The eigenvalue of largest magnitude of the Hermitian operator S·A·S, with a margin. S is diagonal. */
export function dominantEigenvalue(backend: Backend, A: Operator, S?: AnyDense): Promise<number> {
  return backend.scope(async () => {
    const [work, T, inverse] = [backend.block(A.rows, 4), backend.coefficients(LANCZOS_STEPS + 1, 2), backend.scalar()];
    const [scaled, weights] = [work.column(3), S && backend.upload(S)];
    const apply = (y: Block, x: Block): void => {
      backend.combine(scaled, [1, x, weights]);
      A.apply(y, scaled);
      backend.combine(y, [1, y, weights]);
    };
    const vector = (j: number): Block => work.column(j % 3);
    backend.fillRandom(vector(0));
    for (let j = 0; j < LANCZOS_STEPS; j++) {
      const [current, beta] = [vector(j), T.at(j, 1)];
      normalizeInto(backend, current, current, { norm: beta, inverse, floor: 100 * backend.unitRoundoff });
      lanczosStep(
        backend,
        { apply },
        { w: vector(j + 1), current, previous: { vector: vector(j + 2), beta }, alpha: T.at(j, 0) },
      );
    }
    const [{ re }] = await backend.read(T);
    const { values } = tridiagonalEigen(re.subarray(0, LANCZOS_STEPS), re.subarray(LANCZOS_STEPS + 2));
    const [least, most] = [values[0], values[LANCZOS_STEPS - 1]];
    return MARGIN * (-least > most ? least : most) || 1;
  });
}

/**
 * A bound on the spectral radius of diag(inverse)·A, where A is scale·matrix: Gershgorin's from the `rowSums`, or a
 * better one from `estimate`, which is to call `dominantEigenvalue`.
 */
export async function jacobiRadius(
  {
    matrix,
    scale,
    inverse,
    hermitian,
  }: { matrix: AnySparse; scale: number; inverse: AnyDense; hermitian: () => boolean },
  estimate: (S: AnyDense) => Promise<number>,
): Promise<{ radius: number; rowSums: Float64Array }> {
  const { rows, indptr, re, im } = matrix;
  const [weights, rowSums] = [inverse.im ? moduli(inverse.data) : inverse.re, new Float64Array(rows)];
  let bound = 1;
  for (let i = 0; i < rows; i++) {
    let sum = 0;
    for (let at = indptr[i], end = indptr[i + 1]; at < end; at++)
      sum += scale * (im ? Math.hypot(re[at], im[at]) : Math.abs(re[at]));
    rowSums[i] = sum * Math.abs(weights[i]);
    if (rowSums[i] > bound) bound = rowSums[i];
  }
  if (bound <= TIGHT_BOUND || !hermitian()) return { radius: bound, rowSums };
  return {
    radius: Math.min(bound, Math.abs(await estimate(new DenseMatrix(rows, 1, moduli(weights).map(Math.sqrt))))),
    rowSums,
  };
}
