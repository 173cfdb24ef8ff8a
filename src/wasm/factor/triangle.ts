// How a unit triangular factor is stored: as a list of records, laid out so that a solve reads memory in one stream,
// upwards on the way forward and downwards on the way back. Each record names its variables, so later exchanges of
// pivots leave it alone.
//
// A panel record has its variables and one spare, and then groups of up to four columns. A group is its own small
// triangle, and then for each pack of rows below it, that pack of each column. Small panels are runs of triplets.
import { Ints, ints } from './arrays';
import { at, get, magnitude, put } from './entry';
import { TRIPLET_ENTRIES, trapezoid } from './limits';
import { cell, front, part, problem, Region } from './state';

export const GROUP = 4;
export const HEADER_BYTES: usize = 32;

@unmanaged
export class Record {
  previous: usize;
  next: usize;
  end: usize;
  /** 0 for a run of triplets. */
  width: i32;
  height: i32;
}

/** A row, a column and an entry. */
export function tripletBytes<T>(): usize {
  return 8 + sizeof<T>();
}

function putTriplet<T>(address: usize, row: i32, column: i32, value: v128): usize {
  store<i32>(address, row);
  store<i32>(address, column, 4);
  put<T>(address + 8, value);
  return address + tripletBytes<T>();
}

export function appendInverse<T>(row: i32, column: i32, value: v128): void {
  if (problem.keepsFactor) part.inversesEnd = putTriplet<T>(part.inversesEnd, row, column, value);
}

export function variablesOf(record: Record): Ints {
  return ints(changetype<usize>(record) + HEADER_BYTES);
}

export function groupsOf(record: Record): usize {
  return changetype<usize>(variablesOf(record).from((record.height + 2) & ~1));
}

/** At least the bytes that a panel takes. */
export function panelBytes<T>(width: i32, height: i32): f64 {
  return <f64>(height + 1) * <f64>(<usize>width * sizeof<T>() + 4) + <f64>(64 + 8 * TRIPLET_ENTRIES);
}

function startRecord(triangle: Region, width: i32, height: i32): Record {
  const record = changetype<Record>(triangle.top);
  record.previous = triangle.last;
  record.next = 0;
  record.end = triangle.top + HEADER_BYTES;
  record.width = width;
  record.height = height;
  if (triangle.last === 0) triangle.first = triangle.top;
  else changetype<Record>(triangle.last).next = triangle.top;
  triangle.last = triangle.top;
  return record;
}

/** The run of triplets at the top of a triangle, which may be a new one. */
function openRun(triangle: Region): Record {
  const record = changetype<Record>(triangle.last);
  const isOpen = triangle.last !== 0 && record.width === 0 && record.end === triangle.top;
  return isOpen ? record : startRecord(triangle, 0, 0);
}

export function appendTriplet<T>(triangle: Region, row: i32, column: i32, value: v128): void {
  const record = openRun(triangle);
  record.end = putTriplet<T>(record.end, row, column, value);
  triangle.top = record.end;
}

function appendTriplets<T>(triangle: Region, variables: Ints, panel: usize, height: i32): Record {
  const record = openRun(triangle);
  let to = record.end;
  for (let j = 0; j < front.width; j++) {
    for (let i = j + 1; i < height; i++) {
      const value = get<T>(cell<T>(panel, i, j));
      const next = putTriplet<T>(to, variables[i], variables[j], value);
      to = select<usize>(next, to, magnitude(value) !== 0);
    }
  }
  record.end = to;
  return record;
}

function appendGroups<T>(triangle: Region, variables: Ints, panel: usize, height: i32): Record {
  const record = startRecord(triangle, front.width, height);
  const stride = front.stride;
  const own = variablesOf(record);
  for (let i = 0; i < height; i++) own[i] = variables[i];
  // An odd real column ends in a zero, whose row is the spare slot.
  own[height] = part.firstSlot;
  let to = groupsOf(record);
  for (let first = 0; first < front.width; first += GROUP) {
    const last = min(first + GROUP, front.width);
    for (let j = first; j < last; j++) {
      put<T>(cell<T>(panel, height, j), f64x2.splat(0));
      for (let i = j + 1; i < last; i++, to += sizeof<T>()) put<T>(to, get<T>(cell<T>(panel, i, j)));
    }
    const across = <usize>(last - first) * stride;
    for (let from = cell<T>(panel, last, first), end = cell<T>(panel, height, first); from < end; from += 16) {
      for (let offset: usize = 0; offset < across; offset += stride, to += 16) v128.store(to, v128.load(from + offset));
    }
  }
  record.end = to;
  return record;
}

/** Appends the front's left panel, whose rows belong to `variables`. */
export function appendPanel<T>(triangle: Region, variables: Ints): void {
  const first = front.done - front.width;
  const height = front.size - first;
  const panel = at<T>(front.left, first);
  const record =
    trapezoid(front.width, height) <= TRIPLET_ENTRIES
      ? appendTriplets<T>(triangle, variables.from(first), panel, height)
      : appendGroups<T>(triangle, variables.from(first), panel, height);
  triangle.top = record.end;
}
