// One-sided Jacobi on many small matrices; src/kernels/batched-jacobi/ gives the rotation. A matrix has
// p.team threads. They take its pairs of columns as the players of a round-robin tournament, a barrier to a round.
// Neighbouring threads work on neighbouring matrices, whose entries are neighbours in memory.
import type { Shader } from '../shader.ts';

export const batchedJacobiShader: Shader = {
  name: 'batched-jacobi',
  threads: 64,
  source: () => /* wgsl */ `
var<workgroup> last_busy_sweep: atomic<u32>;
var<workgroup> agreed_sweep: u32;

// Gives whether the columns were far enough from orthogonal to need another sweep.
fn rotate_if_needed(matrix: u32, x: u32, y: u32) -> bool {
  var gap = R();
  var overlap = T();
  var sizes = vec2f();
  for (var i = 0u; i < p.order; i++) {
    let left = get_batch(matrix, x + i);
    let right = get_batch(matrix, y + i);
    gap = r_add(gap, re(mul(conj(sub(right, left)), add(right, left))));
    overlap = mul_add(overlap, conj(left), right);
    sizes += vec2f(magnitude(left) * magnitude(left), magnitude(right) * magnitude(right));
  }
  let noise = UNIT_ROUNDOFF * sqrt(sizes.x * sizes.y);
  if (magnitude(overlap) <= noise) { return false; }
  // Only the angle depends on this root. The cosine makes the rotation unitary whatever its error.
  let root = r_sqrt(r_mul_add(modulus_squared(overlap) * 4.0, gap, gap));
  let tangent = scale(r_div(r_from(2.0), r_add(gap, select(root, -root, r_head(gap) < 0.0))), overlap);
  let cosine = r_div(r_from(1.0), r_sqrt(r_add(r_from(1.0), modulus_squared(tangent))));
  for (var i = 0u; i < p.order; i++) {
    let left = get_batch(matrix, x + i);
    let right = get_batch(matrix, y + i);
    set_batch(matrix, x + i, scale(cosine, mul_add(left, -conj(tangent), right)));
    set_batch(matrix, y + i, scale(cosine, mul_add(right, tangent, left)));
  }
  return magnitude(overlap) > 4.0 * noise;
}

fn kernel(group: u32, thread: u32) {
  let matrices = 64u / p.team;
  let matrix = group * matrices + thread % matrices;
  let member = thread / matrices;
  // An odd order has an odd number of rounds, in each of which one column rests.
  let rounds = (p.order - 1u) | 1u;
  let seat = member + p.order % 2u;
  let works = member < p.team && matrix < p.count;
  for (var sweep = 1u; sweep <= p.sweeps; sweep++) {
    var rotated = false;
    for (var turn = 0u; turn < rounds; turn++) {
      let x = (turn + seat) % rounds;
      let y = select((turn + rounds - seat) % rounds, rounds, seat == 0u);
      if (works) { rotated = rotate_if_needed(matrix, x * p.order, y * p.order) || rotated; }
      storageBarrier();
    }
    if (rotated) { atomicStore(&last_busy_sweep, sweep); }
    workgroupBarrier();
    if (thread == 0u) { agreed_sweep = atomicLoad(&last_busy_sweep); }
    if (workgroupUniformLoad(&agreed_sweep) != sweep) { break; }
  }
}`,
};
