// A variable whose row or column holds nothing else is eliminated with no fill and no search for a pivot: its line of
// the matrix is its line of the factor. src/linalg/sparse/singletons.ts puts such variables first.
import { at, conj, fromReal, get, magnitude, reciprocal, times } from './entry';
import { countPivot } from './panel';
import { hasRoom, Lines, LOWER, lowerColumns, part, region, SMALLEST_PIVOT, UPPER, upperRows } from './state';
import { appendInverse, appendTriplet, HEADER_BYTES, tripletBytes } from './triangle';

/** Appends variable k's line to a triangle, and tells whether it had anything beside the diagonal. */
function appendLine<T>(kind: i32, lines: Lines, k: i32, inverse: v128): bool {
  let found = false;
  for (let p = lines.starts[k]; p < lines.starts[k + 1]; p++) {
    if (lines.indices[p] === k) continue;
    const value = times<T>(get<T>(at<T>(lines.values, p)), inverse);
    appendTriplet<T>(region(kind), lines.indices[p], k, kind === UPPER ? conj<T>(value) : value);
    found = true;
  }
  return found;
}

function hasRoomForLines<T>(kind: i32, lines: Lines, count: i32): bool {
  return hasRoom(kind, <f64>lines.starts[count] * <f64>tripletBytes<T>() + <f64>HEADER_BYTES);
}

/** Eliminates the variables before the first front, unless that needs more memory. */
export function eliminateSingletons<T>(): bool {
  const count = part.endVariable;
  if (!hasRoomForLines<T>(LOWER, lowerColumns, count) || !hasRoomForLines<T>(UPPER, upperRows, count)) return false;
  for (let k = 0; k < count; k++) {
    let pivot = f64x2.splat(0);
    for (let p = upperRows.starts[k]; p < upperRows.starts[k + 1]; p++) {
      if (upperRows.indices[p] === k) pivot = get<T>(at<T>(upperRows.values, p));
    }
    if (magnitude(pivot) < SMALLEST_PIVOT) pivot = fromReal<T>(SMALLEST_PIVOT);
    const inverse = reciprocal<T>(pivot);
    appendInverse<T>(k, k, inverse);
    countPivot(magnitude(pivot));
    const hasColumn = appendLine<T>(LOWER, lowerColumns, k, inverse);
    const hasRow = appendLine<T>(UPPER, upperRows, k, inverse);
    if (hasColumn && hasRow) part.strayEntry = true;
  }
  return true;
}
