// Matrix products on the GPU, cut at the shards of their operands.

import { blockUpdateShader } from '../../../shaders/dense/block-update.wgsl.ts';
import { tiledProductShader } from '../../../shaders/dense/tiled-product.wgsl.ts';
import { innerProductsShader, totalPartialsShader } from '../../../shaders/reduce/inner-products.wgsl.ts';
import type { GpuContext, RowPiece } from '../gpu/context.ts';
import type { GemmArgs } from './contract.ts';

/** Some drivers silently end a thread's loops after 65,535 iterations, so longer sums are split. */
const MAX_DEPTH = 8192;
/** Enough workgroups to fill a large GPU. */
const TARGET_GROUPS = 2048;
const MAX_CHUNKS = 256;
/** A result with fewer rows or columns would leave most of a tile empty. */
const LEAST_TILED_SIDE = 24;
/** Operations on f32 in one dispatch, which a display driver's watchdog cannot interrupt. */
const MAX_DISPATCH_WORK = 2 ** 33;

function splitPieces(pieces: RowPiece[], longest: number): RowPiece[] {
  return pieces.flatMap(([from, to]) =>
    Array.from(
      { length: Math.ceil((to - from) / longest) },
      (_, at): RowPiece => [from + at * longest, Math.min(to, from + (at + 1) * longest)],
    ),
  );
}

/** C ← alpha·AᴴB + beta·C, for a C in one shard. The partial sums of all shards meet here. */
function innerProducts(context: GpuContext, { C, A, B, alpha, beta }: GemmArgs): void {
  const [tileOfA, tileOfB] = [context.unrolling(4), B.cols === 1 ? 1 : context.unrolling(2)];
  const tiles = Math.ceil(A.cols / tileOfA) * Math.ceil(B.cols / tileOfB);
  const chunk = Math.min(
    64 * MAX_DEPTH,
    context.reductionChunk(A.rows, Math.min(MAX_CHUNKS, Math.ceil(TARGET_GROUPS / tiles))),
  );
  const pieces = context.pieces(A, B);
  const counts = pieces.map(([from, to]) => Math.ceil((to - from) / chunk));
  const partials = context.scratch(
    'partial inner products',
    C.rows * C.cols,
    counts.reduce((sum, count) => sum + count),
  );
  let chunks = 0;
  pieces.forEach(([from, to], at) => {
    context.launch({
      shader: innerProductsShader(tileOfA, tileOfB),
      groups: tiles * counts[at],
      reads: { a: A.rowRange(from, to), b: B.rowRange(from, to) },
      writes: { partials: partials.columns(chunks) },
      numbers: { rows: to - from, a_cols: A.cols, b_cols: B.cols, chunk },
      work: (to - from) * C.rows * C.cols,
      revisits: (to - from) * (tiles * (tileOfA + tileOfB) - A.cols - B.cols),
    });
    chunks += counts[at];
  });
  // A team of about √chunks threads balances the two serial sums.
  const team = context.software ? 1 : 2 ** Math.min(6, Math.ceil(Math.log2(chunks) / 2));
  context.launch({
    shader: totalPartialsShader(!context.software),
    groups: Math.ceil((C.rows * C.cols * team) / 64),
    reads: { partials },
    writes: { c: C },
    numbers: { rows: C.rows, cols: C.cols, chunks, team },
    constants: { alpha, beta },
  });
}

/** A thread's rows and columns of C, where there is no workgroup memory to share loads. */
function registerTile(context: GpuContext, { C }: GemmArgs, depth: number): [height: number, tile: number] {
  if (C.cols === 1) return [1, 1];
  // Long double-float code compiles too slowly to repay a larger tile, and so does a small product.
  if (context.memory.entryBytes > 4 || C.cols < 16 || C.rows * C.cols * depth < 2 ** 19)
    return [1, context.unrolling(4)];
  return [C.rows >= 512 ? 4 : C.rows > 64 ? 2 : 1, 16];
}

/** The side of a thread's tile in the tiled product. Its sums must fit in registers, and the squares fill a GPU. */
function sharedTile(context: GpuContext, { C }: GemmArgs): number {
  const { entryBytes } = context.memory;
  return context.unrolling(entryBytes === 16 ? 2 : entryBytes === 4 && C.rows * C.cols >= 2 ** 18 ? 8 : 4);
}

/** One dispatch, for operands that each lie in one shard. */
function launchProduct(context: GpuContext, args: GemmArgs, tiled: boolean): void {
  const { C, A, B, alpha, beta, adjointA, adjointB } = args;
  const depth = adjointA ? A.rows : A.cols;
  const [height, width] = tiled
    ? [sharedTile(context, args), sharedTile(context, args)]
    : registerTile(context, args, depth);
  const [groupRows, groupCols] = tiled ? [8 * height, 8 * width] : [64 * height, width];
  context.launch({
    shader: tiled
      ? tiledProductShader(width, adjointA, adjointB)
      : blockUpdateShader(height, width, adjointA, adjointB),
    groups: Math.ceil(C.rows / groupRows) * Math.ceil(C.cols / groupCols),
    reads: { a: A, b: B },
    writes: { c: C },
    numbers: { rows: C.rows, cols: C.cols, depth },
    constants: { alpha, beta },
    work: C.rows * C.cols * depth,
    revisits: beta === 0 ? 0 : C.rows * C.cols,
  });
}

/** `sharesPanels` is false on software adapters, where workgroup memory is no faster than storage and barriers are dear. */
export function gemmOnGpu(context: GpuContext, args: GemmArgs, sharesPanels = !context.software): void {
  const { C, A, B, beta, adjointA, adjointB } = args;
  const isLarge = Math.min(C.rows, C.cols) >= LEAST_TILED_SIDE;
  // A small result of long sums has too few entries to occupy the threads, so its sums are split instead.
  if (adjointA && !(isLarge && A.rows <= 16 * Math.max(C.rows, C.cols))) {
    for (const [from, to] of context.pieces(C))
      innerProducts(context, { ...args, C: C.rowRange(from, to), A: A.columns(from, to) });
    return;
  }
  // Shards cut the rows of each operand, which are the rows of C, its columns or the depth of the product.
  const whole: RowPiece[] = [[0, A.cols]];
  const depths = splitPieces(adjointA ? context.pieces(A, B) : adjointB ? whole : context.pieces(B), MAX_DEPTH);
  const strip =
    64 *
    Math.ceil(MAX_DISPATCH_WORK / (64 * context.operations * C.rows * Math.min(MAX_DEPTH, adjointA ? A.rows : A.cols)));
  const columns = splitPieces(adjointB ? context.pieces(B) : [[0, C.cols]], strip);
  for (const [top, bottom] of adjointA ? context.pieces(C) : context.pieces(C, A)) {
    for (const [left, right] of columns) {
      for (const [from, to] of depths) {
        const piece = {
          ...args,
          C: C.view(top, left, bottom - top, right - left),
          A: adjointA ? A.view(from, top, to - from, bottom - top) : A.view(top, from, bottom - top, to - from),
          B: adjointB ? B.view(left, from, right - left, to - from) : B.view(from, left, to - from, right - left),
          beta: from === 0 ? beta : 1,
        };
        launchProduct(context, piece, sharesPanels && isLarge);
      }
    }
  }
}
