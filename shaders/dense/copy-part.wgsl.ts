// Copies of a matrix, its adjoint, a triangle or a diagonal, a thread an entry.
import type { Shader } from '../shader.ts';

/** What to do at entry (i, j), which is in row `row` of the whole block. */
const STATEMENTS = {
  all: 'set_y(i, j, get_x(i, j));',
  adjoint: 'set_y(i, j, conj(get_x(j, i)));',
  lower: 'set_y(i, j, select(T(), get_x(i, j), row >= j));',
  upper: 'set_y(i, j, select(T(), get_x(i, j), row <= j));',
  'unit-lower': 'set_y(i, j, select(identity, get_x(i, j), row > j));',
  identity: 'set_y(i, j, identity);',
  diagonal: 'if (row == j) { set_y(i, j, get_x(i, 0u)); }',
  'from-diagonal': 'set_y(i, j, get_x(i, row));',
};

/** `y` is p.rows × p.cols, and starts at row p.first_row of the whole block. */
export const copyPartShader = (part: keyof typeof STATEMENTS): Shader => ({
  name: `copy-part ${part}`,
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let i = (group * 64u + thread) % p.rows;
  let j = (group * 64u + thread) / p.rows;
  if (j >= p.cols) { return; }
  let row = p.first_row + i;
  let identity = from_real(r_from(f32(row == j)));
  ${STATEMENTS[part]}
}`,
});
