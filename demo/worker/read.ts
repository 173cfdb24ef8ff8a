import { type FileSummary, type ReadOptions, readMatrix, SparseMatrix, type Values } from 'ritzkit';

/** A visitor's file, and how it is to be read. */
export interface Upload {
  file: File;
  reading: ReadOptions;
}

/** The file in sparse form, with what the reader had to assume about it. */
export async function readSparse(
  { file, reading }: Upload,
  signal: AbortSignal,
): Promise<FileSummary & { A: SparseMatrix<Values> }> {
  let summary: FileSummary = { format: '', notes: [] };
  const onSummary = (found: FileSummary): void => {
    summary = found;
  };
  const matrix = await readMatrix(file, { ...reading, signal, onSummary }).catch((cause: Error) => {
    throw new Error(`${file.name}: ${cause.message}`, { cause });
  });
  return { ...summary, A: matrix instanceof SparseMatrix ? matrix : SparseMatrix.fromDense(matrix) };
}
