import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { HermitianProductArgs } from './contract.ts';

/** A Hermitian product is cut into slabs of about this many entries, each with a sum of its own. */
const SLABS = { entries: 30_000, most: 12 };

/** The slabs depend on the order alone, so the bits do not depend on the threads. */
export function hermitianProductOnCpu(context: CpuContext, { y, A, x }: HermitianProductArgs): void {
  const { workspace, complex, width, entryBytes } = context;
  const order = A.rows;
  const entries = (order ** 2 * width ** 2) / 2;
  const slabs = Math.min(SLABS.most, 2 * Math.floor(entries / (2 * SLABS.entries))) || 1;
  const spare = workspace.scratch('slab sums', slabs * order * entryBytes);
  const [{ address, stride }, input, output] = [context.panel(A), context.address(x), context.address(y)];
  // Slabs of columns have equal areas, and all but the first leave a multiple of four.
  const edge = (slab: number): number => slab && order - 4 * Math.floor((order * Math.sqrt(1 - slab / slabs)) / 4);
  const sumOf = (slab: number): number => (slab ? spare + slab * order * entryBytes : output);
  workspace.parallel(slabs, entries, (kernels, from, to) => {
    const add = complex ? kernels.addHermitianTimesVector : kernels.addSymmetricTimesVector;
    for (let slab = from; slab < to; slab++) {
      const [first, top] = [edge(slab), edge(slab) * entryBytes];
      kernels.setToZero((order - first) * width, sumOf(slab));
      add(order - first, edge(slab + 1) - first, address + top + first * stride, stride, input + top, sumOf(slab));
    }
  });
  for (let slab = 1; slab < slabs; slab++) {
    const rest = output + edge(slab) * entryBytes;
    workspace.kernels.combine2((order - edge(slab)) * width, rest, 1, rest, 1, sumOf(slab));
  }
}
