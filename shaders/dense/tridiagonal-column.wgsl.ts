// One column of the Hermitian panel in two dispatches that both fill a GPU. The operands are those of
// src/kernels/panels/. Whatever has O(n) terms is computed again by each workgroup, in place of a dispatch of its own.
// Column p.col of `a` has its reflector from row p.col + 1.
import { workgroupSum } from '../reduce/workgroup-sum.wgsl.ts';
import { type Shader, unroll } from '../shader.ts';
import { reflectorScalars } from './householder.wgsl.ts';

/**
 * A workgroup takes `tile` columns of [A Q], and multiplies their adjoint by the reflector v: `y` ← Aᴴv and
 * `overlaps` ← Qᴴv. Since v = (1, inverse·x₁, …), the sums run over x itself, and its length is one more of them.
 * `sizes` holds the largest magnitude in each 64 entries of x. The reflector is left in P and Q.
 */
export const reflectColumnShader = (tile: number): Shader => ({
  name: `reflect-column ${tile}`,
  threads: 64,
  source: (type) => /* wgsl */ `
${workgroupSum(tile + 1, type)}
${reflectorScalars}
var<workgroup> tail: R;

// Row i of a line, which is a column of A or, past those, of Q.
fn entry_of(line: u32, i: u32) -> T {
  if (line < p.rows) { return conj(get_a(i, line)); }
  return conj(get_q(i, line - p.rows));
}

fn kernel(group: u32, thread: u32) {
  let top = p.col + 1u;
  let first = top + group * ${tile}u;
  let lines = p.rows + 2u * p.col;
  var size = 0.0;
  for (var at = 0u; 64u * at < p.rows - p.col; at++) { size = max(size, r_head(re(get_sizes(at, 0u)))); }
  let down = keep(unit_scale(size));
  for (var i = top + 1u + thread; i < p.rows; i += 64u) {
    let x = shrunk(get_a(i, p.col), down);
    ${unroll(tile, (s) => `sums[${s}] = mul_add(sums[${s}], entry_of(min(first + ${s}u, lines - 1u), i), x);`)}
    sums[${tile}] = mul_add(sums[${tile}], conj(x), x);
  }
  let sum = workgroup_sum(thread);
  if (thread == ${tile}u) { tail = re(sum); }
  workgroupBarrier();
  let line = first + thread;
  if (thread >= ${tile}u || line >= lines) { return; }
  let reflector = reflector_of(shrunk(get_a(top, p.col), down), tail);
  let product = mul_add(entry_of(line, top), reflector.inverse, sum);
  if (line >= p.rows) {
    set_overlaps(line - p.rows, 0u, product);
    return;
  }
  let v = select(mul(reflector.inverse, shrunk(get_a(line, p.col), down)), from_real(r_from(1.0)), line == top);
  set_y(line, 0u, product);
  set_p(line, 2u * p.col, v);
  set_q(line, 2u * p.col + 1u, v);
  if (line == top) {
    set_taus(p.col, 0u, reflector.tau);
    set_betas(p.col, 0u, from_real(keep_real(reflector.image) * unit_scale(down)));
  }
}`,
});

/**
 * A thread takes one row from p.col on. It finishes the pair (v, w) of the column before, if there is one, with
 * w = τ(y − P·overlaps) − ½|τ|²(vᴴy − (Pᴴv)ᴴ·overlaps)·v. With p.advances, it brings column p.col up to date.
 */
export const advanceColumnShader: Shader = {
  name: 'advance-column',
  threads: 64,
  source: (type) => /* wgsl */ `
${workgroupSum(1, type)}
var<workgroup> curvature: R;
var<workgroup> magnitudes: array<f32, 64>;

// The entry of w in row i. Q is P with the two columns of each pair swapped.
fn w_at(i: u32, pair: u32, tau: T, half: R) -> T {
  var y = get_y(i, 0u);
  for (var k = 0u; k < pair; k++) { y = mul_add(y, -get_p(i, k), get_overlaps(k, 0u)); }
  return add(mul(tau, y), scale(half, get_p(i, pair)));
}

fn kernel(group: u32, thread: u32) {
  let pair = 2u * max(p.col, 1u) - 2u;
  let count = select(0u, p.rows - p.col + pair, p.col > 0u);
  for (var at = thread; at < count; at += 64u) {
    var factors: array<T, 2>;
    if (at < pair) { factors = array(-get_overlaps(at ^ 1u, 0u), get_overlaps(at, 0u)); }
    else { factors = array(get_p(p.col + at - pair, pair), get_y(p.col + at - pair, 0u)); }
    sums[0] = mul_add(sums[0], conj(factors[0]), factors[1]);
  }
  let sum = workgroup_sum(thread);
  if (thread == 0u) { curvature = re(sum); }
  workgroupBarrier();
  let i = p.col + group * 64u + thread;
  var entry = T();
  if (i < p.rows) { entry = get_a(i, p.col); }
  if (i < p.rows && p.col > 0u) {
    let tau = get_taus(p.col - 1u, 0u);
    let half = r_mul(modulus_squared(tau), curvature) * -0.5;
    // A loop, so that the function is compiled once.
    var w: array<T, 2>;
    for (var side = 0u; side < 2u + p.zero; side++) { w[side] = w_at(select(p.col, i, side == 0u), pair, tau, half); }
    let v = get_p(i, pair);
    set_a(i, p.col - 1u, v);
    set_p(i, pair + 1u, w[0]);
    set_q(i, pair, w[0]);
    var update = mul_add(w[0], v, conj(w[1]));
    for (var k = 0u; k < pair; k++) { update = mul_add(update, get_p(i, k), conj(get_q(p.col, k))); }
    entry = sub(entry, update);
    if (p.advances != 0u) { set_a(i, p.col, entry); }
  }
  magnitudes[thread] = select(0.0, magnitude(entry), i > p.col);
  workgroupBarrier();
  if (thread != 0u) { return; }
  var size = 0.0;
  for (var other = 0u; other < 64u; other++) { size = max(size, magnitudes[other]); }
  set_sizes(group, 0u, from_real(r_from(size)));
}`,
};
