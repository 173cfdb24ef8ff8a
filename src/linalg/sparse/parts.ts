// The parts of a multifrontal factorisation in a workspace (wasm/factor/state.ts), and the loop that serves them.

import { RitzkitError } from '../../core/errors.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import { multiplyPanels } from '../../runtime/gemm/cpu.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type FrontSizes, type FrontTree, type Kind, MAX_FACTOR_BYTES, regionSizes } from './analysis.ts';
import { allocateInts, readReals, storeInts } from './memory.ts';

const PART_BYTES = 512;
/** What a part can need. */
const NOTHING_MORE = 0;
const MEMORY = 2;
const PRODUCT = 3;
/** Regions 0 and 1 are the front and the stack. */
const FIRST_TRIANGLE = 2;
/** What a part does between two pauses, in entries of a sparse product. */
const SLICE_WORK = 1e6;
/** Entries of a front that one product updates, between two checkpoints. */
const STRIP_ENTRIES = 2 ** 21;

export interface FactorPart {
  readonly address: number;
  /** The predicted bytes of its regions, and where they are. */
  readonly sizes: readonly number[];
  readonly regions: number[];
}

/** Singletons, branches and trunk. The parts of one stage are independent. */
export type Stages = readonly (readonly FactorPart[])[];

/** Each branch has a spare slot and then its boundary. The first slot of all is the other parts' spare. */
export const slotsOf = ({ branches }: FrontTree): Int32Array =>
  Int32Array.from([-1, ...branches.flatMap(({ boundary }) => [-1, ...boundary])]);

function grant({ workspace }: CpuContext, { address, regions }: FactorPart, region: number, bytes: number): void {
  const granted = workspace.allocate(Math.ceil(bytes));
  workspace.kernels.grantRegion(address, region, granted, Math.ceil(bytes));
  if (region < FIRST_TRIANGLE && regions[region]) workspace.free(regions[region]);
  regions[region] = granted;
}

export function startParts(context: CpuContext, tree: FrontTree, kind: Kind, keepsFactor: boolean): Stages {
  const { workspace, entryBytes } = context;
  const { firstPivot, below, branches, singletonEntries = 0 } = tree;
  const rows = storeInts(workspace, tree.rows);
  let next = workspace.allocate(PART_BYTES * (branches.length + 2));
  let [slot, storedEntries, indexBytes] = [1, tree.storedEntries, tree.indexBytes];
  const start = (own: FrontSizes & { first: number; end: number; firstRow?: number }, slots: number[], branch = 0) => {
    const { first, end, firstRow = 0 } = own;
    const variables = firstPivot[end] - (branch || !end ? 0 : firstPivot[first]);
    const inverses = workspace.allocate(keepsFactor ? 2 * variables * (8 + entryBytes) : 0);
    const work = allocateInts(workspace, 8 * (variables + slots[1] - slots[0]));
    workspace.kernels.startPart(next, first, end, slots[0], slots[1], branch, rows + 4 * firstRow, inverses, work);
    const part: FactorPart = { address: next, sizes: regionSizes(own, kind, keepsFactor), regions: [] };
    for (const [region, bytes] of part.sizes.entries()) grant(context, part, region, bytes);
    next += PART_BYTES;
    storedEntries -= own.storedEntries;
    indexBytes -= own.indexBytes;
    return part;
  };
  const lines = { storedEntries: singletonEntries, indexBytes: 8 * singletonEntries, stackEntries: 0, largestFront: 0 };
  const singletons = firstPivot[0] > 0 ? [start({ ...lines, first: 0, end: 0 }, [0, 1])] : [];
  const firstBranch = next;
  const middle = branches.map((branch) => {
    slot += 1 + branch.boundary.length;
    return start(branch, [slot - 1 - branch.boundary.length, slot]);
  });
  const trunk = start({ ...tree, storedEntries, indexBytes, first: 0, end: below.length }, [0, 1], firstBranch);
  return [singletons, middle, [trunk]];
}

/** Subtracts left·rightᴴ from the rest of a front, or from its lower triangle. */
async function subtractProduct(
  context: CpuContext,
  [size, depth, stride, rest, left, right]: number[],
  hermitian: boolean,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { entryBytes } = context;
  const strip = Math.ceil(STRIP_ENTRIES / size);
  for (let j = 0; j < size; j += strip) {
    const top = hermitian ? j : 0;
    multiplyPanels(context, {
      rows: size - top,
      cols: Math.min(strip, size - j),
      depth,
      C: { address: rest + top * entryBytes + j * stride, stride },
      A: { address: left + top * entryBytes, stride },
      B: { address: right + j * entryBytes, stride },
      alpha: -1,
      beta: 1,
      adjointB: true,
      lowerOnly: hermitian,
    });
    await checkpoint?.();
  }
}

function grow(context: CpuContext, part: FactorPart, [region, bytes]: number[]): void {
  if (bytes > Math.max(2 * part.sizes[region], MAX_FACTOR_BYTES / 3)) {
    const message = `So many pivots of the sparse factor were too small that one step needs ${Math.ceil(bytes / 2 ** 20)} MiB. Move the shift away from a much repeated eigenvalue, or use an iterative method.`;
    throw new RitzkitError('too-large', message);
  }
  grant(context, part, region, region < FIRST_TRIANGLE ? 1.5 * bytes : bytes + part.sizes[region] / 4);
}

/** Runs the parts of a stage until all have finished, and gives what each then reports. */
export async function runStage(
  context: CpuContext,
  parts: readonly FactorPart[],
  hermitian: boolean,
  checkpoint?: Checkpoint,
): Promise<number[][]> {
  const { workspace } = context;
  const reports: number[][] = [];
  for (let running = parts; running.length > 0; ) {
    const active = running;
    workspace.parallel(active.length, active.length * SLICE_WORK, (kernels, from, to) => {
      for (let at = from; at < to; at++) kernels.advanceFronts(active[at].address);
    });
    for (const part of active) {
      const [need, ...details] = readReals(workspace, part.address, 7);
      if (need === PRODUCT) await subtractProduct(context, details, hermitian, checkpoint);
      if (need === MEMORY) grow(context, part, details);
      if (need !== NOTHING_MORE) continue;
      reports.push(details);
      workspace.free(part.regions[0]);
      running = running.filter((other) => other !== part);
    }
    await checkpoint?.();
  }
  return reports;
}
