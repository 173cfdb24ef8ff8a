// Decimal numbers straight from bytes, correctly rounded, without making a string.
// Short ones take one exact operation (Clinger, "How to read floating point numbers accurately"). Longer ones are
// multiplied out in double-double arithmetic (Dekker, "A floating-point technique for extending the available
// precision"), and are handed back to the caller in the rare case that the error bound straddles a rounding boundary.

/** The range of powers in which no partial product overflows or becomes subnormal. */
const LEAST_POWER = -270;
const GREATEST_POWER = 260;
/** 10ᵉ as an unevaluated sum of two numbers, at 2(e − LEAST_POWER). It is filled on demand. */
const powers = /* @__PURE__ */ new Float64Array(1062);

function fillPower(exponent: number, slot: number): void {
  const high = Number(`1e${exponent}`);
  const shift = Math.max(0, 60 - Math.floor(Math.log2(high)));
  const [unit, power] = [1n << BigInt(shift + 64), 10n ** BigInt(Math.abs(exponent))];
  const scale = Number(1n << BigInt(shift));
  const exact = exponent < 0 ? unit / power : unit * power;
  powers[slot] = high;
  powers[slot + 1] = Number(exact - (BigInt(high * scale) << 64n)) / 2 ** 64 / scale;
}

function slotOfPower(exponent: number): number {
  const slot = 2 * (exponent - LEAST_POWER);
  if (powers[slot] === 0) fillPower(exponent, slot);
  return slot;
}

/** a·b − product exactly, where `product` is the rounded a·b. */
function productError(a: number, b: number, product: number): number {
  const aSplit = 134217729 * a;
  const bSplit = 134217729 * b;
  const aHigh = aSplit - (aSplit - a);
  const bHigh = bSplit - (bSplit - b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/**
 * Reads the number at `start` into `out[slot]`, and returns the position after it. Returns −1 if there is no plain
 * number there, or if it needs a slower method. A line feed must follow somewhere. `view` covers the same bytes.
 */
export function scanDecimal(bytes: Uint8Array, view: DataView, start: number, out: Float64Array, slot: number): number {
  let at = start;
  // Signs are as good as random, so they are handled without a branch. 43 is a plus and 45 a minus.
  const isNegative = +(bytes[at] === 45);
  at += isNegative | +(bytes[at] === 43);
  const sign = 1 - 2 * isNegative;
  const first = at;
  // The digits are head·10^tailDigits + tail, and both parts are exact.
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let point = -1;
  for (; ; at++) {
    const digit = bytes[at] - 48;
    if (digit >= 0 && digit <= 9) {
      if (head < 9e14 && tailDigits === 0) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
      continue;
    }
    if (digit !== -2 || point >= 0) break;
    point = at;
    // Four digits at a time: a byte is a digit if taking 48 from it, and adding 70 to it, leave its top bit clear.
    for (const last = bytes.length - 5; at <= last; at += 4) {
      const word = view.getInt32(at + 1, true);
      const digits = (word - 0x30303030) | 0;
      if (((digits | (word + 0x46464646)) & 0x80808080) !== 0) break;
      const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
      const four = (Math.imul(pairs, 100) + (pairs >> 16)) & 0xffff;
      if (head < 9e11) head = head * 1e4 + four;
      else {
        tail = tail * 1e4 + four;
        tailDigits += 4;
      }
    }
  }
  if (at - first === (point < 0 ? 0 : 1) || tailDigits > 15) return -1;
  let exponent = point < 0 ? 0 : point + 1 - at;
  const letter = bytes[at] | 32;
  if (letter === 101 || letter === 100) {
    const negative = +(bytes[++at] === 45);
    at += negative | +(bytes[at] === 43);
    const digitsStart = at;
    let written = 0;
    while (bytes[at] >= 48 && bytes[at] <= 57 && at < digitsStart + 5) written = written * 10 + bytes[at++] - 48;
    if (at === digitsStart || at === digitsStart + 5) return -1;
    exponent += Math.imul(1 - 2 * negative, written);
  }
  if (exponent < LEAST_POWER || exponent > GREATEST_POWER) return -1;
  if (tailDigits === 0 && exponent >= -22 && exponent <= 22) {
    const power = powers[slotOfPower(Math.abs(exponent))];
    out[slot] = sign * (exponent < 0 ? head / power : head * power);
    return at;
  }
  const shift = powers[slotOfPower(tailDigits)];
  const shifted = head * shift;
  const high = shifted + tail;
  const low = tail - (high - shifted) + productError(head, shift, shifted);
  const power = slotOfPower(exponent);
  const product = high * powers[power];
  const rest = productError(high, powers[power], product) + (high * powers[power + 1] + low * powers[power]);
  const doubt = product * 1e-29;
  if (product + (rest + doubt) !== product + (rest - doubt)) return -1;
  out[slot] = sign * (product + rest);
  return at;
}
