// One double-shift QR step on a real Hessenberg matrix. Francis, "The QR transformation, part 2" (1962).
import type { Complex } from './complex.ts';
import type { Extent, Schur } from './schur-form.ts';

/** Numbers kept for each reflector I − τ·v·vᵀ with v = (1, v₁, v₂): τ, v₁ and v₂. */
const STORED = 3;
/** Reflectors made before the rest of the matrix is brought up to date. */
const CHASE = 25;

/**
 * Applies reflector k to `count` lines, which are rows or columns. The first starts at position `at`; the entries of a
 * line lie `gap` apart, and the lines `step` apart.
 */
function reflectOne(
  m: Float64Array,
  at: number,
  gap: number,
  step: number,
  count: number,
  chain: Float64Array,
  k: number,
): void {
  const tau = chain[STORED * k];
  const v1 = chain[STORED * k + 1];
  const v2 = chain[STORED * k + 2];
  const end = at + count * step;
  for (let i = at; i < end; i += step) {
    // The last reflector of a step has only two entries.
    const z = v2 === 0 ? 0 : m[i + 2 * gap];
    const sum = tau * (m[i] + v1 * m[i + gap] + v2 * z);
    m[i] -= sum;
    m[i + gap] -= sum * v1;
    if (v2 !== 0) m[i + 2 * gap] = z - sum * v2;
  }
}

/** The same for reflectors k, k + 1 and k + 2, with five loads and stores a line in place of nine. */
function reflectThree(
  m: Float64Array,
  at: number,
  gap: number,
  step: number,
  count: number,
  chain: Float64Array,
  k: number,
): void {
  const first = STORED * k;
  const tauA = chain[first];
  const a1 = chain[first + 1];
  const a2 = chain[first + 2];
  const tauB = chain[first + 3];
  const b1 = chain[first + 4];
  const b2 = chain[first + 5];
  const tauC = chain[first + 6];
  const c1 = chain[first + 7];
  const c2 = chain[first + 8];
  const end = at + count * step;
  for (let i0 = at; i0 < end; i0 += step) {
    const i1 = i0 + gap;
    const i2 = i1 + gap;
    const i3 = i2 + gap;
    const i4 = i3 + gap;
    const x0 = m[i0];
    let x1 = m[i1];
    let x2 = m[i2];
    let x3 = m[i3];
    const x4 = m[i4];
    const sumA = tauA * (x0 + a1 * x1 + a2 * x2);
    x1 -= sumA * a1;
    x2 -= sumA * a2;
    const sumB = tauB * (x1 + b1 * x2 + b2 * x3);
    x2 -= sumB * b1;
    x3 -= sumB * b2;
    const sumC = tauC * (x2 + c1 * x3 + c2 * x4);
    m[i0] = x0 - sumA;
    m[i1] = x1 - sumB;
    m[i2] = x2 - sumC;
    m[i3] = x3 - sumC * c1;
    m[i4] = x4 - sumC * c2;
  }
}

/** The same for the first `length` reflectors. The last goes by itself, as it may be the short one. */
function reflectAll(
  m: Float64Array,
  at: number,
  gap: number,
  step: number,
  count: number,
  chain: Float64Array,
  length: number,
): void {
  let k = 0;
  for (; k + 3 < length; k += 3) reflectThree(m, at + k * gap, gap, step, count, chain, k);
  for (; k < length; k++) reflectOne(m, at + k * gap, gap, step, count, chain, k);
}

/** Stores as number k the reflector that takes (x, y, z) to (β, 0, 0), and returns β. */
function storeReflector(chain: Float64Array, k: number, x: number, y: number, z: number): number {
  const size = Math.abs(x) + Math.abs(y) + Math.abs(z);
  if ((y === 0 && z === 0) || size < 2 ** -1000) {
    chain.fill(0, STORED * k, STORED * (k + 1));
    return x;
  }
  const beta = (x < 0 ? size : -size) * Math.sqrt((x / size) ** 2 + (y / size) ** 2 + (z / size) ** 2);
  chain[STORED * k] = (beta - x) / beta;
  chain[STORED * k + 1] = y / (x - beta);
  chain[STORED * k + 2] = z / (x - beta);
  return beta;
}

/** Work space for `francisStep`. */
export const reflectorChain = (): Float64Array => new Float64Array(STORED * CHASE);

/** A step on the unreduced block from `first` to `last`, of order at least 3, with two real or conjugate shifts. */
export function francisStep(
  { T, Z }: Schur,
  first: number,
  last: number,
  [one, two]: readonly Complex[],
  { top, right }: Extent,
  chain: Float64Array,
): void {
  const { re: t, rows: n } = T;
  const { re: z, rows: height } = Z;
  const corner = first + first * n;
  // The first column of (T − one)(T − two), divided by `size` against underflow.
  const size = Math.abs(t[corner] - two.re) + Math.abs(two.im) + Math.abs(t[corner + 1]);
  const below = t[corner + 1] / size;
  const head = below * t[corner + n] + (t[corner] - one.re) * ((t[corner] - two.re) / size) - one.im * (two.im / size);
  const middle = below * (t[corner] - one.re + (t[corner + n + 1] - two.re));
  storeReflector(chain, 0, head, middle, below * t[corner + n + 2]);

  for (let from = first; from < last; from += CHASE) {
    const to = Math.min(last, from + CHASE);
    const near = Math.min(right, to + 3);
    for (let k = from; k < to; k++) {
      if (k > first) {
        const bulge = k + (k - 1) * n;
        t[bulge] = storeReflector(chain, k - from, t[bulge], t[bulge + 1], k + 2 <= last ? t[bulge + 2] : 0);
        t[bulge + 1] = 0;
        if (k + 2 <= last) t[bulge + 2] = 0;
      }
      reflectOne(t, k + k * n, 1, n, near - k, chain, k - from);
      reflectOne(t, from + k * n, n, 1, Math.min(last, k + 3) + 1 - from, chain, k - from);
    }
    reflectAll(t, top + from * n, n, 1, from - top, chain, to - from);
    reflectAll(z, from * height, height, 1, height, chain, to - from);
    // Rows are strided, so the far columns take the whole chase in tiles that stay in cache.
    for (let j = near; j < right; j += CHASE)
      reflectAll(t, from + j * n, 1, n, Math.min(CHASE, right - j), chain, to - from);
  }
}
