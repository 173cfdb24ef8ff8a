// One merge of the bidiagonal divide and conquer: the SVD of a diagonal matrix with one full row, after deflation.
// Gu and Eisenstat, "A divide-and-conquer algorithm for the bidiagonal SVD" (1995).

import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { RealRotation, type RealSvd } from './bidiagonal-qr.ts';
import { SecularSvd } from './secular-svd.ts';

/** After scaling to norm 1, a z or a gap between poles under this is dropped. */
const TOLERANCE = 2 * Number.EPSILON;

/** The rotation of columns that moved z[from] into z[into]. The rows turn too, unless `into` is the full one. */
interface MergeDeflation {
  readonly into: number;
  readonly from: number;
  readonly c: number;
  readonly s: number;
}

function undo({ into, from, c, s }: MergeDeflation, { data, rows }: DenseMatrix): void {
  for (let top = 0; top < data.length; top += rows) {
    const x = data[top + into];
    const y = data[top + from];
    data[top + into] = c * x - s * y;
    data[top + from] = s * x + c * y;
  }
}

/** Splits the indices into those of the secular equation, by rising pole, and those whose triplets are at hand. */
function deflate(d: Float64Array, z: Float64Array, row: number) {
  const [coupled, free, rotations]: [number[], number[], MergeDeflation[]] = [[row], [], []];
  const turn = new RealRotation();
  const move = (from: number, into: number): void => {
    z[into] = turn.aim(z[into], z[from]);
    rotations.push({ into, from, c: turn.c, s: turn.s });
  };
  if (z.length > d.length) move(d.length, row);
  for (const j of [...d.keys()].filter((at) => at !== row).sort((a, b) => d[a] - d[b])) {
    const previous = coupled[coupled.length - 1];
    if (Math.abs(z[j]) <= TOLERANCE) free.push(j);
    else if (previous !== row && d[j] - d[previous] <= TOLERANCE) {
      move(previous, j);
      free.push(previous);
      coupled[coupled.length - 1] = j;
    } else coupled.push(j);
  }
  if (coupled.length > 1) d[coupled[1]] = Math.max(d[coupled[1]], TOLERANCE / 2);
  if (coupled.length > 1 && Math.abs(z[row]) < TOLERANCE) z[row] = TOLERANCE;
  return { coupled, free, rotations };
}

/**
 * The SVD, descending, of diag(diagonal) with row `row` replaced by `fullRow`. If that has one entry more, so that
 * the matrix has one column more than rows, v gets the null vector as an extra column.
 */
export async function mergeSvd(
  diagonal: Float64Array,
  fullRow: Float64Array,
  row: number,
  checkpoint: Checkpoint,
): Promise<RealSvd> {
  const n = diagonal.length;
  const scale = unitScale(Math.max(largestMagnitude(diagonal), largestMagnitude(fullRow)));
  const [d, z] = [diagonal, fullRow].map((entries) => entries.map((entry) => entry * scale));
  const { coupled, free, rotations } = deflate(d, z, row);
  const secular = new SecularSvd(
    Float64Array.from(coupled, (j) => (j === row ? 0 : d[j])),
    Float64Array.from(coupled, (j) => z[j]),
  );
  const isAlone = coupled.length === 1;
  for (let i = 0; i < coupled.length && !isAlone; i++) {
    secular.solve(i);
    const pause = checkpoint();
    if (pause) await pause;
  }
  const values = [...(isAlone ? [Math.abs(z[row])] : secular.values), ...free.map((j) => d[j])];
  const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
  const [u, v] = [new DenseMatrix(n, n), new DenseMatrix(z.length, z.length)];
  const places = Int32Array.from(coupled);
  order.forEach((i, column) => {
    if (i < coupled.length && !isAlone) {
      secular.vectors(i, places, u.column(column), v.column(column));
      return;
    }
    const j = i === 0 ? row : free[i - coupled.length];
    u.column(column)[j] = j === row && z[row] < 0 ? -1 : 1;
    v.column(column)[j] = 1;
  });
  if (z.length > n) v.column(n)[n] = 1;
  for (const rotation of rotations.reverse()) {
    undo(rotation, v);
    if (rotation.into !== row) undo(rotation, u);
  }
  return { s: Float64Array.from(order, (i) => values[i] / scale), u, v };
}
