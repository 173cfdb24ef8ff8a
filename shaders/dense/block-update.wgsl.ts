// c ← alpha·a·op(b) + beta·c for a tall a and a small b, as in w −= Vh and V·Q. A thread takes one row and a tile
// of columns, so neighbouring threads read neighbouring entries of a, and all read the same entry of b.
import { type Shader, unroll } from '../shader.ts';

/** `a` is p.rows × p.depth, and `c` is p.rows × p.cols. */
export const blockUpdateShader = (tile: number, adjointB: boolean): Shader => ({
  name: `block-update ${tile} ${adjointB}`,
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let tiles = (p.cols + ${tile - 1}u) / ${tile}u;
  let row = group / tiles * 64u + thread;
  let first = group % tiles * ${tile}u;
  if (row >= p.rows) { return; }
  var sums: array<T, ${tile}>;
  ${unroll(tile, (j) => `let col${j} = min(first + ${j}u, p.cols - 1u);`)}
  for (var k = 0u; k < p.depth; k++) {
    let entry = get_a(row, k);
    ${unroll(tile, (j) => `sums[${j}] = mul_add(sums[${j}], entry, ${adjointB ? `conj(get_b(col${j}, k))` : `get_b(k, col${j})`});`)}
  }
  for (var j = 0u; j < min(${tile}u, p.cols - first); j++) {
    var value = scale(get_alpha(), sums[j]);
    if (r_head(get_beta()) != 0.0) { value = add(value, scale(get_beta(), get_c(row, first + j))); }
    set_c(row, first + j, value);
  }
}`,
});
