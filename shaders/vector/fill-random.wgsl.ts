// The counter-based generator of src/core/random.ts, bit for bit.
import type { Shader } from '../shader.ts';

export const randomFunctions = /* wgsl */ `
fn scramble(word: u32) -> u32 {
  var x = (word ^ (word >> 16u)) * 0x85ebca6bu;
  x = (x ^ (x >> 13u)) * 0xc2b2ae35u;
  return x ^ (x >> 16u);
}

fn uniform_at(key: u32, index: u32) -> f32 {
  return f32(i32((scramble(scramble(index) ^ key) >> 8u) | 1u) - 0x800000) * 0x1p-23f;
}`;

/** Fills `x`, p.rows × p.cols, whose row 0 is row p.first_row of the whole block. */
export const fillRandomShader: Shader = {
  name: 'fill-random',
  threads: 64,
  source: ({ complex }) => /* wgsl */ `
${randomFunctions}

fn kernel(group: u32, thread: u32) {
  let row = group / p.cols * 64u + thread;
  let col = group % p.cols;
  if (row >= p.rows) { return; }
  let key = scramble(p.key + col);
  let index = (p.first_row + row) * ${complex ? 2 : 1}u;
  set_x(row, col, make(r_from(uniform_at(key, index)), r_from(uniform_at(key, index + 1u))));
}`,
};
