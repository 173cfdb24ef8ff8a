// The secular equation of divide and conquer; src/kernels/secular/ describes the method and the operands.
// The types are real, so T is R. Only the function's value needs full precision: the step is found in f32.
import { type Shader, wgsl } from '../shader.ts';

/**
 * A thread, or with `inTeams` a workgroup, takes up to p.steps steps towards one root, and saves its bracket for the
 * next dispatch. The threads of a team share the sums, and then all take the same step.
 */
export const secularRootsShader = (inTeams: boolean): Shader => ({
  name: `secular-roots ${inTeams}`,
  threads: 64,
  source: () => wgsl`
struct Terms { sum: R, own: R, moments: vec2f, sizes: f32 }

var<private> side: f32;
var<private> origin: u32;
var<private> neighbour: u32;
var<private> offset: R;
var<private> low: R;
var<private> high: R;

// The factor t that solves r + a(t - 1)/(1 - b(t - 1)) = h/t, or 0.
fn model_root(r: f32, a: f32, b: f32, h: f32) -> f32 {
  let quadratic = a - r * b;
  let linear = r * (1.0 + b) - a + h * b;
  let root = sqrt(max(0.0, linear * linear + 4.0 * quadratic * h * (1.0 + b)));
  if (linear > 1e-30) { return 2.0 * h * (1.0 + b) / (linear + root); }
  if (quadratic > 1e-30) { return (root - linear) / (2.0 * quadratic); }
  return 0.0;
}

fn terms_from(first: u32, stride: u32) -> Terms {
  let pole = get_equation(origin, 0u);
  let one = f32(first == 0u);
  var terms = Terms(r_from(one), R(), vec2f(), one);
  for (var j = first; j < p.count; j += stride) {
    let distance = r_sub(keep_real(r_sub(get_equation(j, 0u), pole)), offset);
    let term = r_div(get_equation(j, 1u), distance);
    let ratio = select(r_head(offset) / r_head(distance), 0.0, j == origin);
    terms.sum = r_add(terms.sum, select(term, R(), j == origin));
    terms.own = select(terms.own, -term, j == origin);
    terms.moments += r_head(term) * ratio * vec2f(1.0, ratio);
    terms.sizes += abs(r_head(term));
  }
  return terms;
}

#if ${inTeams}
var<workgroup> shares: array<Terms, 72>;
var<workgroup> team_is_done: u32;

// At most one share has the origin's term, so adding those is exact.
fn total_of(first: u32) -> Terms {
  var total = Terms();
  for (var at = first; at < first + 8u + p.zero; at++) {
    let share = shares[at];
    total = Terms(r_add(total.sum, share.sum), total.own + share.own, total.moments + share.moments, total.sizes + share.sizes);
  }
  return total;
}

fn all_terms(thread: u32) -> Terms {
  shares[thread] = terms_from(thread, 64u);
  workgroupBarrier();
  if (thread < 8u) { shares[64u + thread] = total_of(8u * thread); }
  workgroupBarrier();
  return total_of(64u);
}
#else
fn all_terms(thread: u32) -> Terms { return terms_from(0u, 1u); }
#endif

fn advance(terms: Terms, may_swap: bool) {
  let moments = terms.moments;
  // With this factor the function is at most 1 in size, and rises through its root as the offset grows.
  let factor = select(-1.0, 1.0, (r_head(offset) > 0.0) == (side > 0.0)) / terms.sizes;
  let value = keep(factor * r_head(r_sub(terms.sum, terms.own)));
  if (abs(value) <= 0.5 * UNIT_ROUNDOFF) {
    low = high;
    return;
  }
  if (may_swap && value < 0.0) {
    origin = neighbour;
    offset = -offset;
    return;
  }
  let size = r_abs(offset);
  if (value < 0.0) { low = size; } else { high = size; }
  let r = keep(factor * r_head(terms.sum));
  let a = keep(factor * moments.x);
  let b = select(sign(moments.x) * sign(moments.y), moments.y / moments.x, abs(moments.y) < abs(moments.x));
  let h = keep(factor * r_head(terms.own));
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

fn kernel(group: u32, thread: u32) {
  let i = ${inTeams ? 'group' : 'group * 64u + thread'};
  if (i >= p.count) { return; }
  side = sign(r_head(get_equation(i, 1u)));
  neighbour = u32(i32(i) + i32(side));
  let is_inner = neighbour < p.count;
  offset = get_roots(i, 1u);
  low = get_roots(i, 2u);
  high = get_roots(i, 3u);
  if (p.fresh == 1u) {
    offset = get_reach() * side;
    if (is_inner) { offset = r_sub(get_equation(neighbour, 0u), get_equation(i, 0u)) * 0.5; }
    low = R();
    high = r_abs(offset);
  }
  origin = select(neighbour, i, r_head(offset) * side > 0.0);
  for (var step = 0u; step < p.steps; step++) {
    let is_done = r_head(r_sub(high, low)) <= UNIT_ROUNDOFF * r_head(high);
#if ${inTeams}
    if (thread == 0u) { team_is_done = u32(is_done); }
    if (workgroupUniformLoad(&team_is_done) != 0u) { break; }
#else
    if (is_done) { break; }
#endif
    advance(all_terms(thread), p.fresh == 1u && step == 0u && is_inner);
  }
#if ${inTeams}
  storageBarrier();
  if (thread != 0u) { return; }
#endif
  set_roots(i, 0u, get_equation(origin, 0u));
  set_roots(i, 1u, offset);
  set_roots(i, 2u, low);
  set_roots(i, 3u, high);
}`,
});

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
