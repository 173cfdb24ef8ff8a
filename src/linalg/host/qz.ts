// The generalized Schur form of a dense pencil, by plane rotations. Moler and Stewart, "An algorithm for generalized
// matrix eigenvalue problems", SIAM J. Numer. Anal. 10 (1973); Golub and Van Loan, Matrix Computations, section 7.7.

import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { ComplexArray } from '../../matrix/values.ts';
import { copyValues, firstIndices, mapParts, norm2, partsOf, scaledValues } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { Complex } from './complex.ts';
import { complexOf, entryOf, minus, modulus, over, plus, separation, squareRoot, times, timesReal } from './complex.ts';
import { clearEntry, rotatePairs, rotationOnto } from './schur-form.ts';
import { LARGEST_ENTRY } from './schur-vectors.ts';

/** Steps on one block after which its deflation test is relative to the whole pencil, and after which it is given up. */
const PATIENCE = 40;
const MOST_STEPS = 3000;
/** Constraints of mechanics take three stages of cubic cost. The iteration finds whatever infinite values remain. */
const MOST_STAGES = 6;

/** A = Q·S·Zᴴ and B = Q·T·Zᴴ, with norms near 1. Q and Z may have no rows: they only collect the rotations. */
export interface PencilForm {
  readonly S: AnyDense;
  readonly T: AnyDense;
  readonly Q: AnyDense;
  readonly Z: AnyDense;
}

/** Rotates rows k and k + 1 so that (f, g) would lose its g. Both are zero before column `left`. */
function turnRows({ S, T, Q }: PencilForm, k: number, f: Complex, g: Complex, left: number): void {
  const [n, G] = [S.rows, rotationOnto(f, g)];
  rotatePairs(S, k + left * n, 1, n, n - left, G);
  rotatePairs(T, k + left * n, 1, n, n - left, G);
  rotatePairs(Q, k * Q.rows, Q.rows, 1, Q.rows, { ...G, im: -G.im });
}

/** Clears entry (k + 1, j) of M, which is S or T, against the one above it. */
function clearByRows(form: PencilForm, M: AnyDense, k: number, j: number, left = j): void {
  if (modulus(entryOf(M, k + 1, j)) === 0) return;
  turnRows(form, k, entryOf(M, k, j), entryOf(M, k + 1, j), left);
  clearEntry(M, k + 1, j);
}

/** Clears entry (i, k) of M against the one to its right. Both columns of S are zero from row `bottom`. */
function clearByColumns(
  { S, T, Z }: PencilForm,
  M: AnyDense,
  i: number,
  k: number,
  bottom: number,
  bottomOfT = k + 2,
): void {
  if (modulus(entryOf(M, i, k)) === 0) return;
  const [n, G] = [S.rows, rotationOnto(entryOf(M, i, k + 1), entryOf(M, i, k))];
  rotatePairs(S, (k + 1) * n, -n, 1, Math.min(n, bottom), G);
  rotatePairs(T, (k + 1) * n, -n, 1, bottomOfT, G);
  rotatePairs(Z, (k + 1) * Z.rows, -Z.rows, 1, Z.rows, G);
  clearEntry(M, i, k);
}

/** Makes the leading block of T triangular, taking its longest column first, and gives its rank. */
async function revealRank(
  form: PencilForm,
  size: number,
  negligible: number,
  checkpoint?: Checkpoint,
): Promise<number> {
  const { S, T, Z } = form;
  for (let j = 0; j < size; j++) {
    const rest = firstIndices(size - j).map((at) => mapParts(T.column(j + at), (part) => part.subarray(j, size)));
    const lengths = rest.map(norm2);
    const longest = lengths.indexOf(Math.max(...lengths));
    if (lengths[longest] <= negligible) {
      for (const part of rest.flatMap(partsOf)) part.fill(0);
      return j;
    }
    for (const M of longest ? [S, T, Z] : []) swapColumns(M, j, j + longest);
    for (let k = size - 2; k >= j; k--) clearByRows(form, T, k, j, 0);
    await checkpoint?.();
  }
  return size;
}

function swapColumns(M: AnyDense, one: number, other: number): void {
  const both = M.selectColumns([one, other]);
  copyValues(M.column(one), both.column(1));
  copyValues(M.column(other), both.column(0));
}

/**
 * Makes T triangular and S Hessenberg. The null vectors of T are split off first, while its rank is still plain to see:
 * Van Dooren, "The computation of Kronecker's canonical form of a singular pencil", Linear Algebra Appl. 27 (1979).
 */
export async function reducePencil(form: PencilForm, negligible: number, checkpoint?: Checkpoint): Promise<void> {
  const { S, T } = form;
  const n = S.rows;
  for (let size = n, stage = 1; ; stage++) {
    const rank = await revealRank(form, size, stage * negligible, checkpoint);
    if (rank === size || stage === MOST_STAGES) break;
    for (let i = size - 1; i >= rank; i--) {
      for (let k = 0; k < i; k++) clearByColumns(form, S, i, k, i + 1, rank);
      await checkpoint?.();
    }
    size = rank;
  }
  for (let j = 0; j < n; j++) {
    for (let k = n - 2; k > j; k--) {
      clearByRows(form, S, k, j);
      clearByColumns(form, T, k + 1, k, n);
    }
    await checkpoint?.();
  }
}

/** Chases the zero at T(j, j) to the end of its block, where it splits off as an infinite eigenvalue. */
function deflateInfinite(form: PencilForm, first: number, j: number, last: number): void {
  clearEntry(form.T, j, j);
  for (let k = j; k < last; k++) {
    clearByRows(form, form.T, k, k + 1, Math.max(first, k - 1));
    if (k > first) clearByColumns(form, form.S, k + 1, k - 1, k + 2);
  }
  clearByColumns(form, form.S, last, last - 1, last + 1);
}

/** The 2×2 block at k of S times the inverse of that of T, column by column. */
function quotientBlock({ S, T }: PencilForm, k: number): Complex[] {
  const left = [k, k + 1].map((i) => over(entryOf(S, i, k), entryOf(T, k, k)));
  const right = left.map((entry, i) =>
    over(minus(entryOf(S, k + i, k + 1), times(entry, entryOf(T, k, k + 1))), entryOf(T, k + 1, k + 1)),
  );
  return [...left, ...right];
}

/** The eigenvalue of the last 2×2 block that is nearer its last entry, or on every tenth step an unrelated number. */
function nextShift(form: PencilForm, last: number, steps: number): Complex {
  const [a, c, b, d] = quotientBlock(form, last - 1);
  const half = timesReal(minus(a, d), 0.5);
  const root = squareRoot(plus(times(half, half), times(b, c)));
  const larger = half.re * root.re + half.im * root.im < 0 ? minus(half, root) : plus(half, root);
  if (steps % 10 === 9) return plus(d, timesReal(complexOf(Math.cos(steps), Math.sin(steps)), modulus(c)));
  return modulus(larger) === 0 ? d : minus(d, over(times(b, c), larger));
}

/** One step with the shift, and in real arithmetic with its conjugate too. */
function sweep(form: PencilForm, first: number, last: number, shift: Complex): void {
  const { S, T } = form;
  const [a, c, b, d] = quotientBlock(form, first);
  const isDouble = !S.complex && shift.im !== 0;
  // The first column of the shift's polynomial in S·T⁻¹.
  let head = [minus(a, shift), c];
  if (isDouble) {
    const below = entryOf(S, first + 2, first + 1).re / entryOf(T, first + 1, first + 1).re;
    const [x, y, z] = [modulus(head[0]) ** 2 + b.re * c.re, c.re * (a.re + d.re - 2 * shift.re), c.re * below];
    turnRows(form, first + 1, complexOf(y), complexOf(z), first);
    head = [complexOf(x), complexOf((y < 0 ? -1 : 1) * Math.hypot(y, z))];
    clearByColumns(form, T, first + 2, first + 1, first + 4);
  }
  turnRows(form, first, head[0], head[1], first);
  clearByColumns(form, T, first + 1, first, first + 4);
  for (let j = first; j + 1 < last; j++) {
    for (let k = Math.min(last - 1, j + (isDouble ? 2 : 1)); k > j; k--) {
      clearByRows(form, S, k, j);
      clearByColumns(form, T, k + 1, k, j + 5);
    }
  }
}

/**
 * From Hessenberg-triangular to triangular form, in place, except that a real S keeps a 2×2 block for each conjugate
 * pair. A diagonal entry of T up to `negligible` becomes 0. It gives the number of steps.
 */
export async function iterateQz(
  form: PencilForm,
  negligible: number,
  checkpoint?: Checkpoint,
  onProgress?: (share: number) => void,
): Promise<number> {
  const { S, T } = form;
  const size = (M: AnyDense, i: number, j = i): number => modulus(entryOf(M, i, j));
  let total = 0;
  for (let last = S.rows - 1, steps = 0; last >= 0; ) {
    if (steps > MOST_STEPS)
      throw new RitzkitError('no-convergence', 'The QZ algorithm did not converge on this pencil.');
    const limit = (k: number): number =>
      Number.EPSILON * Math.max(size(S, k) + size(S, k - 1), steps > PATIENCE ? 1 : Number.EPSILON);
    let first = last;
    while (first > 0 && size(S, first, first - 1) > limit(first)) first--;
    if (first > 0) clearEntry(S, first, first - 1);
    let zero = last;
    while (zero >= first && size(T, zero) > negligible) zero--;
    if (zero >= first && first < last) {
      deflateInfinite(form, first, zero, last);
      continue;
    }
    if (zero >= first) clearEntry(T, last, last);
    const isPair = first === last - 1 && !S.complex;
    const shift = first < last ? nextShift(form, last, isPair ? 0 : steps) : null;
    if (shift && !(isPair && shift.im !== 0)) {
      sweep(form, first, last, shift);
      steps++;
      total++;
    } else {
      [last, steps] = [first - 1, 0];
      onProgress?.(1 - (first / S.rows) ** 2);
    }
    const pause = checkpoint?.();
    if (pause) await pause;
  }
  return total;
}

/** The right eigenvectors of a complex triangular pencil: (β·S − α·T)·x = 0, with (α, β) from the diagonals. */
export function pencilVectors(S: AnyDense, T: AnyDense): AnyDense {
  const n = S.rows;
  const X = DenseMatrix.zeros(n, n, true);
  const [s, t] = [S.data, T.data] as ComplexArray[];
  for (let k = 0; k < n; k++) {
    const { re, im } = X.column(k) as ComplexArray;
    const scale = 1 / (modulus(entryOf(S, k, k)) + modulus(entryOf(T, k, k)));
    const [alpha, beta] = [S, T].map((M) => timesReal(entryOf(M, k, k), scale));
    for (let j = k; j >= 0; j--) {
      const [one, other] = [times(beta, entryOf(S, j, j)), times(alpha, entryOf(T, j, j))];
      // Equal eigenvalues are moved apart by a rounding error.
      const least = Number.EPSILON * Math.max(modulus(one), Number.EPSILON);
      let x =
        j === k
          ? complexOf(1)
          : over(complexOf(re[j], im[j]), separation(one, other) < least ? complexOf(least) : minus(one, other));
      if (modulus(x) > LARGEST_ENTRY) {
        for (const part of [re, im]) part.set(scaledValues(part, 1 / LARGEST_ENTRY));
        x = timesReal(x, 1 / LARGEST_ENTRY);
      }
      [re[j], im[j]] = [x.re, x.im];
      const [p, q] = [times(beta, x), times(alpha, x)];
      for (let i = 0, at = j * n; i < j; i++, at++) {
        re[i] -= p.re * s.re[at] - p.im * s.im[at] - q.re * t.re[at] + q.im * t.im[at];
        im[i] -= p.re * s.im[at] + p.im * s.re[at] - q.re * t.im[at] - q.im * t.re[at];
      }
    }
  }
  return X;
}
