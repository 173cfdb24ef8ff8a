// Krylov-Schur on a block of vectors, which sees the copies of a value at once and reads A once for all of them.
// Zhou and Saad, "Block Krylov-Schur method for large symmetric eigenvalue problems", Numer. Algorithms 47 (2008).

import { excessOf } from '../../../drivers/acceptance.ts';
import { rotate, rotationStrip } from '../../../krylov/basis.ts';
import { blockArnoldiStep } from '../../../krylov/block-arnoldi-step.ts';
import { orthonormalizeColumns } from '../../../linalg/device/qr.ts';
import { schurConditions } from '../../../linalg/host/eigenpairs.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { hostSchur } from '../../../linalg/host/schur.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../../linalg/host/schur-reorder.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { firstIndices, norm2 } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { combination, iterationsLeft } from '../problem.ts';
import type { GeneralSearch } from '../search.ts';
import { applyToBlock, basisSizeFor, commonTolerance, reportExcess, Stall, wholeBlocks } from '../search.ts';
import type { InvariantSubspace } from './krylov-schur.ts';
import { krylovSchur, withMissedCopies } from './krylov-schur.ts';

/** Restarts without progress before the search ends. */
const PATIENCE = 200;

/** The Schur form of H with its best `keep` values first, how many are wanted, and their worst residual over its limit. */
export async function judgedSchur(
  search: GeneralSearch,
  H: AnyDense,
  keep: number,
  residualOf: (z: AnyDense) => number,
) {
  const schur = await hostSchur(H, search.problem.session.checkpoint);
  reorderSchur(schur, schurValues(schur.T).map(search.score), keep);
  const wanted = wholeBlocks(schur.T, search.count);
  const tolerance = commonTolerance(search, schurValues(schur.T).slice(0, wanted));
  const residuals = firstIndices(wanted).map((j) => residualOf(schur.Z.selectColumns([j])));
  return { ...schur, wanted, excess: excessOf(Math.max(...residuals), tolerance) };
}

/** The wanted subspace within V, if the search is to end here. */
export function endOfSearch(
  { problem }: GeneralSearch,
  V: Block,
  { T, Z, wanted, excess }: Awaited<ReturnType<typeof judgedSchur>>,
  stall: Stall,
): InvariantSubspace | null {
  reportExcess(problem, excess);
  const isStalled = stall.exceeds(PATIENCE, excess);
  if (excess > 1 && iterationsLeft(problem) > 0 && !isStalled) return null;
  return {
    Q: combination(problem.backend, V, Z.submatrix(0, 0, Z.rows, wanted)),
    T: T.submatrix(0, 0, wanted, wanted),
    hint: Math.max(...schurConditions(T).slice(0, wanted)),
    status: excess <= 1 ? 'converged' : isStalled ? 'stagnated' : 'max-iterations',
  };
}

/** Random orthonormal columns, of which the first is the given start. */
export function placeStartBlock({ problem, start }: GeneralSearch, X: Block): Promise<void> {
  problem.backend.fillRandom(X);
  if (start.right) problem.backend.write(X.column(0), start.right);
  return orthonormalizeColumns(problem.backend, X);
}

export async function blockKrylovSchur(search: GeneralSearch): Promise<InvariantSubspace> {
  const { problem, count } = search;
  const { session, backend, order, options } = problem;
  const width = options.blockSize ?? 1;
  // A restart must leave room for some steps, so the default basis grows with the block.
  const capacity = Math.min(order - width, options.basisSize ?? basisSizeFor(search) + 8 * width);
  if (capacity < count + 2 + 2 * width) {
    session.note('The basis has no room for blocks of this size, so the vectors were taken one at a time.');
    return krylovSchur(search, null);
  }
  const [V, H, image] = [
    backend.block(order, capacity + width),
    backend.block(capacity + width, capacity),
    backend.block(order, width),
  ];
  const strip = rotationStrip(backend, order, capacity);
  await placeStartBlock(search, V.columns(0, width));
  for (let [size, stall] = [0, new Stall()]; ; ) {
    do {
      await applyToBlock(search, image, V.columns(size, size + width));
      await blockArnoldiStep(backend, V.columns(0, size + 2 * width), H.view(0, size, size + 2 * width, width), image);
      size += width;
      session.iterations++;
    } while (size + width <= capacity && (size < count || iterationsLeft(problem) > 0));
    const [projected, coupling] = await backend.read(H.view(0, 0, size, size), H.view(size, 0, width, size));
    const half = Math.max(count, Math.min(capacity - width - 1, (size + count) >> 1));
    const judged = await judgedSchur(search, projected, half, (z) => norm2(smallProduct(coupling, z).data));
    const found = endOfSearch(search, V, judged, stall);
    if (found) return withMissedCopies(search, found);
    const keep = wholeBlocks(judged.T, Math.min(half, size - 1));
    const kept = judged.Z.submatrix(0, 0, size, keep);
    const reduced = padded(judged.T.submatrix(0, 0, keep, keep), H.rows, H.cols);
    placeInto(reduced, smallProduct(coupling, kept), keep, 0);
    await backend.scope(() => rotate(backend, V.columns(0, keep), V.columns(0, size), backend.upload(kept), strip));
    backend.copy(image, V.columns(size, size + width));
    backend.copy(V.columns(keep, keep + width), image);
    backend.write(H, reduced);
    size = keep;
  }
}
