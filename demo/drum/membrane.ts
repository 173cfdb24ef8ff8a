// The five-point Laplacian of a membrane held along its outline.
// Where the rim cuts a grid line at a fraction θ of a step, the diagonal gets 1/θ in place of 1. That keeps the matrix
// symmetric and second-order accurate (Gibou, Fedkiw, Cheng and Kang, "A second-order-accurate symmetric
// discretization of the Poisson equation on irregular domains").
import type { CompressedRows } from 'ritzkit';
import { areaOf, type Outline, spansAt } from './outline.ts';

/** Nearer points are treated as if at this fraction, which bounds the norm of the matrix. */
const LEAST_FRACTION = 0.1;
const MOST_SIDE = 900;

export interface Membrane {
  /** Grid point (i, j) lies at ((i + ½)/side, (j + ½)/side), and is cell i + j·side. */
  side: number;
  /** The cell of each unknown. */
  cells: Int32Array;
  /** −Δ on the unit square. */
  matrix: CompressedRows<number[]>;
}

export function buildMembrane(outline: Outline, unknowns: number): Membrane {
  const area = areaOf(outline);
  if (area < 0.01) throw new Error('That outline holds almost nothing. Draw a wider loop.');
  const side = Math.min(MOST_SIDE, Math.round(Math.sqrt(unknowns / area)));
  // For each axis, the diagonal's share from the two neighbours along it, and whether the next one is inside.
  const [across, down] = ([1, 0] as const).map((axis) => {
    const [share, joined] = [new Float64Array(side * side), new Uint8Array(side * side)];
    for (let line = 0; line < side; line++) {
      for (const span of spansAt(outline, axis, (line + 0.5) / side)) {
        const [from, to] = span.map((position) => position * side - 0.5);
        for (let at = Math.floor(from + 1e-9) + 1; at < to - 1e-9; at++) {
          const cell = axis === 1 ? at + line * side : line + at * side;
          for (const gap of [at - from, to - at]) share[cell] += 1 / Math.max(LEAST_FRACTION, Math.min(1, gap));
          joined[cell] = Number(at + 1 < to);
        }
      }
    }
    return { share, joined };
  });

  const cells = new Int32Array(side * side)
    .map((_, cell) => cell)
    .filter((cell) => across.share[cell] && down.share[cell]);
  const unknownAt = new Int32Array(side * side).fill(-1);
  cells.forEach((cell, unknown) => {
    unknownAt[cell] = unknown;
  });
  const [indptr, indices, values]: number[][] = [[0], [], []];
  const couple = (present: number, cell: number, value: number): void => {
    if (!present || unknownAt[cell] < 0) return;
    indices.push(unknownAt[cell]);
    values.push(value * side * side);
  };
  for (const cell of cells) {
    couple(down.joined[cell - side], cell - side, -1);
    couple(across.joined[cell - 1], cell - 1, -1);
    couple(1, cell, across.share[cell] + down.share[cell]);
    couple(across.joined[cell], cell + 1, -1);
    couple(down.joined[cell], cell + side, -1);
    indptr.push(indices.length);
  }
  return { side, cells, matrix: { rows: cells.length, cols: cells.length, indptr, indices, values } };
}
