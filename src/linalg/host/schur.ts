// The Schur form of a general matrix on the host, by Hessenberg reduction and the shifted QR algorithm.
// Golub and Van Loan, Matrix Computations, sections 7.4 and 7.5.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, mapParts, partsOf, unitScale } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import {
  type Complex,
  conjugate,
  entryOf,
  minus,
  modulus,
  over,
  plus,
  squareRoot,
  times,
  timesReal,
} from './complex.ts';
import { type Chase, francisStep, withChase } from './francis-step.ts';
import { padded } from './padded.ts';
import { reflectLeft, reflectorOf, reflectRight } from './reflector.ts';
import {
  clearEntry,
  deflate,
  type Extent,
  exceptionalShift,
  rotateSchur,
  rotationOnto,
  type Schur,
  standardizeBlock,
} from './schur-form.ts';

/** T ← QᴴTQ, upper Hessenberg, and Z ← ZQ. */
export async function reduceToHessenberg({ T, Z }: Schur, checkpoint?: Checkpoint): Promise<void> {
  const n = T.rows;
  for (let j = 0; j + 2 < n; j++) {
    const column = mapParts(T.data, (part) => part.subarray(j + 1 + j * n, (j + 1) * n));
    // Trailing zeros need no work, which makes a restarted Arnoldi matrix cheap.
    const length = 1 + Math.max(...partsOf(column).map((part) => part.findLastIndex((entry) => entry !== 0)));
    if (length < 2) continue;
    const reflector = reflectorOf(
      mapParts(column, (part) => part.subarray(0, length)),
      j + 1,
    );
    for (const part of partsOf(column)) part.fill(0);
    T.re[j + 1 + j * n] = reflector.beta;
    reflectLeft(reflector, T, j + 1, true);
    reflectRight(reflector, T, 0);
    reflectRight(reflector, Z, 0);
    await checkpoint?.();
  }
}

/** Wilkinson's shift: the eigenvalue of the 2×2 block that ends at `last` which is nearer its last entry. */
function trailingShift(T: AnyDense, last: number): Complex {
  const corner = entryOf(T, last, last);
  const half = timesReal(minus(entryOf(T, last - 1, last - 1), corner), 0.5);
  const [above, below] = [entryOf(T, last - 1, last), entryOf(T, last, last - 1)];
  const scale = unitScale(modulus(half) + Math.sqrt(modulus(above)) * Math.sqrt(modulus(below)));
  const [p, product] = [timesReal(half, scale), times(timesReal(above, scale), timesReal(below, scale))];
  const root = squareRoot(plus(times(p, p), product));
  const larger = p.re * root.re + p.im * root.im < 0 ? minus(p, root) : plus(p, root);
  return modulus(larger) === 0 ? corner : minus(corner, timesReal(over(product, larger), 1 / scale));
}

/** One single-shift step on a complex block. */
function complexStep(schur: Schur, first: number, last: number, shift: Complex, extent: Extent): void {
  const { T } = schur;
  for (let k = first; k < last; k++) {
    const left = Math.max(first, k - 1);
    const head = k === first ? minus(entryOf(T, k, k), shift) : entryOf(T, k, left);
    rotateSchur(schur, k, rotationOnto(head, entryOf(T, k + 1, left)), left, Math.min(last, k + 2) + 1, extent);
    if (k > first) clearEntry(T, k + 1, left);
  }
}

type Report = (fraction: number) => void;

async function iterate(schur: Schur, chase: Chase, checkpoint?: Checkpoint, onProgress?: Report): Promise<number> {
  const { T, Z } = schur;
  const n = T.rows;
  let total = 0;
  for (let last = n - 1, steps = 0; last > 0; ) {
    const first = deflate(T, last, steps);
    if (first === last || (first === last - 1 && !T.complex)) {
      if (first < last) standardizeBlock(schur, first);
      last = first - 1;
      steps = 0;
      onProgress?.(1 - (first / n) ** 2);
      continue;
    }
    const shift = (last - first > 1 && exceptionalShift(T, first, last, steps)) || trailingShift(T, last);
    const extent = Z.rows > 0 ? { top: 0, right: n } : { top: first, right: last + 1 };
    if (T.complex) complexStep(schur, first, last, shift, extent);
    else francisStep(schur, first, last, [shift, conjugate(shift)], extent, chase);
    steps++;
    total++;
    const pause = checkpoint?.();
    if (pause) await pause;
  }
  return total;
}

/**
 * Takes a Hessenberg T of norm near 1 to Schur form, in place. If Z has no rows, only the diagonal blocks of T are
 * meaningful afterwards. It gives the number of QR steps.
 */
export const iterateToSchur = (schur: Schur, checkpoint?: Checkpoint, onProgress?: Report): Promise<number> =>
  withChase(schur, (own, chase) => iterate(own, chase, checkpoint, onProgress));

/** M = Z·T·Zᴴ, real if M is. `schurValues(T)` gives the eigenvalues. */
export async function hostSchur(M: AnyDense, checkpoint?: Checkpoint): Promise<Schur> {
  const n = M.rows;
  const scale = unitScale(largestMagnitude(M.data));
  const schur = { T: M.scaled(scale), Z: padded(DenseMatrix.identity(n), n, n, M.complex) };
  await reduceToHessenberg(schur, checkpoint);
  await iterateToSchur(schur, checkpoint);
  return { T: schur.T.scaled(1 / scale), Z: schur.Z };
}
