// The inverse of the Cholesky factor of a Gram matrix, which makes a well conditioned basis orthonormal.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

function subtractMultiple(
  y: Float64Array,
  to: number,
  factor: number,
  x: Float64Array,
  from: number,
  count: number,
): void {
  if (factor !== 0) for (let i = 0; i < count; i++) y[to + i] -= factor * x[from + i];
}

/**
 * The upper triangular Z with ZᴴGZ = I, from the lower triangle of G. Gives null if some column of Z, in units where G
 * has a unit diagonal, has a squared length over `mostGrowth`: that is the factor by which rounding errors would grow.
 */
export async function inverseCholesky(
  G: AnyDense,
  mostGrowth: number,
  checkpoint: Checkpoint,
): Promise<AnyDense | null> {
  const n = G.rows;
  const [M, Z] = [G.scaled(1), DenseMatrix.zeros(n, n, G.complex)];
  const [ofM, ofZ] = [partsOf(M.data), partsOf(Z.data)];
  for (let j = 0; j < n; j++) {
    const pivot = ofM[0][j + j * n];
    ofZ[0][j + j * n] = 1;
    let square = 0;
    for (const part of ofZ) for (let i = 0; i <= j; i++) square += part[i + j * n] ** 2 * G.re[i + i * n];
    if (!(pivot > 0 && square <= mostGrowth * pivot)) return null;
    // Column l loses conj(m_lj)/m_jj times column j, in the rest of M and in Z.
    for (let l = j + 1; l < n; l++) {
      for (let p = 0; p < ofM.length; p++) {
        for (let q = 0; q < ofM.length; q++) {
          const factor = ((p > q ? -1 : 1) * ofM[p][l + j * n]) / pivot;
          subtractMultiple(ofM[p ^ q], l + l * n, factor, ofM[q], l + j * n, n - l);
          subtractMultiple(ofZ[p ^ q], l * n, factor, ofZ[q], j * n, j + 1);
        }
      }
    }
    for (const part of ofZ) for (let i = 0; i <= j; i++) part[i + j * n] /= Math.sqrt(pivot);
    const pause = checkpoint();
    if (pause) await pause;
  }
  return Z;
}
