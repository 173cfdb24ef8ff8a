// The names of vertices and rows: beside the results, and as the way to match one file with another.
import { printable } from '../io/reading.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { type Matrix, toSparse } from '../matrix/input.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { count, table, valueColumns } from './format.ts';

export type Labels = readonly string[] | undefined;

const [SHOWN_NAMES, SHOWN_ENTRIES, SHOWN_VECTORS, NAME_WIDTH] = [20, 10, 4, 32];

/** The first names, made short and safe for a terminal. */
const nameColumn = (labels: readonly string[], rows: number): Record<string, string[]> => ({
  name: labels
    .slice(0, rows)
    .map((label) => printable(label.length > NAME_WIDTH ? `${label.slice(0, NAME_WIDTH - 1)}…` : label)),
});

/** The top of the first vectors, beside the names of their rows. `flag` is the one that writes them all. */
export function namedVectors(title: string, vectors: AnyDense | null, labels: Labels, flag: string): string {
  if (!vectors?.cols || labels?.length !== vectors.rows) return '';
  const rows = Math.min(vectors.rows, SHOWN_NAMES);
  const shown = Array.from({ length: Math.min(vectors.cols, SHOWN_VECTORS) }, (_, j) =>
    valueColumns(`${title} ${j + 1}`, vectors.submatrix(0, j, rows, 1).data, 6),
  );
  const isCut = rows < vectors.rows || shown.length < vectors.cols;
  const rest = isCut ? `\n  … ${flag} with a .csv file writes all ${count(vectors.rows)} rows, with their names` : '';
  return table(Object.assign(nameColumn(labels, rows), ...shown)) + rest;
}

/** The matrix that takes rows with these names to their places among `wanted`. Null if they are there, or have none. */
export function placement(labels: Labels, wanted: Labels): SparseMatrix | null {
  if (!labels || !wanted || (labels.length === wanted.length && labels.every((name, at) => name === wanted[at])))
    return null;
  const places = new Map(wanted.map((name, at) => [name, at]));
  const i = labels.map((name) => places.get(name) ?? -1);
  if (places.size < wanted.length || i.includes(-1) || new Set(i).size < i.length) return null;
  const [j, values] = [i.map((_, at) => at), i.map(() => 1)];
  return SparseMatrix.fromTriplets({ rows: wanted.length, cols: labels.length, i, j, values });
}

export const placeRows = (P: SparseMatrix, matrix: Matrix): Matrix => P.times(matrix);
export const placeBoth = (P: SparseMatrix, matrix: Matrix): Matrix => P.times(toSparse(matrix)).times(P.transpose());

/** The first entries of the first column. */
export function topOfSolution(x: AnyDense, labels: Labels, digits: number, isSaved: boolean): string {
  const top = x.submatrix(0, 0, Math.min(x.rows, SHOWN_ENTRIES), Math.min(1, x.cols));
  const rest = top.re.length < x.re.length && !isSaved ? `\n  … --out writes all ${count(x.re.length)} entries` : '';
  return table({ ...(labels && nameColumn(labels, top.rows)), ...valueColumns('x', top.data, digits) }) + rest;
}
