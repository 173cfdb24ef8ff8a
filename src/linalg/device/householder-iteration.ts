// Householder inverse iteration: Yamamoto, Igai and Naono, "A new algorithm for accurate computation of eigenvectors
// on shared-memory parallel processors and its evaluation on the SR8000", IPSJ Journal 42 (2001).
//
// An n×n array holds the finished vectors, and after them an orthonormal basis Q of their complement. Each iterate is
// projected onto Q, and a reflection of Q makes the last one its first column. The array only ever changes by
// reflections, so it stays orthogonal with no threshold for clusters. A panel of vectors goes at once: the reflections
// are then the QR factorisation of Qᵀ·V, and act in their compact WY form.

import { checkEntryCount } from '../../core/limits.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { setIdentity } from './copy.ts';
import { applyReflectors } from './householder.ts';
import { INVERSE_STEPS, inverseStepper } from './inverse-iteration.ts';
import { factorQr, orthonormalizeColumns } from './qr.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

const PANEL_WIDTH = 32;

/** Queues X ← the eigenvectors for the ascending `values`, on a real back end. It takes n² numbers for any count. */
export function householderIteration(
  backend: Backend,
  T: Tridiagonal,
  values: Float64Array,
  X: Block,
  report?: (fraction: number) => void,
): Promise<void> {
  const { rows: n, cols: count } = X;
  checkEntryCount("The basis of method 'householder'", n * n);
  return backend.scope(async () => {
    const solve = inverseStepper(backend, T, values);
    const array = count === n ? X : backend.block(n, n);
    const widest = Math.min(PANEL_WIDTH, count);
    const [iterates, projections, taus] = [
      backend.block(n, widest),
      backend.block(n, widest),
      backend.coefficients(widest),
    ];
    setIdentity(backend, array);
    for (let first = 0; first < count; first += widest) {
      const width = Math.min(widest, count - first);
      const [Q, V, P] = [array.columns(first), iterates.columns(0, width), projections.view(0, 0, n - first, width)];
      backend.fillRandom(V);
      for (let step = 1; ; step++) {
        solve(V, first);
        backend.gemm(P, Q, V, { adjointA: true });
        if (step === INVERSE_STEPS) break;
        await orthonormalizeColumns(backend, P);
        backend.gemm(V, Q, P);
      }
      await factorQr(backend, P, taus.rowRange(0, width));
      await applyReflectors(backend, Q, P, taus.rowRange(0, width), { side: 'right' });
      await backend.flush();
      report?.((first + width) / count);
    }
    if (array !== X) backend.copy(X, array.columns(0, count));
  });
}
