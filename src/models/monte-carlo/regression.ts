// Solving a sampled system Ĝ·r = ĉ. Inverting Ĝ would magnify its noise, so each equation is weighted by its sampling
// error and a prior is added: r = argmin ‖Σ^(−½)·(Ĝ·r − ĉ)‖² + β·‖D·(r − r̄)‖², where D takes differences.
// Polydorides, Wang and Bertsekas (2009), section 2.

import { hermitianEigen } from '../../linalg/host/hermitian-eigen.ts';
import { nearestFeasible } from '../../linalg/host/nearest-feasible.ts';
import { hostSvd } from '../../linalg/host/product-svd.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../matrix/values.ts';
import { type Gram, realProduct, scaledEigenvectors } from './gram.ts';

/** No equation is trusted more than this many times as much as another. */
const WIDEST_WEIGHTS = 1e6;
/** Noise in Ĝ passes for information unless β·r² is well above 1. */
const LEAST_STRENGTH = 20;
/** β is sought in steps of this factor, up to the second times its least. */
const SEARCH = { step: 2 ** 0.25, reach: 2 ** 24 };

/** Too weak a prior does more harm than too strong a one, so β is the largest within a factor e of the most probable. */
const TOLERATED_COST = 2;

export interface Prior {
  readonly mean: Float64Array;
  /** The order of the differences in D. */
  readonly smoothness: number;
  /** √β */
  readonly weight: number;
}

/** The least √β, from the size of r − r̄, which the leading equations bound from below. Differences weigh alike at eight waves. */
function leastWeight({ G, c }: Gram, r: Float64Array, mean: Float64Array, smoothness: number): number {
  const s = c.length;
  const fitted = G.multiply(mean);
  const least = norm2(c.map((value, l) => value - fitted[l])) / norm2(G.data);
  const size = Math.max(least, norm2(r.map((value, l) => value - mean[l]))) / Math.sqrt(s);
  return size > 0 && size < Infinity
    ? (Math.sqrt(LEAST_STRENGTH) / size) * Math.max(1, s / (16 * Math.PI)) ** smoothness
    : 1;
}

/** The standard error of each entry of Ĝ·r − ĉ. */
export function equationErrors({ G, c }: Gram, r: Float64Array): Float64Array {
  const errors = c.map((error, l) => Math.hypot(error, norm2(G.column(l).map((entry, q) => entry * r[q]))));
  const floor = largestMagnitude(errors) / WIDEST_WEIGHTS || 1;
  return errors.map((error) => Math.max(error, floor));
}

/** The SVD of both sets of equations stacked, since their normal equations would square Ĝ, and Uᵀ times their right side. */
async function stackedSvd({ G, c }: Gram, errors: Float64Array, { mean, smoothness, weight }: Prior) {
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
  const { u, s: all, v } = await hostSvd(stacked);
  const values = all.filter((value) => value > s * Number.EPSILON * all[0]);
  const overlaps = values.map((_, j) =>
    c.reduce((sum, entry, l) => sum + (u.re[l + j * u.rows] * (entry - fitted[l])) / errors[l], 0),
  );
  const [ofPrior, V] = [
    u.submatrix(s, 0, u.rows - s, values.length),
    v.submatrix(0, 0, s, values.length),
  ] as DenseMatrix[];
  return { values, overlaps, ofPrior, V };
}

export async function regress(system: Gram, errors: Float64Array, prior: Prior): Promise<Float64Array> {
  const { values, overlaps, V } = await stackedSvd(system, errors, prior);
  return V.multiply(overlaps.map((overlap, j) => overlap / values[j])).map((change, l) => prior.mean[l] + change);
}

/**
 * The √β under which the sampled equations are most probable: MacKay, "Bayesian interpolation", Neural Computation 4
 * (1992). That takes Ĝ for exact, and would fit its noise, so the search starts from the least weight at r.
 */
export async function likeliestWeight(
  system: Gram,
  errors: Float64Array,
  r: Float64Array,
  mean: Float64Array,
  smoothness: number,
): Promise<number> {
  const weight = leastWeight(system, r, mean, smoothness);
  const { overlaps, ofPrior } = await stackedSvd(system, errors, { mean, smoothness, weight });
  if (ofPrior.rows === 0 || ofPrior.cols === 0) return weight;
  // Along each of these directions the prior has its own share p of the weight, and the data have the part t.
  const { values: shares, vectors } = hermitianEigen(realProduct(ofPrior.transpose(), ofPrior));
  const parts = (vectors as DenseMatrix).transpose().multiply(overlaps);
  let [best, least] = [1, 0];
  for (let factor = SEARCH.step; factor <= SEARCH.reach; factor *= SEARCH.step) {
    // −2·log of the likelihood, against that at the least β: Σ t²·g/(1 + g) + log(1 + g), less the prior's volume.
    const cost = shares.reduce((sum, p, j) => {
      const g = (factor - 1) * Math.max(p, Number.EPSILON);
      return sum + (parts[j] ** 2 * g) / (1 + g) + Math.log1p(g);
    }, -ofPrior.rows * Math.log(factor));
    least = Math.min(least, cost);
    if (cost <= least + TOLERATED_COST) best = factor;
  }
  return weight * Math.sqrt(best);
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
