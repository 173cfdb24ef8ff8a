// Runs a fused sweep strip by strip, so that a strip stays in cache from the first step to the last.
import type { Combine, Dot, Product, Sweep } from '../operations.ts';
import type { CpuContext, CpuSparse } from './context.ts';

const STRIP = 1024;
const STRIP_BYTES = 16 * STRIP;
/** Work strips: one for a running sum, and one for each of three terms that must be formed before it is added. */
const WORK_STRIPS = 4;

function multiplyStrip(context: CpuContext, { matrix, x, y }: Product, first: number, count: number): void {
  const { kernels } = context.workspace;
  const { address: values, offsets } = matrix as CpuSparse;
  const starts = (matrix as CpuSparse).starts + 4 * first;
  for (let j = 0; j < x.cols; j++) {
    const from = context.address(x, 0, j);
    const to = context.address(y, first, j);
    if (context.complex) kernels.sparseProductComplex(count, starts, offsets, values, from, to);
    else if (j + 4 > x.cols) kernels.sparseProduct(count, starts, offsets, values, from, to);
    else {
      kernels.sparseProduct4(
        count,
        starts,
        offsets,
        values,
        from,
        context.panel(x).stride,
        to,
        context.panel(y).stride,
      );
      j += 3;
    }
  }
}

/** The pending terms of a combination: the kernels add up to three at a time. */
const factors = new Float64Array(3);
const sources = new Float64Array(3);

function addPending({ workspace }: CpuContext, pending: number, length: number, to: number): void {
  const { kernels } = workspace;
  if (pending === 0) workspace.f64.fill(0, to / 8, to / 8 + length);
  else if (pending === 1) kernels.combine1(length, to, factors[0], sources[0]);
  else if (pending === 2) kernels.combine2(length, to, factors[0], sources[0], factors[1], sources[1]);
  else kernels.combine3(length, to, factors[0], sources[0], factors[1], sources[1], factors[2], sources[2]);
}

function combineStrip(
  context: CpuContext,
  { y, terms }: Combine,
  first: number,
  count: number,
  j: number,
  work: number,
): void {
  const { kernels, f64 } = context.workspace;
  const length = count * context.width;
  let pending = 0;
  for (const { factor, scalar, diagonal, x } of terms) {
    if (pending === 3) {
      addPending(context, pending, length, work);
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
  addPending(context, pending, length, context.address(y, first, j));
}

function dotStrip(context: CpuContext, { out, x, y, conjugate }: Dot, first: number, count: number, j: number): void {
  const { kernels, f64 } = context.workspace;
  const sum = context.address(out, 0, j);
  const left = context.address(x, first, j);
  const right = context.address(y, first, j);
  if (first === 0) f64.fill(0, sum / 8, sum / 8 + context.width);
  if (context.complex) kernels.addDotComplex(count, sum, 1, left, right, conjugate);
  else f64[sum / 8] += kernels.dot(count, left, right);
}

export function runSweep(context: CpuContext, { product, steps }: Sweep): void {
  const shape = (product ?? steps[0])?.y;
  if (!shape) return;
  const work = context.workspace.scratch('sweep', WORK_STRIPS * STRIP_BYTES);
  for (let first = 0; first < shape.rows; first += STRIP) {
    const count = Math.min(STRIP, shape.rows - first);
    if (product) multiplyStrip(context, product, first, count);
    for (let j = 0; j < shape.cols; j++) {
      for (const step of steps) {
        if (step.kind === 'dot') dotStrip(context, step, first, count, j);
        else combineStrip(context, step, first, count, j, work);
      }
    }
  }
}
