// The secular equation of divide and conquer; src/kernels/secular/ describes the method and the operands.
// The types are real, so T is R. Only the function's value needs full precision: the step is found in f32.
import type { Shader } from '../shader.ts';

/** A thread takes up to p.steps steps towards one root, and saves its bracket for the next dispatch. */
export const secularRootsShader: Shader = {
  name: 'secular-roots',
  threads: 64,
  source: () => /* wgsl */ `
// The factor t that solves r + a(t - 1)/(1 - b(t - 1)) = h/t, or 0.
fn model_root(r: f32, a: f32, b: f32, h: f32) -> f32 {
  let quadratic = a - r * b;
  let linear = r * (1.0 + b) - a + h * b;
  let root = sqrt(max(0.0, linear * linear + 4.0 * quadratic * h * (1.0 + b)));
  if (linear > 1e-30) { return 2.0 * h * (1.0 + b) / (linear + root); }
  if (quadratic > 1e-30) { return (root - linear) / (2.0 * quadratic); }
  return 0.0;
}

fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.count) { return; }
  let side = sign(r_head(get_equation(i, 1u)));
  let neighbour = u32(i32(i) + i32(side));
  let is_inner = neighbour < p.count;
  var offset = get_roots(i, 1u);
  var low = get_roots(i, 2u);
  var high = get_roots(i, 3u);
  if (p.fresh == 1u) {
    offset = get_reach() * side;
    if (is_inner) { offset = r_sub(get_equation(neighbour, 0u), get_equation(i, 0u)) * 0.5; }
    low = R();
    high = r_abs(offset);
  }
  var origin = select(neighbour, i, r_head(offset) * side > 0.0);
  for (var step = 0u; step < p.steps; step++) {
    if (r_head(r_sub(high, low)) <= UNIT_ROUNDOFF * r_head(high)) { break; }
    let pole = get_equation(origin, 0u);
    var sum = r_from(1.0);
    var own = R();
    var moments = vec2f();
    var sizes = 1.0;
    for (var j = 0u; j < p.count; j++) {
      let distance = r_sub(keep_real(r_sub(get_equation(j, 0u), pole)), offset);
      let term = r_div(get_equation(j, 1u), distance);
      let ratio = select(r_head(offset) / r_head(distance), 0.0, j == origin);
      sum = r_add(sum, select(term, R(), j == origin));
      own = select(own, -term, j == origin);
      moments += r_head(term) * ratio * vec2f(1.0, ratio);
      sizes += abs(r_head(term));
    }
    // With this factor the function is at most 1 in size, and rises through its root as the offset grows.
    let factor = select(-1.0, 1.0, (r_head(offset) > 0.0) == (side > 0.0)) / sizes;
    let value = keep(factor * r_head(r_sub(sum, own)));
    if (abs(value) <= 0.5 * UNIT_ROUNDOFF) {
      low = high;
      break;
    }
    if (p.fresh == 1u && step == 0u && is_inner && value < 0.0) {
      origin = neighbour;
      offset = -offset;
      continue;
    }
    let size = r_abs(offset);
    if (value < 0.0) { low = size; } else { high = size; }
    let r = keep(factor * r_head(sum));
    let a = keep(factor * moments.x);
    let b = select(sign(moments.x) * sign(moments.y), moments.y / moments.x, abs(moments.y) < abs(moments.x));
    let h = keep(factor * r_head(own));
    let is_near = abs(value) < 0.1 * (a + h);
    var change = 0.0;
    if (is_near) {
      let slope = a + h + value * (1.0 - b);
      change = -2.0 * value / (slope + sqrt(max(0.0, slope * slope - 4.0 * (a - r * b) * value)));
    }
    var next = r_add(size, r_from(r_head(size) * change));
    if (!is_near) { next = r_from(r_head(size) * min(model_root(r, a, b, h), r_head(high) / r_head(size) * 2.0)); }
    if (is_near && abs(change) <= 0.25 * sqrt(UNIT_ROUNDOFF)) {
      low = high;
    } else if (!(r_is_finite(next) && r_less(low, next) && r_less(next, high))) {
      next = r_add(low, high) * 0.5;
      if (r_head(high) > 4.0 * r_head(low)) { next = r_from(keep(sqrt(r_head(low))) * sqrt(r_head(high))); }
      if (r_head(low) == 0.0) { next = high * 0.015625; }
    }
    offset = next * sign(r_head(offset));
  }
  set_roots(i, 0u, get_equation(origin, 0u));
  set_roots(i, 1u, offset);
  set_roots(i, 2u, low);
  set_roots(i, 3u, high);
}`,
};

const rootMinus = /* wgsl */ `
fn root_minus(k: u32, pole: R) -> R { return r_add(keep_real(r_sub(get_roots(k, 0u), pole)), get_roots(k, 1u)); }`;

/** w_i ← w_i·√(ζ̂_i/ζ_i), where ζ̂_i = Π(λ_j − d_i) / Π_{j≠i}(d_j − d_i). */
export const loewnerShader: Shader = {
  name: 'loewner',
  threads: 64,
  source: () => /* wgsl */ `
${rootMinus}

fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.count) { return; }
  let pole = get_equation(i, 0u);
  var product = r_from(1.0);
  // Starting at j = i keeps the partial products within the range of f32.
  for (var step = 0u; step < p.count; step++) {
    let j = select(select(step, step - 1u, step <= i), i, step == 0u);
    let below = select(r_sub(get_equation(j, 0u), pole), get_equation(i, 1u), j == i);
    product = r_mul(product, keep_real(r_div(root_minus(j, pole), below)));
  }
  set_equation(i, 2u, r_mul(get_equation(i, 2u), r_sqrt(r_abs(product))));
}`,
};

/** A thread makes the eigenvector of one root. Each entry carries the root's offset as a factor, to stay in range. */
export const secularVectorsShader: Shader = {
  name: 'secular-vectors',
  threads: 64,
  source: () => /* wgsl */ `
${rootMinus}

fn kernel(group: u32, thread: u32) {
  let k = group * 64u + thread;
  if (k >= p.rows) { return; }
  var squares = R();
  var overlap = R();
  for (var i = 0u; i < p.count; i++) {
    let w = get_equation(i, 2u);
    let x = r_mul(w, keep_real(r_div(-get_roots(k, 1u), root_minus(k, get_equation(i, 0u)))));
    set_s(k, get_table(p.start + i), x);
    squares = r_mul_add(squares, x, x);
    overlap = r_mul_add(overlap, w, x);
  }
  let length_squared = r_mul_add(squares, -keep_real(r_mul(get_metric(), overlap)), overlap);
  let inverse = r_div(r_from(1.0), r_sqrt(r_max(length_squared, squares * UNIT_ROUNDOFF)));
  for (var i = 0u; i < p.count; i++) { set_s(k, i, r_mul(inverse, get_s(k, i))); }
}`,
};
