// The Rayleigh-Ritz step that completes inverse iteration. Where eigenvalues lie a few rounding errors apart, the
// solves find the cluster's subspace but leave its vectors mixed, with residuals up to the cluster's width.

import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, norm2, unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { Session } from '../../runtime/session.ts';
import { tridiagonalNorm } from './bisection.ts';
import { symmetrize } from './copy.ts';
import { divideAndConquer } from './divide-conquer/conquer.ts';
import { divisibleTridiagonal } from './divide-conquer/tridiagonal.ts';
import { applyReflectors } from './householder.ts';
import { clustersOf, MIXING_GAP } from './inverse-iteration.ts';
import { type Tridiagonal, tridiagonalize } from './tridiagonalize.ts';

/** A cluster is left as it is if no residual is over this many rounding errors. */
const GOOD_RESIDUAL = 16;

/** (T − shift)·x */
function shiftedProduct({ d, e }: Tridiagonal, shift: number, x: Float64Array): Float64Array {
  return x.map(
    (entry, i) => (d[i] - shift) * entry + (i > 0 ? e[i - 1] * x[i - 1] : 0) + (i < e.length ? e[i] * x[i + 1] : 0),
  );
}

/** X ← X·Y, where Y holds the eigenvectors of Xᵀ·images. */
function rotateToRitzVectors(session: Session, backend: Backend, X: Block, images: DenseMatrix): Promise<void> {
  return backend.scope(async () => {
    const work = backend.upload(images, unitScale(largestMagnitude(images.data)));
    const [H, Y] = [backend.block(X.cols, X.cols), backend.block(X.cols, X.cols)];
    backend.gemm(H, X, work, { adjointA: true });
    await symmetrize(backend, H);
    const T = await tridiagonalize(backend, H);
    await divideAndConquer(session, backend, divisibleTridiagonal(T), { vectors: Y });
    await applyReflectors(backend, Y.rowRange(1), T.reflectors, T.taus);
    backend.gemm(work, X, Y);
    backend.copy(X, work);
  });
}

/** Rotates the tight clusters of X whose residuals are poor, and gives X as it then is. The back end is real. */
export async function unmixClusters(
  session: Session,
  backend: Backend,
  T: Tridiagonal,
  values: Float64Array,
  X: Block,
): Promise<DenseMatrix> {
  const rounding = backend.unitRoundoff * tridiagonalNorm(T);
  const read = async (): Promise<DenseMatrix> => (await backend.read(X))[0] as DenseMatrix;
  const vectors = await read();
  let isChanged = false;
  for (const [from, to] of clustersOf(values, MIXING_GAP * rounding)) {
    const members = Array.from({ length: to - from }, (_, k) => from + k);
    const isPoor = (j: number): boolean =>
      norm2(shiftedProduct(T, values[j], vectors.column(j))) > GOOD_RESIDUAL * rounding;
    if (members.length < 2 || !members.some(isPoor)) continue;
    const images = DenseMatrix.fromColumns(members.map((j) => shiftedProduct(T, values[from], vectors.column(j))));
    await rotateToRitzVectors(session, backend, X.columns(from, to), images);
    isChanged = true;
  }
  return isChanged ? read() : vectors;
}
