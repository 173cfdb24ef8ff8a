// The small eigenproblem of K₋-Lanczos, solved so that its values come in exact ± pairs.
//
// In the basis u = x + Kx, v = x − Kx, the matrix is [0 D; U 0]. If D·U·a = θ²·a, then (θ·a, ±U·a) belongs to ±θ. In the
// same way a left vector c of D·U gives (θ̄·c, ±Dᴴc).

import {
  type Complex,
  conjugate,
  modulus,
  squareRoot,
  timesReal,
  toComplexArray,
} from '../../../linalg/host/complex.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { groupStarts, packVectors, unpackVectors } from '../../../linalg/host/schur-vectors.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { mapParts, partsOf } from '../../../matrix/values.ts';
import { bestTriplets, type EigenTriplets } from './biorthogonal.ts';

/** U for sign −1, and D for sign 1. */
function half(H: AnyDense, sign: number): AnyDense {
  const n = H.rows / 2;
  const entry = (part: Float64Array, at: number): number => {
    const top = 2 * (at % n) + 4 * n * Math.floor(at / n);
    return part[top] + sign * part[top + 1];
  };
  return new DenseMatrix(
    n,
    n,
    mapParts(H.data, (part) => Float64Array.from({ length: n * n }, (_, at) => entry(part, at))),
  );
}

/** For each column, the coordinates in x₁, Kx₁, x₂, … of (a, b), and then of (a, −b). */
function interleaved(a: AnyDense, b: AnyDense): AnyDense {
  const { rows, cols } = a;
  const result = DenseMatrix.zeros(2 * rows, 2 * cols, a.complex);
  partsOf(result.data).forEach((target, p) => {
    const [u, v] = [partsOf(a.data)[p], partsOf(b.data)[p]];
    for (let at = 0; at < u.length; at++) {
      const top = 2 * (at % rows) + 4 * rows * Math.floor(at / rows);
      target[top] = target[top + 2 * rows + 1] = u[at] + v[at];
      target[top + 1] = target[top + 2 * rows] = u[at] - v[at];
    }
  });
  return result;
}

/** M·diag(factors), where a zero factor counts as 1. */
function timesColumns(M: AnyDense, factors: readonly Complex[]): AnyDense {
  const n = factors.length;
  const entries = Array.from({ length: n * n }, (_, at) => {
    const factor = factors[at % n];
    return at % (n + 1) ? { re: 0, im: 0 } : modulus(factor) > 0 ? factor : { re: 1, im: 0 };
  });
  return smallProduct(M, new DenseMatrix(n, n, toComplexArray(entries)));
}

/** The triplets of the best `count` pairs ±θ of the interleaved H. */
export async function pairedTriplets(
  H: AnyDense,
  score: (theta: Complex) => number,
  count: number,
): Promise<EigenTriplets> {
  const [U, D] = [half(H, -1), half(H, 1)];
  const both = (square: Complex): Complex[] => [1, -1].map((sign) => timesReal(squareRoot(square), sign));
  const squares = await bestTriplets(smallProduct(D, U), (square) => Math.max(...both(square).map(score)), count);
  const partners = [U, D.adjoint()];
  const subspaces = squares.subspaces.map((Z, side) => {
    const other = smallProduct(partners[side], Z);
    return interleaved(Z, other);
  });

  const all = squares.values.flatMap(both);
  // For a real H, a complex θ² stands for itself and its conjugate, and the roots of a negative one are conjugate.
  const positions = groupStarts(squares.values, !H.complex).flatMap((j) =>
    H.complex || squares.values[j].im === 0 ? [2 * j, 2 * j + 1] : [2 * j, 2 * j + 2, 2 * j + 1, 2 * j + 3],
  );
  const values = positions.map((at) => all[at]);
  const vectors = squares.vectors.map((packed, side) => {
    const Z = unpackVectors(squares.values, packed);
    const roots = squares.values.map((square) => (side ? conjugate(squareRoot(square)) : squareRoot(square)));
    const full = interleaved(timesColumns(Z, roots), smallProduct(partners[side], Z)).selectColumns(positions);
    return H.complex ? full : packVectors(values, full);
  });
  return { values, vectors, subspaces };
}
