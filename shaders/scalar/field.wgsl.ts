// The entry type T, real or complex, over the real type R. In all four cases -a negates and T() is zero.
import { type ScalarType, wgsl } from '../shader.ts';
import { realPrelude } from './real.wgsl.ts';

const realField = /* wgsl */ `
alias T = R;
fn make(real: R, imaginary: R) -> T { return real; }
fn re(a: T) -> R { return a; }
fn im(a: T) -> R { return R(); }
fn add(a: T, b: T) -> T { return r_add(a, b); }
fn mul(a: T, b: T) -> T { return r_mul(a, b); }
fn mul_add(sum: T, a: T, b: T) -> T { return r_mul_add(sum, a, b); }
fn divide(a: T, b: T) -> T { return r_div(a, b); }
fn modulus(a: T) -> R { return r_abs(a); }
`;

const complexField = (single: boolean): string => /* wgsl */ `
alias T = ${single ? 'vec2f' : 'vec4f'};
fn make(real: R, imaginary: R) -> T { return T(real, imaginary); }
fn re(a: T) -> R { return a.${single ? 'x' : 'xy'}; }
fn im(a: T) -> R { return a.${single ? 'y' : 'zw'}; }
fn add(a: T, b: T) -> T { return T(r_add(re(a), re(b)), r_add(im(a), im(b))); }
fn mul(a: T, b: T) -> T {
  return T(r_mul_add(r_mul(re(a), re(b)), -im(a), im(b)), r_mul_add(r_mul(re(a), im(b)), im(a), re(b)));
}
fn mul_add(sum: T, a: T, b: T) -> T {
  let real = r_mul_add(r_mul_add(re(sum), re(a), re(b)), -im(a), im(b));
  return T(real, r_mul_add(r_mul_add(im(sum), re(a), im(b)), im(a), re(b)));
}
// Both are scaled first, so that |b|^2 stays in range.
fn divide(a: T, b: T) -> T {
  let down = unit_scale(magnitude(b));
  let unit = T(keep_real(re(b) * down), keep_real(im(b) * down));
  return scale(r_div(r_from(1.0), modulus_squared(unit)), mul(a * down, conj(unit)));
}
fn modulus(a: T) -> R { return r_hypot(re(a), im(a)); }
`;

export const scalarPrelude = ({ format, complex, fused }: ScalarType): string => wgsl`
${realPrelude({ format, fused })}
${complex ? complexField(format === 'f32') : realField}
fn from_real(a: R) -> T { return make(a, R()); }
fn sub(a: T, b: T) -> T { return add(a, -b); }
fn conj(a: T) -> T { return make(re(a), -im(a)); }
// Within a factor of sqrt(2) of |a|, and cheap.
fn magnitude(a: T) -> f32 { return max(abs(r_head(re(a))), abs(r_head(im(a)))); }
#if ${complex}
fn scale(a: R, b: T) -> T { return make(r_mul(a, re(b)), r_mul(a, im(b))); }
fn modulus_squared(a: T) -> R { return r_mul_add(r_mul(re(a), re(a)), im(a), im(a)); }
#else
fn scale(a: R, b: T) -> T { return r_mul(a, b); }
fn modulus_squared(a: T) -> R { return r_mul(a, a); }
#endif
`;
