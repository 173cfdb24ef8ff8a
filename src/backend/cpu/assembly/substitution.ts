// Solves with the factors that multifrontal.ts has left in the workspace. See factor/triangle.ts for their layout.
import { Ints, ints, reals } from './factor/arrays';
import { at, conj, get, plus, put, reduce, scaled, times } from './factor/entry';
import { LOWER, problem, region, UPPER } from './factor/state';
import { GROUP, groupsOf, HEADER_BYTES, Record, tripletBytes, variablesOf } from './factor/triangle';

function lanes<T>(): i32 {
  return isVector<T>() ? 1 : 2;
}

/** The pack of x that belongs to the next variables. */
function gather<T>(x: usize, variables: Ints): v128 {
  if (isVector<T>()) return v128.load(at<T>(x, variables[0]));
  return v128.load64_lane(at<T>(x, variables[1]), v128.load64_zero(at<T>(x, variables[0])), 1);
}

function subtractScattered<T>(x: usize, variables: Ints, pack: v128): void {
  const first = at<T>(x, variables[0]);
  if (isVector<T>()) reduce<T>(first, pack);
  else {
    const second = at<T>(x, variables[1]);
    store<f64>(first, load<f64>(first) - f64x2.extract_lane(pack, 0));
    store<f64>(second, load<f64>(second) - f64x2.extract_lane(pack, 1));
  }
}

/** The entry that is the sum of a pack. */
function total<T>(pack: v128): v128 {
  if (isVector<T>()) return pack;
  return f64x2.add(pack, v128.shuffle<f64>(pack, pack, 1, 0));
}

function forwardPanel<T>(record: Record, x: usize): void {
  const height = record.height;
  const variables = variablesOf(record);
  let from = groupsOf(record);
  for (let first = 0; first < record.width; first += GROUP) {
    const width = min(GROUP, record.width - first);
    const own = variables.from(first);
    for (let j = 0; j < width - 1; j++) {
      const value = get<T>(at<T>(x, own[j]));
      for (let i = j + 1; i < width; i++, from += sizeof<T>())
        reduce<T>(at<T>(x, own[i]), times<T>(get<T>(from), value));
    }
    const x0 = get<T>(at<T>(x, own[0]));
    const x1 = get<T>(at<T>(x, own[min(1, width - 1)]));
    const x2 = get<T>(at<T>(x, own[min(2, width - 1)]));
    const x3 = get<T>(at<T>(x, own[width - 1]));
    const step = (<usize>width) << 4;
    for (let i = first + width; i < height; i += lanes<T>(), from += step) {
      let sum = times<T>(v128.load(from), x0);
      if (width > 1) sum = plus<T>(sum, v128.load(from, 16), x1);
      if (width > 2) sum = plus<T>(sum, v128.load(from, 32), x2);
      if (width > 3) sum = plus<T>(sum, v128.load(from, 48), x3);
      subtractScattered<T>(x, variables.from(i), sum);
    }
  }
}

function backwardPanel<T>(record: Record, x: usize): void {
  const variables = variablesOf(record);
  let from = record.end;
  for (let first = (record.width - 1) & -GROUP; first >= 0; first -= GROUP) {
    const width = min(GROUP, record.width - first);
    const own = variables.from(first);
    const top = first + width;
    const step = (<usize>width) << 4;
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let i = top + ((record.height - top - 1) & -lanes<T>()); i >= top; i -= lanes<T>()) {
      from -= step;
      const pack = gather<T>(x, variables.from(i));
      s0 = plus<T>(s0, conj<T>(v128.load(from)), pack);
      if (width > 1) s1 = plus<T>(s1, conj<T>(v128.load(from, 16)), pack);
      if (width > 2) s2 = plus<T>(s2, conj<T>(v128.load(from, 32)), pack);
      if (width > 3) s3 = plus<T>(s3, conj<T>(v128.load(from, 48)), pack);
    }
    reduce<T>(at<T>(x, own[0]), total<T>(s0));
    if (width > 1) reduce<T>(at<T>(x, own[1]), total<T>(s1));
    if (width > 2) reduce<T>(at<T>(x, own[2]), total<T>(s2));
    if (width > 3) reduce<T>(at<T>(x, own[3]), total<T>(s3));
    for (let j = width - 2; j >= 0; j--) {
      let sum = f64x2.splat(0);
      for (let i = width - 1; i > j; i--) {
        from -= sizeof<T>();
        sum = plus<T>(sum, conj<T>(get<T>(from)), get<T>(at<T>(x, own[i])));
      }
      reduce<T>(at<T>(x, own[j]), sum);
    }
  }
}

/** y ← y − M·x for the triplets of M, first to last. */
function subtractTriplets<T>(first: usize, end: usize, y: usize, x: usize): void {
  for (let p = first; p < end; p += tripletBytes<T>()) {
    reduce<T>(at<T>(y, load<i32>(p)), times<T>(get<T>(p + 8), get<T>(at<T>(x, load<i32>(p, 4)))));
  }
}

/** y ← y − Mᴴ·x for the triplets of M, last to first. */
function subtractAdjointTriplets<T>(first: usize, end: usize, y: usize, x: usize): void {
  for (let p = end - tripletBytes<T>(); p >= first; p -= tripletBytes<T>()) {
    reduce<T>(at<T>(y, load<i32>(p, 4)), times<T>(conj<T>(get<T>(p + 8)), get<T>(at<T>(x, load<i32>(p)))));
  }
}

/** Each record serves every column while it is in cache. The result is the negated solution, after the columns. */
function substitute<T>(block: usize, columns: i32, adjoint: bool): void {
  const stride = at<T>(0, problem.order + 1);
  const bytes = <usize>columns * stride;
  const middle = block + bytes;
  const forward = region(adjoint && !problem.hermitian ? UPPER : LOWER);
  const backward = region(adjoint || problem.hermitian ? LOWER : UPPER);
  for (let address = forward.first; address !== 0; address = changetype<Record>(address).next) {
    const record = changetype<Record>(address);
    for (let x = block; x < middle; x += stride) {
      if (record.width === 0) subtractTriplets<T>(address + HEADER_BYTES, record.end, x, x);
      else forwardPanel<T>(record, x);
    }
  }
  memory.fill(middle, 0, bytes);
  for (let x = block; x < middle; x += stride) {
    if (adjoint) subtractAdjointTriplets<T>(problem.inverses, problem.inversesEnd, x + bytes, x);
    else subtractTriplets<T>(problem.inverses, problem.inversesEnd, x + bytes, x);
  }
  for (let address = backward.last; address !== 0; address = changetype<Record>(address).previous) {
    const record = changetype<Record>(address);
    for (let x = middle; x < middle + bytes; x += stride) {
      if (record.width === 0) subtractAdjointTriplets<T>(address + HEADER_BYTES, record.end, x, x);
      else backwardPanel<T>(record, x);
    }
  }
}

function solve<T>(b: usize, columns: i32, adjoint: bool, maps: usize, scales: usize, work: usize): void {
  const n = problem.order;
  const source = ints(maps).from(adjoint ? n : 0);
  const target = ints(maps).from(adjoint ? 0 : n);
  const before = reals(at<f64>(scales, adjoint ? n : 0));
  const after = reals(at<f64>(scales, adjoint ? 0 : n));
  for (let j = 0; j < columns; j++) {
    const from = at<T>(b, j * n);
    const x = at<T>(work, j * (n + 1));
    for (let k = 0; k < n; k++) put<T>(at<T>(x, k), scaled(get<T>(at<T>(from, source[k])), before[k]));
    put<T>(at<T>(x, n), f64x2.splat(0));
  }
  substitute<T>(work, columns, adjoint);
  for (let j = 0; j < columns; j++) {
    const to = at<T>(b, j * n);
    const x = at<T>(work, (columns + j) * (n + 1));
    for (let k = 0; k < n; k++) put<T>(at<T>(to, target[k]), scaled(get<T>(at<T>(x, k)), -after[k]));
  }
}

/**
 * Overwrites the columns at `b` with the solutions. `maps` has the row of each variable and then its column, and
 * `scales` likewise their scale factors. `work` has 2(n + 1) entries for each column.
 */
export function solveWithFactors(b: usize, columns: i32, adjoint: bool, maps: usize, scales: usize, work: usize): void {
  if (problem.complex) solve<v128>(b, columns, adjoint, maps, scales, work);
  else solve<f64>(b, columns, adjoint, maps, scales, work);
}
