// The size of the spectrum of D⁻¹A, which polynomial smoothers must not underestimate.

import { normalizeInto } from '../krylov/arnoldi-step.ts';
import { lanczosStep } from '../krylov/lanczos-step.ts';
import { tridiagonalEigen } from '../linalg/host/tridiagonal-ql.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { AnySparse } from '../matrix/sparse.ts';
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

/** A bound on the spectral radius of diag(inverse)·A, where A is scale·matrix: Gershgorin's, or a better estimate. */
export async function jacobiRadius(
  backend: Backend,
  A: Operator,
  {
    matrix,
    scale,
    inverse,
    hermitian,
  }: { matrix: AnySparse; scale: number; inverse: AnyDense; hermitian: () => boolean },
): Promise<number> {
  const { rows, indptr, re, im } = matrix;
  const weights = new Float64Array(rows);
  const { re: inverseRe, im: inverseIm } = inverse;
  let bound = 1;
  for (let i = 0; i < rows; i++) {
    let sum = 0;
    for (let at = indptr[i]; at < indptr[i + 1]; at++)
      sum += scale * (im ? Math.hypot(re[at], im[at]) : Math.abs(re[at]));
    weights[i] = inverseIm ? Math.hypot(inverseRe[i], inverseIm[i]) : Math.abs(inverseRe[i]);
    bound = Math.max(bound, sum * weights[i]);
  }
  if (bound <= TIGHT_BOUND || !hermitian()) return bound;
  const estimate = await dominantEigenvalue(backend, A, new DenseMatrix(rows, 1, weights.map(Math.sqrt)));
  return Math.min(bound, Math.abs(estimate));
}
