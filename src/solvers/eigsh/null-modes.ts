// The option `nullSpace`. Its m columns are eigenvectors for λ = 0, so every method and every count works as it is on
// m pairs more, and those that lie in their span are then dropped.

import { RitzkitError } from '../../core/errors.ts';
import { weigh } from '../../krylov/recurrence.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import { measurePairs, refinePairs, selectPairs } from './pairs.ts';
import type { EigshOutcome, EigshProblem } from './problem.ts';
import { projectedEigen, transformColumns } from './rayleigh-ritz.ts';
import { solveProblem } from './routes.ts';
import type { EigshWanted } from './wanted.ts';
import { byPreference } from './wanted.ts';

/** ‖A·z‖ of a null vector, beside ‖A‖·‖z‖. It allows for coordinates or entries that were rounded to Float32. */
const NULL_RESIDUAL = 1e-5;
/** A vector for another value has a squared overlap with the null space far under this: its residual squared. */
const OVERLAP = 1e-6;

/** The columns, made orthonormal in the inner product of B. Refuses them if A does not take them to zero. */
async function nullVectors(problem: EigshProblem, basis: AnyDense): Promise<Block> {
  const { backend, order, softNorm, B } = problem;
  const { values, residuals, lengths, vectors } = await refinePairs(
    problem,
    backend.upload(basis),
    backend.block(order, 2),
  );
  const sizes = values.map((value, j) => residuals[j] / lengths[j] + Math.abs(value) * (B?.norm ?? 1));
  if (largestMagnitude(sizes) <= NULL_RESIDUAL * softNorm) return vectors;
  const share = (largestMagnitude(sizes) / softNorm).toExponential(1);
  throw new RitzkitError(
    'invalid-option',
    `nullSpace must hold null vectors of A, but ‖A·z‖ reaches ${share} of ‖A‖·‖z‖. A normalised Laplacian's null vector holds the square roots of the degrees, and a held structure has none.`,
  );
}

async function withoutSpan(problem: EigshProblem, outcome: EigshOutcome, Z: Block): Promise<EigshOutcome> {
  const { backend, order, B } = problem;
  const [overlaps, work] = [backend.block(Z.cols, outcome.values.length), backend.block(order, Z.cols + 1)];
  backend.gemm(overlaps, weigh(B, Z, work), outcome.vectors, { adjointA: true });
  const [C] = await backend.read(overlaps);
  const all = [...outcome.values.keys()];
  const shares = all.map((j) => norm2(C.column(j)) ** 2);
  // An unfinished search has no clear zero modes, and only its most overlapping vectors go.
  const zeros = byPreference('largest', shares)
    .filter((j) => shares[j] > OVERLAP)
    .slice(0, outcome.status === 'converged' ? Infinity : Z.cols);
  const others = all.filter((j) => !zeros.includes(j));
  if (zeros.length <= Z.cols) return selectPairs(problem, outcome, others);
  // A has more null vectors than were given. Those that stay are the combinations with no overlap.
  const part = C.selectColumns(zeros);
  const { vectors: Y } = await projectedEigen(problem, smallProduct(part.adjoint(), part));
  const { values, vectors } = selectPairs(problem, outcome, [...others, ...zeros]);
  const spare = zeros.length - Z.cols;
  await transformColumns(problem, vectors.columns(others.length), Y.submatrix(0, 0, Y.rows, spare));
  const rotated = await refinePairs(problem, vectors.columns(others.length, others.length + spare), work);
  values.set(rotated.values, others.length);
  const count = others.length + spare;
  const pairs = await measurePairs(problem, vectors.columns(0, count), values.slice(0, count), work);
  return { ...outcome, ...pairs, status: pairs.excess.every((ratio) => ratio <= 1) ? 'converged' : 'stagnated' };
}

/** The wanted pairs among those whose vectors are orthogonal to the basis, in the inner product of B. */
export async function solveOnComplement(
  problem: EigshProblem,
  wanted: EigshWanted,
  basis: AnyDense,
): Promise<EigshOutcome> {
  const Z = await nullVectors(problem, basis);
  return withoutSpan(problem, await solveProblem(problem, wanted, Z.cols), Z);
}
