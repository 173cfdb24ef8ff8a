// What an executor has made of sweeps that it has seen before. The steps of a Krylov method differ from each other, but the
// polynomial or the preconditioner inside them is the same sweeps on the same blocks each time.
import type { Block, Storage } from './block.ts';
import type { Combine, Dot, Sweep } from './operations.ts';

/** Coefficients that change at every step would otherwise fill the memory. */
const MOST_SWEEPS = 2048;

const isSame = (a?: Block, b?: Block): boolean => a === b || Boolean(a && b && a.equals(b));

function isSameStep(a: Combine | Dot, b: Combine | Dot): boolean {
  if (!a.y.equals(b.y)) return false;
  if (a.kind === 'dot' && b.kind === 'dot')
    return a.x.equals(b.x) && a.out.equals(b.out) && a.conjugate === b.conjugate;
  if (a.kind === 'dot' || b.kind === 'dot' || a.terms.length !== b.terms.length) return false;
  return a.terms.every(({ factor, x, scalar, diagonal }, at) => {
    const other = b.terms[at];
    return (
      factor === other.factor && x.equals(other.x) && isSame(scalar, other.scalar) && isSame(diagonal, other.diagonal)
    );
  });
}

const isSameSweep = (a: Sweep, b: Sweep): boolean =>
  a.product?.matrix === b.product?.matrix &&
  isSame(a.product?.x, b.product?.x) &&
  isSame(a.product?.y, b.product?.y) &&
  a.steps.length === b.steps.length &&
  a.steps.every((step, at) => isSameStep(step, b.steps[at]));

/** Any number that equal sweeps share, and that others rarely do. */
function hashOf({ product, steps }: Sweep): number {
  let hash = product ? product.x.firstCol + 0.37 * product.y.firstCol + product.x.rows : 0;
  for (const step of steps) {
    hash = 1.13 * hash + step.y.firstCol + 1;
    if (step.kind === 'combine') for (const { factor, x } of step.terms) hash = 1.07 * hash + factor + x.firstCol;
  }
  return hash;
}

export class SweepMemo<Description> {
  /** By the storage that a sweep first writes, so that entries go when that does. */
  private readonly known = new WeakMap<Storage, Map<number, { sweep: Sweep; description: Description }>>();

  get(sweep: Sweep, describe: () => Description): Description {
    if (sweep.statements.length > 0 || !(sweep.product ?? sweep.steps[0])) return describe();
    const { storage } = (sweep.product ?? sweep.steps[0]).y;
    const entries = this.known.get(storage) ?? new Map();
    const hash = hashOf(sweep);
    const entry = entries.get(hash);
    if (entry && isSameSweep(entry.sweep, sweep)) return entry.description;
    if (entries.size >= MOST_SWEEPS) entries.clear();
    const description = describe();
    this.known.set(storage, entries.set(hash, { sweep, description }));
    return description;
  }
}
