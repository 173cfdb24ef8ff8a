// Evidence that a locked eigenvalue has no further copy, which one Krylov space cannot show by its residuals.
//
// Let y be a unit left eigenvector for λ of the operator deflated by the locked vectors. From A·V = V·H + v·bᵀ,
// yᴴ[V v] = (yᴴv)·[g 1] with g = bᵀ(λ − H)⁻¹. Following these ratios through the restarts bounds |yᴴv₁| for the first
// vector, as |yᴴv| ≤ 1. A random unit v₁ has |yᴴv₁| < ε/√n with probability about ε.

import { type Complex, entryOf, modulus } from '../../../linalg/host/complex.ts';
import { gaussianSolve, shiftedMatrix } from '../../../linalg/host/gaussian.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';

/** ε above. */
const MISS_PROBABILITY = 1e-4;

export class CopyWatch {
  /** For each λ still in doubt: |yᴴv₁/yᴴv|, and [g 1] for the present basis. */
  private doubts: { readonly value: Complex; ratio: number; row: AnyDense }[];
  private readonly limit: number;

  constructor(values: readonly Complex[], order: number) {
    this.doubts = values.map((value) => ({ value, ratio: 1, row: new DenseMatrix(1, 0) }));
    this.limit = MISS_PROBABILITY / Math.sqrt(order);
  }

  get isSettled(): boolean {
    return this.doubts.length === 0;
  }

  /** The basis has grown to the active matrix H and the row b, from what is now its column `previous`. */
  extended(H: AnyDense, b: AnyDense, previous: number): void {
    const [transposed, right] = [H.transpose(), b.transpose().scaled(-1)];
    for (const doubt of this.doubts) {
      doubt.row = padded(gaussianSolve(shiftedMatrix(transposed, doubt.value), right).transpose(), 1, H.rows + 1);
      doubt.row.re[H.rows] = 1;
      doubt.ratio *= modulus(entryOf(doubt.row, 0, previous));
    }
    this.doubts = this.doubts.filter(({ ratio }) => !(ratio <= this.limit));
  }

  /** A restart has made [V v]·q the next vector. */
  restarted(q: AnyDense): void {
    for (const doubt of this.doubts) doubt.ratio /= modulus(entryOf(smallProduct(doubt.row, q), 0));
  }
}
