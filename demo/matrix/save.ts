// Downloads an answer's vectors. It is loaded on demand, which keeps the library out of the page's first download.
import { DenseMatrix, writeMatrix } from 'ritzkit';
import { download } from '../ui/dom.ts';
import type { Answer } from './solve.ts';

export async function saveVectors(columns: Answer['columns']): Promise<void> {
  for (const [name, { rows, cols, data }] of Object.entries(columns)) {
    download(`${name}.mtx`, await new Response(writeMatrix(new DenseMatrix(rows, cols, data))).blob());
  }
}
