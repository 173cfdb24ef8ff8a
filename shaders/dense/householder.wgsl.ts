// Householder reflectors and their compact WY form. One workgroup does a whole column, so no second stage is needed.
import type { Shader } from '../shader.ts';

/** `total` gives every thread the sum of all shares, in a fixed order. A barrier must part two calls. */
export const sharedTotal = (threads: number): string => /* wgsl */ `
var<workgroup> shares: array<R, ${threads}>;
fn total(thread: u32, rows: u32, mine: R) -> R {
  shares[thread] = mine;
  workgroupBarrier();
  var sum = R();
  for (var other = 0u; other < min(${threads}u, rows); other++) { sum = r_add(sum, shares[other]); }
  return sum;
}`;

/** `reflector_of` takes the first entry of a column x and the squares of the rest. Then v = (1, inverse·x₁, …). */
export const reflectorScalars = /* wgsl */ `
struct Reflector { image: R, tau: T, inverse: T }

fn shrunk(a: T, down: f32) -> T { return make(keep_real(re(a) * down), keep_real(im(a) * down)); }

fn reflector_of(head: T, tail: R) -> Reflector {
  if (!(r_head(tail) > 0.0 || r_head(im(head)) != 0.0)) { return Reflector(re(head), T(), T()); }
  let norm = r_sqrt(r_add(tail, modulus_squared(head)));
  let image = select(-norm, norm, r_head(re(head)) < 0.0);
  let pivot = make(r_sub(re(head), image), im(head));
  let inverse = scale(r_div(r_from(1.0), modulus_squared(pivot)), conj(pivot));
  return Reflector(image, scale(r_div(r_from(-1.0), image), pivot), inverse);
}`;

/** `reflect_column` replaces the column `x` by its reflector, and sets `tau`, `beta` and, if asked, `scaled`. */
export const reflectFunction = (threads: number, withScaled: boolean): string => /* wgsl */ `
var<workgroup> sizes: array<f32, ${threads}>;
var<workgroup> first_entry: T;

${reflectorScalars}

fn reflect_column(thread: u32, rows: u32) {
  // The column is scaled to size 1 first, since its squares may leave the range of f32.
  var size = 0.0;
  for (var i = thread; i < rows; i += ${threads}u) { size = max(size, magnitude(get_x(i, 0u))); }
  sizes[thread] = size;
  if (thread == 0u) { first_entry = get_x(0u, 0u); }
  workgroupBarrier();
  for (var other = 0u; other < ${threads}u; other++) { size = max(size, sizes[other]); }
  let down = keep(unit_scale(size));
  var squares = R();
  for (var i = thread; i < rows; i += ${threads}u) {
    if (i > 0u) { squares = r_add(squares, modulus_squared(shrunk(get_x(i, 0u), down))); }
  }
  let tail = total(thread, rows, squares);
  let reflector = reflector_of(shrunk(first_entry, down), tail);
  let tau = reflector.tau;
  for (var i = thread; i < rows; i += ${threads}u) {
    let v = select(mul(reflector.inverse, shrunk(get_x(i, 0u), down)), from_real(r_from(1.0)), i == 0u);
    set_x(i, 0u, v);
    ${withScaled ? 'set_scaled(i, 0u, mul(tau, v));' : ''}
  }
  if (thread == 0u) {
    set_tau(0u, 0u, tau);
    set_beta(0u, 0u, from_real(keep_real(reflector.image) * unit_scale(down)));
  }
}`;

/** `update_pair` sets left ← [v w] and right ← [w v], where w = y − ½τ̄(vᴴy)v. */
export const updatePairFunction = (threads: number): string => /* wgsl */ `
fn update_pair(thread: u32, rows: u32) {
  var product = T();
  for (var i = thread; i < rows; i += ${threads}u) { product = mul_add(product, conj(get_v(i, 0u)), get_y(i, 0u)); }
  let half = total(thread, rows, re(mul(conj(get_tau(0u, 0u)), product))) * -0.5;
  for (var i = thread; i < rows; i += ${threads}u) {
    let v = get_v(i, 0u);
    let w = add(get_y(i, 0u), scale(half, v));
    set_left(i, 0u, v);
    set_left(i, 1u, w);
    set_right(i, 0u, w);
    set_right(i, 1u, v);
  }
}`;

export const reflectorShader = (threads: number, withScaled: boolean): Shader => ({
  name: `reflector ${threads} ${withScaled}`,
  threads,
  source: () => /* wgsl */ `
${sharedTotal(threads)}
${reflectFunction(threads, withScaled)}
fn kernel(group: u32, thread: u32) { reflect_column(thread, p.rows); }`,
});

export const updatePairShader = (threads: number): Shader => ({
  name: `update-pair ${threads}`,
  threads,
  source: () => /* wgsl */ `
${sharedTotal(threads)}
${updatePairFunction(threads)}
fn kernel(group: u32, thread: u32) { update_pair(thread, p.rows); }`,
});

/** t(i, j) = −τ_j·Σ t(i, l)·gram(l, j) over i ≤ l < j. Rows are independent, and a thread takes one. */
export const wyFactorShader: Shader = {
  name: 'wy-factor',
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.order) { return; }
  for (var j = 0u; j < p.order; j++) {
    var sum = from_real(r_from(f32(i == j)));
    for (var l = i; l < j; l++) { sum = mul_add(sum, -get_t(i, l), get_gram(l, j)); }
    set_t(i, j, mul(get_taus(j, 0u), sum));
  }
}`,
};
