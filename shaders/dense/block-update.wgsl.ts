// c ← alpha·op(a)·op(b) + beta·c with no barriers, as in w −= Vh and V·Q. A thread takes `height` rows, 64 apart, and
// a tile of columns. Neighbouring threads read neighbouring rows of op(a), and all read the same entry of b.
import { type Shader, unroll } from '../shader.ts';

/** `c` is p.rows × p.cols, and the sums have p.depth terms. */
export const blockUpdateShader = (height: number, tile: number, adjointA: boolean, adjointB: boolean): Shader => ({
  name: `block-update ${height} ${tile} ${adjointA} ${adjointB}`,
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let tiles = (p.cols + ${tile - 1}u) / ${tile}u;
  let top = group / tiles * ${64 * height}u + thread;
  let first = group % tiles * ${tile}u;
  // A tile that hangs over an edge repeats the last row or column, and those sums are dropped.
  ${unroll(height, (i) => `let row${i} = min(top + ${64 * i}u, p.rows - 1u);`)}
  ${unroll(tile, (j) => `let col${j} = min(first + ${j}u, p.cols - 1u);`)}
  ${unroll(height * tile, (s) => `var sum${s} = T();`)}
  if (top >= p.rows) { return; }
  for (var k = 0u; k < p.depth; k++) {
    ${unroll(height, (i) => `let a${i} = ${adjointA ? `conj(get_a(k, row${i}))` : `get_a(row${i}, k)`};`)}
    ${unroll(tile, (j) => `let b${j} = ${adjointB ? `conj(get_b(col${j}, k))` : `get_b(k, col${j})`};`)}
    ${unroll(height * tile, (s) => `sum${s} = mul_add(sum${s}, a${s % height}, b${Math.floor(s / height)});`)}
  }
  var sums = array(${unroll(height * tile, (s) => `sum${s},`)});
  for (var s = 0u; s < ${height}u * min(${tile}u, p.cols - first); s++) {
    let at = vec2u(top + 64u * (s % ${height}u), first + s / ${height}u);
    if (at.x >= p.rows) { continue; }
    var value = scale(get_alpha(), sums[s]);
    if (r_head(get_beta()) != 0.0) { value = add(value, scale(get_beta(), get_c(at.x, at.y))); }
    set_c(at.x, at.y, value);
  }
}`,
});
