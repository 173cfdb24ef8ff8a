// Jacobi's method for a Hermitian matrix. It is slow, but each rotation errs only in proportion to the two rows that it
// mixes, so small eigenvalues survive beside huge ones. Demmel and Veselić, "Jacobi's method is more accurate than QR",
// SIMAX 13 (1992).
import type { AnyDense } from '../../matrix/dense.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { Complex } from './complex.ts';
import { entryOf, modulus, timesReal } from './complex.ts';
import { clearEntry } from './schur-form.ts';

/** Convergence is quadratic, and takes about ten. */
const MOST_SWEEPS = 40;

/** (x_p, x_q) ← (c·x_p − s̄·x_q, s·x_p + c·x_q), for columns p and q. */
function rotateColumns({ re, im, rows }: AnyDense, p: number, q: number, c: number, s: Complex): void {
  for (let a = p * rows, b = q * rows, end = a + rows; a < end; a++, b++) {
    const x = re[a];
    const y = re[b];
    re[a] = c * x - s.re * y;
    re[b] = s.re * x + c * y;
    if (!im) continue;
    const xi = im[a];
    const yi = im[b];
    re[a] -= s.im * yi;
    re[b] -= s.im * xi;
    im[a] = c * xi - s.re * yi + s.im * y;
    im[b] = s.re * xi + s.im * x + c * yi;
  }
}

/** Clears entry (p, q) of M unless it is rounding beside both diagonal entries, or beside `floor`. */
function annihilate(M: AnyDense, V: AnyDense, p: number, q: number, floor: number): boolean {
  const { re, im, rows: n } = M;
  const [first, second, entry] = [re[p + p * n], re[q + q * n], entryOf(M, p, q)];
  const size = modulus(entry);
  if (size <= Number.EPSILON * Math.max(floor, Math.min(Math.abs(first), Math.abs(second)))) return false;
  // t is the smaller root of t² + 2ζt = 1.
  const zeta = (second - first) / (2 * size);
  const t = (zeta < 0 ? -1 : 1) / (Math.abs(zeta) + Math.hypot(1, zeta));
  const c = 1 / Math.hypot(1, t);
  for (const X of [M, V]) rotateColumns(X, p, q, c, timesReal(entry, (t * c) / size));
  for (const j of [p, q]) {
    for (let i = 0; i < n; i++) re[j + i * n] = re[i + j * n];
    for (let i = 0; im && i < n; i++) im[j + i * n] = -im[i + j * n];
  }
  for (const i of [p, q]) for (const j of [p, q]) clearEntry(M, i, j);
  [re[p + p * n], re[q + q * n]] = [first - t * size, second + t * size];
  return true;
}

/** Rotates M, whose rows rise in size, and V with it, until entry (p, q) is negligible for every q from `firstPartner(p)`. Tells whether it got there. */
export async function jacobiSweeps(
  M: AnyDense,
  V: AnyDense,
  firstPartner: (p: number) => number,
  floor: number,
  checkpoint: Checkpoint,
): Promise<boolean> {
  let rotated = true;
  for (let sweep = 0; rotated && sweep < MOST_SWEEPS; sweep++) {
    rotated = false;
    // The largest rows go first, so that what cancels among them has done so before they meet the small ones.
    for (let q = M.rows - 1; q > 0; q--) {
      for (let p = q - 1; p >= 0; p--) rotated = (q >= firstPartner(p) && annihilate(M, V, p, q, floor)) || rotated;
      await checkpoint();
    }
  }
  return !rotated;
}
