// Products of compressed sparse rows with vectors. `starts` holds entry numbers, and `offsets` holds each entry's
// column as a byte offset into x. Strides are in bytes.

export function sparseProduct(rows: i32, starts: usize, offsets: usize, values: usize, x: usize, y: usize): void {
  let at = <usize>load<u32>(starts);
  for (let row: usize = 0; row < <usize>rows; row++) {
    const end = <usize>load<u32>(starts + (row << 2), 4);
    let sums = f64x2.splat(0);
    for (; at + 1 < end; at += 2) {
      const offset = offsets + (at << 2);
      const pair = v128.load64_lane(x + load<u32>(offset, 4), v128.load64_zero(x + load<u32>(offset)), 1);
      sums = f64x2.add(sums, f64x2.mul(v128.load(values + (at << 3)), pair));
    }
    let sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    if (at < end) {
      sum += load<f64>(values + (at << 3)) * load<f64>(x + load<u32>(offsets + (at << 2)));
      at++;
    }
    store<f64>(y + (row << 3), sum);
  }
}

export function sparseProductComplex(
  rows: i32,
  starts: usize,
  offsets: usize,
  values: usize,
  x: usize,
  y: usize,
): void {
  const signs = f64x2(-1, 1);
  let at = <usize>load<u32>(starts);
  for (let row: usize = 0; row < <usize>rows; row++) {
    let direct = f64x2.splat(0);
    let crossed = direct;
    for (const end = <usize>load<u32>(starts + (row << 2), 4); at < end; at++) {
      const entry = v128.load(x + load<u32>(offsets + (at << 2)));
      direct = f64x2.add(direct, f64x2.mul(v128.load64_splat(values + (at << 4)), entry));
      crossed = f64x2.add(crossed, f64x2.mul(v128.load64_splat(values + (at << 4), 8), entry));
    }
    v128.store(y + (row << 4), f64x2.add(direct, f64x2.mul(signs, v128.shuffle<f64>(crossed, crossed, 1, 0))));
  }
}
