import { RitzkitError } from '../core/errors.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import { fromParts } from './values.ts';

/** A + (re + i·im)·B on the union of the two patterns, which therefore does not depend on the coefficient. */
export function addSparse(A: AnySparse, B: AnySparse, re: number, im = 0): AnySparse {
  const { rows, cols } = A;
  if (B.rows !== rows || B.cols !== cols) {
    throw new RitzkitError('size-mismatch', `A ${rows}×${cols} matrix cannot be added to a ${B.rows}×${B.cols} one.`);
  }
  const [indptr, indices] = [new Int32Array(rows + 1), new Int32Array(A.nnz + B.nnz)];
  const sumRe = new Float64Array(indices.length);
  const sumIm = A.complex || B.complex || im !== 0 ? new Float64Array(indices.length) : null;
  const [aRe, aIm, bRe, bIm] = [A.re, A.im, B.re, B.im];
  let count = 0;
  for (let i = 0, a = 0, b = 0; i < rows; i++) {
    for (; a < A.indptr[i + 1] || b < B.indptr[i + 1]; count++) {
      const columnOfA = a < A.indptr[i + 1] ? A.indices[a] : cols;
      const columnOfB = b < B.indptr[i + 1] ? B.indices[b] : cols;
      indices[count] = Math.min(columnOfA, columnOfB);
      if (columnOfA <= columnOfB) {
        if (sumIm && aIm) sumIm[count] = aIm[a];
        sumRe[count] = aRe[a++];
      }
      if (columnOfB <= columnOfA) {
        const imaginary = bIm ? bIm[b] : 0;
        if (sumIm) sumIm[count] += re * imaginary + im * bRe[b];
        sumRe[count] += re * bRe[b++] - im * imaginary;
      }
    }
    indptr[i + 1] = count;
  }
  const values = fromParts(sumRe.slice(0, count), sumIm?.slice(0, count) ?? null);
  return new SparseMatrix(rows, cols, indptr, indices.slice(0, count), values);
}
