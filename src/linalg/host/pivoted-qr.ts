// Least squares of any rank by Householder QR with column pivoting. Businger and Golub, Numer. Math. 7 (1965). With the
// rows sorted by size, each is perturbed only in proportion to its own: Cox and Higham, "Stability of Householder QR
// factorization for weighted least squares problems" (1998).

import { randomStream } from '../../core/random.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones, rowsScaled } from '../../matrix/equilibration.ts';
import { lineSums } from '../../matrix/properties.ts';
import { addScaled, copyValues, mapParts, norm2, reciprocals, timesEach } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { eliminateColumn } from './householder-qr.ts';
import { padded } from './padded.ts';
import type { Reflector } from './reflector.ts';
import { applyReflectors, reflectLeft } from './reflector.ts';

/** R⁻¹·c or R⁻ᴴ·c, for the leading upper triangle of R of the order of c. Its diagonal is real. */
export function solveUpper(R: AnyDense, c: AnyDense, adjoint = false): AnyDense {
  const x = padded(c, c.rows, 1, R.complex);
  const [{ re, im, rows: n }, { re: a, im: b, rows }] = [x, R];
  for (let step = 0; step < n; step++) {
    const j = adjoint ? step : n - 1 - step;
    const top = j * rows;
    for (let i = 0; adjoint && i < j; i++) {
      re[j] -= a[top + i] * re[i] + (b && im ? b[top + i] * im[i] : 0);
      if (im) im[j] -= a[top + i] * im[i] - (b ? b[top + i] * re[i] : 0);
    }
    re[j] /= a[top + j];
    if (im) im[j] /= a[top + j];
    for (let i = 0; !adjoint && i < j; i++) {
      re[i] -= a[top + i] * re[j] - (b && im ? b[top + i] * im[j] : 0);
      if (im) im[i] -= a[top + i] * im[j] + (b ? b[top + i] * re[j] : 0);
    }
  }
  return x;
}

/** About the least singular value of R·diag(1/scales), from two steps of inverse iteration. 0 or NaN if it is singular. */
export function leastSingularValue(R: AnyDense, scales: Float64Array): number {
  const start = timesEach(new Float64Array(scales.length).map(randomStream(0)), scales);
  const once = solveUpper(R, new DenseMatrix(scales.length, 1, start), true);
  return 1 / norm2(timesEach(solveUpper(R, once.scaled(1 / norm2(once.data))).data, scales));
}

const selectRows = (M: AnyDense, rows: readonly number[]): AnyDense => M.transpose().selectColumns(rows).transpose();
const inverseOf = (order: readonly number[]): number[] => [...order.keys()].sort((i, j) => order[i] - order[j]);

interface PivotedQr {
  /** The first `reflectors.length` rows hold R. */
  readonly R: AnyDense;
  readonly reflectors: Reflector[];
  /** The row and the column of M at each place. */
  readonly rows: number[];
  readonly cols: number[];
}

/** It stops once no column has more left than `negligible`. */
async function pivotedQr(
  M: AnyDense,
  complex: boolean,
  negligible: number,
  checkpoint: Checkpoint,
): Promise<PivotedQr> {
  const [sums] = lineSums(M);
  const rows = [...sums.keys()].sort((i, j) => sums[j] - sums[i]);
  const R = padded(selectRows(M, rows), M.rows, M.cols, complex);
  const cols = Array.from({ length: M.cols }, (_, j) => j);
  const reflectors: Reflector[] = [];
  for (let k = 0; k < Math.min(M.rows, M.cols); k++) {
    let [pivot, largest] = [k, 0];
    for (let j = k; j < M.cols; j++) {
      const length = norm2(mapParts(R.column(j), (part) => part.subarray(k)));
      if (length > largest) [pivot, largest] = [j, length];
    }
    if (largest <= negligible) break;
    const pair = R.selectColumns([k, pivot]);
    copyValues(R.column(k), pair.column(1));
    copyValues(R.column(pivot), pair.column(0));
    [cols[k], cols[pivot]] = [cols[pivot], cols[k]];
    reflectors.push(eliminateColumn(R, k));
    await checkpoint();
  }
  return { R, reflectors, rows, cols };
}

/** `offset` plus a y that minimises ‖M·y − b‖, chosen so that the sum times `scales` is shortest. Also the rank of M, and about the least positive singular value of M over `scales`. */
export async function shortestFit(
  M: AnyDense,
  b: AnyDense,
  { scales, offset }: { scales: Float64Array; offset: AnyDense },
  negligible: number,
  checkpoint: Checkpoint,
): Promise<{ y: AnyDense; rank: number; weakest: number }> {
  const complex = M.complex || b.complex;
  const { R, reflectors, rows, cols } = await pivotedQr(M, complex, negligible, checkpoint);
  const rank = reflectors.length;
  const rotated = padded(selectRows(b, rows), b.rows, 1, complex);
  for (const reflector of reflectors) reflectLeft(reflector, rotated, 0, true);
  const c = rotated.submatrix(0, 0, rank, 1);
  if (rank === M.cols) {
    const y = selectRows(solveUpper(R, c), inverseOf(cols));
    addScaled(y.data, 1, offset.data);
    return {
      y,
      rank,
      weakest: leastSingularValue(
        R,
        Float64Array.from(cols, (j) => scales[j]),
      ),
    };
  }
  // With x = scales∘y the equations are Kᴴ·x = c, whose shortest solution lies in the range of K.
  const inverses = reciprocals(scales);
  const K = rowsScaled(selectRows(R.submatrix(0, 0, rank, M.cols).adjoint(), inverseOf(cols)), inverses);
  const second = await pivotedQr(K, complex, 0, checkpoint);
  const z = solveUpper(second.R, selectRows(c, second.cols.slice(0, second.reflectors.length)), true);
  const along = padded(selectRows(rowsScaled(offset, scales), second.rows), M.cols, 1, complex);
  for (const reflector of second.reflectors) reflectLeft(reflector, along, 0, true);
  addScaled(z.data, 1, along.submatrix(0, 0, z.rows, 1).data);
  const x = selectRows(applyReflectors(second.reflectors, z, M.cols), inverseOf(second.rows));
  return { y: rowsScaled(x, inverses), rank, weakest: leastSingularValue(second.R, ones(second.reflectors.length)) };
}
