// Permutations and plane rotations of the columns of a matrix with p.rows rows. A thread keeps to one row.
import type { Shader } from '../shader.ts';

export const gatherColumnsShader: Shader = {
  name: 'gather-columns',
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let i = group / p.cols * 64u + thread;
  let j = group % p.cols;
  if (i < p.rows) { set_y(i, j, get_x(i, get_table(p.start + j))); }
}`,
};

export const rotateColumnsShader: Shader = {
  name: 'rotate-columns',
  threads: 64,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  let row = group * 64u + thread;
  if (row >= p.rows) { return; }
  for (var k = 0u; k < p.count; k++) {
    let i = get_table(p.start + 2u * k);
    let j = get_table(p.start + 2u * k + 1u);
    let c = get_angles(k, 0u);
    let s = get_angles(k, 1u);
    let left = get_x(row, i);
    let right = get_x(row, j);
    set_x(row, i, mul_add(mul(c, left), -s, right));
    set_x(row, j, mul_add(mul(s, left), c, right));
  }
}`,
};
