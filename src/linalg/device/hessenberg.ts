// Blocked reduction to upper Hessenberg form on the device.
// Dongarra, Sorensen and Hammarling, "Block reduction of matrices to condensed forms for eigenvalue computations" (1989).
//
// The reflectors of a panel form Q = I − UVᴴ, with U = VT. With Y = AU, the update is QᴴAQ = (I − VUᴴ)(A − YVᴴ):
// each column of the panel gets it just before its own reflector, and the rest of A by matrix products.
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { setIdentity } from './copy.ts';
import { formReflectors, makeReflector } from './householder.ts';

const PANEL_WIDTH = 32;

interface HessenbergPanel {
  readonly V: Block;
  readonly U: Block;
  readonly Y: Block;
  /** Work space with a row for each reflector. */
  readonly W: Block;
}

/** Applies the first `count` reflectors of the panel, which begins at column `first`, to columns `from` to `to − 1`. */
function update(
  backend: Backend,
  A: Block,
  panel: HessenbergPanel,
  first: number,
  count: number,
  from: number,
  to: number,
): void {
  if (count === 0) return;
  const [V, U] = [panel.V, panel.U].map((block) => block.columns(0, count).rowRange(first + 1));
  const [columns, W] = [A.columns(from, to), panel.W.view(0, 0, count, to - from)];
  const rowsOfV = panel.V.view(from, 0, to - from, count);
  backend.gemm(columns, panel.Y.columns(0, count), rowsOfV, { alpha: -1, beta: 1, adjointB: true });
  backend.gemm(W, U, columns.rowRange(first + 1), { adjointA: true });
  backend.gemm(columns.rowRange(first + 1), V, W, { alpha: -1, beta: 1 });
}

/** Makes reflector i of the panel from column j of A. */
function reduceColumn(
  backend: Backend,
  A: Block,
  tau: Block,
  { V, U, Y, W }: HessenbergPanel,
  i: number,
  j: number,
): void {
  const [v, scaled] = [V, U].map((block) => block.column(i).rowRange(j + 1));
  const column = A.column(j).rowRange(j + 1);
  backend.copy(v, column);
  makeReflector(backend, v, tau, column.at(0), scaled);
  backend.copy(column.rowRange(1), v.rowRange(1));
  backend.gemm(Y.column(i), A.columns(j + 1), scaled);
  if (i === 0) return;
  const overlaps = W.view(0, 0, i, 1);
  backend.gemm(overlaps, V.columns(0, i).rowRange(j + 1), scaled, { adjointA: true });
  for (const block of [U, Y]) backend.gemm(block.column(i), block.columns(0, i), overlaps, { alpha: -1, beta: 1 });
}

/**
 * A ← QᴴAQ on and above the subdiagonal, for an order of at least 2; the reflectors are left below it. Q is formed if
 * a block is given for it.
 */
export function reduceHessenberg(
  backend: Backend,
  A: Block,
  Q: Block | null,
  onProgress?: (fraction: number) => void,
): Promise<void> {
  const n = A.rows;
  const width = Math.min(PANEL_WIDTH, n);
  return backend.scope(async () => {
    const [V, U, Y] = [0, 1, 2].map(() => backend.block(n, width));
    const [panel, taus] = [{ V, U, Y, W: backend.block(width, n) }, backend.block(n - 1)];
    for (let first = 0; first < n - 1; first += width) {
      const count = Math.min(width, n - 1 - first);
      for (const block of [V, U]) backend.combine(block);
      for (let i = 0, j = first; i < count; i++, j++) {
        update(backend, A, panel, first, i, j, j + 1);
        reduceColumn(backend, A, taus.at(j), panel, i, j);
      }
      update(backend, A, panel, first, count, first + count, n);
      await backend.flush();
      onProgress?.((first + count) / n);
    }
    if (!Q) return;
    setIdentity(backend, Q);
    await formReflectors(backend, Q.view(1, 1, n - 1, n - 1), A.view(1, 0, n - 1, n - 1), taus);
  });
}
