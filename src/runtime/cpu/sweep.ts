// Runs a fused sweep strip by strip, so that a strip stays in cache from the first step to the last.
import type { Combine, Dot, Sweep } from '../operations.ts';
import type { CpuContext } from './context.ts';
import type { WasmKernels } from './kernels.generated.ts';
import { BAND_ROWS, type CpuSparse, multiplyRows } from './sparse-storage.ts';

/** Each strip costs some calls, so there are only as many as threads can share. Work is in entries of a product. */
const STRIPS = { leastWork: 24_000, wanted: 12 };
/** Enough for the prefetcher, and few enough for the cache. */
const LONGEST_STRIP = 8192;
const STRIP_BYTES = 16 * LONGEST_STRIP;
/** Work strips: one for a running sum, and one for each of three terms that must be formed before it is added. */
const WORK_BYTES = 4 * STRIP_BYTES;

/** Rows `first` to `first + count − 1`, the kernels to call on them, and the address of their work strips. */
interface Strip {
  readonly kernels: WasmKernels;
  readonly work: number;
  first: number;
  count: number;
}

/** The pending terms of a combination: the kernels add up to three at a time. */
const factors = [0, 0, 0];
const sources = [0, 0, 0];

function addPending(kernels: WasmKernels, pending: number, length: number, to: number): void {
  if (pending === 0) kernels.setToZero(length, to);
  else if (pending === 1) kernels.combine1(length, to, factors[0], sources[0]);
  else if (pending === 2) kernels.combine2(length, to, factors[0], sources[0], factors[1], sources[1]);
  else kernels.combine3(length, to, factors[0], sources[0], factors[1], sources[1], factors[2], sources[2]);
}

function combineStrip(
  context: CpuContext,
  { y, terms }: Combine,
  { kernels, work, first, count }: Strip,
  j: number,
): void {
  const { f64 } = context.workspace;
  const length = count * context.width;
  let pending = 0;
  for (const { factor, scalar, diagonal, x } of terms) {
    if (pending === 3) {
      addPending(kernels, pending, length, work);
      factors[0] = 1;
      sources[0] = work;
      pending = 1;
    }
    const formed = work + (pending + 1) * STRIP_BYTES;
    let source = context.address(x, first, j);
    if (diagonal) {
      const multiply = context.complex ? kernels.multiplyEntriesComplex : kernels.multiplyEntries;
      multiply(count, formed, context.address(diagonal, first, diagonal.cols > 1 ? j : 0), source);
      source = formed;
    }
    let weight = factor;
    if (scalar) {
      const at = context.address(scalar, 0, scalar.cols > 1 ? j : 0) / 8;
      if (context.complex && f64[at + 1] !== 0) {
        kernels.scaleComplex(count, formed, f64[at], f64[at + 1], source, false);
        source = formed;
      } else weight *= f64[at];
    }
    factors[pending] = weight;
    sources[pending++] = source;
  }
  addPending(kernels, pending, length, context.address(y, first, j));
}

function dotStrip(
  context: CpuContext,
  { x, y, conjugate }: Dot,
  { kernels, first, count }: Strip,
  j: number,
  sum: number,
): void {
  const left = context.address(x, first, j);
  const right = context.address(y, first, j);
  if (context.complex) kernels.addDotComplex(count, sum, 1, left, right, conjugate);
  else kernels.storeDot(count, sum, left, right);
}

/** Adds up the sums of the strips in order, whichever threads made them. */
function totalDots(context: CpuContext, dots: readonly Dot[], partials: number, strips: number): void {
  const {
    width,
    workspace: { f64 },
  } = context;
  const { cols } = dots[0].x;
  dots.forEach(({ out }, d) => {
    for (let number = 0; number < cols * width; number++) {
      const j = Math.floor(number / width);
      let total = 0;
      let at = partials / 8 + (j * dots.length + d) * width + (number % width);
      for (let strip = 0; strip < strips; strip++, at += cols * dots.length * width) total += f64[at];
      f64[context.address(out, 0, j) / 8 + (number % width)] = total;
    }
  });
}

export function runSweep(context: CpuContext, { product, steps }: Sweep): void {
  const shape = (product ?? steps[0])?.y;
  if (!shape) return;
  const { workspace, width, entryBytes } = context;
  const { rows, cols } = shape;
  const entries = (product ? (product.matrix as CpuSparse).entries + rows : 0) + (rows * steps.length) / 2;
  const wanted = Math.min(STRIPS.wanted, 2 * Math.floor((entries * cols * width) / (2 * STRIPS.leastWork))) || 1;
  const height = Math.min(LONGEST_STRIP, BAND_ROWS * Math.ceil(rows / (wanted * BAND_ROWS)));
  const strips = Math.ceil(rows / height);
  const dots = steps.filter((step) => step.kind === 'dot');
  const sumBytes = cols * dots.length * entryBytes;
  const partials = workspace.scratch('partial dots', strips * sumBytes);
  const work = workspace.taskScratch('sweep', WORK_BYTES);
  if (context.complex) workspace.kernels.setToZero((strips * sumBytes) / 8, partials);
  context.share(strips, entries * cols * width, (kernels, from, to, slot) => {
    const strip: Strip = { kernels, work: work + slot * WORK_BYTES, first: 0, count: 0 };
    for (let index = from, sum = partials + from * sumBytes; index < to; index++) {
      strip.first = index * height;
      strip.count = Math.min(height, rows - strip.first);
      if (product) multiplyRows(context, kernels, product, strip.first, strip.count);
      for (let j = 0; j < cols; j++) {
        for (const step of steps) {
          if (step.kind === 'combine') combineStrip(context, step, strip, j);
          else {
            dotStrip(context, step, strip, j, sum);
            sum += entryBytes;
          }
        }
      }
    }
  });
  if (dots.length > 0) context.afterPieces(() => totalDots(context, dots, partials, strips));
}
