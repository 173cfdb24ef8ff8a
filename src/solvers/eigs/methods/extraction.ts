// Ritz and harmonic Ritz values of a Krylov decomposition A·V = V·H + v·bᵀ, and its truncation to the best of them.
// Morgan, "Computing interior eigenvalues of large matrices" (1991); Stewart, "Addendum to 'A Krylov-Schur algorithm
// for large eigenproblems'" (2002).
//
// For any g, A·V = V·(H + g·bᵀ) + (v − V·g)·bᵀ. With g = 0 the eigenvalues of H + g·bᵀ are the Ritz values. With
// g = (H − τ)⁻ᴴ·b̄ they are the harmonic ones, which come near τ only if an eigenvalue does.

import { type Complex, entryOf, modulus } from '../../../linalg/host/complex.ts';
import { gaussianSolve, shiftedMatrix } from '../../../linalg/host/gaussian.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { hostSchur } from '../../../linalg/host/schur.ts';
import { type Schur, schurValues } from '../../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../../linalg/host/schur-reorder.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { mapParts, norm2, partsOf } from '../../../matrix/values.ts';
import type { Checkpoint } from '../../../runtime/operations.ts';

/** A longer g would cost the decomposition too many digits. It means that a Ritz value is all but τ already. */
const LONGEST_TRANSLATION = 100;

/** M + factor·N, for matrices of one shape and type. */
export function plusMultiple(M: AnyDense, factor: number, N: AnyDense): AnyDense {
  const others = partsOf(N.data);
  const data = mapParts(M.data, (part, p) => part.map((entry, at) => entry + factor * others[p][at]));
  return new DenseMatrix(M.rows, M.cols, data);
}

export class Extraction {
  /** Of H + g·bᵀ. */
  readonly schur: Schur;
  values: Complex[] = [];

  private readonly b: AnyDense;
  private readonly g: AnyDense;
  /** bᵀZ */
  private couplings: AnyDense;

  private constructor(schur: Schur, b: AnyDense, g: AnyDense) {
    this.schur = schur;
    this.b = b;
    this.g = g;
    this.couplings = b;
  }

  /** With a target τ, the values are harmonic. */
  static async of(H: AnyDense, b: AnyDense, target: Complex | null, checkpoint: Checkpoint): Promise<Extraction> {
    const translation = target && gaussianSolve(shiftedMatrix(H, target).adjoint(), b.adjoint());
    const g =
      translation && norm2(translation.data) <= LONGEST_TRANSLATION
        ? translation
        : DenseMatrix.zeros(H.rows, 1, H.complex);
    return new Extraction(await hostSchur(plusMultiple(H, 1, smallProduct(g, b)), checkpoint), b, g);
  }

  /** Brings the best `count` values to the front. */
  sort(score: (theta: Complex) => number, count: number): void {
    reorderSchur(this.schur, schurValues(this.schur.T).map(score), count);
    this.values = schurValues(this.schur.T);
    this.couplings = smallProduct(this.b, this.schur.Z);
  }

  /** The residual of each of the first `count` Schur vectors. */
  residuals(count: number): number[] {
    const length = Math.hypot(1, norm2(this.g.data));
    return Array.from({ length: count }, (_, j) => length * modulus(entryOf(this.couplings, 0, j)));
  }

  /**
   * Keeps `count` Schur vectors, and neglects the residuals of the first `locked`. The new [V v] is the old one times
   * `rotation`, and has the matrix [H; bᵀ] = `reduced`.
   */
  truncate(count: number, locked: number): { rotation: AnyDense; reduced: AnyDense } {
    const { T, Z } = this.schur;
    const size = T.rows;
    const kept = Z.submatrix(0, 0, size, count);
    const b = this.couplings.submatrix(0, 0, 1, count);
    for (const part of partsOf(b.data)) part.fill(0, 0, locked);
    // The next vector is v − V·g without its part in the kept vectors.
    const inside = smallProduct(kept.adjoint(), this.g);
    const next = padded(plusMultiple(smallProduct(kept, inside), -1, this.g), size + 1, 1);
    next.re[size] = 1;
    const length = norm2(next.data);
    const rotation = padded(kept, size + 1, count + 1);
    placeInto(rotation, next.scaled(1 / length), 0, count);
    const reduced = padded(
      plusMultiple(T.submatrix(0, 0, count, count), -1, smallProduct(inside, b)),
      count + 1,
      count,
    );
    placeInto(reduced, b.scaled(length), count, 0);
    return { rotation, reduced };
  }
}
