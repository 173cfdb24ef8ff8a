// Whole panels of the Householder reductions in one workgroup: the steps of src/kernels/panels/, with a
// barrier where that has a new dispatch. `a` has p.rows rows, and p.count of its columns become reflectors.
import type { Shader } from '../shader.ts';
import { reflectFunction, sharedTotal, updatePairFunction } from './householder.wgsl.ts';

/** The operands of `reflect_column`: the current reflector starts at entry `head` of a. */
const currentReflector = (): string => /* wgsl */ `
${sharedTotal(64)}
${reflectFunction(64, true)}

var<private> head: vec2u;
fn get_x(i: u32, j: u32) -> T { return get_a(head.x + i, head.y); }
fn set_x(i: u32, j: u32, value: T) { set_a(head.x + i, head.y, value); }
fn set_tau(i: u32, j: u32, value: T) { set_taus(head.y, 0u, value); }
fn set_beta(i: u32, j: u32, value: T) { set_betas(head.y, 0u, value); }

fn meet() {
  storageBarrier();
  workgroupBarrier();
}`;

export const qrPanelShader: Shader = {
  name: 'qr-panel',
  threads: 64,
  source: () => /* wgsl */ `
${currentReflector()}

fn kernel(group: u32, thread: u32) {
  for (var j = 0u; j < p.count; j++) {
    head = vec2u(j);
    reflect_column(thread, p.rows - j);
    meet();
    for (var col = j + 1u + thread; col < p.count; col += 64u) {
      var overlap = T();
      for (var i = j; i < p.rows; i++) { overlap = mul_add(overlap, conj(get_scaled(i - j, 0u)), get_a(i, col)); }
      set_overlaps(col, 0u, overlap);
    }
    meet();
    for (var i = j + thread; i < p.rows; i += 64u) {
      let v = -get_a(i, j);
      for (var col = j + 1u; col < p.count; col++) { set_a(i, col, mul_add(get_a(i, col), v, get_overlaps(col, 0u))); }
    }
    meet();
  }
}`,
};

export const hermitianPanelShader: Shader = {
  name: 'hermitian-panel',
  threads: 64,
  source: () => /* wgsl */ `
${currentReflector()}
${updatePairFunction(64)}

fn get_v(i: u32, j: u32) -> T { return get_x(i, j); }
fn get_tau(i: u32, j: u32) -> T { return get_taus(head.y, 0u); }
fn set_left(i: u32, j: u32, value: T) { set_p(head.x + i, 2u * head.y + j, value); }
fn set_right(i: u32, j: u32, value: T) { set_q(head.x + i, 2u * head.y + j, value); }

fn kernel(group: u32, thread: u32) {
  for (var j = 0u; j < p.count; j++) {
    let top = j + 1u;
    let rows = p.rows - top;
    head = vec2u(top, j);
    for (var i = j + thread; i < p.rows; i += 64u) {
      var update = T();
      for (var k = 0u; k < 2u * j; k++) { update = mul_add(update, get_p(i, k), conj(get_q(j, k))); }
      set_a(i, j, sub(get_a(i, j), update));
    }
    meet();
    reflect_column(thread, rows);
    meet();
    if (thread < 2u * j) {
      var overlap = T();
      for (var i = 0u; i < rows; i++) { overlap = mul_add(overlap, conj(get_q(top + i, thread)), get_scaled(i, 0u)); }
      set_overlaps(thread, 0u, overlap);
    }
    meet();
    for (var i = thread; i < rows; i += 64u) {
      var sum = T();
      for (var k = 0u; k < rows; k++) { sum = mul_add(sum, get_a(top + i, top + k), get_scaled(k, 0u)); }
      for (var k = 0u; k < 2u * j; k++) { sum = mul_add(sum, -get_p(top + i, k), get_overlaps(k, 0u)); }
      set_y(i, 0u, sum);
    }
    meet();
    update_pair(thread, rows);
    meet();
  }
}`,
};
