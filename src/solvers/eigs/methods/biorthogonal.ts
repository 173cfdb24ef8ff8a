// Thick restarts for the two-sided Lanczos methods, with the residual estimates of Bai, "Error analysis of the Lanczos
// algorithm for the nonsymmetric eigenvalue problem" (1994).
//
// With PᴴQ = I and H = PᴴAQ, a triplet (θ, z, w) of H gives the vectors Qz and Pw. Their residuals lie along the next
// Lanczos vectors. Q and P are not orthonormal, so all lengths are taken through their Gram matrices.

import { rotate, rotationStrip } from '../../../krylov/basis.ts';
import { type Complex, modulus } from '../../../linalg/host/complex.ts';
import { innerProduct, normalizeVectors, perValue, ranking, vectorAt } from '../../../linalg/host/eigenpairs.ts';
import { gaussianSolve } from '../../../linalg/host/gaussian.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { hostSvd } from '../../../linalg/host/product-svd.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { hostSchur } from '../../../linalg/host/schur.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../../linalg/host/schur-reorder.ts';
import { groupStarts, leftSchurVectors, rightSchurVectors } from '../../../linalg/host/schur-vectors.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { norm2 } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Status } from '../../../runtime/options.ts';
import { combination, type Estimate, gram, iterationsLeft } from '../problem.ts';
import { type GeneralSearch, reportExcess, Stall, wholeBlocks } from '../search.ts';

/** Restarts without progress before the search ends, to be tried again with a larger basis. */
const PATIENCE = 15;
/** A look at the residuals costs about as much as this many steps. */
const LEAST_STRIDE = 4;

/** The best triplets of a small matrix, with bases of their right and left invariant subspaces. */
export interface EigenTriplets {
  readonly values: Complex[];
  /** Right and left, packed if real. */
  readonly vectors: readonly AnyDense[];
  readonly subspaces: readonly AnyDense[];
}

/** A·Q = Q·H and Aᴴ·P = P·Hᴴ, but for multiples of the `width` vectors that follow the first `size` on each side. */
export interface BiorthogonalProcess {
  readonly Q: Block;
  readonly P: Block;
  readonly width: number;
  /** The size at which to restart. */
  readonly capacity: number;
  size: number;
  /** Its first size + width rows and `size` columns hold. */
  H: AnyDense;
  /** The coefficients of the next left vectors in the products with the last columns of P. */
  leftCoupling: AnyDense;
  /** Takes steps up to about size `end`. It gives false at a breakdown. */
  extend(end: number): Promise<boolean>;
  /** Moves the next vectors to column `size`, after the columns before have been replaced. */
  resumeAt(size: number): void;
  /** At least `count` triplets of the square H, as far as it has that many. */
  triplets(H: AnyDense, count: number): Promise<EigenTriplets>;
}

/** L·(RᴴL)⁻¹, the basis of the span of L that is dual to R. */
const dualBasis = (R: AnyDense, L: AnyDense): AnyDense =>
  gaussianSolve(smallProduct(L.adjoint(), R), L.adjoint()).adjoint();

/** The values moved to the top of a Schur form give their right subspace, and moved to the bottom their left one. */
export async function bestTriplets(
  M: AnyDense,
  score: (theta: Complex) => number,
  count: number,
): Promise<EigenTriplets> {
  const n = M.rows;
  const schur = await hostSchur(M);
  reorderSchur(schur, schurValues(schur.T).map(score), count);
  const kept = wholeBlocks(schur.T, count);
  const [T, right] = [schur.T.submatrix(0, 0, kept, kept), schur.Z.submatrix(0, 0, n, kept)];
  reorderSchur(
    schur,
    Array.from({ length: n }, (_, j) => Number(j >= kept)),
  );
  const left = dualBasis(right, schur.Z.submatrix(0, n - kept, n, kept));
  const vectors = [smallProduct(right, rightSchurVectors(T)), smallProduct(left, leftSchurVectors(T))];
  return { values: schurValues(T), vectors, subspaces: [right, left] };
}

/** The length of V·z for each vector z, from G = VᴴV. */
function lengths(values: readonly Complex[], G: AnyDense, Z: AnyDense): number[] {
  const GZ = smallProduct(G, Z);
  return perValue(values, !Z.complex, (j) =>
    Math.sqrt(Math.abs(innerProduct(vectorAt(values, Z, j), vectorAt(values, GZ, j)).re)),
  );
}

/** The larger of the right and the left residual of each triplet, for unit vectors. */
function estimatedResiduals(
  process: BiorthogonalProcess,
  { values, vectors }: EigenTriplets,
  grams: AnyDense[],
): number[] {
  const { size, width, H, leftCoupling } = process;
  const [right, left] = [H.submatrix(size, 0, width, size), leftCoupling].map((coupling, side) => {
    const [G, Z] = [grams[side], vectors[side]];
    const tail = smallProduct(coupling, Z.submatrix(size - coupling.cols, 0, coupling.cols, Z.cols));
    const whole = lengths(values, G.submatrix(0, 0, size, size), Z);
    return lengths(values, G.submatrix(size, size, width, width), tail).map((length, j) => length && length / whole[j]);
  });
  return right.map((residual, j) => Math.max(residual, left[j]));
}

/** Keeps the given subspaces. The right basis is made orthonormal, so that its condition cannot build up. */
async function restart(
  search: GeneralSearch,
  process: BiorthogonalProcess,
  [R, L]: readonly AnyDense[],
  G: AnyDense,
): Promise<boolean> {
  const { backend, order } = search.problem;
  const { size, width, H } = process;
  const kept = R.cols;
  const { u, s } = await hostSvd(smallProduct(R.adjoint(), smallProduct(G.submatrix(0, 0, size, size), R)));
  // The symmetric inverse root, since it also keeps the structure that K₋-Lanczos needs.
  const roots = new DenseMatrix(kept, kept);
  for (let j = 0; j < kept; j++) roots.data[j + j * kept] = Math.max(s[j], Number.EPSILON * s[0]) ** -0.5;
  const right = smallProduct(R, smallProduct(smallProduct(u, roots), u.adjoint()));
  const left = dualBasis(right, L);
  // Subspaces that are all but perpendicular are a breakdown.
  if (!(norm2(left.data) * norm2(right.data) * backend.unitRoundoff < 1)) return false;
  const product = smallProduct(H.submatrix(0, 0, size + width, size), right);
  process.H = padded(smallProduct(left.adjoint(), product.submatrix(0, 0, size, kept)), H.rows, H.cols);
  placeInto(process.H, product.submatrix(size, 0, width, kept), kept, 0);
  await backend.scope(() => {
    const strip = rotationStrip(backend, order, kept);
    for (const [basis, Z] of [
      [process.Q, right],
      [process.P, left],
    ] as const) {
      rotate(backend, basis.columns(0, kept), basis.columns(0, size), backend.upload(Z), strip);
    }
  });
  process.resumeAt(kept);
  return true;
}

/** The positions of the wanted values, with the conjugate of each. */
function wantedPositions({ score, count, problem }: GeneralSearch, values: readonly Complex[]): number[] {
  const best = ranking(values, score).slice(0, count);
  const starts = groupStarts(values, !problem.backend.complex);
  return starts
    .map((start, at) => ((starts[at + 1] ?? values.length) - start === 2 ? [start, start + 1] : [start]))
    .filter((group) => group.some((j) => best.includes(j)))
    .flat();
}

/** Random vectors with the value 0 stand in for what a breakdown has left missing. */
function estimateOf(
  search: GeneralSearch,
  process: BiorthogonalProcess,
  found: EigenTriplets,
  wanted: number[],
  status: Status,
): Estimate {
  const { backend } = search.problem;
  const values = wanted.map((at) => found.values[at]);
  const missing = Math.max(0, search.count - values.length);
  const [right, left] = [process.Q, process.P].map((basis, side) => {
    const Z = normalizeVectors(values, found.vectors[side].selectColumns(wanted));
    const vectors = combination(backend, basis, padded(Z, Z.rows, Z.cols + missing));
    backend.fillRandom(vectors.columns(Z.cols));
    return vectors;
  });
  return { values: [...values, ...Array(missing).fill({ re: 0, im: 0 })], right, left, status };
}

export async function restartedBiorthogonal(search: GeneralSearch, process: BiorthogonalProcess): Promise<Estimate> {
  const { problem, count } = search;
  const { backend } = problem;
  const { width, capacity } = process;
  const stall = new Stall();
  const began = problem.session.iterations;
  for (let stride = Infinity; ; ) {
    const steps = Math.max(1, Math.min(stride, iterationsLeft(problem)));
    const end = Math.max(count, process.size + width * steps);
    const isAlive = await process.extend(Math.min(capacity, end));
    const { size } = process;
    const square = process.H.submatrix(0, 0, size, size);
    const keep = Math.max(count, Math.min(capacity - 3 * width, Math.floor((count + capacity) / 2)));
    const found = await process.triplets(square, keep);
    const wanted = wantedPositions(search, found.values);
    if (size === 0) return estimateOf(search, process, found, wanted, 'breakdown');
    const grams = await backend.scope(() =>
      backend.read(
        ...[process.Q, process.P].map((basis) => basis.columns(0, size + width)).map((V) => gram(backend, V, V)),
      ),
    );
    const residuals = estimatedResiduals(process, found, grams);
    const noise = (backend.unitRoundoff / 16) * Math.max(...found.values.map(modulus));
    const excess = Math.max(
      ...wanted.map((j) => residuals[j] && residuals[j] / Math.max(noise, search.tolerance(found.values[j]))),
    );
    reportExcess(problem, excess);

    const finish = (status: Status): Estimate => estimateOf(search, process, found, wanted, status);
    // Even small residuals prove nothing about the rest of the spectrum, if a breakdown has cut the space short.
    if (!isAlive) return finish('breakdown');
    if (size === problem.order || excess <= 1) return finish('converged');
    if (iterationsLeft(problem) === 0) return finish('max-iterations');
    // Convergence speeds up, so the next look is after half of the steps that the mean rate so far would need.
    const gained = Math.max(Number.EPSILON, -Math.log(excess * Math.max(problem.session.tol, backend.unitRoundoff)));
    if (width === 1)
      stride = Math.max(
        LEAST_STRIDE,
        Math.ceil(((problem.session.iterations - began) * Math.log(excess)) / gained / 2),
      );
    if (width === 1 && size + LEAST_STRIDE <= capacity) continue;
    if (
      stall.exceeds(problem.options.basisSize ? 10 * PATIENCE : PATIENCE, excess) ||
      found.subspaces[0].cols >= capacity
    )
      return finish('stagnated');
    if (!(await restart(search, process, found.subspaces, grams[0]))) return finish('breakdown');
  }
}
