// The power method, and on several orthonormal vectors simultaneous iteration: Stewart, "Simultaneous iteration for
// computing invariant subspaces of non-Hermitian matrices", Numer. Math. 25 (1976). On an inverse it is inverse
// iteration. With p vectors, value j converges at the rate |θ_{p+1}/θ_j|.

import { projectOut } from '../../../krylov/basis.ts';
import { orthonormalizeColumns } from '../../../linalg/device/qr.ts';
import { innerProduct } from '../../../linalg/host/eigenpairs.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { iterationsLeft } from '../problem.ts';
import type { GeneralSearch } from '../search.ts';
import { applyToBlock, Stall } from '../search.ts';
import { endOfSearch, judgedSchur, placeStartBlock } from './block-arnoldi.ts';
import type { InvariantSubspace } from './krylov-schur.ts';
import { withMissedCopies } from './krylov-schur.ts';

/** The most steps between two looks at the residuals, each of which is a readback. */
const LONGEST_RUN = 32;

export async function powerMethod(search: GeneralSearch): Promise<InvariantSubspace> {
  const { problem, count } = search;
  const { session, backend, order, options } = problem;
  // Two more leave room for a conjugate pair, or for ±λ, at the last place.
  const width = Math.min(order, options.blockSize ?? count + 2);
  const [Q, W, R] = [0, 1, 2].map(() => backend.block(order, width));
  const [H, squares] = [0, 1].map(() => backend.block(width, width));
  await placeStartBlock(search, Q);
  for (let [step, nextLook, stall] = [1, 1, new Stall()]; ; step++) {
    await applyToBlock(search, W, Q);
    session.iterations++;
    if (step >= nextLook || iterationsLeft(problem) === 0) {
      nextLook = step + Math.min(LONGEST_RUN, step / 16);
      backend.copy(R, W);
      projectOut(backend, R, Q, H);
      backend.gemm(squares, R, R, { adjointA: true });
      const [projected, G] = await backend.read(H, squares);
      // ‖R·z‖² = zᴴ·RᴴR·z
      const residualOf = (z: AnyDense): number => Math.sqrt(Math.abs(innerProduct(z.data, smallProduct(G, z).data).re));
      const judged = await judgedSchur(search, projected, count, residualOf);
      const found = endOfSearch(search, Q, judged, stall);
      if (found) return search.distrustsStart ? withMissedCopies(search, found) : found;
      // With the wanted vectors first, the large residuals of the others cannot bury theirs in the sum above.
      await backend.scope(() => backend.gemm(Q, W, backend.upload(judged.Z)));
    } else backend.copy(Q, W);
    await orthonormalizeColumns(backend, Q);
  }
}
