// The operations of the real type on given operands, for the double-float self-test.
import type { Shader } from '../shader.ts';

/**
 * Reads `operands` (p.rows × 2) and writes `results`: a + b, a·b, a/b, √|a|, a + a·b, and then (a + b) − a and
 * a·b − a with a second guard on the first result, as in the Sturm and secular kernels.
 */
export const selfTestShader: Shader = {
  name: 'self-test',
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.rows) { return; }
  let a = get_operands(i, 0u);
  let b = get_operands(i, 1u);
  let sum = r_add(a, b);
  let product = r_mul(a, b);
  set_results(i, 0u, sum);
  set_results(i, 1u, product);
  set_results(i, 2u, r_div(a, b));
  set_results(i, 3u, r_sqrt(r_abs(a)));
  set_results(i, 4u, r_mul_add(a, a, b));
  set_results(i, 5u, r_sub(keep_real(sum), a));
  set_results(i, 6u, r_sub(keep_real(product), a));
}`,
};
