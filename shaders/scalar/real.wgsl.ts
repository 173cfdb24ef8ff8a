// The real type R and its arithmetic: f32, or double-float after Joldes, Muller and Popescu (ACM TOMS 44, 2017).
// In both, -a negates, R() is zero, and multiplying by an f32 power of two is exact.
import { type Arithmetic, wgsl } from '../shader.ts';
import { exactInFloats, exactInIntegers } from './exact.wgsl.ts';

const single = /* wgsl */ `
alias R = f32;
const UNIT_ROUNDOFF = 0x1p-23f;
fn r_from(a: f32) -> R { return a; }
fn r_from_pair(high: f32, low: f32) -> R { return high; }
fn r_head(a: R) -> f32 { return a; }
fn r_add(a: R, b: R) -> R { return a + b; }
fn r_mul(a: R, b: R) -> R { return a * b; }
fn r_mul_add(sum: R, a: R, b: R) -> R { return sum + a * b; }
fn r_div(a: R, b: R) -> R { return a / b; }
fn r_sqrt(a: R) -> R { return select(sqrt(a), 0.0, a <= 0.0); }
fn r_less(a: R, b: R) -> bool { return a < b; }
`;

const doubleFloat = /* wgsl */ `
alias R = vec2f;
const UNIT_ROUNDOFF = 0x1p-46f;
fn r_from(a: f32) -> R { return R(keep(a), 0.0); }
fn r_from_pair(high: f32, low: f32) -> R { return R(high, low); }
fn r_head(a: R) -> f32 { return a.x; }

fn r_add(a: R, b: R) -> R {
  let high = two_sum(a.x, b.x);
  let low = two_sum(a.y, b.y);
  let sum = ordered_sum(high.x, keep(high.y + low.x));
  return ordered_sum(sum.x, keep(sum.y + low.y));
}

fn r_mul(a: R, b: R) -> R {
  let product = two_product(a.x, b.x);
  return ordered_sum(product.x, keep(product.y + (a.x * b.y + a.y * b.x)));
}

// The error is relative to |sum| + |ab|, not to the result. Sums of products need no more, and it halves the work.
fn r_mul_add(sum: R, a: R, b: R) -> R {
  let product = two_product(a.x, b.x);
  let high = two_sum(sum.x, product.x);
  return ordered_sum(high.x, keep(high.y + (sum.y + (product.y + (a.x * b.y + a.y * b.x)))));
}

// f32 division is good to 2.5 ULP only, so the quotient is corrected twice.
fn r_div(a: R, b: R) -> R {
  let first = keep(a.x / b.x);
  let rest = r_add(a, -r_mul(b, R(first, 0.0)));
  let second = keep(rest.x / b.x);
  let third = r_mul_add(rest, b, R(-second, 0.0)).x / b.x;
  let sum = ordered_sum(first, second);
  return ordered_sum(sum.x, keep(sum.y + third));
}

// Newton's step from the f32 root, with its second-order term.
fn r_sqrt(a: R) -> R {
  if (a.x <= 0.0) { return R(); }
  let root = keep(sqrt(a.x));
  let change = r_div(r_add(a, -two_product(root, root)), R(2.0 * root, 0.0));
  let sum = ordered_sum(root, change.x);
  return ordered_sum(sum.x, keep(sum.y + (change.y - 0.5 * change.x * (change.x / root))));
}

fn r_less(a: R, b: R) -> bool { return a.x < b.x || (a.x == b.x && a.y < b.y); }
`;

export const realPrelude = ({ format, fused = false }: Arithmetic): string => wgsl`
// Zero, but set at run time, so that the compiler cannot know it. Unlike an exclusive-or, an or that is applied twice
// does not cancel.
var<private> opaque_zero: u32;
fn keep(x: f32) -> f32 { return bitcast<f32>(bitcast<u32>(x) | opaque_zero); }

#if ${format === 'f32'}
${single}
#else
${format === 'double-float' ? exactInFloats(fused) : exactInIntegers}
${doubleFloat}
#endif

fn r_sub(a: R, b: R) -> R { return r_add(a, -b); }
fn r_abs(a: R) -> R { return select(a, -a, r_head(a) < 0.0); }
fn r_min(a: R, b: R) -> R { return select(a, b, r_less(b, a)); }
fn r_max(a: R, b: R) -> R { return select(a, b, r_less(a, b)); }

// NaN and infinity cannot be compared in WGSL, so the exponent bits are read.
fn r_is_finite(a: R) -> bool { return (bitcast<u32>(r_head(a)) & 0x7f800000u) != 0x7f800000u; }

// The power of two that brings a positive x near 1.
fn unit_scale(x: f32) -> f32 { return bitcast<f32>((254u - clamp(bitcast<u32>(x) >> 23u, 1u, 253u)) << 23u); }

fn r_hypot(a: R, b: R) -> R {
  let down = keep(unit_scale(max(abs(r_head(a)), abs(r_head(b)))));
  let x = keep_real(a * down);
  let y = keep_real(b * down);
  return r_sqrt(r_mul_add(r_mul(x, x), y, y)) * unit_scale(down);
}

// Keeps a scaling from being moved past the squares that it protects.
fn keep_real(a: R) -> R {
#if ${format === 'f32'}
  return keep(a);
#else
  return R(keep(a.x), keep(a.y));
#endif
}
`;
