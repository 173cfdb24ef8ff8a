// Reads the tidy lines of a Matrix Market file, eight digits at a time. It is a module of its own, with its own memory.
// Short numbers take one exact operation (Clinger, "How to read floating point numbers accurately"). Longer ones are
// multiplied out in double-double arithmetic (Dekker, "A floating-point technique for extending the available
// precision"), and their line is left to the caller if the error bound straddles a rounding boundary.

/** Writes 10ᵉ at `address`, as an unevaluated sum of two numbers. */
declare function fillPower(exponent: i32, address: usize): void;

/** The range of powers in which no partial product overflows or becomes subnormal. */
const LEAST_POWER: i32 = -270;
const GREATEST_POWER: i32 = 260;
/** The first bytes of memory hold 10⁰ to 10¹⁹ as integers, and then the powers that `fillPower` has written. */
const POWERS: usize = 256;
const EACH_BYTE: u64 = u64.MAX_VALUE / 255;
const ZEROS: u64 = 48 * EACH_BYTE;
const NEWLINE: u32 = 10;

/** Of the last call: the entries that it stored and the lines that it passed. */
export let entries: i32 = 0;
export let lines: i32 = 0;
/** Whether an entry was below the diagonal (1) or above it (2). */
export let sides: i32 = 0;

export function prepare(): void {
  let power: u64 = 1;
  for (let exponent: usize = 0; exponent < 20; exponent++, power *= 10) store<u64>(8 * exponent, power);
}

/** A byte is a digit if taking 48 from it, and adding 70 to it, both leave its top bit clear. */
function leadingDigits(word: u64): u32 {
  return u32(ctz(((word - ZEROS) | (word + 70 * EACH_BYTE)) & (128 * EACH_BYTE))) >> 3;
}

/** The first `count` digits as a number: neighbours are joined to pairs, and the pairs by two products. */
function valueOfDigits(word: u64, count: u32): u64 {
  const half = u64(32 - 4 * count);
  const digits = ((word - ZEROS) << half) << half;
  const pairs = digits * 10 + (digits >> 8);
  const mask: u64 = 0x000000ff000000ff;
  return ((pairs & mask) * ((u64(1000000) << 32) + 100) + ((pairs >> 16) & mask) * ((u64(10000) << 32) + 1)) >> 32;
}

function isBlank(byte: u32): bool {
  return byte === 32 || byte === 9 || byte === 13;
}

function afterBlanks(start: usize): usize {
  let at = start;
  while (inline.always(isBlank(load<u8>(at)))) at++;
  return at;
}

function powerAt(exponent: i32): usize {
  const address = POWERS + 16 * usize(exponent - LEAST_POWER);
  if (load<u64>(address) === 0) fillPower(exponent, address);
  return address;
}

function upperHalf(x: f64): f64 {
  const split = 134217729 * x;
  return split - (split - x);
}

/** Stores the number at `start` at `target`, and gives the address after it, or 0 if it needs a slower method. */
function scanNumber(start: usize, target: usize): usize {
  // Signs are as good as random, so they are handled without a branch. 43 is a plus and 45 a minus.
  const sign = u64(load<u8>(start) === 45);
  const first = start + (usize(sign) | usize(load<u8>(start) === 43));
  let at = first;
  let digits: u64 = 0;
  let exponent: i32 = 0;
  let point: usize = 0;
  let fraction: f64 = 0;
  let place: f64 = 1;
  // Most numbers have one digit before the point.
  if (u32(load<u8>(at)) - 48 < 10 && load<u8>(at, 1) === 46) {
    digits = u64(load<u8>(at)) - 48;
    at += 2;
    point = at;
  }
  while (true) {
    const word = load<u64>(at);
    const count = inline.always(leadingDigits(word));
    if (digits < load<u64>(8 * (19 - count)))
      digits = digits * load<u64>(8 * count) + inline.always(valueOfDigits(word, count));
    else {
      // Only 19 digits fit. The rest are a fraction of the last, whose rounding is far below the error bound.
      for (let k: u32 = 0; k < count; k++) {
        const digit = u64(load<u8>(at + k)) - 48;
        if (digits < 1000000000000000000) digits = digits * 10 + digit;
        else {
          exponent++;
          place /= 10;
          fraction += place * f64(i32(digit));
        }
      }
    }
    if (count === 8) {
      at += 8;
      continue;
    }
    at += count;
    if (point !== 0 || load<u8>(at) !== 46) break;
    point = ++at;
  }
  if (at - first === usize(point !== 0)) return 0;
  if (point !== 0) exponent -= i32(at - point);
  if (u32(load<u8>(at) | 33) === 101) {
    const negative = i32(load<u8>(++at) === 45);
    at += negative | i32(load<u8>(at) === 43);
    const written = at;
    let size: i32 = 0;
    for (; u32(load<u8>(at)) - 48 < 10; at++) size = size * 10 + i32(load<u8>(at)) - 48;
    if (at - written - 1 > 3) return 0;
    exponent += (1 - 2 * negative) * size;
  }
  if (exponent < LEAST_POWER || exponent > GREATEST_POWER) return 0;
  let value: f64;
  if (digits < 0x20000000000000 && u32(exponent + 22) <= 44) {
    const power = load<f64>(inline.always(powerAt(abs(exponent))));
    value = exponent < 0 ? f64(i64(digits)) / power : f64(i64(digits)) * power;
  } else {
    // Both parts are exact, and high + low is their sum.
    const top = f64(i64(digits >> 11)) * 2048;
    const bottom = f64(i32(digits & 2047));
    const high = top + bottom;
    const low = bottom - (high - top) + fraction;
    const address = inline.always(powerAt(exponent));
    const power = load<f64>(address);
    const product = high * power;
    const a = inline.always(upperHalf(high));
    const b = inline.always(upperHalf(power));
    const error = a * b - product + a * (power - b) + (high - a) * b + (high - a) * (power - b);
    const rest = error + (high * load<f64>(address, 8) + low * power);
    const doubt = product * 1e-29;
    if (product + (rest + doubt) !== product + (rest - doubt)) return 0;
    value = product + rest;
  }
  store<u64>(target, reinterpret<u64>(value) | (sign << 63));
  return at;
}

/**
 * Stores up to `room` entries from the lines between `start` and `end`, and gives the start of the first line that it
 * did not read. A line has `indices` indices, 0 or 2, and `parts` numbers. An entry with none is 1.
 */
export function scanEntries(
  start: usize,
  end: usize,
  room: i32,
  positions: usize,
  values: usize,
  indices: i32,
  parts: i32,
  rows: u32,
  cols: u32,
  base: u32,
  refusesDiagonal: bool,
): usize {
  let line = start;
  let stored: i32 = 0;
  let passed: i32 = 0;
  let seen: i32 = 0;
  const stride = usize(8 * max(1, parts));
  while (line < end && stored < room) {
    let at = inline.always(afterBlanks(line));
    if (load<u8>(at) !== NEWLINE) {
      let side: i32 = 0;
      if (indices > 0) {
        const rowWord = load<u64>(at);
        const rowDigits = inline.always(leadingDigits(rowWord));
        if (rowDigits === 0 || !inline.always(isBlank(load<u8>(at + rowDigits)))) break;
        at = inline.always(afterBlanks(at + rowDigits + 1));
        const columnWord = load<u64>(at);
        const columnDigits = inline.always(leadingDigits(columnWord));
        at += columnDigits;
        const i = u32(inline.always(valueOfDigits(rowWord, rowDigits))) - base;
        const j = u32(inline.always(valueOfDigits(columnWord, columnDigits))) - base;
        if (columnDigits === 0 || i >= rows || j >= cols || (refusesDiagonal && i === j)) break;
        store<u64>(positions + 8 * usize(stored), u64(i) | (u64(j) << 32));
        side = i32(i > j) | (i32(i < j) << 1);
      }
      const target = values + stride * usize(stored);
      if (parts === 0) store<f64>(target, 1);
      for (let part = 0; part < parts && at !== 0; part++) {
        if (indices + part > 0) {
          if (!inline.always(isBlank(load<u8>(at)))) {
            at = 0;
            break;
          }
          at = inline.always(afterBlanks(at + 1));
        }
        at = inline.always(scanNumber(at, target + 8 * usize(part)));
      }
      if (at === 0) break;
      at = inline.always(afterBlanks(at));
      if (load<u8>(at) !== NEWLINE) break;
      stored++;
      seen |= side;
    }
    line = at + 1;
    passed++;
  }
  entries = stored;
  lines = passed;
  sides = seen;
  return line;
}
