import { type ReadOptions, readMatrix, SparseMatrix, type Values } from 'ritzkit';

/** A visitor's file in sparse form, with what the reader had to assume about it. */
export async function readSparse(
  file: File,
  options: ReadOptions,
): Promise<{ A: SparseMatrix<Values>; notes: string[] }> {
  const notes: string[] = [];
  const matrix = await readMatrix(file, { ...options, onSummary: (summary) => notes.push(...summary.notes) });
  return { A: matrix instanceof SparseMatrix ? matrix : SparseMatrix.fromDense(matrix), notes };
}
