// The loop over fronts, for LDLᴴ and LU. It returns to the host for memory, for large products, and now and then so
// that the host can yield. src/factor/multifrontal.ts is the other half.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { at, conj, get, put, scaled } from './factor/entry';
import { closeFront, openFront } from './factor/front';
import { formUpperPanel, tryGeneralPivot } from './factor/general-pivots';
import { tryHermitianPivot } from './factor/hermitian-pivots';
import { INTERLEAVING_BYTES, interleaveTriplets } from './factor/interleave';
import { panelWidth } from './factor/limits';
import { nextCandidate, updateRest } from './factor/panel';
import { eliminateSingletons } from './factor/singletons';
import {
  cell,
  clearState,
  FRONT,
  front,
  hasRoom,
  Lines,
  LOWER,
  lowerColumns,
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

/** From this size on, the packed matrix product is faster than `updateRest`. */
const PACKED_SIZE = 640;
/** Entries of fronts to pass through before a pause. */
const SLICE = 100_000;

/** The panel whose product the host is subtracting has still to be stored. */
let awaitsProduct = false;

/** `work` has 5n integers, and `inverses` room for 2n triplets, or is 0 to keep no factor. */
export function startFronts(
  n: i32,
  complex: bool,
  hermitian: bool,
  order: usize,
  inverses: usize,
  request: usize,
  work: usize,
): void {
  clearState();
  awaitsProduct = false;
  problem.order = n;
  problem.complex = complex;
  problem.hermitian = hermitian;
  problem.keepsFactor = inverses !== 0;
  problem.original = ints(order);
  problem.variable = ints(work);
  problem.inverses = problem.inversesEnd = inverses;
  problem.request = reals(request);
  front.place = ints(work).from(n);
  front.childPlaces = front.place.from(n);
  front.rows = front.childPlaces.from(n);
  front.columns = hermitian ? front.rows : front.rows.from(n);
  for (let k = 0; k < n; k++) problem.variable[problem.original[k]] = k;
}

export function setFrontTree(fronts: i32, firstPivot: usize, below: usize, children: usize, rows: usize): void {
  problem.fronts = fronts;
  problem.firstPivot = ints(firstPivot);
  problem.singletons = problem.firstPivot[0];
  problem.below = ints(below);
  problem.children = ints(children);
  problem.nextRows = ints(rows);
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
export function grantRegion(kind: i32, address: usize, bytes: usize): void {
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
  const request = problem.request;
  request[0] = <f64>(front.size - front.done);
  request[1] = <f64>front.width;
  request[2] = <f64>front.stride;
  request[3] = <f64>cell<T>(front.values, front.done, front.done);
  request[4] = <f64>cell<T>(front.left, front.done, 0);
  request[5] = <f64>cell<T>(front.right, front.done, 0);
  awaitsProduct = true;
  return NEEDS_PRODUCT;
}

function finish<T>(): i32 {
  if (!hasRoom(FRONT, INTERLEAVING_BYTES)) return NEEDS_MEMORY;
  interleaveTriplets<T>(region(LOWER));
  interleaveTriplets<T>(region(UPPER));
  problem.request[0] = <f64>problem.negative;
  problem.request[1] = <f64>problem.zero;
  problem.request[2] = <f64>problem.positive;
  problem.request[3] = problem.strayEntry ? 1 : 0;
  return FINISHED;
}

function advance<T>(): i32 {
  if (problem.singletons > 0 && !eliminateSingletons<T>()) return NEEDS_MEMORY;
  if (awaitsProduct) storePanel<T>();
  awaitsProduct = false;
  for (let work: f64 = 0; work < SLICE; work += <f64>front.size * <f64>front.size + 50) {
    if (front.index === problem.fronts || problem.strayEntry) return finish<T>();
    if (!front.isOpen && !openFront<T>()) return NEEDS_MEMORY;
    while (front.failures < front.summed - front.done) {
      if (!hasRoomForPanel<T>()) return NEEDS_MEMORY;
      choosePivots<T>();
      if (front.width === 0) break;
      if (front.size - front.done >= PACKED_SIZE && front.width > 4) return requestProduct<T>();
      updateRest<T>();
      storePanel<T>();
    }
    if (!closeFront<T>()) return NEEDS_MEMORY;
  }
  return PAUSED;
}

/** Works until there is something for the host to do, which the result names and the request describes. */
export function advanceFronts(): i32 {
  return problem.complex ? advance<v128>() : advance<f64>();
}
