// Permutes and scales a matrix with zeros on its diagonal, so that an incomplete factorisation needs no pivoting
// (Benzi, Haws and Tůma, "Preconditioning highly indefinite and nonsymmetric matrices", 2000).

import { matchLargeEntries } from '../linalg/sparse/matching.ts';
import { type AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { imaginaryPart, mapParts, realPart } from '../matrix/values.ts';
import type { Checkpoint } from '../runtime/operations.ts';

/** Along a chain the scales can grow exponentially. Past this power of two they are not used. */
const LARGEST_EXPONENT = 200;

export interface Pivoting {
  /** left·(scale·A)·right */
  readonly matrix: AnySparse;
  /** A scaled permutation, and a diagonal. */
  readonly left: SparseMatrix;
  readonly right: SparseMatrix;
}

/** Nothing, if the diagonal is full already or no permutation can fill it. */
export async function pivotStatically(
  A: AnySparse,
  scale: number,
  checkpoint: Checkpoint,
): Promise<Pivoting | undefined> {
  const diagonal = A.diagonal();
  if (realPart(diagonal).every((entry, i) => entry || imaginaryPart(diagonal)?.[i])) return undefined;
  const scaled = A.scaled(scale);
  const { rowOfColumn, complete, rowExponents, columnExponents } = await matchLargeEntries(scaled, checkpoint);
  if (!complete) return undefined;
  const exponents = [rowExponents, columnExponents];
  const isModerate = exponents.every((list) => list.every((exponent) => Math.abs(exponent) <= LARGEST_EXPONENT));
  const [ofRow, ofColumn] = exponents.map((list) =>
    list.map((exponent) => (isModerate ? 2 ** Math.round(exponent) : 1)),
  );
  const { rows, cols, indices } = A;
  const places = new Int32Array(rows);
  for (let j = 0; j < cols; j++) places[rowOfColumn[j]] = j;
  const origins = A.rowIndices();
  const values = mapParts(scaled.values, (part) =>
    part.map((value, at) => value * ofRow[origins[at]] * ofColumn[indices[at]]),
  );
  return {
    matrix: SparseMatrix.fromTriplets({ rows, cols, i: origins.map((i) => places[i]), j: indices, values }),
    left: SparseMatrix.fromTriplets({ rows, cols, i: places, j: places.map((_, i) => i), values: ofRow }),
    right: SparseMatrix.fromDiagonal(ofColumn),
  };
}
