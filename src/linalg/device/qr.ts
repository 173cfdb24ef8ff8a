// Blocked Householder QR: a panel is factored column by column, and acts on the rest through its compact WY form.
// Golub and Van Loan, Matrix Computations, section 5.2.

import { qrPanelKernel } from '../../kernels/panels/kernel.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { setDiagonal } from './copy.ts';
import { BlockReflector, formReflectors } from './householder.ts';

const PANEL_WIDTH = 32;

/**
 * Leaves R in the upper triangle of A and the reflectors below it, as `applyReflectors` takes them. `taus` has
 * min(rows, cols) rows. The diagonal of R is real. The work is only queued, unless `afterPanel` flushes it.
 */
export function factorQr(
  backend: Backend,
  A: Block,
  taus: Block,
  afterPanel?: (fraction: number) => Promise<void>,
): Promise<void> {
  const { rows, cols } = A;
  const count = Math.min(rows, cols);
  const width = Math.min(PANEL_WIDTH, count);
  return backend.scope(async () => {
    const work = cols > width ? new BlockReflector(backend, rows, width, cols) : null;
    const [scaled, overlaps, betas] = [backend.block(rows), backend.coefficients(width), backend.coefficients(width)];
    for (let first = 0; first < count; first += width) {
      const end = Math.min(count, first + width);
      const panel = A.view(first, first, rows - first, end - first);
      backend.run(qrPanelKernel, { A: panel, taus: taus.rowRange(first, end), betas, scaled, overlaps });
      setDiagonal(backend, panel, betas.rowRange(0, panel.cols));
      work?.apply(A.columns(end).rowRange(first), panel, taus.rowRange(first, end), true);
      await afterPanel?.(1 - ((rows - end) * (cols - end) * (count - end)) / (rows * cols * count));
    }
  });
}

/** X ← the Q of X = QR, for rows ≥ cols. Its columns are orthonormal to rounding whatever the rank of X. */
export function orthonormalizeColumns(backend: Backend, X: Block): Promise<void> {
  return backend.scope(async () => {
    const [V, taus] = [backend.block(X.rows, X.cols), backend.coefficients(X.cols)];
    backend.copy(V, X);
    await factorQr(backend, V, taus);
    await formReflectors(backend, X, V, taus);
  });
}
