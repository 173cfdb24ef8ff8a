// Weighted inner products, kept out of the methods. In a weighted space a vector is a block of two columns, a source
// and its image under the weight, so linear combinations carry both and the weight is never inverted.
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';

export type Weight = Pick<Operator, 'apply'>;

/** A residual r, or a gradient. */
export const sourceOf = (vector: Block): Block => vector.column(0);
/** M·r, or a step in x. Without a weight it is the source itself. */
export const imageOf = (vector: Block): Block => vector.column(vector.cols - 1);

export class Space {
  readonly backend: Backend;
  readonly rows: number;
  readonly weight: Weight | null;

  constructor(backend: Backend, rows: number, weight: Weight | null = null) {
    this.backend = backend;
    this.rows = rows;
    this.weight = weight;
  }

  vectors(count: number): Block[] {
    return Array.from({ length: count }, () => this.backend.block(this.rows, this.weight ? 2 : 1));
  }

  /** Computes the image from the source. */
  complete(vector: Block): void {
    this.weight?.apply(imageOf(vector), sourceOf(vector));
  }

  dot(out: Scalar, x: Block, y: Block): void {
    this.backend.dot(out, sourceOf(x), imageOf(y));
  }
}

/** A linear map from the space of x to the space of residuals. A product reads a vector, and writes a source. */
export interface Mapping {
  readonly left: Space;
  readonly right: Space;
  readonly A: Operator & Required<Pick<Operator, 'applyAdjoint'>>;
}

/** y ← A·x, with its image. */
export function multiply({ A, left }: Mapping, y: Block, x: Block): void {
  A.apply(sourceOf(y), x);
  left.complete(y);
}

/** y ← Aᴴ·x, with its image. */
export function multiplyAdjoint({ A, right }: Mapping, y: Block, x: Block): void {
  A.applyAdjoint(sourceOf(y), x);
  right.complete(y);
}

/** [A; damp·I], which turns a damped problem into an undamped one, whatever the method and the start. */
export function stacked(mapping: Mapping, damp: number): Mapping {
  if (damp === 0) return mapping;
  const { A, left, right } = mapping;
  const { backend } = left;
  const rows = left.rows + right.rows;
  const [top, bottom] = [(y: Block) => y.rowRange(0, left.rows), (y: Block) => y.rowRange(left.rows)];
  const weigh = ({ weight }: Space, y: Block, x: Block): void => (weight ? weight.apply(y, x) : backend.copy(y, x));
  const weight: Weight = {
    apply(y, x) {
      weigh(left, top(y), top(x));
      weigh(right, bottom(y), bottom(x));
    },
  };
  return {
    left: new Space(backend, rows, left.weight || right.weight ? weight : null),
    right,
    A: {
      rows,
      cols: right.rows,
      apply(y, x) {
        A.apply(top(y), x);
        backend.combine(bottom(y), [damp, sourceOf(x)]);
      },
      applyAdjoint(y, u) {
        A.applyAdjoint(y, top(u));
        backend.axpy(y, damp, bottom(sourceOf(u)));
      },
    },
  };
}
