// Turns what leads the rows of a list, be it indices, identifiers, names or nodes and freedoms, into positions.
import { badFile, badLine, orderBackedBy, quote, type Reading, type TableLayout } from '../reading.ts';
import type { Grid } from './grid.ts';
import {
  distinctKeys,
  FREEDOMS_PER_NODE,
  freedomKeys,
  hasSizeRow,
  indexRange,
  isFreedomRow,
  type KeyAt,
} from './layout.ts';
import { labelsOf } from './names.ts';

export interface ListNumbering {
  /** The first row that holds an entry. */
  first: number;
  /** The size that the list itself calls for. */
  size: number[];
  /** From 0, for the row (end 0) and the column (end 1) of an entry. */
  positionAt: KeyAt;
  /** A position as the file spells it. */
  spell(position: number, end: number): string;
  /** Whether the file's numbers are the positions, so that a gap in them is an empty row. */
  isDirect?: boolean;
}

/** Ranks the keys. Users and items are ranked apart. */
async function rankKeys(
  grid: Grid,
  keyAt: KeyAt,
  spellKey: (key: number) => string,
  isTwoSets: boolean,
  reading: Reading,
): Promise<ListNumbering> {
  const rowKeys = await distinctKeys(grid, keyAt, isTwoSets ? [0] : [0, 1], reading);
  const sets = [rowKeys, isTwoSets ? await distinctKeys(grid, keyAt, [1], reading) : rowKeys];
  const spell = (position: number, end: number): string => spellKey(sets[end].sorted[position]);
  // Eight digits take the room of four characters.
  const labels = (end: number) => labelsOf(sets[end].size, 4 * sets[end].size, (at) => spell(at, end), reading);
  reading.labels = await labels(0);
  if (isTwoSets) reading.columnLabels = await labels(1);
  return {
    first: 0,
    size: sets.map(({ size }) => size),
    positionAt: (row, end) => sets[end].rankOf(keyAt(row, end)),
    spell,
  };
}

async function numberFreedoms(grid: Grid, reading: Reading): Promise<ListNumbering> {
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = from; row < to; row++) {
      if (!isFreedomRow(grid, row))
        throw badLine(grid.lines.at(row), 'the first four cells must be nodes and freedoms.');
    }
  });
  reading.notes.push(
    'The unknowns are in the order of their nodes, and then of their freedoms. Each is labelled as node:freedom.',
  );
  const spellKey = (key: number): string => {
    const node = Math.floor(key / FREEDOMS_PER_NODE);
    return `${node}:${key - node * FREEDOMS_PER_NODE}`;
  };
  return rankKeys(grid, freedomKeys(grid), spellKey, false, reading);
}

async function numberNames(grid: Grid, reading: Reading): Promise<ListNumbering> {
  const { vertices, frame } = grid;
  const { notes, options } = reading;
  notes.push('Vertices are numbered in the order in which their names first appear.');
  const twin = vertices[0].caseTwin ?? vertices[1].caseTwin;
  if (twin) notes.push(`${quote(twin)} differs from another name only in case. They were taken as two vertices.`);
  const { least } = await indexRange(grid, reading, 1);
  if (
    frame.start === 0 &&
    grid.stride === 2 &&
    options.header === undefined &&
    grid.rows > 2 &&
    Math.min(...least) > 1
  ) {
    const edge = `Line ${grid.lines.at(0)} was taken as an edge, though its names occur nowhere else`;
    notes.push(`${edge}. To choose, set the option header to true or false.`);
  }
  reading.labels = await vertices[0].toLabels(reading);
  if (vertices[1] !== vertices[0]) reading.columnLabels = await vertices[1].toLabels(reading);
  const spell = (position: number, end: number): string => quote(vertices[end].at(position));
  return { first: 0, size: vertices.map(({ length }) => length), positionAt: (row, end) => grid.at(row, end), spell };
}

/** Whether most indices are too large to be positions. One alone is more likely a slip. */
async function areIdentifiers(grid: Grid, most: number, reading: Reading): Promise<boolean> {
  const limit = orderBackedBy(grid.rows);
  if (most <= limit) return false;
  let large = 0;
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = from; row < to; row++) large += Number(grid.at(row, 0) > limit) + Number(grid.at(row, 1) > limit);
  });
  return large > grid.rows / 2;
}

export async function numberList(grid: Grid, layout: TableLayout, reading: Reading): Promise<ListNumbering> {
  const { options, notes } = reading;
  if (layout === 'freedoms') return numberFreedoms(grid, reading);
  if (grid.frame.namedVertices) return numberNames(grid, reading);
  const shape = options.shape ?? grid.declared.shape;
  const first = Number(!shape && options.vertices !== 'names' && (await hasSizeRow(grid, reading)));
  const { least, most, flaw } = await indexRange(grid, reading, first);
  if (flaw >= 0) throw badLine(grid.lines.at(flaw), 'the first two cells must be indices: whole numbers from 0 or 1.');
  const largest = Math.max(...most);
  if (
    options.vertices ? options.vertices === 'names' : !shape && !first && (await areIdentifiers(grid, largest, reading))
  ) {
    if (largest > Number.MAX_SAFE_INTEGER) {
      const cure = "Set the option vertices to 'names', and put a row with such an identifier first.";
      throw badFile(`Identifiers as large as ${largest} cannot be told apart as numbers. ${cure}`);
    }
    if (!options.vertices)
      notes.push('The numbers are too large for positions, so they were taken as names, in ascending order.');
    return rankKeys(grid, (row, end) => grid.at(row, end), String, layout === 'ratings', reading);
  }
  if (first) notes.push(`Line ${grid.lines.at(0)} was taken as the size and the number of entries.`);
  const base = options.indexBase ?? Math.min(1, ...least);
  if (options.indexBase === undefined && base === 1) {
    notes.push('Indices were taken to start at 1, since none is 0. Set the option indexBase to choose.');
  }
  return {
    first,
    size: first ? grid.row(0).slice(0, 2) : most.map((index) => index + 1 - base),
    positionAt: (row, end) => grid.at(row, end) - base,
    spell: (position) => String(position + base),
    isDirect: !first && !shape,
  };
}
