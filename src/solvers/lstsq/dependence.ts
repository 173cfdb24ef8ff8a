// The columns of a dense matrix that depend exactly on earlier ones, from its triangle of QR with no pivoting. They show
// as diagonal entries of the size of rounding: Heath, "Some extensions of an algorithm for sparse linear least squares
// problems", SISSC 3 (1982). That can miss a dependence, so what is left is checked.

import { projectOnHost } from '../../drivers/null-space.ts';
import { leastSingularValue, solveUpper } from '../../linalg/host/pivoted-qr.ts';
import { placeInto } from '../../linalg/host/products.ts';
import { type AnyDense, columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { ones, rowsScaled } from '../../matrix/equilibration.ts';
import type { MatrixSize } from '../../matrix/operands.ts';
import {
  firstIndices,
  moduli,
  norm2,
  partsOf,
  reciprocals,
  scaledValues,
  timesEach,
  type Values,
} from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { triangulate } from './triangle.ts';

/** An estimate of κ can be low by the root of the order, so the rank is taken for full only if rounding times it is under this. */
export const CLEAR_OF_NOISE = 1e-3;

/** Rounding leaves a dependent unit column this long, give or take a small factor. */
export const noiseOf = ({ rows, cols }: MatrixSize, u: number): number => u * Math.max(cols, 8 * Math.sqrt(rows));

export const noteRank = (session: Session, rank: number): void =>
  session.note(`A has rank ${rank}, so x is the shortest of many solutions.`);

export interface Dependence {
  /** The independent columns, their triangle, and the right-hand sides that go with it. */
  readonly free: number[];
  readonly R: AnyDense;
  readonly C: AnyDense;
  /** A basis of the null space. Columns that play no part in a dependence have exact zeros in it. */
  readonly N: AnyDense;
}

/** The matrix of this many rows that has those of M at these places, and zeros elsewhere. */
export function spreadRows(M: AnyDense, places: readonly number[], rows: number): AnyDense {
  const spread = DenseMatrix.zeros(rows, M.cols, M.complex);
  const parts = partsOf(M.data);
  partsOf(spread.data).forEach((part, p) => {
    for (let j = 0; j < M.cols; j++)
      for (let i = 0; i < M.rows; i++) part[places[i] + j * rows] = parts[p][i + j * M.rows];
  });
  return spread;
}

/** For a triangle with columns of about unit length, and its right-hand sides. Null if its rank is not plain. */
export async function findDependence(
  session: Session,
  triangle: AnyDense,
  sides: AnyDense,
  noise: number,
): Promise<Dependence | null> {
  const order = triangle.cols;
  // A pivot is the singular value times the length of its null vector, which may draw on every column.
  const pivots = moduli(triangle.diagonal()).map((pivot) => pivot / Math.sqrt(order));
  const [free, dependent] = [true, false].map((wanted) =>
    firstIndices(order).filter((j) => pivots[j] > noise === wanted),
  );
  if (free.length === 0 || dependent.length === 0) return null;
  const others = DenseMatrix.zeros(order, dependent.length + sides.cols, triangle.complex || sides.complex);
  placeInto(others, triangle.selectColumns(dependent), 0, 0);
  placeInto(others, sides, 0, dependent.length);
  const [R, rotated] = await triangulate(session, triangle.selectColumns(free), others);
  const error = noise / leastSingularValue(R, ones(free.length));
  if (!(error <= CLEAR_OF_NOISE)) return null;
  const N = DenseMatrix.zeros(order, dependent.length, R.complex);
  for (const [k, j] of dependent.entries()) {
    const vector = spreadRows(solveUpper(R, rotated.selectColumns([k])), free, order);
    vector.re[j] = -1;
    const length = norm2(vector.data);
    // In the user's units, rounding on a short column would outweigh the true entries.
    const tidy = timesEach(
      vector.data,
      moduli(vector.data).map((size) => Number(size > error * length)),
    );
    const kept = [tidy, vector.data].find((candidate) => norm2(triangle.multiply(candidate)) <= 2 * noise * length);
    if (!kept) return null;
    placeInto(N, new DenseMatrix(order, 1, kept), 0, k);
    await session.checkpoint();
  }
  return { free, R, C: rotated.submatrix(0, dependent.length, free.length, sides.cols), N };
}

/**
 * Gives the function that takes from a column x the combination of N that leaves diag(scales)·x shortest. Gram-Schmidt
 * keeps separate dependences apart, where reflectors would mix the rounding of one into the far smaller units of another.
 */
export async function shortener(
  { checkpoint }: Session,
  N: AnyDense,
  scales: Float64Array,
): Promise<(x: AnyDense) => AnyDense> {
  const basis: Values[] = [];
  for (let vector of columnsOf(rowsScaled(N, scales))) {
    // Each pass removes all but the rounding of what it found, and the units may span more than that.
    for (let left = 0; left < 0.5; ) {
      vector = scaledValues(vector, 1 / norm2(vector));
      projectOnHost(basis, vector);
      left = norm2(vector);
    }
    basis.push(scaledValues(vector, 1 / norm2(vector)));
    await checkpoint();
  }
  return (x) => {
    const weighted = rowsScaled(x, scales);
    projectOnHost(basis, weighted.data);
    return rowsScaled(weighted, reciprocals(scales));
  };
}
