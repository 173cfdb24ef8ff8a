// Randomized subspace iteration: every product and orthogonalisation acts on a whole block.
// Halko, Martinsson and Tropp, "Finding structure with randomness" (2011), algorithms 4.4 and 5.1.
//
// A pass takes Q = orth(A·V) and X = orth(Aᴴ·Q). The SVD of Qᴴ·A·X then gives triplets with Aᴴ·u = σ·v, and the next
// pass's product A·V shows their other residual. Triplet j gains a factor (σ_{width+1}/σ_j)² a pass.

import { adjointOf } from '../../../krylov/golub-kahan-step.ts';
import { orthonormalizeColumns } from '../../../linalg/device/qr.ts';
import { hermitianEigen } from '../../../linalg/host/hermitian-eigen.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { SparseMatrix } from '../../../matrix/sparse.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';
import { neg } from '../../../runtime/expression.ts';
import { projectedSvd } from '../../svd/decompose.ts';
import { probeForMissedTriplets } from '../missed-triplets.ts';
import {
  fillStart,
  judgeTriplets,
  reportResiduals,
  type SingularTriplets,
  type TripletProblem,
  tripletLimit,
} from '../triplets.ts';

/** Orthonormalising through the Gram matrix loses u times its condition number, so that must stay under this. */
const GRAM_CONDITION = 8;
const PROBE_STEPS = 300;

export const blockWidth = ({ k, blockSize }: Pick<TripletProblem, 'k' | 'blockSize'>, most: number): number =>
  Math.min(most, blockSize ?? 4 * Math.ceil((k + Math.max(10, k / 2)) / 4));

/** Q ← an orthonormal basis of Y. Near convergence Y's columns are almost orthogonal, and two products do it. */
async function orthonormalize({ session }: TripletProblem, Q: Block, Y: Block, square: Block): Promise<void> {
  const { backend } = session;
  backend.gemm(square, Y, Y, { adjointA: true });
  const [gram] = await backend.read(square);
  const squares = new DenseMatrix(Y.cols, 1, gram.diagonal()).re;
  const inverseRoots = (values: Float64Array) =>
    SparseMatrix.fromDiagonal(values.map((value) => value ** -0.5)).toDense();
  if (Y.cols <= session.hostThreshold && Math.min(...squares) > backend.unitRoundoff ** 1.5) {
    const D = inverseRoots(squares);
    const { values, vectors } = hermitianEigen(smallProduct(D, smallProduct(gram, D)));
    if (GRAM_CONDITION * values[0] > values[Y.cols - 1]) {
      backend.write(square, smallProduct(D, smallProduct(vectors, inverseRoots(values))));
      return backend.gemm(Q, Y, square);
    }
  }
  backend.copy(Q, Y);
  return orthonormalizeColumns(backend, Q);
}

/** The norms of the columns of image − U·diag(s). It overwrites `work`. */
async function estimate(backend: Backend, image: Block, U: Block, s: Float64Array, work: Block): Promise<Float64Array> {
  return backend.scope(async () => {
    const [values, norms] = backend.scalars(2, s.length);
    backend.write(values, s);
    backend.combine(work, [1, image], [neg(values), U]);
    backend.norm(norms, work);
    return (await backend.read(norms))[0].re;
  });
}

/** The largest triplets, in at most `maxPasses` passes of two block products each. */
export async function randomizedSubspace(problem: TripletProblem, maxPasses: number): Promise<SingularTriplets> {
  const { session, A, k } = problem;
  const { backend } = session;
  const width = blockWidth(problem, A.cols);
  const [Y, Q, U] = [width, width, k].map((cols) => backend.block(A.rows, cols));
  // The probe reads one column past the vectors that it is given.
  const [Z, X, V] = [width, width, width + 1].map((cols) => backend.block(A.cols, cols));
  const square = backend.block(width, width);
  fillStart(problem, X);
  A.apply(Y, X);
  for (let pass = 1, nextCheck = 1; ; pass++) {
    await orthonormalize(problem, Q, Y, square);
    adjointOf(A).apply(Z, Q);
    await orthonormalize(problem, X, Z, square);
    backend.gemm(square, Z, X, { adjointA: true });
    const projected = await projectedSvd(session, (await backend.read(square))[0]);
    const s = projected.s.slice(0, k);
    backend.write(square, projected.u);
    backend.gemm(U, Q, square.columns(0, k));
    backend.write(square, projected.v);
    backend.gemm(V.columns(0, width), X, square);
    A.apply(Y, V.columns(0, width));
    const estimates = await estimate(backend, Y.columns(0, k), U, s, Q.columns(0, k));
    session.iterations = pass;
    reportResiduals(session, 'iterating on the block', s, estimates, s[0]);

    const seemsDone = estimates.every((residual, j) => residual <= tripletLimit(session, s[j], s[0]));
    const isLast = pass >= maxPasses;
    if (!isLast && !(pass >= nextCheck && seemsDone)) continue;
    const { residuals, excess } = await judgeTriplets(problem, U, s, V.columns(0, k), s[0]);
    // A block sees every copy of a value, but with a loose tolerance a plateau can pass before a larger value shows.
    const converged =
      Math.max(...excess) <= 1 &&
      (width === A.cols ||
        (await probeForMissedTriplets(problem, V, { s, estimates, largest: s[0] }, PROBE_STEPS)) !== 'missed');
    session.iterations = pass;
    nextCheck = Math.ceil(1.25 * pass);
    if (!converged && !isLast) continue;
    const [u, v] = await backend.read(U, V.columns(0, k));
    return { s, u, v, residuals, status: converged ? 'converged' : 'max-iterations' };
  }
}
