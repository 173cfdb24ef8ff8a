// The first stage of a reduction: sums within one workgroup, in a fixed order and with a single barrier.

/**
 * Declares `sums`, a thread's running sums, and `workgroup_sum(thread)`, which every thread must call once.
 * Thread s < slots gets the workgroup's total of `sums[s]`. Workgroup memory has room for 15 slots of 64 threads.
 */
export const workgroupSum = (slots: number, threads: number): string => /* wgsl */ `
var<private> sums: array<T, ${slots}>;
var<workgroup> thread_sums: array<T, ${slots * threads}>;

fn workgroup_sum(thread: u32) -> T {
  for (var slot = 0u; slot < ${slots}u; slot++) { thread_sums[thread * ${slots}u + slot] = sums[slot]; }
  workgroupBarrier();
  var total = T();
  if (thread < ${slots}u) {
    // The opaque zero keeps compilers from unrolling this loop.
    for (var other = 0u; other < ${threads}u + p.zero; other++) { total = add(total, thread_sums[other * ${slots}u + thread]); }
  }
  return total;
}`;
