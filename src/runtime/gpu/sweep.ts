// Turns a sweep into dispatches: one fused kernel for each run of rows, then one for the sums and scalars.

import { longRowsShader } from '../../../shaders/sparse/long-rows.wgsl.ts';
import { type SweepShape, sweepShader } from '../../../shaders/vector/sweep.wgsl.ts';
import type { Block } from '../block.ts';
import type { Combine, Dot, Product, Sweep } from '../operations.ts';
import type { GpuContext } from './context.ts';
import { launchGeneralSweep } from './general-sweep.ts';
import { launchScalars, type PartialSums } from './scalars.ts';
import type { GpuSparse, SparsePanel, Tile } from './sparse-storage.ts';
import { planSweep, type SweepPlan } from './sweep-plan.ts';

const MAX_CHUNKS = 1024;
/** Columns of a block that share one pass over the matrix. */
const BATCH_WIDTH = 4;

/** The product of one panel with its rows of x, which lie in one shard. */
interface SparsePanelProduct {
  readonly panel: SparsePanel;
  readonly x: Block;
  readonly y: Block;
  readonly mode: NonNullable<SweepShape['product']>;
}

interface SweepRun {
  readonly from: number;
  readonly to: number;
  readonly tile?: Tile;
}

const widthFor = (context: GpuContext, product?: SparsePanelProduct): number =>
  product && product.x.cols > 1 ? context.unrolling(BATCH_WIDTH) : 1;

function launchLongRows(context: GpuContext, product: SparsePanelProduct, tile: Tile, { from, to }: SweepRun): void {
  const { x, y, mode } = product;
  const { firstRow, firstIndex, structure, values, longRows, team } = tile;
  if (longRows.length === 0) return;
  const countBefore = (row: number): number =>
    row <= firstRow ? 0 : longRows.findLastIndex((long) => firstRow + long < row) + 1;
  const [skipped, listed] = [countBefore(from), countBefore(to) - countBefore(from)];
  context.launch({
    shader: longRowsShader(widthFor(context, product)),
    groups: Math.ceil((listed * team) / 64) * Math.ceil(x.cols / widthFor(context, product)),
    reads: { x, values },
    writes: { y: y.rowRange(from, to) },
    tables: { structure },
    numbers: {
      cols: x.cols,
      team,
      listed,
      first_row: from - firstRow,
      first_index: firstIndex,
      first_listed: firstIndex + values.rows + 3 * skipped,
      accumulate: Number(mode === 'accumulate'),
    },
    work: values.rows * x.cols,
  });
}

/** A sweep that moves fewer entries takes about as long as an empty dispatch, whichever kernel runs it. */
const SMALL_SWEEP = 2 ** 19;

function launchRun(
  context: GpuContext,
  steps: readonly (Combine | Dot)[],
  plan: SweepPlan,
  run: SweepRun,
  chunk: number,
  partials?: Block,
  product?: SparsePanelProduct,
): void {
  const { from, to, tile } = run;
  const rows = to - from;
  const { cols } = plan.vectors.reduce((widest, vector) => (vector.cols > widest.cols ? vector : widest));
  const work = (rows * plan.vectors.length + (tile?.values.rows ?? 0)) * cols;
  const revisits = plan.updated * rows * cols;
  const numbers = { rows, cols, chunk };
  const ofTile = tile && {
    first_row: from - tile.firstRow,
    first_index: tile.firstIndex,
    first_mask: tile.firstMask,
    slice_bits: tile.sliceBits,
    longest_short_row: tile.longestShortRow,
  };
  if (product && tile) launchLongRows(context, product, tile, run);
  // Only a large sweep that is replayed repays a kernel of its own. On a software adapter all do, as barriers are dear.
  if (!context.software && !(context.isRecorded && work >= SMALL_SWEEP) && product?.mode !== 'accumulate') {
    const large = plan.vectors.filter(({ storage }) => !storage.small);
    const traffic = large.reduce((sum, vector) => sum + rows * vector.cols, revisits + (product?.x.rows ?? 0) * cols);
    const operands = {
      numbers,
      tile: tile && ofTile && { values: tile.values, structure: tile.structure, numbers: ofTile },
      partials,
      traffic,
      work,
    };
    if (launchGeneralSweep(context, { steps, product, from, to }, operands)) return;
  }
  const reads = { ...plan.scalars };
  const writes: Record<string, Block> = partials ? { partials } : {};
  plan.vectors.forEach((vector, at) => {
    (plan.written.has(at) ? writes : reads)[`v${at}`] = vector.rowRange(from, to);
  });
  if (product && tile) Object.assign(reads, { x: product.x, values: tile.values });
  context.launch({
    shader: sweepShader({ width: widthFor(context, product), product: product?.mode, steps: plan.steps }),
    groups: Math.ceil(rows / chunk) * Math.ceil(cols / widthFor(context, product)),
    reads,
    writes,
    numbers: { ...numbers, ...ofTile },
    tables: tile && { structure: tile.structure },
    constants: plan.constants,
    revisits,
    work,
  });
}

function launchRows(
  context: GpuContext,
  steps: readonly (Combine | Dot)[],
  product?: SparsePanelProduct,
): PartialSums | undefined {
  const plan = planSweep(steps, product?.y);
  const { rows, cols } = (product ?? steps[0]).y;
  const runs = context.pieces(...plan.vectors).flatMap(([from, to]): SweepRun[] => {
    if (!product) return [{ from, to }];
    const overlaps = product.panel.tiles.map((tile) => ({
      from: Math.max(from, tile.firstRow),
      to: Math.min(to, tile.firstRow + tile.rows),
      tile,
    }));
    return overlaps.filter((run) => run.from < run.to);
  });
  const results = steps.flatMap((step) => (step.kind === 'dot' ? step.out : []));
  const chunk = results.length || context.software ? context.reductionChunk(rows, MAX_CHUNKS) : 64;
  const counts = runs.map(({ from, to }) => Math.ceil((to - from) / chunk));
  const total = counts.reduce((sum, count) => sum + count);
  const partials = results.length ? context.scratch('partial dots', total, results.length * cols, true) : undefined;
  let done = 0;
  runs.forEach((run, at) => {
    launchRun(context, steps, plan, run, chunk, partials?.rowRange(done), product);
    done += counts[at];
  });
  return partials && { partials, results };
}

/** The block itself if it lies in one shard, and otherwise a copy that does. All exchange between shards is here. */
export function gather(context: GpuContext, block: Block, name = 'gathered'): Block {
  if (context.pieces(block).length <= 1) return block;
  const copy = context.scratch(name, block.rows, block.cols);
  copyOnGpu(context, copy, block);
  return copy;
}

/** y ← x, from within a kernel's GPU half. */
export function copyOnGpu(context: GpuContext, y: Block, x: Block): void {
  launchRows(context, [{ kind: 'combine', y, terms: [{ factor: 1, x }] }]);
}

/** y ← A·x when x is sharded: as many columns at a time as fit in one binding, panel by panel. */
function launchShardedProduct(context: GpuContext, { matrix, x, y }: Product): void {
  const { shardBytes, entryBytes } = context.memory;
  for (const panel of (matrix as GpuSparse).panels) {
    const batch = Math.max(1, Math.floor(shardBytes / (panel.cols * entryBytes)));
    for (let first = 0; first < x.cols; first += batch) {
      const count = Math.min(batch, x.cols - first);
      const part = gather(context, x.view(panel.firstCol, first, panel.cols, count));
      launchRows(context, [], {
        panel,
        x: part,
        y: y.columns(first, first + count),
        mode: panel.firstCol ? 'accumulate' : 'assign',
      });
    }
  }
}

export function launchSweep(context: GpuContext, { product, steps, statements }: Sweep): void {
  let fused: SparsePanelProduct | undefined;
  if (product) {
    const { x, y } = product;
    const { panels } = product.matrix as GpuSparse;
    const fits = x.rows * x.cols * context.memory.entryBytes <= context.memory.shardBytes;
    if (panels.length === 1 && fits) fused = { panel: panels[0], x: gather(context, x), y, mode: 'assign' };
    else launchShardedProduct(context, product);
  }
  launchScalars(context, statements, fused || steps.length ? launchRows(context, steps, fused) : undefined);
}
