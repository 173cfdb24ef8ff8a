// Error-free transformations: two_sum and two_product give the rounded result and its exact error.
// Knuth's sum and Dekker's product (Numer. Math. 18, 1971), and the same in integer arithmetic.
import { wgsl } from '../shader.ts';

/** WGSL compilers may reassociate, which would cancel the error terms. `keep` hides each rounded value from them. */
export const exactInFloats = (fused: boolean): string => wgsl`
fn two_sum(a: f32, b: f32) -> vec2f {
  let sum = keep(a + b);
  let b_part = keep(sum - a);
  return vec2f(sum, keep(keep(a - keep(sum - b_part)) + keep(b - b_part)));
}

// Needs |a| >= |b| or a = 0.
fn ordered_sum(a: f32, b: f32) -> vec2f {
  let sum = keep(a + b);
  return vec2f(sum, keep(b - keep(sum - a)));
}

#if ${fused}
// The guard on a keeps the compiler from sharing one rounded product between the two lines.
fn two_product(a: f32, b: f32) -> vec2f {
  let product = keep(keep(a) * b);
  return vec2f(product, keep(fma(a, b, -product)));
}
#else
// fma need not be fused, so each factor is split into halves of 12 bits, whose products are exact.
fn two_product(a: f32, b: f32) -> vec2f {
  let a_high = bitcast<f32>(bitcast<u32>(a) & 0xfffff000u);
  let b_high = bitcast<f32>(bitcast<u32>(b) & 0xfffff000u);
  let a_low = keep(a - a_high);
  let b_low = keep(b - b_high);
  let product = keep(a * b);
  let error = keep(keep(keep(a_high * b_high - product) + a_high * b_low) + a_low * b_high);
  return vec2f(product, keep(error + a_low * b_low));
}
#endif
`;

/**
 * Slower, but independent of the compiler and of the device's rounding mode. It uses masks where it can, and avoids
 * `firstLeadingBit`: with long chains of selections, SwiftShader's compile time grows exponentially.
 */
export const exactInIntegers = /* wgsl */ `
// x = significand * 2^exponent. Subnormals count as zero.
fn exponent_of(x: f32) -> i32 { return i32((bitcast<u32>(x) >> 23u) & 0xffu) - 150; }
fn significand_of(x: f32) -> i32 {
  let bits = bitcast<u32>(x);
  let size = i32((bits & 0x7fffffu) | 0x800000u) * min(exponent_of(x) + 150, 1);
  return size * ((bitcast<i32>(x) >> 31u) | 1);
}

// n * 2^exponent, for an n that f32 holds exactly.
fn assemble(n: i32, exponent: i32) -> f32 {
  let value = f32(n);
  let biased = exponent_of(value) + 150 + exponent;
  let bits = (bitcast<u32>(value) & 0x807fffffu) | (u32(min(biased, 255)) << 23u);
  return bitcast<f32>(bits & u32(((-biased) & (n | -n)) >> 31u));
}

// Rounds (upper * 2^shift + lower) * 2^exponent to 24 bits, where 0 <= lower < 2^shift.
fn round_exactly(upper: i32, lower: i32, shift: u32, exponent: i32) -> vec2f {
  let excess = u32(max(exponent_of(f32(abs(upper) >> 8u)) + 8, 0));
  let head = (upper + ((1 << excess) >> 1u)) >> excess;
  let tail = ((upper - (head << excess)) << shift) + lower;
  return vec2f(assemble(head, exponent + i32(shift + excess)), assemble(tail, exponent));
}

fn two_sum(a: f32, b: f32) -> vec2f {
  let swap = exponent_of(a) < exponent_of(b);
  let large = select(a, b, swap);
  let small = select(b, a, swap);
  let gap = u32(exponent_of(large) - exponent_of(small));
  // Six guard bits fit in an i32; the bits of the smaller term below them go straight to the error.
  let guard_bits = min(gap, 6u);
  let shift = min(gap - guard_bits, 19u);
  let upper = (significand_of(large) << guard_bits) + (significand_of(small) >> shift);
  let sum = round_exactly(upper, significand_of(small) & ((1 << shift) - 1), shift, exponent_of(small));
  return select(sum, vec2f(large, small), gap > 25u);
}

fn ordered_sum(a: f32, b: f32) -> vec2f { return two_sum(a, b); }

fn two_product(a: f32, b: f32) -> vec2f {
  let x = abs(significand_of(a));
  let y = abs(significand_of(b));
  // The 48-bit product from halves of 12 bits, as upper * 2^18 + lower.
  let middle = (x >> 12u) * (y & 0xfff) + (x & 0xfff) * (y >> 12u);
  let low = (x & 0xfff) * (y & 0xfff) + ((middle & 0x3f) << 12u);
  let upper = (((x >> 12u) * (y >> 12u)) << 6u) + (middle >> 6u) + (low >> 18u);
  let size = round_exactly(upper, low & 0x3ffff, 18u, exponent_of(a) + exponent_of(b));
  return select(size, -size, ((bitcast<u32>(a) ^ bitcast<u32>(b)) >> 31u) == 1u);
}
`;
