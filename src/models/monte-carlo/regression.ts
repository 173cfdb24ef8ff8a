// Solving a sampled system Ĝ·r = ĉ. Inverting Ĝ would magnify its noise, so each equation is weighted by its sampling
// error and a prior is added: r = argmin ‖Σ^(−½)·(Ĝ·r − ĉ)‖² + β·‖D·(r − r̄)‖², where D takes differences.
// Polydorides, Wang and Bertsekas (2009), section 2.

import { nearestFeasible } from '../../linalg/host/nearest-feasible.ts';
import { hostSvd } from '../../linalg/host/product-svd.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../matrix/values.ts';
import { type Gram, realProduct, scaledEigenvectors } from './gram.ts';

/** No equation is trusted more than this many times as much as another. */
const WIDEST_WEIGHTS = 1e6;
/** Noise in Ĝ passes for information unless β·r² is well above 1. */
const DEFAULT_STRENGTH = 20;

export interface Prior {
  readonly mean: Float64Array;
  /** The order of the differences in D. */
  readonly smoothness: number;
  /** √β */
  readonly weight: number;
}

/** √β from the size of r − r̄, for which the leading equations give a lower bound. Differences weigh alike at four waves. */
export function defaultWeight({ G, c }: Gram, r: Float64Array, mean: Float64Array, smoothness: number): number {
  const s = c.length;
  const fitted = G.multiply(mean);
  const least = norm2(c.map((value, l) => value - fitted[l])) / norm2(G.data);
  const size = Math.max(least, norm2(r.map((value, l) => value - mean[l]))) / Math.sqrt(s);
  return size > 0 && size < Infinity
    ? (Math.sqrt(DEFAULT_STRENGTH) / size) * Math.max(1, s / (8 * Math.PI)) ** smoothness
    : 1;
}

/** The standard error of each entry of Ĝ·r − ĉ. */
export function equationErrors({ G, c }: Gram, r: Float64Array): Float64Array {
  const errors = c.map((error, l) => Math.hypot(error, norm2(G.column(l).map((entry, q) => entry * r[q]))));
  const floor = largestMagnitude(errors) / WIDEST_WEIGHTS || 1;
  return errors.map((error) => Math.max(error, floor));
}

/** The two sets of equations are stacked and solved by the SVD, since their normal equations would square Ĝ. */
export async function regress(
  { G, c }: Gram,
  errors: Float64Array,
  { mean, smoothness, weight }: Prior,
): Promise<Float64Array> {
  const s = c.length;
  let stencil = [weight];
  for (let order = 0; order < smoothness; order++)
    stencil = [...stencil, 0].map((entry, i, all) => entry - (all[i - 1] ?? 0));
  const differences = Array.from({ length: Math.max(0, s - smoothness) }, (_, l) =>
    c.map((_, q) => stencil[q - l] ?? 0),
  );
  const stacked = DenseMatrix.fromRows([
    ...Array.from(errors, (error, l) => G.column(l).map((entry) => entry / error)),
    ...differences,
  ]);
  const fitted = G.multiply(mean);
  const { u, s: values, v } = await hostSvd(stacked);
  const overlaps = values.map((value, j) => {
    const overlap = c.reduce((sum, entry, l) => sum + (u.re[l + j * u.rows] * (entry - fitted[l])) / errors[l], 0);
    return value > s * Number.EPSILON * values[0] ? overlap / value : 0;
  });
  return (v as DenseMatrix).multiply(overlaps).map((change, l) => mean[l] + change);
}

export interface Constraints {
  /** Orthonormal columns whose span r must lie in. */
  readonly span?: DenseMatrix;
  /** M·r ≤ g */
  readonly bounds?: { readonly M: DenseMatrix; readonly g: Float64Array };
}

/**
 * The constrained minimum of rᵀGr − 2cᵀr, or null if there is none. It is the feasible point nearest to the free
 * minimum in the norm of G, whose eigenvalues are raised to `noise` so that a sampled G is definite.
 */
export async function constrain(
  G: DenseMatrix,
  noise: number,
  free: Float64Array,
  { span, bounds }: Constraints,
): Promise<Float64Array | null> {
  const least = Math.max(noise, Number.EPSILON * norm2(G.data)) || 1;
  const root = scaledEigenvectors(G, (value) => Math.sqrt(Math.max(value, least))).transpose();
  const N = span ?? DenseMatrix.identity(G.rows);
  // With root·N = U·S·Vᵀ and r = N·V·S⁻¹·y, the distance is that from y to Uᵀ·root·free.
  const { u, s, v } = await hostSvd(realProduct(root, N));
  const T = realProduct(
    N,
    new DenseMatrix(
      v.rows,
      v.cols,
      v.re.map((entry, at) => entry / s[Math.floor(at / v.rows)]),
    ),
  );
  const nearest = T.multiply((u as DenseMatrix).transpose().multiply(root.multiply(free)));
  if (!bounds) return nearest;
  const w = await nearestFeasible(
    realProduct(bounds.M, T),
    bounds.M.multiply(nearest).map((value, r) => bounds.g[r] - value),
  );
  return w && T.multiply(w).map((change, l) => nearest[l] + change);
}
