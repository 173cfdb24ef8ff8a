// Threshold pivoting with 1×1 and 2×2 pivots: Duff and Reid, "The multifrontal solution of indefinite sparse symmetric
// linear equations", ACM TOMS 9 (1983). The left panel gets columns of L, and the right one those of L·D.
import { at, conj, fromReal, get, magnitude, modulusSquared, plus, put, scaled, times } from './entry';
import {
  countPivot,
  exchangeRows,
  exchangeVariables,
  isNegligible,
  largestFrom,
  largestSummedRow,
  scaleColumn,
  subtractPanel,
  transposeRow,
} from './panel';
import { cell, front, problem, SMALLEST_PIVOT, THRESHOLD } from './state';
import { appendInverse } from './triangle';

/** Writes the up-to-date column j to `column` with a zero in place of its diagonal entry, which is returned. */
function loadColumn<T>(column: usize, j: i32): f64 {
  let source = cell<T>(front.values, 0, j);
  if (j > front.done) {
    transposeRow<T>(column, j, j);
    memory.copy(at<T>(column, j), at<T>(source, j), at<T>(0, front.size - j));
    source = column;
  }
  subtractPanel<T>(column, source, front.left, front.right, j);
  const diagonal = load<f64>(at<T>(column, j));
  put<T>(at<T>(column, j), f64x2.splat(0));
  return diagonal;
}

/** Exchanges variables i < j, for a pivot that moves to i. The front's column i is not read again, so is not written. */
function moveUp<T>(i: i32, j: i32): void {
  const values = front.values;
  put<T>(cell<T>(values, j, j), get<T>(cell<T>(values, i, i)));
  for (let k = i + 1; k < j; k++) put<T>(cell<T>(values, j, k), conj<T>(get<T>(cell<T>(values, k, i))));
  memory.copy(cell<T>(values, j + 1, j), cell<T>(values, j + 1, i), at<T>(0, front.size - j - 1));
  exchangeRows<T>(front.left, front.width, i, j);
  exchangeRows<T>(front.right, front.width + 2, i, j);
  exchangeVariables(front.rows, i, j);
}

/** Takes variable j as a 1×1 pivot if that is stable. Its column has been loaded into `column`. */
function trySingle<T>(column: usize, j: i32, diagonal: f64): bool {
  const k = front.done;
  const largest = largestFrom<T>(column, k);
  const pivot = max(largest, abs(diagonal)) < SMALLEST_PIVOT ? copysign(SMALLEST_PIVOT, diagonal) : diagonal;
  // A column with one other row changes only a diagonal entry, which leaves the signs right however small the pivot:
  // Demmel and Gragg, Linear Algebra Appl. 185 (1993). So a count need not put off the leaves of a hub, which would fill in.
  const isLeaf = !problem.keepsFactor && front.size - k === 2 && !isNegligible(pivot);
  if (!(abs(pivot) >= THRESHOLD * largest || isLeaf)) return false;
  const own = cell<T>(front.right, 0, front.width);
  if (column !== own) memory.copy(at<T>(own, k), at<T>(column, k), at<T>(0, front.size - k));
  if (j !== k) moveUp<T>(k, j);
  const inverse = fromReal<T>(1 / pivot);
  scaleColumn<T>(cell<T>(front.left, 0, front.width), own, inverse, k + 1);
  appendInverse<T>(front.rows[k], front.rows[k], inverse);
  countPivot(pivot);
  front.done++;
  front.width++;
  return true;
}

/** Takes D = [a b̄; b c] on the variables i and j as a pivot if that is stable. Both columns have been loaded. */
function tryPair<T>(i: i32, j: i32, a: f64, c: f64): bool {
  const k = front.done;
  const first = cell<T>(front.right, 0, front.width);
  const second = first + front.stride;
  const b = get<T>(at<T>(first, j));
  put<T>(at<T>(first, j), f64x2.splat(0));
  put<T>(at<T>(second, i), f64x2.splat(0));
  const squared = modulusSquared<T>(b);
  const determinant = a * c - squared;
  const inFirst = largestFrom<T>(first, k);
  const inSecond = largestFrom<T>(second, k);
  const growth = max(abs(c) * inFirst + magnitude(b) * inSecond, magnitude(b) * inFirst + abs(a) * inSecond);
  // The second test refuses a determinant that has lost digits to cancellation.
  if (!(abs(determinant) > THRESHOLD * growth && abs(determinant) >= 0.5 * max(squared, abs(a * c)))) return false;
  if (i !== k) moveUp<T>(k, i);
  const moved = j === k ? i : j;
  if (moved !== k + 1) moveUp<T>(k + 1, moved);
  const topLeft = fromReal<T>(c / determinant);
  const lowLeft = scaled(b, -1 / determinant);
  const topRight = conj<T>(lowLeft);
  const lowRight = fromReal<T>(a / determinant);
  const left = cell<T>(front.left, 0, front.width);
  for (let row = at<T>(0, k), end = at<T>(0, front.size); row < end; row += 16) {
    const x = v128.load(first + row);
    const y = v128.load(second + row);
    v128.store(left + row, plus<T>(times<T>(x, topLeft), y, lowLeft));
    v128.store(left + front.stride + row, plus<T>(times<T>(x, topRight), y, lowRight));
  }
  appendInverse<T>(front.rows[k], front.rows[k], topLeft);
  appendInverse<T>(front.rows[k + 1], front.rows[k], lowLeft);
  appendInverse<T>(front.rows[k], front.rows[k + 1], topRight);
  appendInverse<T>(front.rows[k + 1], front.rows[k + 1], lowRight);
  const larger = 0.5 * (a + c + copysign(sqrt((a - c) * (a - c) + 4 * squared), a + c));
  countPivot(larger);
  countPivot(determinant / larger);
  front.done += 2;
  front.width += 2;
  return true;
}

/** Tries column j alone, then its largest summed neighbour alone, then the two together. */
export function tryHermitianPivot<T>(j: i32): bool {
  const first = cell<T>(front.right, 0, front.width);
  const diagonal = loadColumn<T>(first, j);
  if (trySingle<T>(first, j, diagonal)) return true;
  const partner = largestSummedRow<T>(first, j);
  if (partner < 0) return false;
  const second = first + front.stride;
  const other = loadColumn<T>(second, partner);
  return trySingle<T>(second, partner, other) || tryPair<T>(j, partner, diagonal, other);
}
