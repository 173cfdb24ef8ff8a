// Obstacles, the cells that they fill, and the matrix of the pressure around them.
import { SparseMatrix } from 'ritzkit';
import type { Grid } from './flow.ts';

/** Points joined by a line with round ends. */
export interface Stroke {
  radius: number;
  points: [x: number, y: number][];
}

/** 1 for each cell whose centre is under a stroke, row by row from the top. */
export function solidCells(strokes: Stroke[], { width, height }: Grid): Uint8Array {
  const solid = new Uint8Array(width * height);
  const stamp = (x: number, y: number, radius: number): void => {
    for (let j = Math.max(0, Math.floor(y - radius)); j < Math.min(height, y + radius); j++) {
      for (let i = Math.max(0, Math.floor(x - radius)); i < Math.min(width, x + radius); i++) {
        if (Math.hypot(i + 0.5 - x, j + 0.5 - y) <= radius) solid[i + j * width] = 1;
      }
    }
  };
  for (const { radius, points } of strokes) {
    points.forEach(([x, y], at) => {
      const [dx, dy] = at ? [points[at - 1][0] - x, points[at - 1][1] - y] : [0, 0];
      const stamps = Math.ceil((4 * Math.hypot(dx, dy)) / radius) || 1;
      for (let k = 0; k < stamps; k++) {
        stamp((x + (k / stamps) * dx) * height, (y + (k / stamps) * dy) * height, radius * height);
      }
    });
  }
  return solid;
}

/**
 * The negative Laplacian, with no flow through walls and obstacles, and zero pressure above the box. A solid cell has
 * a row of the identity. So that the matrix is definite, one cell of each sealed pocket is tied to zero pressure too.
 */
export function pressureMatrix(solid: Uint8Array, { width, height }: Grid): SparseMatrix {
  const order = width * height;
  const neighbours = (cell: number): number[] => {
    const i = cell % width;
    const around = [cell - width, i > 0 ? cell - 1 : -1, i < width - 1 ? cell + 1 : -1, cell + width];
    return solid[cell] ? [] : around.filter((other) => other >= 0 && other < order && !solid[other]);
  };
  const indptr = new Int32Array(order + 1);
  const indices = new Int32Array(5 * order);
  const values = new Float64Array(5 * order);
  const reached = new Uint8Array(order);
  let stored = 0;
  for (let cell = 0; cell < order; cell++) {
    // Cells come from the top down, so a part's first cell is in the top row if any of them is.
    const isTied = cell < width || !reached[cell];
    const part = reached[cell] ? [] : [cell];
    for (const member of part) {
      for (const other of neighbours(member)) {
        if (!reached[other]) part.push(other);
        reached[other] = 1;
      }
    }
    const others = neighbours(cell);
    for (const other of [...others, cell].sort((a, b) => a - b)) {
      indices[stored] = other;
      values[stored++] = other === cell ? others.length + Number(isTied) : -1;
    }
    indptr[cell + 1] = stored;
  }
  return SparseMatrix.fromCSR({
    rows: order,
    cols: order,
    indptr,
    indices: indices.subarray(0, stored),
    values: values.subarray(0, stored),
  });
}
