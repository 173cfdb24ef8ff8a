// Assembles a table that lists entries: triplets, the edges of a graph, ratings, or the freedoms of nodes.
import { RitzkitError } from '../../core/errors.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { conflictAt, EntryList } from '../assemble.ts';
import { badFile, badLine, orderBackedBy, type Reading, type TableLayout } from '../reading.ts';
import type { Grid } from './grid.ts';
import { type ListNumbering, numberList } from './numbering.ts';

/** The least and the most columns. */
const WIDTHS: Record<string, number[]> = { triplets: [2, 4], edges: [2, 3], ratings: [2, 3], freedoms: [5, 5] };

/** Whether each entry stands for its mirror image too. Of edges in both kinds, the undirected are mirrored singly. */
function isMirrored(grid: Grid, layout: TableLayout, { options, notes }: Reading): boolean {
  if (options.symmetric !== undefined) return options.symmetric;
  if (layout !== 'edges') return layout === 'freedoms';
  if (grid.frame.directionColumn >= 0) return grid.directedRows === 0;
  if (grid.declared.directed !== undefined) return !grid.declared.directed;
  notes.push('Edges were taken as undirected. To choose, set the option symmetric to true or false.');
  return true;
}

/** Says so if the numbers leave gaps, since as names they would give a smaller matrix. */
async function noteGaps(
  grid: Grid,
  { positionAt }: ListNumbering,
  size: number[],
  isTwoSets: boolean,
  reading: Reading,
) {
  const inRows = new Uint8Array(isTwoSets ? size[0] : Math.max(...size));
  const seen = [inRows, isTwoSets ? new Uint8Array(size[1]) : inRows];
  const total = inRows.length + (isTwoSets ? size[1] : 0);
  let unused = total;
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = from; row < to; row++) {
      for (let end = 0; end < 2; end++) {
        unused -= 1 - seen[end][positionAt(row, end)];
        seen[end][positionAt(row, end)] = 1;
      }
    }
  });
  if (unused === 0) return;
  const cure = "If they are identifiers, set the option vertices to 'names'.";
  reading.notes.push(
    `${unused} of the ${total} numbers up to the largest never occur, and stand for empty rows or columns. ${cure}`,
  );
}

export async function assembleList(grid: Grid, layout: TableLayout, reading: Reading): Promise<AnySparse> {
  const { options, notes } = reading;
  const [least, most] = WIDTHS[layout];
  if (grid.cols < least || grid.cols > most) {
    const cure = grid.cols === 4 && most === 3 ? ' If the last holds times, set the option timeStamps.' : '';
    const wanted = least < most ? `${least} to ${most}` : least;
    throw badLine(grid.lines.at(0), `${layout} need ${wanted} columns, but there are ${grid.cols}.${cure}`);
  }
  const numbering = await numberList(grid, layout, reading);
  const { first, size, positionAt, spell, isDirect } = numbering;
  const symmetric = isMirrored(grid, layout, reading);
  const isSquare = !first && (layout === 'edges' || symmetric);
  const isRanked = grid.frame.namedVertices || options.vertices === 'names';
  const [rows, cols] =
    options.shape ?? (isRanked ? null : grid.declared.shape) ?? size.map((own) => (isSquare ? Math.max(...size) : own));
  if (symmetric && rows !== cols) throw badFile(`A symmetric matrix must be square, but the shape is ${rows}×${cols}.`);
  const count = grid.rows - first;
  if (isDirect && Math.max(rows, cols) > orderBackedBy(count)) {
    const cure = "Number the vertices without gaps, or set the option vertices to 'names'.";
    throw new RitzkitError(
      'too-large',
      `The indices make the matrix ${rows}×${cols}, with only ${count} entries. ${cure}`,
    );
  }
  reading.checkSize(rows, cols, count);

  const valueColumn = layout === 'freedoms' ? 4 : grid.cols > 2 ? 2 : -1;
  const entries = new EntryList(grid.im !== null || grid.cols === 4);
  // An edge with no weight is there or not, and events add up, whichever way round they are listed.
  const isFolded = symmetric && (valueColumn < 0 || grid.cols < grid.stride || grid.declared.repeatsAdd);
  const isMixed = options.symmetric === undefined && grid.directedRows > 0;
  await reading.inSlices(grid.rows, (from, to) => {
    for (let row = Math.max(first, from); row < to; row++) {
      const i = positionAt(row, 0);
      const j = positionAt(row, 1);
      if (i < 0 || j < 0 || i >= rows || j >= cols) {
        const position = `(${spell(i, 0)}, ${spell(j, 1)}) is not a position in a ${rows}×${cols} matrix`;
        throw badLine(grid.lines.at(row), `${position}, counting from ${spell(0, 0)}.`);
      }
      const re = valueColumn < 0 ? 1 : grid.at(row, valueColumn);
      const im = grid.cols === 4 ? grid.at(row, 3) : valueColumn < 0 ? 0 : grid.imaginaryAt(row, valueColumn);
      entries.push(isFolded ? Math.max(i, j) : i, isFolded ? Math.min(i, j) : j, re, im);
      if (isMixed && i !== j && !grid.directions.at(row)) entries.push(j, i, re, im);
    }
  });
  if (layout === 'triplets' && options.symmetric === undefined && entries.isTriangular && rows === cols) {
    notes.push('All entries lie in one triangle, and were not mirrored. Set the option symmetric to mirror them.');
  }
  if (isDirect && !options.vertices) await noteGaps(grid, numbering, [rows, cols], layout === 'ratings', reading);
  const onConflict = (i: number, j: number): void => {
    // Abaqus lists both triangles of a matrix that is not symmetric.
    if (layout === 'freedoms' && !options.symmetric) return;
    const cure = ' If direction matters, set the option symmetric to false.';
    throw conflictAt(spell(i, 0), spell(j, 1), 'symmetric', cure);
  };
  const matrix = await entries.assemble(
    { rows, cols, symmetry: symmetric ? 'symmetric' : 'general', onConflict },
    reading,
  );
  if (valueColumn < 0) await reading.inSlices(matrix.nnz, (from, to) => void matrix.re.fill(1, from, to));
  return matrix;
}
