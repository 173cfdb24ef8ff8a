// The loop over fronts, for LDLᴴ and LU. It returns to the host for memory, for large products, and now and then so
// that the host can yield. src/linalg/sparse/multifrontal.ts is the other half.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { at, conj, get, put, scaled } from './factor/entry';
import { closeFront, isAtBranch, openFront, takeOverBranch } from './factor/front';
import { formUpperPanel, tryGeneralPivot } from './factor/general-pivots';
import { tryHermitianPivot } from './factor/hermitian-pivots';
import { INTERLEAVING_BYTES, interleaveTriplets } from './factor/interleave';
import { panelWidth } from './factor/limits';
import { nextCandidate, updateRest } from './factor/panel';
import { eliminateSingletons } from './factor/singletons';
import {
  cell,
  enterPart,
  FRONT,
  front,
  hasRoom,
  Lines,
  LOWER,
  lowerColumns,
  PART_BYTES,
  part,
  problem,
  region,
  STACK,
  UPPER,
  upperRows,
} from './factor/state';
import { appendPanel, panelBytes } from './factor/triangle';

const FINISHED = 0;
const PAUSED = 1;
const NEEDS_MEMORY = 2;
const NEEDS_PRODUCT = 3;

/** From this size on the host does the product, on all threads. A branch has its own thread to keep busy. */
const SHARED_SIZE_IN_TRUNK = 160;
const SHARED_SIZE_IN_BRANCH = 1000;
/** The flops between two pauses, so that the parts of a stage keep step. To assemble an entry counts as this many. */
const SLICE = 4e7;
const FLOPS_OF_AN_ENTRY = 20;

/** `work` has 2n integers and one for each slot. */
export function startFronts(
  n: i32,
  complex: bool,
  hermitian: bool,
  keepsFactor: bool,
  order: usize,
  work: usize,
): void {
  problem.order = n;
  problem.complex = complex;
  problem.hermitian = hermitian;
  problem.keepsFactor = keepsFactor;
  problem.original = ints(order);
  problem.variable = ints(work);
  problem.place = ints(work).from(n);
  for (let k = 0; k < n; k++) problem.variable[problem.original[k]] = k;
}

export function setFrontTree(firstPivot: usize, below: usize, children: usize, slots: usize, slotCount: i32): void {
  problem.firstPivot = ints(firstPivot);
  problem.below = ints(below);
  problem.children = ints(children);
  problem.slots = ints(slots);
  problem.slotCount = slotCount;
}

/**
 * Sets up a part, which for the trunk comes right after the branches. Its fronts' rows start at `rows`. `inverses` has
 * room for two triplets for each of its variables, and `work` for eight integers for each of them and its slots.
 */
export function startPart(
  address: usize,
  firstFront: i32,
  endFront: i32,
  firstSlot: i32,
  endSlot: i32,
  firstBranch: usize,
  rows: usize,
  inverses: usize,
  work: usize,
): void {
  memory.fill(address, 0, PART_BYTES);
  enterPart(address);
  part.firstFront = front.index = firstFront;
  part.endFront = endFront;
  part.firstVariable = firstFront === 0 && (firstBranch !== 0 || endFront === 0) ? 0 : problem.firstPivot[firstFront];
  part.endVariable = problem.firstPivot[endFront];
  part.firstSlot = problem.order + firstSlot;
  part.endSlot = problem.order + endSlot;
  part.nextBranch = firstBranch;
  part.nextRows = ints(rows);
  part.inverses = part.inversesEnd = inverses;
  const most = part.endVariable - part.firstVariable + endSlot - firstSlot;
  front.childPlaces = ints(work);
  front.runEnds = front.childPlaces.from(most);
  front.rows = front.runEnds.from(most);
  front.columns = problem.hermitian ? front.rows : front.rows.from(most);
}

function gatherLines<T>(lines: Lines, starts: Ints, indices: Ints, values: usize, own: Reals, other: Reals): void {
  const original = problem.original;
  const variable = problem.variable;
  const keptIndices = lines.indices;
  const keptValues = lines.values;
  let count = 0;
  for (let k = 0; k < problem.order; k++) {
    lines.starts[k] = count;
    for (let p = starts[original[k]], end = starts[original[k] + 1], scale = own[k]; p < end; p++) {
      const j = variable[indices[p]];
      const value = scaled(scaled(get<T>(at<T>(values, p)), scale), other[j]);
      keptIndices[count] = j;
      put<T>(at<T>(keptValues, count), lines === lowerColumns ? conj<T>(value) : value);
      count += <i32>(j >= k);
    }
  }
  lines.starts[problem.order] = count;
}

/**
 * Takes the upper triangle from the rows of the matrix, or the lower one from the rows of its adjoint. `scales` is as
 * for `solveWithFactors`, and `kept` has room for one entry more than the matrix, with its indices and row starts.
 */
export function setFrontMatrix(
  adjoint: bool,
  starts: usize,
  indices: usize,
  values: usize,
  scales: usize,
  kept: usize,
): void {
  const n = problem.order;
  const lines = adjoint ? lowerColumns : upperRows;
  lines.starts = ints(kept);
  lines.indices = lines.starts.from(n + 1);
  lines.values = changetype<usize>(lines.indices.from(ints(starts)[n] + 2)) & ~7;
  const own = reals(at<f64>(scales, adjoint ? n : 0));
  const other = reals(at<f64>(scales, adjoint ? 0 : n));
  if (problem.complex) gatherLines<v128>(lines, ints(starts), ints(indices), values, own, other);
  else gatherLines<f64>(lines, ints(starts), ints(indices), values, own, other);
}

/** Gives a region new memory. The stack moves there, and a triangle goes on there. */
export function grantRegion(owner: usize, kind: i32, address: usize, bytes: usize): void {
  enterPart(owner);
  const own = region(kind);
  const kept = kind === STACK ? own.top - own.base : 0;
  memory.copy(address, own.base, kept);
  own.base = address;
  own.top = address + kept;
  own.end = address + bytes;
}

function choosePivots<T>(): void {
  front.width = 0;
  for (const most = panelWidth(front.size); front.width < most; ) {
    const j = nextCandidate();
    if (j < 0) return;
    const taken = problem.hermitian ? tryHermitianPivot<T>(j) : tryGeneralPivot<T>(j);
    front.failures = taken ? 0 : front.failures + 1;
  }
}

function hasRoomForPanel<T>(): bool {
  if (!problem.keepsFactor) return true;
  const bytes = panelBytes<T>(min(front.summed - front.done, panelWidth(front.size) + 1), front.size - front.done);
  return hasRoom(LOWER, bytes) && (problem.hermitian || hasRoom(UPPER, bytes));
}

function storePanel<T>(): void {
  if (!problem.keepsFactor) return;
  appendPanel<T>(region(LOWER), front.rows);
  if (problem.hermitian) return;
  formUpperPanel<T>();
  appendPanel<T>(region(UPPER), front.columns);
}

function requestProduct<T>(): i32 {
  part.request0 = <f64>(front.size - front.done);
  part.request1 = <f64>front.width;
  part.request2 = <f64>front.stride;
  part.request3 = <f64>cell<T>(front.values, front.done, front.done);
  part.request4 = <f64>cell<T>(front.left, front.done, 0);
  part.request5 = <f64>cell<T>(front.right, front.done, 0);
  part.awaitsProduct = true;
  return NEEDS_PRODUCT;
}

function finish<T>(): i32 {
  if (!hasRoom(FRONT, INTERLEAVING_BYTES)) return NEEDS_MEMORY;
  if (!part.strayEntry) {
    interleaveTriplets<T>(region(LOWER));
    interleaveTriplets<T>(region(UPPER));
  }
  part.request0 = <f64>part.negative;
  part.request1 = <f64>part.zero;
  part.request2 = <f64>part.positive;
  part.request3 = part.strayEntry ? 1 : 0;
  part.request4 = <f64>part.inverses;
  part.request5 = <f64>part.inversesEnd;
  return FINISHED;
}

function advance<T>(): i32 {
  if (part.endFront === 0 && part.nextBranch === 0) {
    return hasRoom(FRONT, INTERLEAVING_BYTES) && eliminateSingletons<T>() ? finish<T>() : NEEDS_MEMORY;
  }
  if (part.awaitsProduct) storePanel<T>();
  part.awaitsProduct = false;
  const sharedSize = part.nextBranch === 0 ? SHARED_SIZE_IN_BRANCH : SHARED_SIZE_IN_TRUNK;
  for (let work: f64 = 0; work < SLICE; work += FLOPS_OF_AN_ENTRY * (<f64>front.size * <f64>front.size + 200)) {
    while (isAtBranch()) if (!takeOverBranch()) return NEEDS_MEMORY;
    if (front.index === part.endFront || part.strayEntry) return finish<T>();
    if (!front.isOpen && !openFront<T>()) return NEEDS_MEMORY;
    while (front.failures < front.summed - front.done) {
      if (!hasRoomForPanel<T>()) return NEEDS_MEMORY;
      choosePivots<T>();
      if (front.width === 0) break;
      if (front.size - front.done >= sharedSize && front.width > 4) return requestProduct<T>();
      updateRest<T>();
      storePanel<T>();
      work += <f64>front.width * <f64>(front.size - front.done) * <f64>(front.size - front.done);
      if (work > SLICE) return PAUSED;
    }
    if (!closeFront<T>()) return NEEDS_MEMORY;
  }
  return PAUSED;
}

/** Works on a part until there is something for the host to do, which it writes at the start of the part. */
export function advanceFronts(address: usize): void {
  enterPart(address);
  part.need = <f64>(problem.complex ? advance<v128>() : advance<f64>());
}
