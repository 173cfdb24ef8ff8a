// b − A·x as if in twice the precision, by exact sums and products. Ogita, Rump and Oishi, "Accurate sum and dot
// product", SISC 26 (2005).
import type { Matrix } from './input.ts';
import { entriesOf } from './input.ts';
import { scaling } from './properties.ts';
import { SparseMatrix } from './sparse.ts';
import type { Values } from './values.ts';
import { addScaled, isComplex, largestMagnitude, mapParts, partsOf, scaledValues, unitScale, zeros } from './values.ts';

/** Multiplying by this splits a number into two halves whose products are exact (Veltkamp). */
const SPLITTER = 2 ** 27 + 1;

/** sums + errors ← sums + errors + sign·a·x, for one part of A and one of x. */
function addProducts(
  A: Matrix,
  entries: Float64Array,
  x: Float64Array,
  sums: Float64Array,
  errors: Float64Array,
): void {
  const { indptr = null, indices = null } = A instanceof SparseMatrix ? A : {};
  // A line is a sparse row or a dense column.
  for (let line = 0, at = 0; line < (indptr ? A.rows : A.cols); line++) {
    for (const first = at, end = indptr ? indptr[line + 1] : at + A.rows; at < end; at++) {
      const i = indices ? line : at - first;
      const a = entries[at];
      const v = x[indices ? indices[at] : line];
      const aHigh = SPLITTER * a - (SPLITTER * a - a);
      const vHigh = SPLITTER * v - (SPLITTER * v - v);
      const product = a * v;
      const lost = aHigh * vHigh - product + aHigh * (v - vHigh) + (a - aHigh) * vHigh + (a - aHigh) * (v - vHigh);
      const sum = sums[i] + product;
      const added = sum - sums[i];
      errors[i] += sums[i] - (sum - added) + (product - added) + lost;
      sums[i] = sum;
    }
  }
}

/** The result is complex if x is, which it must be if A or b is. */
export function exactResidual(A: Matrix, x: Values, b: Values): Values {
  // Powers of two keep the splitting from overflowing.
  const [ofA, ofX] = [scaling(A).scale, unitScale(largestMagnitude(x))];
  const sums = zeros(A.rows, isComplex(x));
  const errors = partsOf(sums).map(() => new Float64Array(A.rows));
  addScaled(sums, ofX, scaledValues(b, ofA));
  partsOf(scaledValues(entriesOf(A), ofA)).forEach((entries, p) => {
    partsOf(x).forEach((part, q) => {
      addProducts(
        A,
        entries,
        scaledValues(part, p + q === 2 ? ofX : -ofX),
        partsOf(sums)[(p + q) % 2],
        errors[(p + q) % 2],
      );
    });
  });
  return mapParts(sums, (part, p) => part.map((sum, i) => (sum + errors[p][i]) / ofX / ofA));
}
