// The determinant from a factor: that of D, over the scales, with the sign of the permutation of the pivots.

import { invariant } from '../../core/errors.ts';
import type { Complex } from '../host/complex.ts';
import { complexOf, minus, modulus, over, times, timesReal } from '../host/complex.ts';
import type { StoredFactors } from './stored-factors.ts';

export interface SignedLogarithm {
  /** ln|det| */
  readonly logarithm: number;
  /** det/|det| */
  readonly sign: Complex;
}

function isOdd(permutation: Int32Array): boolean {
  const seen = new Uint8Array(permutation.length);
  let odd = false;
  for (let start = 0; start < permutation.length; start++) {
    if (seen[start]) continue;
    for (let at = permutation[start]; at !== start; at = permutation[at]) {
      seen[at] = 1;
      odd = !odd;
    }
  }
  return odd;
}

/** That of the matrix that the factor solves with, which is regular even where the one factored is not. */
export function determinantOf({ context, layout }: StoredFactors, hermitian: boolean): SignedLogarithm {
  invariant(context, 'a factor was used after it was closed');
  const { order, maps, scales, inverses } = layout;
  const { f64, i32 } = context.workspace;
  // D⁻¹ is stored as triplets (wasm/factor/triangle.ts), with the four of a 2×2 pivot in a row.
  const step = 8 + context.entryBytes;
  const entry = (at: number): Complex => complexOf(f64[at / 8 + 1], context.complex ? f64[at / 8 + 2] : 0);
  const columnOfRow = new Int32Array(order).map((_, i) => i);
  // The powers of two are summed apart, so the logarithm is as exact as the product.
  let [product, exponent] = [complexOf(1), 0];
  for (const [first, end] of inverses) {
    for (let at = first; at < end; at += step) {
      let inverse = entry(at);
      if (!hermitian) columnOfRow[i32[maps / 4 + i32[at / 4 + 1]]] = i32[maps / 4 + order + i32[at / 4]];
      else if (at + step < end && i32[(at + step) / 4] !== i32[(at + step) / 4 + 1]) {
        inverse = minus(times(inverse, entry(at + 3 * step)), times(entry(at + step), entry(at + 2 * step)));
        at += 3 * step;
      }
      product = over(product, inverse);
      const power = Math.round(Math.log2(modulus(product)));
      product = timesReal(product, 2 ** -power);
      exponent += power;
    }
  }
  for (let k = 0; k < 2 * order; k++) exponent -= Math.round(Math.log2(f64[scales / 8 + k]));
  const size = modulus(product);
  const signed = isOdd(columnOfRow) ? -size : size;
  return {
    logarithm: Math.log(size) + exponent * Math.LN2,
    sign: complexOf(product.re / signed, product.im / signed || 0),
  };
}
