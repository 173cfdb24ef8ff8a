// The far part of a Francis step (src/linalg/host/francis-step.ts) in SIMD. A chain holds τ, v₁ and v₂ for each reflector,
// and the last may have only two entries, with v₂ = 0. Distances are in bytes.

/** τ·vᵀ(x, y, z) */
function overlap(tau: v128, v1: v128, v2: v128, x: v128, y: v128, z: v128): v128 {
  return f64x2.mul(tau, f64x2.add(f64x2.add(x, f64x2.mul(v2, z)), f64x2.mul(v1, y)));
}

function reduced(value: v128, sum: v128, weight: v128): v128 {
  return f64x2.sub(value, f64x2.mul(sum, weight));
}

/** Reflector k mixes columns k to k + 2, in `count` rows. */
export function reflectChainRight(first: usize, stride: usize, count: i32, chain: usize, length: i32): void {
  for (const last = chain + 24 * length; chain < last; chain += 24, first += stride) {
    const tau = v128.load64_splat(chain);
    const v1 = v128.load64_splat(chain, 8);
    const v2 = v128.load64_splat(chain, 16);
    // A missing third column is read from the second's place, and overwritten.
    const far = load<f64>(chain, 16) === 0 ? stride : 2 * stride;
    for (let at = first, end = first + 8 * count; at < end; at += 16) {
      const x = v128.load(at);
      const y = v128.load(at + stride);
      const z = v128.load(at + far);
      let sum = overlap(tau, v1, v2, x, y, z);
      if (at + 8 === end) sum = f64x2.replace_lane(sum, 1, 0);
      v128.store(at + far, reduced(z, sum, v2));
      v128.store(at + stride, reduced(y, sum, v1));
      v128.store(at, f64x2.sub(x, sum));
    }
  }
}

function loadPair(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

function storePair(first: usize, second: usize, pair: v128): void {
  v128.store64_lane(first, pair, 0);
  v128.store64_lane(second, pair, 1);
}

/**
 * Reflector k mixes rows k to k + 2, in `count` columns. Four columns go down the chain in registers.
 * The row under a last, short reflector must exist.
 */
export function reflectChainLeft(first: usize, stride: usize, count: i32, chain: usize, length: i32): void {
  for (let j = 0; j < count; j += 4) {
    // Past the end, lanes repeat the last column.
    const a = first + <usize>j * stride;
    const b = first + <usize>min(j + 1, count - 1) * stride;
    const c = first + <usize>min(j + 2, count - 1) * stride;
    const d = first + <usize>min(j + 3, count - 1) * stride;
    let x = loadPair(a, b);
    let y = loadPair(a + 8, b + 8);
    let u = loadPair(c, d);
    let v = loadPair(c + 8, d + 8);
    let row: usize = 0;
    for (let at = chain, last = chain + 24 * length; at < last; at += 24, row += 8) {
      const tau = v128.load64_splat(at);
      const v1 = v128.load64_splat(at, 8);
      const v2 = v128.load64_splat(at, 16);
      const z = loadPair(a + row + 16, b + row + 16);
      const w = loadPair(c + row + 16, d + row + 16);
      const left = overlap(tau, v1, v2, x, y, z);
      const right = overlap(tau, v1, v2, u, v, w);
      storePair(a + row, b + row, f64x2.sub(x, left));
      storePair(c + row, d + row, f64x2.sub(u, right));
      x = reduced(y, left, v1);
      y = reduced(z, left, v2);
      u = reduced(v, right, v1);
      v = reduced(w, right, v2);
    }
    storePair(a + row, b + row, x);
    storePair(c + row, d + row, u);
    storePair(a + row + 8, b + row + 8, y);
    storePair(c + row + 8, d + row + 8, v);
  }
}
