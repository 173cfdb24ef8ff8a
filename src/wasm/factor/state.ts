// What a multifrontal factorisation keeps between calls. A workspace holds one factorisation.
//
// It comes in parts: the singletons, then branches of the tree of fronts, then the trunk that is left. Branches share
// no variable, so they can run at once: each knows the later variables that it touches by slots of its own.
import { Ints } from './arrays';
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
  /** The variable that each slot stands for. Slots are numbered from `order` on, and those that are spare hold −1. */
  slots: Ints;
  slotCount: i32;
  firstPivot: Ints;
  below: Ints;
  children: Ints;
  /** The place of each variable or slot in the front that holds it. */
  place: Ints;
}

@unmanaged
export class Part {
  /** What the part waits for, and the details. They come first, for the host to read. */
  need: f64;
  request0: f64;
  request1: f64;
  request2: f64;
  request3: f64;
  request4: f64;
  request5: f64;
  /** Its fronts end before this one. A part with none eliminates its variables as singletons. */
  endFront: i32;
  firstVariable: i32;
  endVariable: i32;
  /** Its spare slot. The others follow, in the order of their variables. */
  firstSlot: i32;
  endSlot: i32;
  /** For the trunk, the next branch to take over, which is the trunk itself when none is left. Otherwise 0. */
  nextBranch: usize;
  firstFront: i32;
  /** The rows below the pivots of the next front. */
  nextRows: Ints;
  /** D⁻¹ as triplets. */
  inverses: usize;
  inversesEnd: usize;
  negative: i32;
  zero: i32;
  positive: i32;
  strayEntry: bool;
  /** The panel whose product the host is subtracting has still to be stored. */
  awaitsProduct: bool;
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
  /** The place in the front of each row of the child being added. A solve uses the memory from here on. */
  childPlaces: Ints;
  /** For each such row, the end of its run of rows whose places follow each other. */
  runEnds: Ints;
}

export const problem = changetype<Problem>(memory.data(offsetof<Problem>(), 8));
export const upperRows = changetype<Lines>(memory.data(offsetof<Lines>(), 8));
export const lowerColumns = changetype<Lines>(memory.data(offsetof<Lines>(), 8));

export const FRONT = 0;
export const STACK = 1;
export const LOWER = 2;
export const UPPER = 3;

/** A part's memory holds its `Part`, its `Front` and its regions. */
export const PART_BYTES: usize = 512;
const FRONT_OFFSET: usize = 192;
const REGIONS_OFFSET: usize = 320;

/** What this thread works on. Each thread has its own globals. */
export let part = changetype<Part>(0);
export let front = changetype<Front>(0);

export function enterPart(address: usize): void {
  part = changetype<Part>(address);
  front = changetype<Front>(address + FRONT_OFFSET);
}

export function regionOf(owner: Part, kind: i32): Region {
  return changetype<Region>(changetype<usize>(owner) + REGIONS_OFFSET + <usize>kind * offsetof<Region>());
}

export function region(kind: i32): Region {
  return regionOf(part, kind);
}

/** The name by which this part knows a variable. One that has no slot keeps its own, and is then found to be stray. */
export function localName(variable: i32): i32 {
  if (variable < part.endVariable) return variable;
  const slots = problem.slots.from(-problem.order);
  let low = part.firstSlot;
  for (let count = part.endSlot - low; count > 1; count -= count >> 1) {
    const middle = low + (count >> 1);
    low = select(middle, low, slots[middle] <= variable);
  }
  return slots[low] === variable ? low : variable;
}

/** Whether a region has `bytes` to spare. If not, the request for them is written. */
export function hasRoom(kind: i32, bytes: f64): bool {
  const own = region(kind);
  if (bytes <= <f64>(own.end - own.top)) return true;
  part.request0 = <f64>kind;
  part.request1 = bytes + (kind === STACK ? <f64>(own.top - own.base) : 0);
  return false;
}

/** The address of entry (i, j) of the front, or of one of its panels. */
export function cell<T>(matrix: usize, i: i32, j: i32): usize {
  return at<T>(matrix + <usize>j * front.stride, i);
}
