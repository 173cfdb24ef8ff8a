// y ← AᵀA·x for real compressed sparse rows, laid out as in sparse.ts. Each row is used twice while it is in cache.

export function sparseNormalProduct(
  rows: i32,
  cols: i32,
  starts: usize,
  offsets: usize,
  values: usize,
  x: usize,
  y: usize,
): void {
  for (let at = y, end = y + ((<usize>cols) << 3); at < end; at += 8) store<f64>(at, 0);
  let first = <usize>load<u32>(starts);
  for (let row: usize = 0; row < <usize>rows; row++) {
    const end = <usize>load<u32>(starts + (row << 2), 4);
    let sum: f64 = 0;
    for (let at = first; at < end; at++)
      sum += load<f64>(values + (at << 3)) * load<f64>(x + load<u32>(offsets + (at << 2)));
    for (let at = first; at < end; at++) {
      const target = y + load<u32>(offsets + (at << 2));
      store<f64>(target, load<f64>(target) + sum * load<f64>(values + (at << 3)));
    }
    first = end;
  }
}
