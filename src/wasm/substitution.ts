// Solves with the factors that multifrontal.ts has left in the workspace. See factor/triangle.ts for their layout.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { at, conj, get, plus, put, reduce, scaled, times } from './factor/entry';
import { enterPart, LOWER, part, problem, region, UPPER } from './factor/state';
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

/** The bytes of a work vector, which has an entry for each variable and each slot. */
function vectorBytes<T>(): usize {
  return at<T>(0, problem.order + problem.slotCount);
}

/** Each record serves every column while it is in cache. */
function forward<T>(work: usize, columns: i32, adjoint: bool): void {
  const stride = vectorBytes<T>();
  const end = work + <usize>columns * stride;
  const triangle = region(adjoint && !problem.hermitian ? UPPER : LOWER);
  for (let x = work; x < end && part.nextBranch !== 0; x += stride) {
    for (let k = 0; k < problem.slotCount; k++) {
      if (problem.slots[k] >= 0) reduce<T>(at<T>(x, problem.slots[k]), f64x2.neg(get<T>(at<T>(x, problem.order + k))));
    }
  }
  for (let address = triangle.first; address !== 0; address = changetype<Record>(address).next) {
    const record = changetype<Record>(address);
    for (let x = work; x < end; x += stride) {
      if (record.width === 0) subtractTriplets<T>(address + HEADER_BYTES, record.end, x, x);
      else forwardPanel<T>(record, x);
    }
  }
}

/** Writes the negated solution after the columns. */
function backward<T>(work: usize, columns: i32, adjoint: bool): void {
  const stride = vectorBytes<T>();
  const bytes = <usize>columns * stride;
  const middle = work + bytes;
  for (let x = work; x < middle; x += stride) {
    if (adjoint) subtractAdjointTriplets<T>(part.inverses, part.inversesEnd, x + bytes, x);
    else subtractTriplets<T>(part.inverses, part.inversesEnd, x + bytes, x);
    for (let slot = part.firstSlot + 1; slot < part.endSlot; slot++) {
      put<T>(at<T>(x + bytes, slot), get<T>(at<T>(x + bytes, problem.slots[slot - problem.order])));
    }
  }
  const triangle = region(adjoint || problem.hermitian ? LOWER : UPPER);
  for (let address = triangle.last; address !== 0; address = changetype<Record>(address).previous) {
    const record = changetype<Record>(address);
    for (let x = middle; x < middle + bytes; x += stride) {
      if (record.width === 0) subtractAdjointTriplets<T>(address + HEADER_BYTES, record.end, x, x);
      else backwardPanel<T>(record, x);
    }
  }
}

/** One part's share of the forward pass, in the order of the parts, or of the backward pass, in the reverse order. */
export function substitutePart(address: usize, work: usize, columns: i32, adjoint: bool, isForward: bool): void {
  enterPart(address);
  if (isForward && problem.complex) forward<v128>(work, columns, adjoint);
  else if (isForward) forward<f64>(work, columns, adjoint);
  else if (problem.complex) backward<v128>(work, columns, adjoint);
  else backward<f64>(work, columns, adjoint);
}

function permute<T>(first: i32, end: i32, b: usize, x: usize, map: Ints, scales: Reals, isInward: bool): void {
  if (isInward) for (let k = first; k < end; k++) put<T>(at<T>(x, k), scaled(get<T>(at<T>(b, map[k])), scales[k]));
  else for (let k = first; k < end; k++) put<T>(at<T>(b, map[k]), scaled(get<T>(at<T>(x, k)), -scales[k]));
}

/** Scales variables `first` to `end − 1` from b into x, or negated from x into b. `map` has the place in b of each. */
export function permuteVariables(
  first: i32,
  end: i32,
  b: usize,
  x: usize,
  map: usize,
  scales: usize,
  isInward: bool,
): void {
  if (problem.complex) permute<v128>(first, end, b, x, ints(map), reals(scales), isInward);
  else permute<f64>(first, end, b, x, ints(map), reals(scales), isInward);
}
