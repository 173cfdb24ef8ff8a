// Turns a grid of numbers into a matrix: the grid itself, or the entries that it lists.

import type { Matrix } from '../../matrix/input.ts';
import type { EntrySource } from '../assemble.ts';
import { assembleDense } from '../assemble.ts';
import { badFile, badLine, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import { isCounting } from './frame.ts';
import { type Grid, readGrid } from './grid.ts';
import { checkFirstPair, guessLayout, hasTimeStamps } from './layout.ts';
import { assembleList } from './list.ts';
import { canonicalName, labelsOf } from './names.ts';

/** A row or a column that only counts, and without which the table is square, is probably not data. */
function numberedMargins(grid: Grid, { options, notes }: Reading): [top: number, left: number] {
  const { rows, cols, frame } = grid;
  if (options.layout !== undefined || grid.declared.shape?.join() === `${rows},${cols}`) return [0, 0];
  if (options.header === undefined && !frame.names && cols > 1 && rows === cols + 1 && isCounting(grid.row(0))) {
    const cure = 'set the option header to true or false';
    if (grid.at(0, 0) === 1) throw badLine(grid.lines.at(0), `1, 2… may be column names or data: ${cure}.`);
    notes.push(`The row 0, 1… was taken as column names. To choose, ${cure}.`);
    return [1, 0];
  }
  const isUnlabelled = options.rowLabels === undefined && frame.labelColumn < 0;
  if (
    isUnlabelled &&
    rows > (frame.start ? 1 : 2) &&
    cols === rows + 1 &&
    isCounting(Array.from({ length: rows }, (_, i) => grid.at(i, 0)))
  ) {
    const cure = 'set the option rowLabels to true or false';
    if (frame.start === 0) throw badFile(`The first column counts the rows, and may be labels or data: ${cure}.`);
    notes.push(`The first column was taken as row numbers. To choose, ${cure}.`);
    return [0, 1];
  }
  return [0, 0];
}

/** Where each row's namesake is among the columns, if they have the same names in another order. */
function columnsByLabel({ frame: { names = [] }, labels }: Grid): number[] | null {
  if (labels.length !== names.length) return null;
  const positions = new Map(names.map((name, j) => [canonicalName(name), j]));
  const order = names.map((_, i) => positions.get(labels.at(i)) ?? -1);
  const isPermutation = new Set(order).size === names.length && !order.includes(-1);
  return isPermutation && order.some((j, at) => j !== at) ? order : null;
}

async function denseMatrix(grid: Grid, reading: Reading): Promise<Matrix> {
  const [top, left] = numberedMargins(grid, reading);
  const [rows, cols] = [grid.rows - top, grid.cols - left];
  const { shape } = grid.declared;
  if (shape && reading.options.layout === undefined && shape.join() !== `${rows},${cols}`) {
    throw badFile(`The comments declare a ${shape.join('×')} matrix, but the table is ${rows}×${cols}.`);
  }
  const order = top || left ? null : columnsByLabel(grid);
  if (order) reading.notes.push('The columns were put in the order of the rows with the same names.');
  const placeOf = (at: number): number => {
    const i = Math.floor(at / cols);
    return (i + top) * grid.stride + left + (order ? order[at - i * cols] : at - i * cols);
  };
  const { re, im } = grid;
  const source: EntrySource = { re: (at) => re.at(placeOf(at)), im: im && ((at) => im.at(placeOf(at))) };
  reading.labels = await grid.labels.toLabels(reading, top);
  const { names = [] } = grid.frame;
  if (names.length > 0 && names.every(Boolean)) {
    const characters = names.reduce((sum, { length }) => sum + length, 0);
    reading.columnLabels = await labelsOf(cols, characters, (j) => names[left + (order?.[j] ?? j)], reading);
  }
  return assembleDense(source, { rows, cols, byRows: true }, reading);
}

export async function readTable(lines: LineReader, reading: Reading): Promise<Matrix> {
  const { options } = reading;
  const grid = await readGrid(lines, reading);
  if (options.layout !== 'dense') await checkFirstPair(grid, reading);
  if (await hasTimeStamps(grid, reading)) {
    grid.cols--;
    const cure = 'To choose, set the option timeStamps to true or false.';
    if (!options.timeStamps) reading.notes.push(`The last column was taken as time stamps, and left out. ${cure}`);
  }
  const layout = options.layout ?? (await guessLayout(grid, reading));
  reading.formats.push(layout);
  return layout === 'dense' ? denseMatrix(grid, reading) : assembleList(grid, layout, reading);
}
