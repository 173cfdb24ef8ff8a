// One step of inverse iteration for each column of x, a thread a column. The types are real, so T is R.
import type { Shader } from '../shader.ts';

/** Row k of `upper` takes the triangular factor for column k: three entries and the right-hand side for each row. */
export const inverseStepShader: Shader = {
  name: 'inverse-step',
  threads: 64,
  source: () => /* wgsl */ `
struct Row { lead: R, second: R, third: R, side: R }

fn inside(value: R, i: u32) -> R { return select(R(), value, i < p.order); }

// Row i of the shifted system, from the entry left of the diagonal. Past the end it is zero.
fn row_of(k: u32, i: u32) -> Row {
  let at = min(i, p.order - 1u);
  let diagonal = r_sub(get_matrix(at, 0u), get_shifts(k, 0u));
  let beyond = get_matrix(min(i + 1u, p.order - 1u), 1u);
  return Row(inside(get_matrix(at, 1u), i), inside(diagonal, i), inside(beyond, i + 1u), inside(get_x(at, k), i));
}

fn kernel(group: u32, thread: u32) {
  let k = group * 64u + thread;
  if (k >= p.count) { return; }
  let top = row_of(k, 0u);
  var current = Row(top.second, top.third, R(), top.side);
  for (var i = 0u; i < p.order; i++) {
    if (r_less(r_abs(current.lead), get_floor())) { current.lead = select(get_floor(), -get_floor(), r_head(current.lead) < 0.0); }
    var pivot = current;
    var other = row_of(k, i + 1u);
    if (abs(r_head(other.lead)) > abs(r_head(pivot.lead))) {
      pivot = other;
      other = current;
    }
    let multiplier = -r_div(other.lead, pivot.lead);
    set_upper(k, 4u * i, pivot.lead);
    set_upper(k, 4u * i + 1u, pivot.second);
    set_upper(k, 4u * i + 2u, pivot.third);
    set_upper(k, 4u * i + 3u, pivot.side);
    current.lead = r_mul_add(other.second, multiplier, pivot.second);
    current.second = r_mul_add(other.third, multiplier, pivot.third);
    current.side = r_mul_add(other.side, multiplier, pivot.side);
  }
  // When an entry grows too large, the rest of the solve is scaled down. The factor is kept in place of the pivot,
  // and a last pass applies it to the entries found earlier.
  var next = R();
  var after_next = R();
  var down = 1.0;
  for (var i = p.order; i > 0u; i--) {
    let row = 4u * (i - 1u);
    let rest = r_mul_add(get_upper(k, row + 3u) * down, -get_upper(k, row + 1u), next);
    let entry = r_div(r_mul_add(rest, -get_upper(k, row + 2u), after_next), get_upper(k, row));
    let shrink = select(1.0, unit_scale(abs(r_head(entry))), abs(r_head(entry)) > 0x1p40f);
    down *= shrink;
    after_next = next * shrink;
    next = entry * shrink;
    set_upper(k, row, r_from(shrink));
    set_upper(k, row + 3u, next);
  }
  down = 1.0;
  for (var i = 0u; i < p.order; i++) {
    set_x(i, k, get_upper(k, 4u * i + 3u) * down);
    down *= r_head(get_upper(k, 4u * i));
  }
}`,
};
