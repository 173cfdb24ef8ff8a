// The Gram matrix AᴴA of a tall dense matrix, and its Cholesky factor. They cost one matrix product, but square the
// condition number, so whoever uses them must check it, and refine or verify against A itself.

import { invariant } from '../../core/errors.ts';
import { gramKernel } from '../../kernels/gram/kernel.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { ones, scaledBy } from '../../matrix/equilibration.ts';
import { partsOf, realPart, reciprocals, unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { leastSingularValue } from '../host/pivoted-qr.ts';
import { factorCholesky, solveTriangular } from './triangular.ts';

/** The most u·κ² that is borne. The estimate of κ can be low by the root of the order, and this leaves room for that. */
const MOST_LOSS = 1e-6;

/** Ranges of rows that are few enough to stay in cache from one operation on them to the next. */
export function stripsOf({ traits }: Backend, { rows, cols }: Block): [from: number, to: number][] {
  const height = 256 * Math.ceil((32 * traits.stripEntries) / (256 * cols));
  return Array.from({ length: Math.ceil(rows / height) }, (_, at) => [at * height, Math.min(rows, (at + 1) * height)]);
}

/** A power of two that brings the usual entry near 1, from a sample. `isSafeSquare` shows whether it served. */
export function sampledScale({ data }: AnyDense): number {
  let largest = 0;
  for (const part of partsOf(data)) {
    const stride = Math.floor(part.length / 4096) | 1;
    for (let at = 0; at < part.length; at += stride) largest = Math.max(largest, Math.abs(part[at]));
  }
  // Scaling takes a pass over the entries, which sizes as mild as these do not need.
  return largest > 2 ** -6 && largest < 2 ** 10 ? 1 : unitScale(largest);
}

/** Whether a sum of squares is well inside the range in which the back end keeps every digit. */
export const isSafeSquare = ({ traits }: Backend, square: number): boolean =>
  Math.abs(Math.log2(square)) <= (traits.isExact ? 800 : 50);

export interface GramHooks {
  /** Queues other work on each strip of rows, just before that is multiplied. */
  onStrip?(from: number, to: number): void;
  onProgress?(fraction: number): Promise<void> | void;
}

/** AᴴA, on the host. */
export function gramMatrix(backend: Backend, A: Block, { onStrip, onProgress }: GramHooks = {}): Promise<AnyDense> {
  const n = A.cols;
  return backend.scope(async () => {
    const C = backend.block(n, n);
    for (const [from, to] of stripsOf(backend, A)) {
      const strip = A.rowRange(from, to);
      onStrip?.(from, to);
      backend.run(gramKernel, { C, A: strip, B: strip, alpha: 1, beta: 1, adjointA: true, adjointB: false });
      await backend.flush();
      await onProgress?.(to / A.rows);
    }
    const [G] = await backend.read(C);
    partsOf(G.data).forEach((part, isImaginary) => {
      for (let j = 0; j < n; j++) {
        for (let i = j + 1; i < n; i++) part[j + i * n] = isImaginary ? -part[i + j * n] : part[i + j * n];
        if (isImaginary) part[j + j * n] = 0;
      }
    });
    return G;
  });
}

/** Whether a back end has the digits to spare for a squared condition number. */
export const canSquare = ({ unitRoundoff }: Backend): boolean => 1e4 * unitRoundoff < MOST_LOSS;

/** D·G·D = Rᴴ·R, where the powers of two D bring the diagonal near 1. */
export interface GramFactor {
  readonly R: AnyDense;
  readonly scales: Float64Array;
}

/** Null if G is too ill conditioned, whatever the units of its columns, or if its numbers are out of range. */
export async function factorGram(backend: Backend, G: AnyDense): Promise<GramFactor | null> {
  const squares = realPart(G.diagonal());
  if (!squares.every((square) => isSafeSquare(backend, square))) return null;
  const scales = squares.map((square) => unitScale(Math.sqrt(square)));
  const least = backend.unitRoundoff / MOST_LOSS;
  const [L, failed] = await backend.scope(() => {
    const [factor, failure] = [backend.upload(scaledBy(G, { rows: scales, cols: scales })), backend.scalar()];
    factorCholesky(backend, factor, failure, least);
    return backend.read(factor, failure);
  });
  const R = L.adjoint();
  return !failed.re[0] && leastSingularValue(R, ones(G.rows)) ** 2 >= least ? { R, scales } : null;
}

/** A = Q·R, where Q is held as a product that is never formed. */
export interface ImplicitQr {
  readonly R: Block;
  /** U ← Q·(the first rows of U) */
  applyQ(U: Block): Promise<void>;
}

/**
 * CholeskyQR2: a second pass restores the orthogonality that the first loses. Yamamoto, Nakatsukasa, Yanagisawa and
 * Fukaya, "Roundoff error analysis of the CholeskyQR2 algorithm", ETNA 44 (2015). It overwrites A, or else gives null
 * and leaves an ill-conditioned A as it was.
 */
export async function choleskyQr(
  backend: Backend,
  A: Block,
  onProgress: (fraction: number) => Promise<void>,
): Promise<ImplicitQr | null> {
  const n = A.cols;
  const uploaded = ({ R, scales }: GramFactor): Block =>
    backend.upload(scaledBy(R, { rows: ones(n), cols: reciprocals(scales) }));
  const first = await factorGram(backend, await gramMatrix(backend, A, { onProgress: (done) => onProgress(done / 3) }));
  if (!first) return null;
  const R1 = uploaded(first);
  const G = await gramMatrix(backend, A, {
    onStrip: (from, to) => solveTriangular(backend, A.rowRange(from, to), R1, { upper: true, side: 'right' }),
    onProgress: (done) => onProgress((1 + 2 * done) / 3),
  });
  const second = await factorGram(backend, G);
  invariant(second, 'the first pass of Cholesky QR left dependent columns');
  const [R2, R] = [uploaded(second), backend.block(n, n)];
  backend.gemm(R, R2, R1);
  const applyQ = (U: Block): Promise<void> =>
    backend.scope(() => {
      const T = backend.block(n, U.cols);
      backend.copy(T, U.rowRange(0, n));
      solveTriangular(backend, T, R2, { upper: true });
      for (const [from, to] of stripsOf(backend, A)) backend.gemm(U.rowRange(from, to), A.rowRange(from, to), T);
    });
  return { R, applyQ };
}
