// Tearing a banded definite pencil of half-width k, so that A and B fall apart together:
// A = (A₁ ⊕ A₂) − VEVᵀ and B = (B₁ ⊕ B₂) − VVᵀ, where E is diagonal and V has entries only in the 2k rows at the cut.
// Hirota and Imamura, Divide-and-conquer method for banded generalized eigenvalue problems (2015).
//
// Each column of V costs one rank-one update, and rounding errors grow with its size. Three splits are tried in turn:
//   joint      k columns, from the eigenvectors of C_B⁻¹C_A, where C_A and C_B are the blocks that the cut removes;
//   repaired   k + 1 columns: one more moves a zero or repeated eigenvalue of that matrix;
//   separate   up to 2k columns, from the singular vectors of C_A and of C_B. It always exists and never grows.
import { invariant } from '../../../core/errors.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../../matrix/values.ts';
import { hermitianEigen } from '../../host/hermitian-eigen.ts';
import { type Band, solveSmallPencil } from './band.ts';
import type { Divisible, Update } from './conquer.ts';

/** A split may change the diagonal blocks by this many times the largest entry of their matrix. */
const LARGEST_GROWTH = 6;

export type SplitName = 'joint' | 'repaired' | 'separate';
type Column = Omit<Update, 'row'>;

/** Vectors v of length 2k such that Σ vvᵀ has `sign`·C as its lower left block. */
function singularColumns(C: DenseMatrix, sign: number): Float64Array[] {
  const k = C.rows;
  const bordered = new DenseMatrix(2 * k, 2 * k);
  for (let j = 0; j < k; j++) bordered.column(j).set(C.scaled(2 * sign).column(j), k);
  // The symmetric part of `bordered` is ±[0 Cᵀ; C 0], whose positive eigenvalues are the singular values of C.
  const { values, vectors } = hermitianEigen(bordered);
  const kept = [...values.keys()].filter((j) => values[j] > Number.EPSILON * values[2 * k - 1]);
  return kept.map((j) => (vectors as DenseMatrix).column(j).map((entry) => entry * Math.sqrt(2 * values[j])));
}

/** Both blocks are upper triangular. A defect shows as columns that are huge or not finite. */
function jointColumns(CA: DenseMatrix, CB: DenseMatrix): Column[] {
  const k = CA.rows;
  const E = CA.diagonal().map((entry, i) => entry / CB.data[i * (k + 1)]);
  const shifted = (i: number, l: number, j: number): number => CA.data[i + l * k] - E[j] * CB.data[i + l * k];
  // Column j of the unit upper triangular Y solves (C_A − E_j·C_B)y = 0.
  const Y = DenseMatrix.identity(k);
  for (let j = 0; j < k; j++) {
    const y = Y.column(j);
    for (let i = j - 1; i >= 0; i--) {
      for (let l = i + 1; l <= j; l++) y[i] -= shifted(i, l, j) * y[l];
      if (y[i] !== 0) y[i] /= shifted(i, i, j);
    }
  }
  return Array.from(E, (rho, j) => {
    // Above the cut, column j of Y⁻ᵀ; below it, column j of −C_B·Y. The two get equal lengths.
    const above = new Float64Array(k);
    above[j] = 1;
    for (let i = j + 1; i < k; i++) for (let l = j; l < i; l++) above[i] -= Y.data[l + i * k] * above[l];
    const below = CB.multiply(Y.column(j));
    const balance = Math.sqrt(norm2(below) / norm2(above));
    return { rho, vector: Float64Array.of(...above.map((x) => x * balance), ...below.map((x) => -x / balance)) };
  });
}

/** The joint split of (A, B + ggᵀ), where g adds `alpha` to diagonal entry i of C_B, followed by g itself. */
function repairedColumns(CA: DenseMatrix, CB: DenseMatrix, i: number, alpha: number): Column[] {
  const k = CA.rows;
  const [moved, g] = [CB.scaled(1), new Float64Array(2 * k)];
  moved.data[i * (k + 1)] += alpha;
  g[i] = Math.sqrt(Math.abs(alpha));
  g[k + i] = Math.sign(alpha) * g[i];
  return [...jointColumns(CA, moved), { rho: 0, vector: g }];
}

/** The cheapest split whose growth is acceptable. `sizes` are the largest entries of A and B. */
export function chooseSplit(
  CA: DenseMatrix,
  CB: DenseMatrix,
  sizes: readonly number[],
): { name: SplitName; columns: Column[] } {
  const k = CA.rows;
  const growth = (columns: Column[]): number => {
    const changes = new Float64Array(2 * k).map((_, i) => {
      const [inA, inB] = [1, 0].map((power) =>
        columns.reduce((sum, { rho = 0, vector }) => sum + Math.abs(rho) ** power * vector[i] ** 2, 0),
      );
      return Math.max(inA / sizes[0], inB / sizes[1]);
    });
    return changes.every(Number.isFinite) ? largestMagnitude(changes) : Infinity;
  };
  const separate = [
    ...singularColumns(CA, 1).map((vector) => ({ vector })),
    ...singularColumns(CB, -1).map((vector) => ({ vector, rho: 0 })),
  ];
  if (separate.length > k) {
    const columns = jointColumns(CA, CB);
    if (growth(columns) <= LARGEST_GROWTH) return { name: 'joint', columns };
  }
  if (separate.length > k + 1) {
    const repairs = [...CA.diagonal().keys()].flatMap((i) =>
      [0.5, -0.5].map((fraction) => repairedColumns(CA, CB, i, fraction * sizes[1])),
    );
    const growths = repairs.map(growth);
    const least = Math.min(...growths);
    if (least <= LARGEST_GROWTH) return { name: 'repaired', columns: repairs[growths.indexOf(least)] };
  }
  return { name: 'separate', columns: separate };
}

/** A and B must have the same half-width, of at least 1, and are overwritten. `onSplit` hears of each cut. */
export function divisibleBanded(A: Band, B: Band, onSplit: (name: SplitName) => void): Divisible {
  const k = A.halfWidth;
  const sizes = [A, B].map(({ entries }) => largestMagnitude(entries) || 1);
  return {
    order: A.order,
    smallestPart: k,
    tear(middle) {
      const row = middle - k;
      const { name, columns } = chooseSplit(A.block(middle, row, k), B.block(middle, row, k), sizes);
      onSplit(name);
      for (const { vector, rho } of columns) {
        for (let i = 0; i < 2 * k; i++) {
          for (let j = i < k ? 0 : k; j <= i; j++) {
            A.add(row + i, row + j, (rho ?? -1) * vector[i] * vector[j]);
            if (rho !== undefined) B.add(row + i, row + j, vector[i] * vector[j]);
          }
        }
      }
      return columns.map((column) => ({ ...column, row }));
    },
    solveLeaf(first, end) {
      const L = B.cholesky(first, end);
      invariant(typeof L !== 'number', 'tearing made a definite matrix indefinite');
      return solveSmallPencil(A.block(first, first, end - first), L);
    },
  };
}
