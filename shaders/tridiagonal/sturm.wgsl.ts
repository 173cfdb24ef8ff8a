// Sturm-sequence bisection; src/kernels/sturm/ describes the method and the operands. A dispatch makes
// p.passes passes over the matrix and saves its brackets, and p.done passes came before it.
import type { Shader } from '../shader.ts';

const countFunction = /* wgsl */ `
const MINIMUM_PIVOT = 0x1p-112f;

struct Bracket { low: R, high: R }
struct Count { below: u32, slope: f32 }

// The slope is the sum of 1/(x - eigenvalue). Newton's step needs few digits of it, and f32 gives enough.
fn count_below(x: R) -> Count {
  var count = Count();
  var pivot = r_from(1.0);
  var rate = 0.0;
  for (var i = 0u; i < p.order; i++) {
    let coupling = re(get_matrix(i, 1u));
    let drop = keep_real(r_mul(coupling, keep_real(r_div(coupling, pivot))));
    pivot = r_sub(keep_real(r_sub(re(get_matrix(i, 0u)), x)), drop);
    if (abs(r_head(pivot)) < MINIMUM_PIVOT) { pivot = r_from(-MINIMUM_PIVOT); }
    count.below += u32(r_head(pivot) < 0.0);
    rate = (r_head(drop) * rate - 1.0) / r_head(pivot);
    count.slope += rate;
  }
  return count;
}`;

const sturmFunctions = /* wgsl */ `${countFunction}

fn cut_point(bracket: Bracket) -> R {
  let ends = vec2f(r_head(bracket.low), r_head(bracket.high));
  if (ends.x < 0.0 && ends.y > 0.0) { return R(); }
  let near = min(abs(ends.x), abs(ends.y));
  let far = max(abs(ends.x), abs(ends.y));
  if (far <= 4.0 * near) { return r_add(bracket.low, bracket.high) * 0.5; }
  return r_from(sign(ends.x + ends.y) * keep(sqrt(max(near, MINIMUM_PIVOT))) * sqrt(far));
}

fn is_open(bracket: Bracket) -> bool {
  let size = max(-r_head(bracket.low), r_head(bracket.high));
  return r_head(r_sub(bracket.high, bracket.low)) > UNIT_ROUNDOFF * size + 4.0 * MINIMUM_PIVOT;
}

fn narrowed(bracket: Bracket, x: R, goes_up: bool) -> Bracket {
  return Bracket(select(bracket.low, x, goes_up), select(x, bracket.high, goes_up));
}

fn load_bracket(k: u32) -> Bracket {
  if (p.done == 0u) { return Bracket(-get_bound(), get_bound()); }
  return Bracket(re(get_brackets(k, 0u)), re(get_brackets(k, 1u)));
}

fn save_bracket(k: u32, bracket: Bracket) {
  set_brackets(k, 0u, from_real(bracket.low));
  set_brackets(k, 1u, from_real(bracket.high));
}`;

/**
 * A team of 2^p.levels − 1 threads counts at all the points that the next p.levels steps of bisection could ask for.
 * Member m takes node m + 1 of that binary tree. The answer therefore does not depend on the size of the team.
 */
export const multisectionShader: Shader = {
  name: 'multisection',
  threads: 64,
  source: () => /* wgsl */ `
${sturmFunctions}
var<workgroup> counts: array<u32, 64>;

fn kernel(group: u32, thread: u32) {
  let team = (1u << p.levels) - 1u;
  let teams = 64u / team;
  let k = group * teams + thread / team;
  let works = thread < teams * team && k < p.count;
  let node = thread % team + 1u;
  var bracket = load_bracket(min(k, p.count - 1u));
  for (var turn = 0u; turn < p.passes; turn++) {
    let searches = works && is_open(bracket);
    if (searches) {
      var mine = bracket;
      for (var bit = firstLeadingBit(node); bit > 0u; bit--) {
        mine = narrowed(mine, cut_point(mine), ((node >> (bit - 1u)) & 1u) == 1u);
      }
      counts[thread] = count_below(cut_point(mine)).below;
    }
    workgroupBarrier();
    for (var at = 1u; searches && at <= team && is_open(bracket); ) {
      let goes_up = counts[thread - node + at] <= p.first + k;
      bracket = narrowed(bracket, cut_point(bracket), goes_up);
      at = 2u * at + u32(goes_up);
    }
    workgroupBarrier();
  }
  if (works && node == 1u) { save_bracket(k, bracket); }
}`,
};

/** A thread for each eigenvalue. A row of `state` has the next point, the counts at both ends and the last step. */
export const sturmNewtonShader: Shader = {
  name: 'sturm-newton',
  threads: 64,
  source: () => /* wgsl */ `
${sturmFunctions}
const NO_STEP = 1e30;

fn saved(k: u32, column: u32, initial: f32) -> f32 { return select(r_head(re(get_state(k, column))), initial, p.done == 0u); }

fn kernel(group: u32, thread: u32) {
  let k = group * 64u + thread;
  if (k >= p.count) { return; }
  var bracket = load_bracket(k);
  var x = select(re(get_state(k, 0u)), R(), p.done == 0u);
  var counts = vec2f(saved(k, 1u, 0.0), saved(k, 2u, f32(p.order)));
  var last_step = saved(k, 3u, NO_STEP);
  for (var turn = p.done; turn < p.done + p.passes && is_open(bracket); turn++) {
    let count = count_below(x);
    let goes_up = count.below <= p.first + k;
    bracket = narrowed(bracket, x, goes_up);
    counts = select(counts, vec2f(f32(count.below)), vec2(goes_up, !goes_up));
    let direction = select(-1.0, 1.0, goes_up);
    var step = NO_STEP;
    let is_usable = turn < p.newton_passes && counts.y - counts.x == 1.0 && r_is_finite(r_from(count.slope));
    if (is_usable && -direction * count.slope > 1e-3) {
      let newton = -direction / count.slope;
      step = max(select(newton, 2.0 * max(newton, last_step), newton > 0.5 * last_step), UNIT_ROUNDOFF * abs(r_head(x)));
    }
    let next = r_add(x, r_from(direction * step));
    let is_taken = r_less(bracket.low, next) && r_less(next, bracket.high);
    x = select(cut_point(bracket), next, is_taken);
    last_step = select(NO_STEP, step, is_taken);
  }
  save_bracket(k, bracket);
  set_state(k, 0u, from_real(x));
  set_state(k, 1u, from_real(r_from(counts.x)));
  set_state(k, 2u, from_real(r_from(counts.y)));
  set_state(k, 3u, from_real(r_from(last_step)));
}`,
};

export const sturmCountShader: Shader = {
  name: 'sturm-count',
  threads: 64,
  source: () => /* wgsl */ `
${countFunction}

fn kernel(group: u32, thread: u32) {
  let k = 64u * group + thread;
  if (k < p.count) { set_points(k, 1u, from_real(r_from(f32(count_below(re(get_points(k, 0u))).below)))); }
}`,
};
