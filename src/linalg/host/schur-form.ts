// A Schur form in the making, and the plane rotations and tests that its real and complex algorithms share.
import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { type Complex, complexOf, entryOf, modulus } from './complex.ts';

/**
 * M = Z·T·Zᴴ with Z unitary. A complex T is upper triangular. A real T also has a block [a b; c a] with bc < 0 for
 * each conjugate pair. Z may have any number of rows: it only collects the transformations.
 */
export interface Schur {
  readonly T: AnyDense;
  readonly Z: AnyDense;
}

/** G = [c s; −s̄ c], with c real. */
export interface SchurRotation {
  readonly c: number;
  readonly re: number;
  readonly im: number;
}

/** The rotation with G·[f; g] = [r; 0]. */
export function rotationOnto(f: Complex, g: Complex): SchurRotation {
  // Subnormal numbers have too few digits for c² + |s|² = 1, unless they are scaled up first.
  const lift = modulus(f) + modulus(g) < 2 ** -900 ? 2 ** 200 : 1;
  const [size, other] = [Math.hypot(f.re * lift, f.im * lift), Math.hypot(g.re * lift, g.im * lift)];
  if (other === 0) return { c: 1, re: 0, im: 0 };
  const length = Math.hypot(size, other);
  const [phaseRe, phaseIm] = size < 2 ** -1000 ? [1, 0] : [(f.re * lift) / size, (f.im * lift) / size];
  const [re, im] = [(g.re * lift) / length, (g.im * lift) / length];
  return { c: size / length, re: phaseRe * re + phaseIm * im, im: phaseIm * re - phaseRe * im };
}

/** [x; y] ← G·[x; y] for `count` pairs, where y lies `gap` after x and the pairs lie `step` apart. */
export function rotatePairs(
  M: AnyDense,
  first: number,
  gap: number,
  step: number,
  count: number,
  G: SchurRotation,
): void {
  const { re, im } = M;
  const { c, re: sRe, im: sIm } = G;
  const end = first + step * count;
  for (let at = first; !im && at < end; at += step) {
    const x = re[at];
    const y = re[at + gap];
    re[at] = c * x + sRe * y;
    re[at + gap] = c * y - sRe * x;
  }
  for (let at = first; im && at < end; at += step) {
    const xRe = re[at];
    const xIm = im[at];
    const yRe = re[at + gap];
    const yIm = im[at + gap];
    re[at] = c * xRe + sRe * yRe - sIm * yIm;
    im[at] = c * xIm + sRe * yIm + sIm * yRe;
    re[at + gap] = c * yRe - sRe * xRe - sIm * xIm;
    im[at + gap] = c * yIm - sRe * xIm + sIm * xRe;
  }
}

/** Where T must be kept up to date: rows from `top`, and columns before `right`. */
export interface Extent {
  readonly top: number;
  readonly right: number;
}

/** T ← G·T·Gᴴ and Z ← Z·Gᴴ in the plane (k, k + 1). Columns before `left` and rows from `bottom` are zero there. */
export function rotateSchur(
  schur: Schur,
  k: number,
  G: SchurRotation,
  left: number,
  bottom: number,
  extent?: Extent,
): void {
  const { T, Z } = schur;
  const n = T.rows;
  const top = extent?.top ?? 0;
  const mirrored = G.im === 0 ? G : { c: G.c, re: G.re, im: -G.im };
  rotatePairs(T, k + left * n, 1, n, (extent?.right ?? n) - left, G);
  rotatePairs(T, top + k * n, n, 1, bottom - top, mirrored);
  rotatePairs(Z, k * Z.rows, Z.rows, 1, Z.rows, mirrored);
}

/** Sets entry (i, j) to zero. */
export function clearEntry({ re, im, rows }: AnyDense, i: number, j: number): void {
  re[i + j * rows] = 0;
  if (im) im[i + j * rows] = 0;
}

/** The order, 1 or 2, of the diagonal block that starts at k. */
export const blockSize = ({ re, rows }: AnyDense, k: number): number =>
  k + 1 < rows && re[k + 1 + k * rows] !== 0 ? 2 : 1;

/** The eigenvalues along the diagonal of a Schur form. Of a conjugate pair, the one above the real axis is first. */
export function schurValues(T: AnyDense): Complex[] {
  const { re, rows } = T;
  const values: Complex[] = [];
  for (let k = 0; k < rows; k = values.length) {
    const at = k + k * rows;
    const im = blockSize(T, k) === 2 ? Math.sqrt(Math.abs(re[at + 1])) * Math.sqrt(Math.abs(re[at + rows])) : 0;
    if (im === 0) values.push(entryOf(T, k, k));
    else values.push(complexOf(re[at], im), complexOf(re[at], -im));
  }
  return values;
}

/** Steps on one block after which its deflation test is relative to the whole matrix, whose norm is near 1. */
const PATIENCE = 60;
const MOST_STEPS = 3000;

/**
 * The first index of the unreduced block that ends at `last`, having cleared the negligible entry before it. The test
 * is that of Ahues and Tisseur ("A new deflation criterion for the QR algorithm", 1997), which keeps the small
 * eigenvalues of graded matrices.
 */
export function deflate(T: AnyDense, last: number, steps: number): number {
  if (steps > MOST_STEPS) throw new RitzkitError('no-convergence', 'The QR algorithm did not converge on this matrix.');
  const { re, im, rows: n } = T;
  const size = (at: number): number => Math.abs(re[at]) + (im ? Math.abs(im[at]) : 0);
  const floor = steps > PATIENCE ? Number.EPSILON : 2 ** -970;
  for (let k = last; k > 0; k--) {
    const at = k + k * n;
    const before = at - n - 1;
    const below = size(at - n);
    if (below > floor) {
      const nearby = size(at) + size(before) || (k > 1 ? size(before - n) : 0) + (k < last ? size(at + 1) : 0);
      if (below > Number.EPSILON * nearby) continue;
      const gap = Math.abs(re[at] - re[before]) + (im ? Math.abs(im[at] - im[before]) : 0);
      if (below * size(at - 1) > Math.max(floor, Number.EPSILON * size(at) * gap)) continue;
    }
    clearEntry(T, k, k - 1);
    return k;
  }
  return 0;
}

/**
 * Every tenth step without a deflation takes a shift unrelated to the trailing block. It breaks the symmetry that
 * stalls the usual shifts on a permutation, and its angle changes each time so that no cycle can form.
 */
export function exceptionalShift(T: AnyDense, first: number, last: number, steps: number): Complex | null {
  if (steps === 0 || steps % 10 !== 0) return null;
  const k = steps % 20 === 0 ? first + 2 : last;
  const size = modulus(entryOf(T, k, k - 1)) + modulus(entryOf(T, k - 1, k - 2));
  const { re, im } = entryOf(T, k, k);
  return complexOf(re + size * Math.cos(0.07 * steps), im + size * Math.sin(0.07 * steps));
}

/** Rotates the real 2×2 block at k to triangular form, or to equal diagonal entries if its eigenvalues are complex. */
export function standardizeBlock(schur: Schur, k: number): void {
  const { re: t, rows: n } = schur.T;
  const [a, c, b, d] = [k + k * n, k + 1 + k * n, k + (k + 1) * n, k + 1 + (k + 1) * n];
  const turn = (x: number, y: number): void =>
    rotateSchur(schur, k, rotationOnto(complexOf(x), complexOf(y)), k, k + 2);
  if (t[c] === 0) return;
  const mean = (): number => Math.sqrt(Math.abs(t[b])) * Math.sqrt(Math.abs(t[c]));
  const isComplex = (): boolean => t[b] < 0 !== t[c] < 0 && Math.abs(t[a] - t[d]) / 2 < mean();
  if (isComplex() && t[a] !== t[d]) {
    // The angle θ with tan 2θ = (d − a)/(b + c).
    const sum = t[b] + t[c];
    turn(Math.abs(sum) + Math.hypot(sum, t[a] - t[d]), (sum < 0 ? -1 : 1) * (t[d] - t[a]));
    t[a] = t[d] = (t[a] + t[d]) / 2;
  }
  if (t[c] === 0 || isComplex()) return;
  // With p = (a − d)/2 and z = p ± √(p² + bc), the eigenvalues are d + z and d − bc/z, and the first has vector (z, c).
  const p = (t[a] - t[d]) / 2;
  const root =
    t[b] < 0 === t[c] < 0 ? Math.hypot(p, mean()) : Math.sqrt(Math.abs(p) - mean()) * Math.sqrt(Math.abs(p) + mean());
  const z = p < 0 ? p - root : p + root;
  const [upper, lower] = [t[d] + z, z === 0 ? t[d] : t[d] - (t[b] / z) * t[c]];
  turn(z, t[c]);
  [t[a], t[c], t[d]] = [upper, 0, lower];
}
