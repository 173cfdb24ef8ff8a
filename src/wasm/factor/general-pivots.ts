// Threshold partial pivoting among the summed rows of a front: Duff and Reid, "The multifrontal solution of
// unsymmetric sets of linear equations", SIAM J. Sci. Stat. Comput. 5 (1984). With A = L·D·Uᴴ and unit triangles, the
// left panel gets columns of L and the right one those of U·Dᴴ.
import { at, conj, fromReal, get, magnitude, put, reciprocal } from './entry';
import {
  countPivot,
  exchangeRows,
  exchangeVariables,
  largestFrom,
  largestSummedRow,
  scaleColumn,
  subtractPanel,
  transposeRow,
} from './panel';
import { cell, front, SMALLEST_PIVOT, THRESHOLD } from './state';
import { appendInverse } from './triangle';

/** The matching made the diagonal large, so it is kept unless it is below this share of its column. */
const DIAGONAL_PREFERENCE = 0.25;

/** Takes the diagonal entry or the largest summed one of column j as a pivot if that is stable. */
export function tryGeneralPivot<T>(j: i32): bool {
  const k = front.done;
  const column = cell<T>(front.left, 0, front.width);
  subtractPanel<T>(column, cell<T>(front.values, 0, j), front.left, front.right, j);
  const largest = largestFrom<T>(column, k);
  const onDiagonal = largest < SMALLEST_PIVOT || magnitude(get<T>(at<T>(column, j))) >= DIAGONAL_PREFERENCE * largest;
  const i = onDiagonal ? j : largestSummedRow<T>(column, -1);
  if (i < 0) return false;
  const pivot = largest < SMALLEST_PIVOT ? fromReal<T>(SMALLEST_PIVOT) : get<T>(at<T>(column, i));
  if (!(magnitude(pivot) >= THRESHOLD * largest)) return false;
  if (j !== k) {
    memory.copy(cell<T>(front.values, k, j), cell<T>(front.values, k, k), at<T>(0, front.size - k));
    exchangeRows<T>(front.right, front.width, k, j);
    exchangeVariables(front.columns, k, j);
  }
  if (i !== k) {
    exchangeRows<T>(cell<T>(front.values, 0, k), front.size - k, k, i);
    exchangeRows<T>(front.left, front.width + 1, k, i);
    exchangeVariables(front.rows, k, i);
  }
  const row = cell<T>(front.right, 0, front.width);
  transposeRow<T>(row, k, front.size);
  subtractPanel<T>(row, row, front.right, front.left, k);
  const inverse = reciprocal<T>(pivot);
  scaleColumn<T>(column, column, inverse, k + 1);
  // The diagonal of L is not stored, so its place keeps what turns the right panel into U.
  put<T>(at<T>(column, k), conj<T>(inverse));
  appendInverse<T>(front.columns[k], front.rows[k], inverse);
  countPivot(magnitude(pivot));
  front.done++;
  front.width++;
  return true;
}

/** Writes the panel's columns of U over those of L. */
export function formUpperPanel<T>(): void {
  for (let t = 0, k = front.done - front.width; t < front.width; t++, k++) {
    const column = cell<T>(front.left, 0, t);
    scaleColumn<T>(column, cell<T>(front.right, 0, t), get<T>(at<T>(column, k)), k + 1);
  }
}
