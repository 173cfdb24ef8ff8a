// Assembles a front from the matrix and its children, and leaves its Schur complement on the stack.
// Its variables are those that its children put off, then its own pivots, then the rows below them, ascending. A
// child's variables come in the same order, so a lower triangle is added to a lower triangle.
import { ints } from './arrays';
import { at } from './entry';
import { PACKING_BYTES, panelWidth } from './limits';
import {
  cell,
  FRONT,
  front,
  hasRoom,
  Lines,
  localName,
  lowerColumns,
  PART_BYTES,
  Part,
  part,
  problem,
  region,
  regionOf,
  STACK,
  upperRows,
} from './state';

/** On the stack, this follows a contribution's entries, its rows and its columns. */
@unmanaged
class Contribution {
  size: i32;
  delayed: i32;
  subtree: i32;
  /** The bytes from its first entry to the end of this. */
  bytes: usize;
}

const TRAILER_BYTES = offsetof<Contribution>();

function contributionEndingAt(end: usize): Contribution {
  return changetype<Contribution>(end - TRAILER_BYTES);
}

/** The first row of column j that is in use. */
function topOf(j: i32): i32 {
  return problem.hermitian ? j : 0;
}

/** Copies a variable's entries of the matrix to its column or its row of the front. */
function addOriginal<T>(source: Lines, variable: i32, target: usize, step: usize): void {
  for (let p = source.starts[variable], end = source.starts[variable + 1]; p < end; p++) {
    const other = localName(source.indices[p]);
    const place = problem.place[other];
    if (<u32>place >= <u32>front.size || front.rows[place] !== other) part.strayEntry = true;
    else store<T>(target + <usize>place * step, load<T>(at<T>(source.values, p)));
  }
}

/** Adds the contribution on top of the stack, whose delayed variables take the places from `firstDelayed` on. */
function addChild<T>(firstDelayed: i32): i32 {
  const stack = region(STACK);
  const child = contributionEndingAt(stack.top);
  const size = child.size;
  const columns = ints(stack.top - TRAILER_BYTES).from(-size);
  const rows = columns.from(-size);
  const places = front.childPlaces;
  for (let k = 0; k < child.delayed; k++) {
    places[k] = firstDelayed + k;
    front.rows[firstDelayed + k] = rows[k];
    front.columns[firstDelayed + k] = columns[k];
  }
  for (let k = child.delayed; k < size; k++) places[k] = problem.place[rows[k]];
  const runEnds = front.runEnds;
  for (let k = size - 1; k >= 0; k--)
    runEnds[k] = k + 1 < size && places[k + 1] === places[k] + 1 ? runEnds[k + 1] : k + 1;
  front.subtree += child.subtree;
  stack.top -= child.bytes;
  for (let j = 0, from = stack.top; j < size; j++) {
    const column = cell<T>(front.values, 0, places[j]);
    for (let i = topOf(j); i < size; i = runEnds[i]) {
      let to = at<T>(column, places[i]);
      const end = at<T>(from, runEnds[i] - i);
      for (; from + 16 <= end; from += 16, to += 16) v128.store(to, f64x2.add(v128.load(to), v128.load(from)));
      if (!isVector<T>() && from < end) store<f64>(to, load<f64>(to) + load<f64>(from));
      from = end;
    }
  }
  return child.delayed;
}

/** Assembles the next front, unless it needs more memory. */
export function openFront<T>(): bool {
  const first = problem.firstPivot[front.index];
  const pivots = problem.firstPivot[front.index + 1] - first;
  const below = problem.below[front.index];
  const children = problem.children[front.index];
  let delayed = 0;
  for (let k = 0, end = region(STACK).top; k < children; k++, end -= contributionEndingAt(end).bytes) {
    delayed += contributionEndingAt(end).delayed;
  }
  const summed = delayed + pivots;
  const size = summed + below;
  // An odd multiple of four entries keeps the columns apart in the cache.
  const stride = <usize>(((size + 6) & ~3) | 4) * sizeof<T>();
  const panel = min(summed, panelWidth(size)) + 2;
  if (!hasRoom(FRONT, <f64>stride * <f64>(size + 3 + 2 * panel) + PACKING_BYTES)) return false;
  front.isOpen = true;
  front.size = size;
  front.summed = summed;
  front.done = front.failures = 0;
  front.subtree = pivots;
  front.candidate = delayed;
  front.stride = stride;
  front.left = region(FRONT).base + PACKING_BYTES;
  front.right = front.left + <usize>panel * stride;
  front.values = front.right + <usize>panel * stride;
  for (let k = 0; k < delayed; k++) front.rows[k] = -1;
  for (let k = delayed; k < size; k++) {
    const variable = k < summed ? first + k - delayed : localName(part.nextRows[k - summed]);
    front.rows[k] = variable;
    front.columns[k] = variable;
    problem.place[variable] = k;
  }
  part.nextRows = part.nextRows.from(below);
  for (let j = 0; j < size; j++) {
    const end = cell<T>(front.values, size, j);
    for (let to = cell<T>(front.values, topOf(j), j); to < end; to += 32) {
      v128.store(to, f64x2.splat(0));
      v128.store(to, f64x2.splat(0), 16);
    }
  }
  for (let k = delayed, variable = first; k < summed; k++, variable++) {
    addOriginal<T>(lowerColumns, variable, cell<T>(front.values, 0, k), sizeof<T>());
    if (!problem.hermitian) addOriginal<T>(upperRows, variable, cell<T>(front.values, k, 0), stride);
  }
  for (let k = 0, place = 0; k < children; k++) place += addChild<T>(place);
  return true;
}

/** Whether the trunk has come to the fronts of a branch. */
export function isAtBranch(): bool {
  const branch = changetype<Part>(part.nextBranch);
  return part.nextBranch !== 0 && branch !== part && branch.firstFront === front.index;
}

/** Moves what a finished branch left to the trunk's stack, with variables for its slots, unless that needs more memory. */
export function takeOverBranch(): bool {
  const branch = changetype<Part>(part.nextBranch);
  const source = regionOf(branch, STACK);
  const stack = region(STACK);
  const bytes = source.top - source.base;
  if (!hasRoom(STACK, <f64>bytes)) return false;
  memory.copy(stack.top, source.base, bytes);
  for (let end = stack.top + bytes; end > stack.top; end -= contributionEndingAt(end).bytes) {
    const names = ints(end - TRAILER_BYTES);
    for (let k = -2 * contributionEndingAt(end).size; k < 0; k++) {
      if (names[k] >= problem.order) names[k] = problem.slots[names[k] - problem.order];
    }
  }
  stack.top += bytes;
  front.index = branch.endFront;
  part.nextRows = branch.nextRows;
  part.nextBranch += PART_BYTES;
  return true;
}

/** Pushes what is left of the front, unless that needs more memory. */
export function closeFront<T>(): bool {
  const done = front.done;
  const size = front.size - done;
  if (front.size > front.summed) {
    const entries = <f64>size * (problem.hermitian ? 0.5 * <f64>(size + 1) : <f64>size);
    if (!hasRoom(STACK, entries * <f64>sizeof<T>() + <f64>(8 * size + 48))) return false;
    const stack = region(STACK);
    let to = stack.top;
    for (let j = 0; j < size; j++) {
      const from = cell<T>(front.values, done + topOf(j), done + j);
      const bytes = at<T>(0, size - topOf(j));
      for (let offset: usize = 0; offset < bytes; offset += 32) {
        v128.store(to + offset, v128.load(from + offset));
        v128.store(to + offset, v128.load(from + offset, 16), 16);
      }
      to += bytes;
    }
    const variables = ints(to);
    for (let k = 0; k < size; k++) {
      variables[k] = front.rows[done + k];
      variables[size + k] = front.columns[done + k];
    }
    const end = to + ((<usize>size) << 3) + TRAILER_BYTES;
    const own = contributionEndingAt(end);
    own.size = size;
    own.delayed = front.summed - done;
    own.subtree = front.subtree;
    own.bytes = end - stack.top;
    stack.top = end;
  }
  front.isOpen = false;
  front.index++;
  return true;
}
