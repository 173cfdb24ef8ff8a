// One source for real and complex entries. T is f64 or v128, the type in memory. In a register every entry is a
// v128: (re, im), or a real number twice. A pack is 16 bytes of a column: two real entries, or one complex.

export function at<T>(base: usize, i: i32): usize {
  return base + <usize>i * sizeof<T>();
}

export function get<T>(address: usize): v128 {
  if (isVector<T>()) return v128.load(address);
  return v128.load64_splat(address);
}

export function put<T>(address: usize, value: v128): void {
  if (isVector<T>()) v128.store(address, value);
  else store<f64>(address, f64x2.extract_lane(value, 0));
}

export function exchange<T>(first: usize, second: usize): void {
  const value = load<T>(first);
  store<T>(first, load<T>(second));
  store<T>(second, value);
}

export function fromReal<T>(value: f64): v128 {
  if (isVector<T>()) return f64x2(value, 0);
  return f64x2.splat(value);
}

export function realOf(value: v128): f64 {
  return f64x2.extract_lane(value, 0);
}

export function laneSum(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

export function swapped(value: v128): v128 {
  return v128.shuffle<f64>(value, value, 1, 0);
}

export function conj<T>(value: v128): v128 {
  if (isVector<T>()) return v128.xor(value, f64x2(0, -0.0));
  return value;
}

/** The product of two entries or packs. */
export function times<T>(a: v128, b: v128): v128 {
  if (!isVector<T>()) return f64x2.mul(a, b);
  const crossed = f64x2.mul(v128.shuffle<f64>(a, a, 1, 0), v128.xor(v128.shuffle<f64>(b, b, 1, 1), f64x2(-0.0, 0)));
  return f64x2.add(f64x2.mul(a, v128.shuffle<f64>(b, b, 0, 0)), crossed);
}

/** sum + a·b */
export function plus<T>(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, times<T>(a, b));
}

/** The entry at `address` loses `amount`. */
export function reduce<T>(address: usize, amount: v128): void {
  put<T>(address, f64x2.sub(get<T>(address), amount));
}

export function scaled(value: v128, factor: f64): v128 {
  return f64x2.mul(value, f64x2.splat(factor));
}

/** max(|re|, |im|), which is within √2 of the modulus. */
export function magnitude(value: v128): f64 {
  const sizes = f64x2.abs(value);
  return realOf(f64x2.pmax(sizes, v128.shuffle<f64>(sizes, sizes, 1, 0)));
}

export function modulusSquared<T>(value: v128): f64 {
  return realOf(times<T>(value, conj<T>(value)));
}

export function reciprocal<T>(value: v128): v128 {
  return scaled(conj<T>(value), 1 / modulusSquared<T>(value));
}
