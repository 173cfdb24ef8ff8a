// Decides what a grid of numbers stands for, where neither the options nor the file say it.
import { badFile, badLine, type Reading, type TableLayout } from '../reading.ts';
import { isCounting } from './frame.ts';
import type { Grid } from './grid.ts';
import { isUnixTime } from './headings.ts';
import { NumberSet } from './names.ts';

const LAYOUT_CURE = "Set the option layout to 'dense', 'triplets' or 'edges'";
/** Abaqus numbers the freedoms of a node from 1 to 30. */
export const FREEDOMS_PER_NODE = 64;
/** Random numbers would repeat a position within this many rows. */
const TRIAL_ROWS = 2000;

export interface LeadingRange {
  least: number[];
  most: number[];
  /** The first row in which the columns are not indices, or −1. */
  flaw: number;
  /** How many rows have the same index twice. */
  loops: number;
}

/** Of the first two columns, from row `first` on. */
export async function indexRange(grid: Grid, reading: Reading, first = 0): Promise<LeadingRange> {
  const range = { least: [Infinity, Infinity], most: [-1, -1], flaw: -1, loops: 0 };
  await reading.inSlices(grid.rows, (from, to) => {
    for (let i = Math.max(first, from); i < to && range.flaw < 0; i++) {
      for (let j = 0; j < 2; j++) {
        const value = grid.at(i, j);
        if (!Number.isInteger(value) || value < 0 || grid.imaginaryAt(i, j)) range.flaw = i;
        range.least[j] = Math.min(range.least[j], value);
        range.most[j] = Math.max(range.most[j], value);
      }
      if (grid.at(i, 0) === grid.at(i, 1)) range.loops++;
    }
  });
  return range;
}

async function holdsInEveryRow(grid: Grid, reading: Reading, test: (i: number) => boolean): Promise<boolean> {
  let holds = true;
  await reading.inSlices(grid.rows, (from, to) => {
    for (let i = from; i < to && holds; i++) holds = test(i);
  });
  return holds;
}

/** The number that stands for the row (end 0) or the column (end 1) of an entry. */
export type KeyAt = (row: number, end: number) => number;

export const freedomKeys =
  (grid: Grid): KeyAt =>
  (row, end) =>
    grid.at(row, 2 * end) * FREEDOMS_PER_NODE + grid.at(row, 2 * end + 1);

/** Abaqus gives the nodes inside its elements negative numbers. */
export const isFreedomRow = (grid: Grid, row: number): boolean =>
  [0, 2].every((j) => {
    const freedom = grid.at(row, j + 1);
    return (
      Number.isInteger(grid.at(row, j)) && Number.isInteger(freedom) && freedom >= 0 && freedom < FREEDOMS_PER_NODE
    );
  });

export async function distinctKeys(
  grid: Grid,
  keyAt: KeyAt,
  ends: readonly number[],
  reading: Reading,
): Promise<NumberSet> {
  const keys = new NumberSet();
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = from; row < to; row++) for (const end of ends) keys.add(keyAt(row, end));
  });
  return keys;
}

/** Matrix Market without its banner: the first row is the size and the count of the rest. */
export async function hasSizeRow(grid: Grid, reading: Reading): Promise<boolean> {
  if (grid.cols !== 3 || grid.rows < 4 || grid.frame.namedVertices || grid.at(0, 2) !== grid.rows - 1) return false;
  const { most } = await indexRange(grid, reading, 1);
  return most[0] <= grid.at(0, 0) && most[1] <= grid.at(0, 1);
}

/** Whether the indices recur as those of a matrix or a graph do. Those of measurements mostly do not. */
async function reusesIndices(grid: Grid, reading: Reading): Promise<boolean> {
  return (await distinctKeys(grid, (row, end) => grid.at(row, end), [0, 1], reading)).size <= grid.rows + 1;
}

/** Whether the rows list a square matrix: no position twice, and nearly all of the diagonal. */
async function listsSquareMatrix(grid: Grid, keyAt: KeyAt, reading: Reading): Promise<boolean> {
  const tried = Math.min(grid.rows, TRIAL_ROWS);
  if (new Set(Array.from({ length: tried }, (_, row) => `${keyAt(row, 0)} ${keyAt(row, 1)}`)).size < tried)
    return false;
  const { size } = await distinctKeys(grid, keyAt, [0, 1], reading);
  let diagonal = 0;
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = from; row < to; row++) if (keyAt(row, 0) === keyAt(row, 1)) diagonal++;
  });
  return size > 1 && diagonal >= 0.75 * size && diagonal <= size;
}

const hasConstantColumn = ({ least, most }: LeadingRange): boolean => least[0] === most[0] || least[1] === most[1];
const isCrowded = ({ rows }: Grid, { least, most }: LeadingRange): boolean =>
  rows > (most[0] - least[0] + 1) * (most[1] - least[1] + 1);

/** The layout that the options or the file state. */
export function statedLayout({ frame, declared, cols }: Grid, { options }: Reading): TableLayout | undefined {
  const fitsComments = cols >= 2 && cols <= 4 && frame.labelColumn < 0;
  return options.layout ?? frame.layout ?? (fitsComments ? declared.layout : undefined);
}

/** Whether the last column of a list holds times. */
export async function hasTimeStamps(grid: Grid, reading: Reading): Promise<boolean> {
  const { rows, cols, frame, declared } = grid;
  const [layout, { options }] = [statedLayout(grid, reading), reading];
  if (cols < 3 || cols > 4 || layout === 'dense' || frame.labelColumn >= 0) return false;
  if (options.timeStamps !== undefined) return options.timeStamps;
  if (declared.width !== undefined) return cols === declared.width + 1;
  if (frame.names && !/time|date/i.test(frame.names[cols - 1])) return false;
  if (!(await holdsInEveryRow(grid, reading, (i) => isUnixTime(grid.at(i, cols - 1))))) return false;
  if (layout !== undefined && cols === 4) return true;
  const range = await indexRange(grid, reading);
  // Large values of a matrix come with a diagonal, and times of edges are whole.
  const mayBeValues = async (): Promise<boolean> =>
    layout === 'triplets' ||
    10 * range.loops >= rows ||
    !(await holdsInEveryRow(grid, reading, (i) => Number.isInteger(grid.at(i, 2))));
  if (range.flaw >= 0 || (cols === 3 && (await mayBeValues()))) return false;
  if (layout !== undefined) return true;
  const isNumbered = rows >= 10 && isCounting(Array.from({ length: 10 }, (_, i) => grid.at(i, 0)));
  const mayBeSamples =
    frame.names || hasConstantColumn(range) || (cols === 4 && (isNumbered || isCrowded(grid, range)));
  if (mayBeSamples) return false;
  // A square table is the matrix itself unless its indices recur, as any three columns must.
  return cols === 4 ? rows !== cols || reusesIndices(grid, reading) : rows > cols && reusesIndices(grid, reading);
}

/** Says what the table was taken as, and gives that. */
function assume(grid: Grid, layout: TableLayout, { notes }: Reading): TableLayout {
  const meaning = {
    dense: 'the matrix itself',
    edges: 'the edges of a graph',
    triplets: grid.cols === 4 ? "'row column real imaginary' entries" : "'row column value' triplets",
    ratings: "'user item rating' triplets",
    freedoms: "Abaqus's 'node freedom node freedom value' entries",
  }[layout];
  const cure = grid.cols === 5 ? "Set the option layout to 'dense' or 'freedoms'" : LAYOUT_CURE;
  const aside = grid.cols === 4 ? ' If the last column holds times, set the option timeStamps.' : '';
  notes.push(`The ${grid.rows}×${grid.stride} table was taken as ${meaning}. ${cure} to choose.${aside}`);
  return layout;
}

/** Four or five columns are the matrix itself, unless they list one beyond reasonable doubt. */
async function guessWideLayout(grid: Grid, range: LeadingRange, reading: Reading): Promise<TableLayout> {
  const { rows, cols } = grid;
  if (cols === 5 && !grid.im && (await holdsInEveryRow(grid, reading, (i) => isFreedomRow(grid, i)))) {
    if (await listsSquareMatrix(grid, freedomKeys(grid), reading)) return assume(grid, 'freedoms', reading);
  }
  if (range.flaw >= 0) return 'dense';
  const mayBeComplex = cols === 4 && rows > cols && !grid.frame.names && !grid.im;
  if (mayBeComplex && (await listsSquareMatrix(grid, (row, end) => grid.at(row, end), reading))) {
    return assume(grid, 'triplets', reading);
  }
  const hasTimes = isUnixTime(grid.at(0, cols - 1));
  return hasTimes || (rows > cols && (await reusesIndices(grid, reading))) ? assume(grid, 'dense', reading) : 'dense';
}

export async function guessLayout(grid: Grid, reading: Reading): Promise<TableLayout> {
  const { rows, cols, frame, declared } = grid;
  const { indexBase, shape, symmetric, vertices } = reading.options;
  if (frame.layout) return frame.layout;
  const listed = cols === 2 ? 'edges' : cols === 5 ? 'freedoms' : 'triplets';
  const stated = statedLayout(grid, reading);
  if ([indexBase, shape, symmetric, vertices].some((option) => option !== undefined)) return stated ?? listed;
  if (cols < 2 || cols > 5 || frame.labelColumn >= 0) return 'dense';
  const range = await indexRange(grid, reading);
  const { least, most, flaw } = range;
  if (declared.shape && !stated) return flaw >= 0 || declared.shape.join() === `${rows},${cols}` ? 'dense' : listed;
  if (stated && flaw < 0 && (cols < 4 || stated === 'triplets')) return stated;
  if (cols > 3) return guessWideLayout(grid, range, reading);
  if (flaw >= 0) return 'dense';
  if (cols < grid.stride) return assume(grid, listed, reading);
  const refuse = (): never => {
    throw badFile(`The ${rows}×${cols} table may be the matrix itself or a list of ${listed}. ${LAYOUT_CURE}.`);
  };
  if (rows === 3 && cols === 3 && Math.min(...least) === 1 && most[0] === 3 && most[1] === 3) {
    // It is as good a list of the entries of a 3×3 matrix, unless it is symmetric as it stands.
    if (![0, 1, 2].every((i) => grid.at(i, (i + 1) % 3) === grid.at((i + 1) % 3, i))) refuse();
  }
  const recur = rows > cols && (await reusesIndices(grid, reading));
  const areSpread = Math.max(...most) > 64 * rows;
  if (rows <= cols || (frame.names && (rows < 10 || !recur || areSpread))) return assume(grid, 'dense', reading);
  const mayHaveHeader = cols === 3 && rows === 4 && grid.row(0).join() === '0,1,2';
  const isSized = await hasSizeRow(grid, reading);
  if (frame.names || mayHaveHeader || hasConstantColumn(range) || (!isSized && (isCrowded(grid, range) || !recur)))
    refuse();
  return assume(grid, listed, reading);
}

/** 'vertices edges' above an edge list, or 'rows 2' above two columns, looks like one more row of data. */
export async function checkFirstPair(grid: Grid, reading: Reading): Promise<void> {
  const { frame, declared } = grid;
  if (grid.cols !== 2 || grid.rows < 4 || frame.start > 0 || frame.namedVertices || declared.shape) return;
  if (reading.options.header !== undefined) return;
  const [first, second] = grid.row(0);
  if (second !== grid.rows - 1 && first !== grid.rows - 1) return;
  const { most, flaw } = await indexRange(grid, reading, 1);
  const isSize =
    flaw < 0 ? second === grid.rows - 1 && Math.max(...most) <= first : first === grid.rows - 1 && second === 2;
  if (isSize) throw badLine(grid.lines.at(0), 'this may be a size or data: set the option header to true or false.');
}
