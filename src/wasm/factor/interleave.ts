// Triplets come in the order of elimination, where nearly each one waits for the result of the one before. Sorting
// them by how soon they can start puts independent ones side by side, which a processor overlaps.
import { ints } from './arrays';
import { FRONT, part, problem, Region, region } from './state';
import { HEADER_BYTES, Record, tripletBytes } from './triangle';

/** Triplets sorted together. Their entries of the vector stay in the first cache level. */
const WINDOW = 512;
/** Two integers and a copy for each, in the memory of the front, which is no longer in use. */
export const INTERLEAVING_BYTES = 32 * WINDOW + 16;

/** Triplets that share a variable keep their order, so no rounding changes. Returns the latest start. */
function sortWindow<T>(first: usize, count: i32, epoch: i32): i32 {
  const busyUntil = problem.place;
  const scratch = region(FRONT).base;
  const starts = ints(scratch);
  const slots = starts.from(WINDOW).reset(count + 1, 0);
  const copy = scratch + 8 * WINDOW + 16;
  let latest = 0;
  for (let k = 0, p = first; k < count; k++, p += tripletBytes<T>()) {
    const start = max(0, max(busyUntil[load<i32>(p)], busyUntil[load<i32>(p, 4)]) - epoch);
    busyUntil[load<i32>(p)] = epoch + start + 1;
    busyUntil[load<i32>(p, 4)] = epoch + start + 1;
    starts[k] = start;
    slots[start + 1] += 1;
    latest = max(latest, start + 1);
  }
  for (let start = 1; start < latest; start++) slots[start] += slots[start - 1];
  memory.copy(copy, first, <usize>count * tripletBytes<T>());
  for (let k = 0, p = copy; k < count; k++, p += tripletBytes<T>()) {
    const to = first + <usize>slots[starts[k]] * tripletBytes<T>();
    slots[starts[k]] += 1;
    store<u64>(to, load<u64>(p));
    store<T>(to, load<T>(p, 8), 8);
  }
  return epoch + latest;
}

export function interleaveTriplets<T>(triangle: Region): void {
  if (triangle.first === 0) return;
  // Singletons run alone, and may name any variable.
  if (part.endFront === 0) problem.place.reset(problem.order, 0);
  problem.place.from(part.firstVariable).reset(part.endVariable - part.firstVariable, 0);
  problem.place.from(part.firstSlot).reset(part.endSlot - part.firstSlot, 0);
  for (let address = triangle.first, epoch = 0; address !== 0; address = changetype<Record>(address).next) {
    const record = changetype<Record>(address);
    if (record.width !== 0) continue;
    for (let p = address + HEADER_BYTES; p < record.end; p += WINDOW * tripletBytes<T>()) {
      epoch = sortWindow<T>(p, min(WINDOW, <i32>((record.end - p) / tripletBytes<T>())), epoch);
    }
  }
}
