// What a multifrontal factorisation keeps between calls. A workspace holds one factorisation.
import { Ints, Reals } from './arrays';
import { at } from './entry';

/** A pivot must be at least this share of the largest entry in its column, which bounds the entries of L by 10. */
export const THRESHOLD = 0.1;
/** The matrix is equilibrated, so a column below this is rounding error. Its pivot is raised to this size. */
export const SMALLEST_PIVOT = f64.EPSILON;

/** A range of memory that is filled from its base. */
@unmanaged
export class Region {
  base: usize;
  top: usize;
  end: usize;
  /** The ends of the list of records, for a region that holds a triangular factor. */
  first: usize;
  last: usize;
}

/** One triangle of the scaled matrix, as a compressed column or row for each variable. */
@unmanaged
export class Lines {
  starts: Ints;
  indices: Ints;
  values: usize;
}

/** Variables are numbered in the order of the analysis, and keep their numbers when pivots are exchanged. */
@unmanaged
class Problem {
  order: i32;
  complex: bool;
  hermitian: bool;
  keepsFactor: bool;
  /** The row and column of the matrix for each variable, and the reverse. */
  original: Ints;
  variable: Ints;
  /** The variables before the first front that are still to be eliminated. */
  singletons: i32;
  fronts: i32;
  firstPivot: Ints;
  below: Ints;
  children: Ints;
  /** The rows below the pivots of the next front. */
  nextRows: Ints;
  /** D⁻¹ as triplets. */
  inverses: usize;
  inversesEnd: usize;
  negative: i32;
  zero: i32;
  positive: i32;
  strayEntry: bool;
  /** Where a request to the host is written. */
  request: Reals;
}

/**
 * The dense matrix being eliminated. Its first `summed` variables may be pivots, and `done` of them have been.
 * The `width` latest are still to be subtracted, as left·rightᴴ. Columns are padded, so kernels may run up to
 * three entries past their ends, and as many columns past the last.
 */
@unmanaged
class Front {
  index: i32;
  isOpen: bool;
  size: i32;
  summed: i32;
  done: i32;
  width: i32;
  /** The variables of this front's pivots and those of all fronts below it. */
  subtree: i32;
  /** The next column to try, and how many have failed since the last pivot. */
  candidate: i32;
  failures: i32;
  stride: usize;
  values: usize;
  left: usize;
  right: usize;
  /** The variable of each row and column. They are one array for a Hermitian matrix. */
  rows: Ints;
  columns: Ints;
  /** The place of each variable in the front, and of each row of the child being added. */
  place: Ints;
  childPlaces: Ints;
}

export const problem = changetype<Problem>(memory.data(offsetof<Problem>(), 8));
export const front = changetype<Front>(memory.data(offsetof<Front>(), 8));
export const upperRows = changetype<Lines>(memory.data(offsetof<Lines>(), 8));
export const lowerColumns = changetype<Lines>(memory.data(offsetof<Lines>(), 8));

export const FRONT = 0;
export const STACK = 1;
export const LOWER = 2;
export const UPPER = 3;
const regions = memory.data(4 * offsetof<Region>(), 8);

export function region(kind: i32): Region {
  return changetype<Region>(regions + <usize>kind * offsetof<Region>());
}

export function clearState(): void {
  memory.fill(changetype<usize>(problem), 0, offsetof<Problem>());
  memory.fill(changetype<usize>(front), 0, offsetof<Front>());
  memory.fill(regions, 0, 4 * offsetof<Region>());
}

/** Whether a region has `bytes` to spare. If not, the request for them is written. */
export function hasRoom(kind: i32, bytes: f64): bool {
  const own = region(kind);
  if (bytes <= <f64>(own.end - own.top)) return true;
  problem.request[0] = <f64>kind;
  problem.request[1] = bytes + (kind === STACK ? <f64>(own.top - own.base) : 0);
  return false;
}

/** The address of entry (i, j) of the front, or of one of its panels. */
export function cell<T>(matrix: usize, i: i32, j: i32): usize {
  return at<T>(matrix + <usize>j * front.stride, i);
}
