// Reordering a Schur form by swaps of neighbouring blocks.
// Bai and Demmel, "On swapping diagonal blocks in real Schur form" (1993).
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import { complexOf, entryOf, minus } from './complex.ts';
import { gaussianSolve } from './gaussian.ts';
import {
  blockSize,
  clearEntry,
  rotateSchur,
  rotationOnto,
  type Schur,
  type SchurRotation,
  standardizeBlock,
} from './schur-form.ts';

function swapEntries(schur: Schur, k: number): void {
  const { T } = schur;
  const { re, im, rows } = T;
  const [upper, lower] = [entryOf(T, k, k), entryOf(T, k + 1, k + 1)];
  rotateSchur(schur, k, rotationOnto(entryOf(T, k, k + 1), minus(lower, upper)), k, k + 2);
  clearEntry(T, k + 1, k);
  const [first, second] = [k * (rows + 1), (k + 1) * (rows + 1)];
  re[first] = lower.re;
  re[second] = upper.re;
  if (im) [im[first], im[second]] = [lower.im, upper.im];
}

/** The transpose of [−X; I], where D₁₁X − XD₂₂ = D₁₂. Its rows span the invariant subspace of the lower block of D. */
function lowerSubspace({ re: d, rows: n }: AnyDense, p: number, q: number): DenseMatrix {
  const [system, right] = [new DenseMatrix(p * q, p * q), new DenseMatrix(p * q, 1)];
  for (let j = 0; j < q; j++) {
    for (let i = 0; i < p; i++) {
      const row = i + j * p;
      right.data[row] = d[i + (p + j) * n];
      for (let l = 0; l < p; l++) system.data[row + (l + j * p) * p * q] += d[i + l * n];
      for (let l = 0; l < q; l++) system.data[row + (i + l * p) * p * q] -= d[p + l + (p + j) * n];
    }
  }
  const X = gaussianSolve(system, right).re;
  const span = new DenseMatrix(q, n);
  for (let j = 0; j < q; j++) {
    for (let i = 0; i < p; i++) span.data[j + i * q] = -X[i + j * p];
    span.data[j + (p + j) * q] = 1;
  }
  return span;
}

/** Swaps the real blocks of orders p and q at k. It refuses if their eigenvalues are too close to do that stably. */
function swapBlocks(schur: Schur, k: number, p: number, q: number): boolean {
  const n = p + q;
  const window = schur.T.submatrix(k, k, n, n);
  const D = window.scaled(unitScale(largestMagnitude(window.data)));
  // A trial on the window: the rotations that make the subspace triangular.
  const trial = { T: D, Z: lowerSubspace(D, p, q) };
  const rotations: [number, SchurRotation][] = [];
  for (let j = 0; j < q; j++) {
    for (let i = p + j - 1; i >= j; i--) {
      const G = rotationOnto(complexOf(trial.Z.data[j + i * q]), complexOf(trial.Z.data[j + (i + 1) * q]));
      rotateSchur(trial, i, G, 0, n);
      rotations.push([i, G]);
    }
  }
  if (!(largestMagnitude(D.submatrix(q, 0, p, q).data) <= 20 * Number.EPSILON)) return false;
  for (const [i, G] of rotations) rotateSchur(schur, k + i, G, k, k + n);
  for (let j = 0; j < q; j++) for (let i = q; i < n; i++) clearEntry(schur.T, k + i, k + j);
  if (q === 2) standardizeBlock(schur, k);
  if (p === 2) standardizeBlock(schur, k + q);
  return true;
}

/**
 * Brings the eigenvalues with the highest scores to the top, best first, until `count` are in place. Equal scores keep
 * their order, and a conjugate pair moves as one. It gives the scores in their new order.
 */
export function reorderSchur(schur: Schur, scores: readonly number[], count = scores.length): number[] {
  const { T } = schur;
  const keys = [...scores];
  for (let k = 0; k < T.rows; k++) if (blockSize(T, k) === 2) keys[k] = keys[k + 1] = Math.max(keys[k], keys[k + 1]);
  for (let placed = 0; placed < Math.min(count, T.rows); placed += blockSize(T, placed)) {
    let at = placed;
    for (let k = placed; k < T.rows; k++) if (keys[k] > keys[at]) at = k;
    while (at > placed) {
      const [p, q] = [at > 1 ? blockSize(T, at - 2) : 1, blockSize(T, at)];
      at -= p;
      if (p + q === 2) swapEntries(schur, at);
      // After a refusal the block above goes on instead, as its eigenvalues are all but the same.
      else if (!swapBlocks(schur, at, p, q)) continue;
      const [passed, moving] = [keys[at], keys[at + p]];
      keys.fill(moving, at, at + q).fill(passed, at + q, at + p + q);
    }
  }
  return keys;
}
