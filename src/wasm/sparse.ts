// The product of complex compressed sparse rows with a vector. `starts` holds entry numbers, and `offsets` holds each
// entry's column as a byte offset into x.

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
