// The QR step that TriMR and GPMR share. In the interleaved basis v₁, u₁, v₂, u₂, … a step adds two columns, whose
// last four rows are
//
//   × ×        Four rotations make them triangular. Each row is a scalar with a lane for each column, and further
//   × ×        lanes carry whatever must be rotated along.
//   0 β
//   γ 0
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { add, atMost, conj, hypot, mul, ratio, sub } from '../../runtime/expression.ts';

/** The row that keeps its entry, the row that loses it, and the column. */
const PLAN = [
  [0, 3, 0],
  [0, 1, 0],
  [1, 2, 1],
  [1, 3, 1],
];

const row = (block: Block, i: number): Block => block.rowRange(i, i + 1);

/** Room for the cosines and sines of one step. */
export const newRotations = (backend: Backend): Block => backend.coefficients(PLAN.length, 2);

function rotate(backend: Backend, rows: Block, rotations: Block, at: number, work: Block): void {
  const [upper, lower, spare] = [row(rows, PLAN[at][0]), row(rows, PLAN[at][1]), work.columns(0, rows.cols)];
  const [cos, sin] = [rotations.at(at, 0), rotations.at(at, 1)];
  backend.set(spare, add(mul(conj(cos), upper), mul(conj(sin), lower)));
  backend.set(lower, sub(mul(cos, lower), mul(sin, upper)));
  backend.set(upper, spare);
}

/** Applies the rotations of an earlier step to four rows. `work` is a row of at least as many lanes. */
export function applyRotations(backend: Backend, rows: Block, rotations: Block, work: Block): void {
  for (const at of PLAN.keys()) rotate(backend, rows, rotations, at, work);
}

/** Makes the first two lanes of four rows triangular, and keeps the rotations. */
export function eliminate(backend: Backend, rows: Block, rotations: Block, work: Block): void {
  PLAN.forEach(([upper, lower, lane], at) => {
    const [a, b, length] = [rows.at(upper, lane), rows.at(lower, lane), work.at(0, 0)];
    backend.set(length, hypot(a, b));
    backend.set(rotations.at(at, 0), add(ratio(a, length), atMost(length, 0)));
    backend.set(rotations.at(at, 1), ratio(b, length));
    rotate(backend, rows, rotations, at, work);
  });
}
