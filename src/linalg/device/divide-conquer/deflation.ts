// The host's part of a rank-one update: pairs that the update leaves alone are set aside, and what remains becomes a
// secular equation with distinct poles and weights that are not negligible.
import { largestMagnitude, norm2, unitScale } from '../../../matrix/values.ts';

/** Poles and update vectors are brought to these sizes, so that the least weight and its low word fit in f32. */
const POLE_SIZE = 2 ** 48;
const VECTOR_SIZE = 2 ** 20;

export interface Deflation {
  /** The columns that take part in the update, by ascending pole. */
  readonly survivors: number[];
  readonly deflated: number[];
  /** (x_i, x_j) ← (c·x_i − s·x_j, s·x_i + c·x_j), in this order. */
  readonly rotations: { i: number; j: number; c: number; s: number }[];
  /** For each survivor: its pole, its weight and its entry of the update vector. */
  readonly equation: [number[], number[], number[]];
  /** A root of the equation, times this, is an eigenvalue. */
  readonly unit: number;
  readonly reach: number;
  readonly metric: number;
}

function separate(d: Float64Array, z: Float64Array, least: number, tolerance: number) {
  const found: Pick<Deflation, 'survivors' | 'deflated' | 'rotations'> = { survivors: [], deflated: [], rotations: [] };
  const { survivors, deflated, rotations } = found;
  for (const j of [...d.keys()].sort((a, b) => d[a] - d[b])) {
    if (Math.abs(z[j]) <= least) {
      deflated.push(j);
      continue;
    }
    const i = survivors.at(-1);
    if (i !== undefined) {
      const r = Math.sqrt(z[i] ** 2 + z[j] ** 2);
      const [c, s, gap] = [z[j] / r, z[i] / r, d[j] - d[i]];
      // The rotation that clears z_i puts gap·c·s off the diagonal.
      if (Math.abs(gap * c * s) <= tolerance) {
        rotations.push({ i, j, c, s });
        d[i] += s * s * gap;
        d[j] -= s * s * gap;
        z[j] = r;
        deflated.push(i);
        survivors.pop();
      }
    }
    survivors.push(j);
  }
  return found;
}

/**
 * Deflates D + zzᵀ or, given ρ, the pencil (D − ρzzᵀ, I − zzᵀ). It overwrites d and z; the entries of d at the
 * deflated columns are then eigenvalues. `u` is the unit roundoff of the back end that will solve the equation.
 */
export function deflate(d: Float64Array, z: Float64Array, rho: number | undefined, u: number): Deflation {
  const [length, spread] = [norm2(z), largestMagnitude(d)];
  const isPencil = rho !== undefined;
  const size = (isPencil ? spread || Math.abs(rho) : Math.max(spread, length ** 2)) || 1;
  const tolerance = 2 * u * size;
  const coupling = isPencil ? length * Math.max(size, Math.abs(rho)) : length;
  const found = separate(d, z, coupling ? tolerance / coupling : 0, tolerance);
  const { survivors } = found;
  const remainder = Math.max(u, 1 - survivors.reduce((sum, j) => sum + z[j] ** 2, 0));
  // A pole at ρ would have no weight, so it moves by a rounding error.
  for (const j of survivors) {
    if (isPencil && Math.abs(d[j] - rho) < u * size) d[j] = rho + (d[j] < rho ? -u : u) * size;
  }
  const weights = survivors.map((j) => (isPencil ? (z[j] ** 2 * (d[j] - rho)) / remainder : z[j] ** 2));
  const total = weights.reduce((sum, weight) => sum + Math.abs(weight), 0);
  const scale = Math.min(2 ** 1000, POLE_SIZE * unitScale(Math.max(size, total)));
  const vectorScale = VECTOR_SIZE * unitScale(length);
  return {
    ...found,
    equation: [
      survivors.map((j) => d[j] * scale),
      weights.map((weight) => weight * scale),
      survivors.map((j) => z[j] * vectorScale),
    ],
    // If every pole and ρ are zero, the update only restores B, and the eigenvalues stay zero.
    unit: spread === 0 && rho === 0 ? 0 : 1 / scale,
    reach: 1.001 * total * scale,
    metric: isPencil ? vectorScale ** -2 : 0,
  };
}
