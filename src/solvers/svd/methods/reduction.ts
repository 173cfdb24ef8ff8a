import { applyReflectors } from '../../../linalg/device/householder.ts';
import type { Bidiagonal } from '../../../linalg/host/bidiagonal-qr.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';

/** A = Q·B·Pᴴ for a matrix with rows ≥ cols, where B is real. */
export interface BidiagonalReduction extends Bidiagonal {
  /** U ← Q·(the first `cols` rows of U). The other rows must be zero. */
  applyLeft(U: Block): Promise<void>;
  /** V ← P·V */
  applyRight(V: Block): Promise<void>;
  /** Set if the method can tell that it has lost accuracy. */
  readonly warning?: string;
}

/** Told the fraction of the work that is queued. */
export type AfterPanel = (fraction: number) => Promise<void>;

/** Room for the reflectors that act from the right: number j has the rows from j + 1 of column j. */
export function rightReflectors(backend: Backend, n: number) {
  const [vectors, taus] = [backend.block(n, n - 1), backend.coefficients(n - 1)];
  return {
    taus,
    vector: (j: number): Block => vectors.view(j + 1, j, n - j - 1, 1),
    apply: async (V: Block): Promise<void> => {
      if (n > 1) await applyReflectors(backend, V.rowRange(1), vectors.rowRange(1), taus);
    },
  };
}
