// Solves with the factors that multifrontal.ts has left in the workspace. See factor/triangle.ts for their layout, and
// factor/right-hand-sides.ts for the types T and X.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { at, conj, fromReal, get, put, scaled } from './factor/entry';
import {
  subtractAdjointGroup,
  subtractAdjointGroupFromQuads,
  subtractGroup,
  subtractGroupFromQuads,
} from './factor/groups';
import { copyEntry, entryAt, Quad, subtractMultiple } from './factor/right-hand-sides';
import { enterPart, front, LOWER, part, problem, region, UPPER } from './factor/state';
import { GROUP, groupsOf, HEADER_BYTES, Record, tripletBytes, variablesOf } from './factor/triangle';

/** Copies the entries of x that a record names, and its spare, side by side into the part's work area. */
function gather<X>(record: Record, x: usize): usize {
  const variables = variablesOf(record);
  const own = changetype<usize>(front.childPlaces);
  for (let i = 0, last = record.height; i <= last; i++) copyEntry<X>(entryAt<X>(own, i), entryAt<X>(x, variables[i]));
  return own;
}

function scatter<X>(record: Record, count: i32, own: usize, x: usize): void {
  const variables = variablesOf(record);
  for (let i = 0; i < count; i++) copyEntry<X>(entryAt<X>(x, variables[i]), entryAt<X>(own, i));
}

/** The bytes of a group's rows below its triangle, in whole packs. */
function packBytes<T>(width: i32, rows: i32): usize {
  return at<T>(0, width * (isVector<T>() ? rows : (rows + 1) & -2));
}

function forwardPanel<T, X>(record: Record, vector: usize): void {
  const x = gather<X>(record, vector);
  let from = groupsOf(record);
  for (let first = 0; first < record.width; first += GROUP) {
    const width = min(GROUP, record.width - first);
    const rows = record.height - first - width;
    const own = entryAt<X>(x, first);
    for (let j = 0; j < width - 1; j++) {
      for (let i = j + 1; i < width; i++, from += sizeof<T>())
        subtractMultiple<T, X>(entryAt<X>(own, i), get<T>(from), entryAt<X>(own, j));
    }
    if (isReference<X>()) subtractGroupFromQuads(from, width, own, rows);
    else subtractGroup<T>(from, width, own, rows);
    from += packBytes<T>(width, rows);
  }
  scatter<X>(record, record.height, x, vector);
}

function backwardPanel<T, X>(record: Record, vector: usize): void {
  const x = gather<X>(record, vector);
  let from = record.end;
  for (let first = (record.width - 1) & -GROUP; first >= 0; first -= GROUP) {
    const width = min(GROUP, record.width - first);
    const rows = record.height - first - width;
    const own = entryAt<X>(x, first);
    if (!isReference<X>()) subtractAdjointGroup<T>(from, width, own, rows);
    from -= packBytes<T>(width, rows);
    if (isReference<X>()) subtractAdjointGroupFromQuads(from, width, own, rows);
    for (let j = width - 2; j >= 0; j--) {
      for (let i = width - 1; i > j; i--) {
        from -= sizeof<T>();
        subtractMultiple<T, X>(entryAt<X>(own, j), conj<T>(get<T>(from)), entryAt<X>(own, i));
      }
    }
  }
  scatter<X>(record, record.width, x, vector);
}

/** y ← y − M·x for the triplets of M, first to last. */
function subtractTriplets<T, X>(first: usize, end: usize, y: usize, x: usize): void {
  for (let p = first; p < end; p += tripletBytes<T>()) {
    subtractMultiple<T, X>(entryAt<X>(y, load<i32>(p)), get<T>(p + 8), entryAt<X>(x, load<i32>(p, 4)));
  }
}

/** y ← y − Mᴴ·x for the triplets of M, last to first. */
function subtractAdjointTriplets<T, X>(first: usize, end: usize, y: usize, x: usize): void {
  for (let p = end - tripletBytes<T>(); p >= first; p -= tripletBytes<T>()) {
    subtractMultiple<T, X>(entryAt<X>(y, load<i32>(p, 4)), conj<T>(get<T>(p + 8)), entryAt<X>(x, load<i32>(p)));
  }
}

function forward<T, X>(x: usize, adjoint: bool): void {
  const triangle = region(adjoint && !problem.hermitian ? UPPER : LOWER);
  for (let k = 0; k < problem.slotCount && part.nextBranch !== 0; k++) {
    if (problem.slots[k] >= 0)
      subtractMultiple<T, X>(entryAt<X>(x, problem.slots[k]), fromReal<T>(-1), entryAt<X>(x, problem.order + k));
  }
  for (let address = triangle.first; address !== 0; address = changetype<Record>(address).next) {
    const record = changetype<Record>(address);
    if (record.width === 0) subtractTriplets<T, X>(address + HEADER_BYTES, record.end, x, x);
    else forwardPanel<T, X>(record, x);
  }
}

/** Writes the negated solution after x, which has an entry for each variable and each slot. */
function backward<T, X>(x: usize, adjoint: bool): void {
  const y = entryAt<X>(x, problem.order + problem.slotCount);
  if (adjoint) subtractAdjointTriplets<T, X>(part.inverses, part.inversesEnd, y, x);
  else subtractTriplets<T, X>(part.inverses, part.inversesEnd, y, x);
  for (let slot = part.firstSlot + 1; slot < part.endSlot; slot++) {
    copyEntry<X>(entryAt<X>(y, slot), entryAt<X>(y, problem.slots[slot - problem.order]));
  }
  const triangle = region(adjoint || problem.hermitian ? LOWER : UPPER);
  for (let address = triangle.last; address !== 0; address = changetype<Record>(address).previous) {
    const record = changetype<Record>(address);
    if (record.width === 0) subtractAdjointTriplets<T, X>(address + HEADER_BYTES, record.end, y, y);
    else backwardPanel<T, X>(record, y);
  }
}

function substitute<T, X>(x: usize, adjoint: bool, isForward: bool): void {
  if (isForward) forward<T, X>(x, adjoint);
  else backward<T, X>(x, adjoint);
}

/** One part's share of the forward pass, in the order of the parts, or of the backward pass, in the reverse order. */
export function substitutePart(address: usize, x: usize, isQuad: bool, adjoint: bool, isForward: bool): void {
  enterPart(address);
  if (problem.complex) substitute<v128, v128>(x, adjoint, isForward);
  else if (isQuad) substitute<f64, Quad>(x, adjoint, isForward);
  else substitute<f64, f64>(x, adjoint, isForward);
}

function permute<T>(
  first: i32,
  end: i32,
  b: usize,
  x: usize,
  step: usize,
  map: Ints,
  scales: Reals,
  isInward: bool,
): void {
  for (let k = first; k < end; k++) {
    const inner = x + <usize>k * step;
    if (isInward) put<T>(inner, scaled(get<T>(at<T>(b, map[k])), scales[k]));
    else put<T>(at<T>(b, map[k]), scaled(get<T>(inner), -scales[k]));
  }
}

/**
 * Scales variables `first` to `end − 1` from b into x, or negated from x into b. They are `step` bytes apart in x, and
 * `map` has the place in b of each.
 */
export function permuteVariables(
  first: i32,
  end: i32,
  b: usize,
  x: usize,
  step: usize,
  map: usize,
  scales: usize,
  isInward: bool,
): void {
  if (problem.complex) permute<v128>(first, end, b, x, step, ints(map), reals(scales), isInward);
  else permute<f64>(first, end, b, x, step, ints(map), reals(scales), isInward);
}
