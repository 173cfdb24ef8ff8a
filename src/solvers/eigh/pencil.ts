// Checking and scaling of a Hermitian matrix or a definite pencil (A, B).

import { RitzkitError } from '../../core/errors.ts';
import type { ScaledMatrix } from '../../linalg/host/verify-pairs.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import { asDiagonal, type Matrix, toMatrix } from '../../matrix/input.ts';
import { forEachEntry, scaling } from '../../matrix/properties.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import { realPart, unitScale } from '../../matrix/values.ts';

export interface Pencil {
  readonly A: ScaledMatrix;
  readonly B?: ScaledMatrix;
  readonly order: number;
  readonly complex: boolean;
}

function toHermitian(input: unknown, name: string, cure: string): ScaledMatrix {
  const matrix = pinned(toMatrix(input, name));
  checkHermitian(matrix, name, cure);
  return { matrix, ...scaling(matrix) };
}

export function toPencil(first: unknown, second: unknown): Pencil {
  const A = toHermitian(first, 'A', 'Use eig for a general matrix.');
  const order = A.matrix.rows;
  if (second === undefined) return { A, order, complex: A.matrix.complex };
  const B = toHermitian(asDiagonal(second), 'B', 'Use eigs for a general pencil.');
  if (B.matrix.rows !== order) {
    throw new RitzkitError('size-mismatch', `B has order ${B.matrix.rows}, but A has order ${order}.`);
  }
  return { A, B, order, complex: A.matrix.complex || B.matrix.complex };
}

export function refuseIndefinite(name: string, order: number, cure: string): never {
  const message = `${name} is not positive definite to working precision: its leading block of order ${order} is not. ${cure}`;
  throw new RitzkitError('not-definite', message);
}

export const INDEFINITE_CURE = 'For a semidefinite or indefinite B, use eigsh with sigma.';

/** Powers of two D that bring the diagonal of D·B·D near 1. The pencil (DAD, DBD) has the eigenvalues of (A, B). */
export function equilibration(B: Matrix, name = 'B', cure = INDEFINITE_CURE): Float64Array {
  return realPart(B.diagonal()).map((entry, i) =>
    entry > 0 ? unitScale(Math.sqrt(entry)) : refuseIndefinite(name, i + 1, cure),
  );
}

/** scale·D·M·D as a new dense matrix. */
export function congruent(M: Matrix, D: Float64Array, scale = 1): AnyDense {
  const { re, im, rows } = M;
  const result = DenseMatrix.zeros(rows, rows, M.complex);
  const { re: toRe, im: toIm } = result;
  forEachEntry(M, (i, j, at) => {
    toRe[i + j * rows] = re[at] * scale * D[i] * D[j];
    if (im && toIm) toIm[i + j * rows] = im[at] * scale * D[i] * D[j];
  });
  return result;
}
