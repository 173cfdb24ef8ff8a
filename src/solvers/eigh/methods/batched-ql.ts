// Eigenpairs of many small real symmetric matrices by the QL iteration on the host (wasm/small-symmetric.ts). It takes
// a fraction of the arithmetic of Jacobi's rotations, but its steps branch, which suits no GPU.

import { pairLimit } from '../../../drivers/acceptance.ts';
import { smallSymmetricModule } from '../../../runtime/cpu/kernels.generated.ts';
import { Workspace } from '../../../runtime/cpu/workspace.ts';
import type { Session } from '../../../runtime/session.ts';
import type { Batch } from './batched-jacobi.ts';

/** The entries of the matrices that are solved between two checkpoints. */
const CHUNK_ENTRIES = 2 ** 17;

/** Fills in the eigenpairs, and gives whether every one passed the residual test. */
export async function solveBatchByQl(session: Session, { matrices, values, vectors }: Batch): Promise<boolean> {
  const { rows: n, re } = matrices;
  const workspace = session.own(await Workspace.open({ isNested: true }));
  workspace.extend(smallSymmetricModule);
  session.usesHost('the QL iteration');
  const [count, chunk, record] = [matrices.cols / n, Math.ceil(CHUNK_ENTRIES / n ** 2), 2 * n + 1];
  const [held, results] = [n * n, record].map((size) => workspace.allocate(8 * size * chunk));
  const workBytes = 64 * Math.ceil((3 * n * (n + 1)) / 8);
  const work = workspace.taskScratch('QL', workBytes);
  const { f64 } = workspace;
  const accuracy = { tol: session.tol, u: Number.EPSILON };
  let converged = true;
  for (let first = 0; first < count; first += chunk) {
    const size = Math.min(chunk, count - first);
    f64.set(re.subarray(first * n * n, (first + size) * n * n), held / 8);
    workspace.parallel(size, 3 * size * n * n * (n + 30), (kernels, from, to, slot) =>
      kernels.diagonalizeSymmetric(
        to - from,
        n,
        held + 8 * from * n * n,
        results + 8 * from * record,
        work + slot * workBytes,
      ),
    );
    if (vectors.cols > 0) vectors.re.set(f64.subarray(held / 8, held / 8 + size * n * n), first * n * n);
    for (let m = 0, at = results / 8; m < size; m++, at += record) {
      const norm = Math.max(-f64[at], f64[at + n - 1]);
      for (let j = 0; j < n; j++) {
        converged &&= f64[at + n + j] <= pairLimit(accuracy, { value: f64[at + j], norm });
        values[(first + m) * n + j] = f64[at + j] * f64[at + 2 * n];
      }
    }
    session.report({ phase: 'diagonalising', fraction: (first + size) / count });
    await session.checkpoint();
  }
  return converged;
}
