// Turns a grid of numbers into a matrix: the grid itself, its `i j value` triplets, or the edges of a graph.
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { EntryList } from '../assemble.ts';
import { badFile, badLine, type Reading, type ReadOptions, type TableLayout } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import { isCounting } from './frame.ts';
import { type Grid, readGrid } from './grid.ts';
import { rolesOf } from './headings.ts';

const LAYOUT_CURE = "Set the option layout to 'dense', 'triplets' or 'edges'";
const isIndex = (value: number): boolean => Number.isInteger(value) && value >= 0;
const rowOf = (grid: Grid, i: number): number[] => Array.from({ length: grid.cols }, (_, j) => grid.at(i, j));
const columnOf = (grid: Grid, j: number): number[] => Array.from({ length: grid.rows }, (_, i) => grid.at(i, j));

/** The range of the first two columns from row `first` on, and the first row in which they are not indices, or −1. */
function indexRange(grid: Grid, first = 0) {
  const range = { least: [Infinity, Infinity], most: [-1, -1], flaw: -1 };
  for (let i = first; i < grid.rows && range.flaw < 0; i++) {
    for (let j = 0; j < 2; j++) {
      const value = grid.at(i, j);
      if (!isIndex(value) || grid.im?.at(i * grid.cols + j)) range.flaw = i;
      range.least[j] = Math.min(range.least[j], value);
      range.most[j] = Math.max(range.most[j], value);
    }
  }
  return range;
}

/** Matrix Market without its banner: the first row is the size and the count of the rest. */
function hasSizeRow(grid: Grid): boolean {
  if (grid.cols !== 3 || grid.rows < 4 || grid.frame.namedVertices || grid.at(0, 2) !== grid.rows - 1) return false;
  const [rows, cols] = rowOf(grid, 0);
  const { most } = indexRange(grid, 1);
  return most[0] <= rows && most[1] <= cols;
}

/** Whether the indices recur as those of a matrix or a graph do. Those of measurements mostly do not. */
function reusesIndices(grid: Grid, most: number): boolean {
  if (most > 64 * grid.rows) return false;
  const seen = new Uint8Array(most + 1);
  for (let i = 0; i < grid.rows; i++) seen[grid.at(i, 0)] = seen[grid.at(i, 1)] = 1;
  return seen.reduce((sum, flag) => sum + flag, 0) <= grid.rows + 1;
}

function guessLayout(grid: Grid, { options, notes }: Reading): TableLayout {
  const { rows, cols, frame, comments } = grid;
  if (frame.layout) return frame.layout;
  const listed = cols === 2 ? 'edges' : 'triplets';
  if ([options.indexBase, options.shape, options.symmetric].some((option) => option !== undefined)) return listed;
  if (cols < 2 || cols > 3 || frame.labelColumn >= 0) return 'dense';
  const { least, most, flaw } = indexRange(grid);
  if (flaw >= 0) return 'dense';
  const commented = comments.map((text) => rolesOf(text.split(/[\s,;#%]+/).filter(Boolean))).find(Boolean);
  if (commented?.order.every((at, role) => at === role)) return commented.layout;
  if (comments.some((text) => /\b(?:(?:un)?directed|unweighted|edges)\b/i.test(text))) return 'edges';
  const assume = (layout: TableLayout, meaning: string): TableLayout => {
    notes.push(`The ${rows}×${cols} table was taken as ${meaning}. ${LAYOUT_CURE} to choose.`);
    return layout;
  };
  const refuse = (): never => {
    throw badFile(`The ${rows}×${cols} table may be the matrix itself or a list of ${listed}. ${LAYOUT_CURE}.`);
  };
  if (rows === 3 && cols === 3 && Math.min(...least) === 1 && most[0] === 3 && most[1] === 3) {
    // It is as good a list of the entries of a 3×3 matrix, unless it is symmetric as it stands.
    if (![0, 1, 2].every((i) => grid.at(i, (i + 1) % 3) === grid.at((i + 1) % 3, i))) refuse();
  }
  if (rows <= cols || (frame.names && (rows < 10 || !reusesIndices(grid, Math.max(...most))))) {
    return assume('dense', 'the matrix itself');
  }
  const mayHaveHeader = cols === 3 && rows === 4 && rowOf(grid, 0).join() === '0,1,2';
  const isCrowded = rows > (most[0] - least[0] + 1) * (most[1] - least[1] + 1);
  const hasConstantColumn = least[0] === most[0] || least[1] === most[1];
  if (frame.names || mayHaveHeader || (isCrowded && !hasSizeRow(grid)) || hasConstantColumn) refuse();
  if (!hasSizeRow(grid) && !reusesIndices(grid, Math.max(...most))) refuse();
  return assume(listed, cols === 2 ? 'the edges of a graph' : "'row column value' triplets");
}

/** A row or a column that only counts, and without which the table is square, is probably not data. */
function numberedMargins(grid: Grid, { options, notes }: Reading): [top: number, left: number] {
  const { rows, cols, frame } = grid;
  if (options.layout !== undefined) return [0, 0];
  if (options.header === undefined && !frame.names && cols > 1 && rows === cols + 1 && isCounting(rowOf(grid, 0))) {
    const cure = 'set the option header to true or false';
    if (grid.at(0, 0) === 1) throw badLine(grid.lines.at(0), `1, 2… may be column names or data: ${cure}.`);
    notes.push(`The row 0, 1… was taken as column names. To choose, ${cure}.`);
    grid.labels.shift();
    return [1, 0];
  }
  const isUnlabelled = options.rowLabels === undefined && frame.labelColumn < 0;
  if (isUnlabelled && rows > (frame.start ? 1 : 2) && cols === rows + 1 && isCounting(columnOf(grid, 0))) {
    const cure = 'set the option rowLabels to true or false';
    if (frame.start === 0) throw badFile(`The first column counts the rows, and may be labels or data: ${cure}.`);
    notes.push(`The first column was taken as row numbers. To choose, ${cure}.`);
    return [0, 1];
  }
  return [0, 0];
}

/** Where each row's namesake is among the columns, if they have the same names in another order. */
function columnsByLabel({ frame: { names = [] }, labels }: Grid): number[] | null {
  const positions = new Map(names.map((name, j) => [name, j]));
  const order = labels.map((label) => positions.get(label) ?? -1);
  const isPermutation = labels.length === names.length && new Set(order).size === names.length && !order.includes(-1);
  return isPermutation && order.some((j, at) => j !== at) ? order : null;
}

function denseMatrix(grid: Grid, reading: Reading): Matrix {
  const [top, left] = numberedMargins(grid, reading);
  const [rows, cols] = [grid.rows - top, grid.cols - left];
  reading.checkSize(rows, cols, rows * cols);
  const matrix = DenseMatrix.zeros(rows, cols, grid.im !== null);
  for (const [target, source] of [[matrix.re, grid.re] as const, [matrix.im, grid.im] as const]) {
    if (!target || !source) continue;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < cols; j++) target[i + j * rows] = source.at((i + top) * grid.cols + j + left);
    }
  }
  const order = top || left ? null : columnsByLabel(grid);
  if (order) reading.notes.push('The columns were put in the order of the rows with the same names.');
  return order ? matrix.selectColumns(order) : matrix;
}

function sparseMatrix(grid: Grid, layout: TableLayout, reading: Reading): Matrix {
  const { options, notes } = reading;
  const isGraph = layout === 'edges';
  if (grid.cols < 2 || grid.cols > (isGraph ? 3 : 4)) {
    throw badLine(grid.lines.at(0), `${layout} need 2 to ${isGraph ? 3 : 4} columns, but there are ${grid.cols}.`);
  }
  const first = Number(!options.shape && hasSizeRow(grid));
  if (first) notes.push(`Line ${grid.lines.at(0)} was taken as the size and the number of entries.`);
  const { least, most, flaw } = indexRange(grid, first);
  if (flaw >= 0) throw badLine(grid.lines.at(flaw), 'the first two cells must be indices: whole numbers from 0 or 1.');
  const base = grid.frame.namedVertices ? 0 : (options.indexBase ?? Math.min(1, ...least));
  if (grid.frame.namedVertices) notes.push('Vertices are numbered in the order in which their names first appear.');
  else if (options.indexBase === undefined && base === 1) {
    notes.push('Indices were taken to start at 1, since none is 0. Set the option indexBase to choose.');
  }
  const isDirected = grid.comments.some((text) => /\b(?:directed|asym)\b/i.test(text));
  const symmetric = options.symmetric ?? (isGraph && !isDirected);
  if (symmetric && options.symmetric === undefined) {
    notes.push('Edges were taken as undirected. To choose, set the option symmetric to true or false.');
  }
  const extent = most.map((index) => (isGraph || symmetric ? Math.max(...most) : index) + 1 - base);
  const [rows, cols] = options.shape ?? (first ? rowOf(grid, 0) : extent);
  if (symmetric && rows !== cols) throw badFile(`A symmetric matrix must be square, but the shape is ${rows}×${cols}.`);
  reading.checkSize(rows, cols, grid.rows - first);
  const entries = new EntryList(grid.im !== null || grid.cols === 4);
  for (let row = first; row < grid.rows; row++) {
    const [i, j] = [grid.at(row, 0) - base, grid.at(row, 1) - base];
    if (i < 0 || j < 0 || i >= rows || j >= cols) {
      const message = `(${i + base}, ${j + base}) is not a position in a ${rows}×${cols} matrix, counting from ${base}.`;
      throw badLine(grid.lines.at(row), message);
    }
    const imaginary = grid.cols === 4 ? grid.at(row, 3) : grid.cols === 3 ? (grid.im?.at(3 * row + 2) ?? 0) : 0;
    // An edge with no weight is there or not, however often it is listed and in whichever direction.
    if (grid.cols === 2) entries.push(symmetric ? Math.max(i, j) : i, symmetric ? Math.min(i, j) : j, 1, 0);
    else entries.push(i, j, grid.at(row, 2), imaginary);
  }
  if (!isGraph && options.symmetric === undefined && entries.isTriangular && rows === cols) {
    notes.push('All entries lie in one triangle, and were not mirrored. Set the option symmetric to mirror them.');
  }
  const matrix = entries.assemble(rows, cols, symmetric ? 'symmetric' : 'general', base);
  if (grid.cols === 2) matrix.re.fill(1);
  return matrix;
}

/** 'vertices edges' above an edge list, or 'rows 2' above two columns, looks like one more row of data. */
function checkFirstPair(grid: Grid, { header }: ReadOptions): void {
  if (grid.cols !== 2 || grid.rows < 4 || grid.frame.start > 0 || grid.frame.namedVertices || header !== undefined)
    return;
  const [first, second] = rowOf(grid, 0);
  const { most, flaw } = indexRange(grid, 1);
  const isSize =
    flaw < 0 ? second === grid.rows - 1 && Math.max(...most) <= first : first === grid.rows - 1 && second === 2;
  if (isSize) throw badLine(grid.lines.at(0), 'this may be a size or data: set the option header to true or false.');
}

export async function readTable(lines: LineReader, reading: Reading): Promise<Matrix> {
  const grid = await readGrid(lines, reading);
  if (reading.options.layout !== 'dense') checkFirstPair(grid, reading.options);
  const layout = reading.options.layout ?? guessLayout(grid, reading);
  reading.formats.push(layout);
  return layout === 'dense' ? denseMatrix(grid, reading) : sparseMatrix(grid, layout, reading);
}
