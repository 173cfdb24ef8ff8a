// Eigenvalues of a symmetric tridiagonal matrix by Sturm-sequence bisection, all wanted ones at once.
// Barth, Martin and Wilkinson, Calculation of the eigenvalues of a symmetric tridiagonal matrix by the method of
// bisection (1967). The variant with Newton's method is Ralha's zeroinNR.

import { sturmCountKernel, sturmKernel } from '../../kernels/sturm/kernel.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

/** ‖T‖₁ */
export function tridiagonalNorm({ d, e }: Tridiagonal): number {
  let norm = 0;
  for (let i = 0; i < d.length; i++) {
    norm = Math.max(norm, Math.abs(d[i]) + (i > 0 ? Math.abs(e[i - 1]) : 0) + (i < e.length ? Math.abs(e[i]) : 0));
  }
  return norm;
}

/** A copy whose largest entry is near 1, and the power of two that made it so. */
export function scaledTridiagonal({ d, e }: Tridiagonal): Tridiagonal & { scale: number } {
  const scale = unitScale(Math.max(largestMagnitude(d), largestMagnitude(e)));
  return { d: d.map((entry) => entry * scale), e: e.map((entry) => entry * scale), scale };
}

/** T as the tridiagonal kernels take it. */
export function uploadTridiagonal(backend: Backend, { d, e }: Tridiagonal): Block {
  const [matrix, entries] = [backend.coefficients(d.length, 2), new DenseMatrix(d.length, 2)];
  entries.data.set(d);
  entries.data.set(e, d.length + 1);
  backend.write(matrix, entries);
  return matrix;
}

/** The number of eigenvalues of at most x, on the host, for a T of norm near 1. */
export function countUpTo({ d, e }: Tridiagonal, x: number): number {
  let count = 0;
  for (let i = 0, pivot = 1; i < d.length; i++) {
    pivot = d[i] - x - (i > 0 ? e[i - 1] * (e[i - 1] / pivot) : 0);
    if (Math.abs(pivot) < 1e-300) pivot = -1e-300;
    if (pivot < 0) count++;
  }
  return count;
}

/** The number of eigenvalues up to each point, all at once. It makes one readback. */
export function countsUpTo(backend: Backend, T: Tridiagonal, at: Float64Array): Promise<Int32Array> {
  const scaled = scaledTridiagonal(T);
  // Beyond the norm nothing changes, and a point may not fit in f32.
  const bound = tridiagonalNorm(scaled) + 1;
  const entries = new DenseMatrix(at.length, 2);
  entries.data.set(at.map((point) => Math.max(-bound, Math.min(bound, point * scaled.scale))));
  return backend.scope(async () => {
    const [matrix, points] = [uploadTridiagonal(backend, scaled), backend.coefficients(at.length, 2)];
    backend.write(points, entries);
    backend.run(sturmCountKernel, { matrix, points });
    return Int32Array.from((await backend.read(points.column(1)))[0].re);
  });
}

/**
 * Eigenvalues `first` to `last` in ascending order, each to the relative accuracy that the entries determine. Values
 * under about 1e-300·‖T‖ on the CPU, or 1e-33·‖T‖ on the GPU, come out as zero. It makes one readback.
 */
export function bisect(
  backend: Backend,
  T: Tridiagonal,
  first: number,
  last: number,
  newton = false,
  report?: (fraction: number) => void,
): Promise<Float64Array> {
  const count = last - first + 1;
  const scaled = scaledTridiagonal(T);
  const bound = 1.001 * tridiagonalNorm(scaled);
  if (count <= 0 || bound === 0) return Promise.resolve(new Float64Array(Math.max(0, count)));
  return backend.scope(async () => {
    const [matrix, brackets] = [uploadTridiagonal(backend, scaled), backend.coefficients(count, 2)];
    const batch = 16 * Math.ceil(backend.traits.stripEntries / matrix.rows);
    for (let from = 0; from < count; from += batch) {
      const rows = brackets.rowRange(from, Math.min(count, from + batch));
      backend.run(sturmKernel, { matrix, brackets: rows, first: first + from, bound, newton });
      await backend.flush();
      report?.(from / count);
    }
    const [{ re: ends }] = await backend.read(brackets);
    // A zero pivot counts as negative, so an eigenvalue that a cut hits exactly is the upper end of its bracket.
    const valueAt = (k: number): number => (ends[k] === 0 ? 0 : ends[count + k] / scaled.scale);
    return Float64Array.from({ length: count }, (_, k) => valueAt(k) + 0).sort();
  });
}
