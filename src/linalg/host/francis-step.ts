// One double-shift QR step on a real Hessenberg matrix. Francis, "The QR transformation, part 2" (1962).

import { DenseMatrix } from '../../matrix/dense.ts';
import { reflectorChainModule } from '../../runtime/cpu/kernels.generated.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Complex } from './complex.ts';
import type { Extent, Schur } from './schur-form.ts';

/** Numbers kept for each reflector I − τ·v·vᵀ with v = (1, v₁, v₂): τ, v₁ and v₂. */
const STORED = 3;
/** Reflectors made before the rest of the matrix is brought up to date. */
const CHASE = 25;
/** From this order on, the matrices move to WebAssembly memory for its SIMD. */
const LARGE_ORDER = 80;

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

/** Applies the first `length` reflectors to `count` lines of a matrix with `rows` rows, from position `at`. */
type Reflection = (m: Float64Array, at: number, rows: number, count: number, length: number) => void;

/** The reflectors of a chase, and the means to apply them from each side. */
export interface Chase {
  readonly chain: Float64Array;
  readonly fromLeft: Reflection;
  readonly fromRight: Reflection;
}

/** Runs `body` on the matrices, or on copies in faster memory whose final contents they then get. */
export async function withChase<R>(schur: Schur, body: (own: Schur, chase: Chase) => Promise<R>): Promise<R> {
  if (schur.T.rows < LARGE_ORDER || schur.T.complex) {
    const chain = new Float64Array(STORED * CHASE);
    return body(schur, {
      chain,
      fromLeft(m, at, rows, count, length) {
        for (let k = 0; k < length; k++) reflectOne(m, at + k, 1, rows, count, chain, k);
      },
      fromRight(m, at, rows, count, length) {
        for (let k = 0; k < length; k++) reflectOne(m, at + k * rows, rows, 1, count, chain, k);
      },
    });
  }
  const workspace = await Workspace.open();
  try {
    workspace.extend(reflectorChainModule);
    const originals = [schur.T.re, schur.Z.re, new Float64Array(STORED * CHASE)];
    const starts = originals.map(({ byteLength }) => workspace.allocate(byteLength) / 8);
    const [t, z, chain] = originals.map((original, at) => {
      workspace.f64.set(original, starts[at]);
      return workspace.f64.subarray(starts[at], starts[at] + original.length);
    });
    const own = {
      T: new DenseMatrix(schur.T.rows, schur.T.cols, t),
      Z: new DenseMatrix(schur.Z.rows, schur.Z.cols, z),
    };
    const [fromLeft, fromRight] = [workspace.kernels.reflectChainLeft, workspace.kernels.reflectChainRight].map(
      (kernel): Reflection =>
        (m, at, rows, count, length) =>
          kernel(m.byteOffset + 8 * at, 8 * rows, count, chain.byteOffset, length),
    );
    const result = await body(own, { chain, fromLeft, fromRight });
    schur.T.re.set(t);
    schur.Z.re.set(z);
    return result;
  } finally {
    workspace.close();
  }
}

/** A step on the unreduced block from `first` to `last`, of order at least 3, with two real or conjugate shifts. */
export function francisStep(
  { T, Z }: Schur,
  first: number,
  last: number,
  [one, two]: readonly Complex[],
  { top, right }: Extent,
  { chain, fromLeft, fromRight }: Chase,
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
    fromRight(t, top + from * n, n, from - top, to - from);
    fromRight(z, from * height, height, height, to - from);
    fromLeft(t, from + near * n, n, right - near, to - from);
  }
}
