// One double-shift QR step on a real Hessenberg matrix. Francis, "The QR transformation, part 2" (1962).
import type { Complex } from './complex.ts';
import type { Extent, Schur } from './schur-form.ts';

/** Numbers kept for each reflector I − τ·v·vᵀ with v = (1, v₁, v₂): τ, v₁ and v₂. */
const STORED = 3;
/** Reflectors made before the rest of the matrix is brought up to date. */
const CHASE = 32;

/** Applies reflector k from the right to `count` rows, starting at position `at` of its first column. */
function reflectColumns(m: Float64Array, at: number, n: number, count: number, chain: Float64Array, k: number): void {
  const tau = chain[STORED * k];
  const v1 = chain[STORED * k + 1];
  const v2 = chain[STORED * k + 2];
  const end = at + count;
  for (let i = at; v2 === 0 && i < end; i++) {
    const step = tau * (m[i] + v1 * m[i + n]);
    m[i] -= step;
    m[i + n] -= step * v1;
  }
  for (let i = at; v2 !== 0 && i < end; i++) {
    const x = m[i];
    const y = m[i + n];
    const z = m[i + 2 * n];
    const step = tau * (x + v1 * y + v2 * z);
    m[i] = x - step;
    m[i + n] = y - step * v1;
    m[i + 2 * n] = z - step * v2;
  }
}

/** Applies reflector k from the left to `count` columns, starting at position `at` of its first row. */
function reflectRows(m: Float64Array, at: number, n: number, count: number, chain: Float64Array, k: number): void {
  const tau = chain[STORED * k];
  const v1 = chain[STORED * k + 1];
  const v2 = chain[STORED * k + 2];
  const end = at + count * n;
  for (let i = at; v2 === 0 && i < end; i += n) {
    const step = tau * (m[i] + v1 * m[i + 1]);
    m[i] -= step;
    m[i + 1] -= step * v1;
  }
  for (let i = at; v2 !== 0 && i < end; i += n) {
    const x = m[i];
    const y = m[i + 1];
    const z = m[i + 2];
    const step = tau * (x + v1 * y + v2 * z);
    m[i] = x - step;
    m[i + 1] = y - step * v1;
    m[i + 2] = z - step * v2;
  }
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
      reflectRows(t, k + k * n, n, near - k, chain, k - from);
      reflectColumns(t, top + k * n, n, Math.min(last, k + 3) + 1 - top, chain, k - from);
      reflectColumns(z, k * height, height, height, chain, k - from);
    }
    // Rows are strided, so the far columns take the whole chase in tiles that stay in cache.
    for (let j = near; j < right; j += CHASE) {
      for (let k = from; k < to; k++) reflectRows(t, k + j * n, n, Math.min(CHASE, right - j), chain, k - from);
    }
  }
}
