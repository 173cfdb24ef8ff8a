// The diagonal blocks of triangular solves and of Cholesky's factorisation.
import type { Shader } from '../shader.ts';

/** A thread substitutes through one line of `b`. The flags p.by_rows, p.transposed, p.conjugated and p.forward are 0 or 1. */
export const substitutionShader: Shader = {
  name: 'substitution',
  threads: 64,
  source: () => /* wgsl */ `
fn coefficient(i: u32, k: u32) -> T {
  let at = select(vec2u(i, k), vec2u(k, i), p.transposed == 1u);
  let entry = get_m(at.x, at.y);
  return select(entry, conj(entry), p.conjugated == 1u);
}

fn position(line: u32, i: u32) -> vec2u { return select(vec2u(i, line), vec2u(line, i), p.by_rows == 1u); }
fn row_at(step: u32) -> u32 { return select(p.order - 1u - step, step, p.forward == 1u); }

fn kernel(group: u32, thread: u32) {
  let line = group * 64u + thread;
  if (line >= p.lines) { return; }
  for (var step = 0u; step < p.order; step++) {
    let i = row_at(step);
    let unknown = position(line, i);
    var rest = get_b(unknown.x, unknown.y);
    for (var earlier = 0u; earlier < step; earlier++) {
      let known = position(line, row_at(earlier));
      rest = mul_add(rest, -coefficient(i, row_at(earlier)), get_b(known.x, known.y));
    }
    set_b(unknown.x, unknown.y, divide(rest, coefficient(i, i)));
  }
}`,
};

/** A thread keeps one row of `a`. Column j is finished in step j. */
export const choleskyShader: Shader = {
  name: 'cholesky',
  threads: 32,
  source: () => /* wgsl */ `
var<workgroup> root: R;

fn kernel(group: u32, i: u32) {
  for (var j = 0u; j < p.order; j++) {
    let works = i >= j && i < p.order;
    var rest = T();
    if (works) {
      rest = get_a(i, j);
      for (var k = 0u; k < j; k++) { rest = mul_add(rest, -get_a(i, k), conj(get_a(j, k))); }
    }
    if (i == j) {
      let good = r_is_finite(re(rest)) && r_less(get_floor(), re(rest));
      if (!good && magnitude(get_failure(0u, 0u)) == 0.0) {
        set_failure(0u, 0u, from_real(r_from(f32(p.first_row + j + 1u))));
      }
      root = r_sqrt(select(r_from(1.0), re(rest), good));
    }
    workgroupBarrier();
    if (works) { set_a(i, j, select(scale(r_div(r_from(1.0), root), rest), from_real(root), i == j)); }
    storageBarrier();
    workgroupBarrier();
  }
}`,
};
