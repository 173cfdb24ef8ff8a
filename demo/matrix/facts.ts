// What the page shows about a matrix before anything is solved.
import type { SparseMatrix, Values } from 'ritzkit';

const PATTERN_SIZE = 130;

export interface MatrixFacts {
  rows: number;
  cols: number;
  nnz: number;
  complex: boolean;
  hermitian: boolean;
  /** The number of entries under each pixel, row by row. */
  pattern: { width: number; height: number; counts: Uint32Array };
}

export function factsOf(A: SparseMatrix<Values>): MatrixFacts {
  const { rows, cols, nnz, complex, indptr, indices, re, im } = A;
  const zoom = Math.min(1, PATTERN_SIZE / Math.max(rows, cols));
  const [height, width] = [rows, cols].map((size) => Math.max(1, Math.round(size * zoom)));
  const counts = new Uint32Array(width * height);
  let [largest, asymmetry] = [0, rows === cols ? 0 : Infinity];
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      const j = indices[at];
      counts[Math.floor((j / cols) * width) + Math.floor((i / rows) * height) * width]++;
      const mirror = rows === cols ? A.find(j, i) : -1;
      const [mirrorRe, mirrorIm] = mirror < 0 ? [0, 0] : [re[mirror], im?.[mirror] ?? 0];
      largest = Math.max(largest, Math.abs(re[at]), Math.abs(im?.[at] ?? 0));
      asymmetry = Math.max(asymmetry, Math.abs(re[at] - mirrorRe), Math.abs((im?.[at] ?? 0) + mirrorIm));
    }
  }
  return { rows, cols, nnz, complex, hermitian: asymmetry <= 1e-14 * largest, pattern: { width, height, counts } };
}
