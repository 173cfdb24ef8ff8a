// Matrix products on the GPU, cut at the shards of their operands.
import { blockUpdateShader } from '../../../shaders/dense/block-update.wgsl.ts';
import { innerProductsShader, totalPartialsShader } from '../../../shaders/reduce/inner-products.wgsl.ts';
import type { GemmArgs } from '../kernels/gemm.ts';
import type { GpuContext, RowPiece } from './context.ts';

/** Some drivers silently end a thread's loops after 65,535 iterations, so longer sums are split. */
const MAX_DEPTH = 8192;
/** Enough workgroups to fill a large GPU. */
const TARGET_GROUPS = 2048;
const MAX_CHUNKS = 256;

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
  context.launch({
    shader: totalPartialsShader,
    groups: Math.ceil((C.rows * C.cols) / 64),
    reads: { partials },
    writes: { c: C },
    numbers: { rows: C.rows, cols: C.cols, chunks },
    constants: { alpha, beta },
  });
}

/** C ← alpha·A·op(B) + beta·C, for operands that each lie in one shard. */
function blockUpdate(context: GpuContext, { C, A, B, alpha, beta, adjointB }: GemmArgs): void {
  const tile = C.cols === 1 ? 1 : context.unrolling(4);
  context.launch({
    shader: blockUpdateShader(tile, adjointB),
    groups: Math.ceil(C.rows / 64) * Math.ceil(C.cols / tile),
    reads: { a: A, b: B },
    writes: { c: C },
    numbers: { rows: C.rows, cols: C.cols, depth: A.cols },
    constants: { alpha, beta },
    work: C.rows * C.cols * A.cols,
    revisits: beta === 0 ? 0 : C.rows * C.cols,
  });
}

export function gemmOnGpu(context: GpuContext, args: GemmArgs): void {
  const { C, A, B, beta, adjointA, adjointB } = args;
  if (adjointA) {
    for (const [from, to] of context.pieces(C))
      innerProducts(context, { ...args, C: C.rowRange(from, to), A: A.columns(from, to) });
    return;
  }
  // The rows of B are the depth of the product, or with `adjointB` the columns of C.
  const depths = splitPieces(adjointB ? [[0, A.cols]] : context.pieces(B), MAX_DEPTH);
  const columns: RowPiece[] = adjointB ? context.pieces(B) : [[0, C.cols]];
  for (const [top, bottom] of context.pieces(C, A)) {
    for (const [left, right] of columns) {
      for (const [from, to] of depths) {
        blockUpdate(context, {
          ...args,
          C: C.view(top, left, bottom - top, right - left),
          A: A.view(top, from, bottom - top, to - from),
          B: adjointB ? B.view(left, from, right - left, to - from) : B.rowRange(from, to),
          beta: from === 0 ? beta : 1,
        });
      }
    }
  }
}
