// The first stage of a reduction: sums within one workgroup, in a fixed order and with a single barrier.
import { type ScalarType, wgsl } from '../shader.ts';

/**
 * Declares `sums`, a thread's running sums, and `workgroup_sum(thread)`, which all 64 threads must call once.
 * Thread s < slots gets the workgroup's total of `sums[s]`. Workgroup memory has room for 15 slots.
 */
export const workgroupSum = (slots: number, { subgroups }: ScalarType): string => wgsl`
var<private> sums: array<T, ${slots}>;
var<workgroup> thread_sums: array<T, ${slots * 64}>;

#if ${Boolean(subgroups)}
// A bit for each thread that holds a subgroup's sums. WGSL does not say which threads share a subgroup.
var<workgroup> leaders: array<atomic<u32>, 2>;

fn workgroup_sum(thread: u32) -> T {
  // A subgroup with idle lanes cannot shuffle, so each of its threads leads itself.
  let width = select(1u, subgroup_width, subgroupAdd(1u) == subgroup_width);
  for (var gap = width >> 1u; gap > 0u; gap >>= 1u) {
    for (var slot = 0u; slot < ${slots}u; slot++) { sums[slot] = add(sums[slot], subgroupShuffleXor(sums[slot], gap)); }
  }
  if (subgroup_lane % width == 0u) {
    for (var slot = 0u; slot < ${slots}u; slot++) { thread_sums[thread * ${slots}u + slot] = sums[slot]; }
    atomicOr(&leaders[thread >> 5u], 1u << (thread & 31u));
  }
  workgroupBarrier();
  var total = T();
  for (var word = 0u; word < 2u && thread < ${slots}u; word++) {
    for (var bits = atomicLoad(&leaders[word]); bits != 0u; bits &= bits - 1u) {
      total = add(total, thread_sums[(32u * word + countTrailingZeros(bits)) * ${slots}u + thread]);
    }
  }
  return total;
}
#else
fn workgroup_sum(thread: u32) -> T {
  for (var slot = 0u; slot < ${slots}u; slot++) { thread_sums[thread * ${slots}u + slot] = sums[slot]; }
  workgroupBarrier();
  var total = T();
  if (thread < ${slots}u) {
    // The opaque zero keeps compilers from unrolling this loop.
    for (var other = 0u; other < 64u + p.zero; other++) { total = add(total, thread_sums[other * ${slots}u + thread]); }
  }
  return total;
}
#endif
`;
