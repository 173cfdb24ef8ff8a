// Groups queued operations into stages. A sparse product, the vector updates and dot products after it, and the
// scalar statements after those become one sweep, so each vector crosses the memory bus once.
import type { Block, Storage } from './block.ts';
import type { Combine, Dot, Operation, Stage, Sweep } from './operations.ts';

/** WebGPU's eight storage buffers, less the one that holds all small blocks. */
const MAX_BUFFERS = 7;
/** A product binds its structure, its values and its input. */
const PRODUCT_BUFFERS = 3;
/** Workgroup memory holds 15 sums a thread, and a batched product takes four columns at a time. */
const MAX_DOTS = { afterProduct: 3, otherwise: 6 };
const MAX_STEPS = 10;

/** Row i of a sweep touches only row i of its `aligned` blocks, but any part of its `shared` ones. */
interface Footprint {
  aligned: Block[];
  shared: Block[];
  written: Block[];
  sums: Block[];
}

function footprint({ product, steps }: Pick<Sweep, 'product' | 'steps'>): Footprint {
  const found: Footprint = { aligned: [], shared: [], written: [], sums: [] };
  if (product) {
    found.shared.push(product.x);
    found.written.push(product.y);
  }
  for (const step of steps) {
    if (step.kind === 'dot') {
      found.aligned.push(step.x, step.y);
      found.sums.push(step.out);
      continue;
    }
    found.written.push(step.y);
    for (const { x, scalar, diagonal } of step.terms) {
      found.aligned.push(x);
      if (scalar) found.shared.push(scalar);
      if (diagonal) (diagonal.hasShapeOf(x) ? found.aligned : found.shared).push(diagonal);
    }
  }
  found.aligned.push(...found.written);
  return found;
}

/** Whether the steps give the same result row by row as they would one after another, within the GPU's limits. */
export function canSweep(sweep: Pick<Sweep, 'product' | 'steps'>): boolean {
  const { aligned, shared, written, sums } = footprint(sweep);
  if (sweep.steps.length > MAX_STEPS || sums.length > MAX_DOTS[sweep.product ? 'afterProduct' : 'otherwise'])
    return false;
  if (!aligned.every((block) => block.hasShapeOf(aligned[0]))) return false;
  const bound: Storage[] = [];
  for (const { storage } of aligned.concat(sweep.product ? shared.slice(1) : shared))
    if (!storage.small && !bound.includes(storage)) bound.push(storage);
  if (bound.length + (sweep.product ? PRODUCT_BUFFERS : 0) > MAX_BUFFERS) return false;
  const isClash = (target: Block): boolean =>
    shared.some((block) => block.overlaps(target)) ||
    aligned.some((block) => block.overlaps(target) && !block.equals(target));
  const isRead = (sum: Block, at: number): boolean =>
    [...aligned, ...shared, ...sums.slice(0, at)].some((block) => block.overlaps(sum));
  return !written.some(isClash) && !sums.some(isRead);
}

function accepts(sweep: Sweep, step: Combine | Dot): boolean {
  return sweep.statements.length === 0 && canSweep({ product: sweep.product, steps: [...sweep.steps, step] });
}

export function fuse(operations: readonly Operation[]): Stage[] {
  const stages: Stage[] = [];
  const openSweep = (): Sweep => {
    const work: Sweep = { kind: 'sweep', steps: [], statements: [] };
    stages.push({ work, products: 0 });
    return work;
  };
  for (const operation of operations) {
    const last = stages.at(-1)?.work;
    const sweep = last?.kind === 'sweep' ? last : undefined;
    switch (operation.kind) {
      case 'product':
        openSweep().product = operation;
        break;
      case 'combine':
      case 'dot':
        (sweep && accepts(sweep, operation) ? sweep : openSweep()).steps.push(operation);
        break;
      case 'set':
      case 'stop':
        (sweep ?? openSweep()).statements.push(operation);
        break;
      case 'count':
        if (!last) openSweep();
        stages[stages.length - 1].products += operation.products;
        break;
      default:
        stages.push({ work: operation, products: 0 });
    }
  }
  return stages;
}
