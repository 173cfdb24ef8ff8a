// Filter diagonalization: every eigenvalue in a region, from a random block that a rational filter has confined to
// their invariant subspace. Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009).

import { RitzkitError } from '../../../core/errors.ts';
import { applyReflectors } from '../../../linalg/device/householder.ts';
import { factorQr, orthonormalizeColumns } from '../../../linalg/device/qr.ts';
import { type Complex, minus, modulus } from '../../../linalg/host/complex.ts';
import { vectorAt } from '../../../linalg/host/eigenpairs.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { hostSvd } from '../../../linalg/host/product-svd.ts';
import { placeInto } from '../../../linalg/host/products.ts';
import { hostSchur } from '../../../linalg/host/schur.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../../linalg/host/schur-reorder.ts';
import { groupStarts, packVectors } from '../../../linalg/host/schur-vectors.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { isMatrix } from '../../../matrix/input.ts';
import { largestMagnitude, norm2, partsOf, unitScale } from '../../../matrix/values.ts';
import type { Factorizer } from '../factorizer.ts';
import { checkSolution } from '../factorizer.ts';
import type { Region } from '../options.ts';
import { sparseFactorizer } from '../pencil.ts';
import { combination, type EigsProblem, gram, iterationsLeft, product } from '../problem.ts';
import { rayleighRitz } from '../rayleigh-ritz.ts';
import { type Verified, verify, worstExcess } from '../verify.ts';
import { RationalFilter, type Resolvent } from './rational-filter.ts';

const FIRST_WIDTH = 16;
/** The subspace grows to this many vectors and entries at most. */
const MOST_VECTORS = 1024;
const MOST_ENTRIES = 2 ** 26;
/** Directions that the filter weakens by this much more than any wanted one are left out. */
const RANK_CUT = 1e-4;
/** Directions that it amplifies by less than this share of a wanted one stay out of the Rayleigh-Ritz step. */
const STRONG_SHARE = 0.03;
/** Further passes of the filter, and then steps of inverse iteration. */
const PASSES = 3;
const REFINEMENTS = 3;

/** Orthonormal columns, and the singular values that they had. */
export interface Subspace {
  readonly Q: AnyDense;
  readonly sizes: Float64Array;
}

/** The left singular vectors of Y whose values are above `cut`. */
export function truncate({ backend }: EigsProblem, Y: AnyDense, cut: number): Promise<Subspace> {
  const { rows, cols } = Y;
  return backend.scope(async () => {
    const scale = unitScale(largestMagnitude(Y.data));
    const [V, taus] = [backend.upload(Y, scale), backend.block(cols)];
    await factorQr(backend, V, taus);
    const [R] = await backend.read(V.rowRange(0, cols));
    for (const part of partsOf(R.data)) for (let j = 0; j < cols; j++) part.fill(0, j * cols + j + 1, (j + 1) * cols);
    const { u, s } = await hostSvd(R);
    const sizes = s.map((size) => size / scale).filter((size) => size > cut);
    const Q = backend.block(rows, sizes.length);
    backend.write(Q.rowRange(0, cols), u.submatrix(0, 0, cols, sizes.length));
    await applyReflectors(backend, Q, V, taus);
    return { Q: (await backend.read(Q))[0], sizes };
  });
}

function orthonormalized({ backend }: EigsProblem, Y: AnyDense): Promise<AnyDense> {
  return backend.scope(async () => {
    const Q = backend.upload(Y, unitScale(largestMagnitude(Y.data)));
    await orthonormalizeColumns(backend, Q);
    return (await backend.read(Q))[0];
  });
}

async function weighted(problem: EigsProblem, X: AnyDense): Promise<AnyDense> {
  const { backend, B } = problem;
  return B ? backend.scope(async () => (await backend.read(product(problem, B, backend.upload(X))))[0]) : X;
}

/**
 * Given Y = F·Q, an orthonormal basis of the part that F amplifies by at least `gain`. The weak rest would give Ritz
 * values inside the region that are only means of eigenvalues on either side of it.
 */
async function strongPart(problem: EigsProblem, Q: AnyDense, Y: AnyDense, gain: number): Promise<AnyDense> {
  const { backend, session } = problem;
  const [strong] = await backend.scope(async () => {
    const filtered = backend.upload(Y);
    const [G] = await backend.read(gram(backend, backend.upload(Q), filtered));
    const schur = await hostSchur(G, session.checkpoint);
    const marks = schurValues(schur.T).map((value) => Number(modulus(value) >= gain));
    const count = reorderSchur(schur, marks).filter(Boolean).length;
    return backend.read(combination(backend, filtered, schur.Z.submatrix(0, 0, G.rows, count)));
  });
  return orthonormalized(problem, strong);
}

/** Each vector solved with its own value as the shift, and scaled to unit length. */
async function solveEach(
  { session }: EigsProblem,
  factorizer: Factorizer<Resolvent>,
  values: readonly Complex[],
  X: AnyDense,
  side: 'solve' | 'solveAdjoint',
): Promise<AnyDense> {
  const Y = DenseMatrix.zeros(X.rows, X.cols, X.complex);
  for (const j of groupStarts(values, !X.complex)) {
    const factor = await factorizer.at(values[j]);
    const x = DenseMatrix.fromColumns([vectorAt(values, X, j)]);
    const solution = factor[side]?.(x) ?? x;
    factor.close();
    const y = solution.scaled(1 / (norm2(checkSolution(solution).data) || 1));
    const isPair = y.complex && !X.complex;
    placeInto(Y, isPair ? packVectors(values.slice(j, j + 2), padded(y, y.rows, 2)) : y, 0, j);
    session.counters.matvecs++;
    await session.checkpoint();
  }
  return Y;
}

/** One step of simultaneous inverse iteration, in which each vector has its Ritz value as its shift. */
export async function refineByInverse(
  problem: EigsProblem,
  factorizer: Factorizer<Resolvent>,
  { values, right }: Verified,
): Promise<Verified> {
  const Y = await solveEach(problem, factorizer, values, await weighted(problem, right.vectors), 'solve');
  return rayleighRitz(problem, await orthonormalized(problem, Y), () => true);
}

/** How far a value is from the centre, where the boundary is at 1. */
function depthIn({ center, radius, height }: Region, value: Complex): number {
  const offset = minus(value, center);
  return height ? Math.max(Math.abs(offset.re) / radius, Math.abs(offset.im) / height) : modulus(offset) / radius;
}

/** The filter's rounding errors, as a singular value. */
const noiseOf = ({ backend }: EigsProblem, filter: RationalFilter): number =>
  4 * backend.unitRoundoff * filter.largestTerm;

/** Filters more and more random vectors, until they are more than the directions that come through. */
async function firstSubspace(problem: EigsProblem, filter: RationalFilter): Promise<AnyDense> {
  const { backend, session, order, options } = problem;
  const most = Math.min(
    order,
    Math.max(options.basisSize ?? FIRST_WIDTH, Math.min(MOST_VECTORS, Math.floor(MOST_ENTRIES / order))),
  );
  let Y = DenseMatrix.zeros(order, 0, backend.complex);
  for (let width = Math.min(most, options.basisSize ?? FIRST_WIDTH); ; width = Math.min(most, 2 * width)) {
    const [BX] = await backend.scope(() => {
      const X = backend.block(order, width - Y.cols);
      backend.fillRandom(X);
      return backend.read(product(problem, problem.B, X));
    });
    Y = padded(Y, order, width);
    placeInto(Y, await filter.apply(BX), 0, width - BX.cols);
    session.report({ phase: `filtering ${width} vectors`, fraction: 0.2 });
    const cut = Math.max(RANK_CUT * filter.leastGain, noiseOf(problem, filter));
    // With as many vectors as the order, every direction is there, however weak.
    if (width === order) return padded(DenseMatrix.identity(order), order, order, backend.complex);
    const { Q } = await truncate(problem, Y, cut);
    if (Q.cols < width - 1) return Q;
    if (width === most) {
      throw new RitzkitError(
        'too-large',
        `More than ${most} eigenvalues lie in or near the region. Split it, or use more poles.`,
      );
    }
  }
}

/** Drops the pairs that have settled outside the region, and adds left vectors if they are wanted. */
function finish(
  problem: EigsProblem,
  factorizer: Factorizer<Resolvent>,
  found: Verified,
  isInside: (value: Complex) => boolean,
): Promise<Verified> {
  const { backend, twoSided } = problem;
  const taken = [...found.values.keys()].filter((j) => isInside(found.values[j]));
  if (taken.length === found.values.length && !twoSided) return Promise.resolve(found);
  const [values, X] = [taken.map((j) => found.values[j]), found.right.vectors.selectColumns(taken)];
  return backend.scope(async () => {
    const left = twoSided ? backend.upload(await solveEach(problem, factorizer, values, X, 'solveAdjoint')) : undefined;
    return verify(problem, {
      values,
      right: backend.upload(X),
      left,
      hints: taken.map((j) => found.hints?.[j] ?? 1),
      status: found.status,
    });
  });
}

async function defaultFactorizer(problem: EigsProblem, { center, radius }: Region): Promise<Factorizer> {
  const { A, B } = problem.sources;
  if (!isMatrix(A) || (B && !isMatrix(B))) {
    throw new RitzkitError(
      'invalid-argument',
      'A disc or an interval needs a stored matrix. For an operator, use sigma.',
    );
  }
  const factorizer = await sparseFactorizer(problem, { re: center.re, im: center.im + radius });
  if (factorizer) return factorizer;
  throw new RitzkitError(
    'too-large',
    'The LU factors that a disc or an interval needs would not fit in memory. Use sigma.',
  );
}

export async function solveByFilter(
  problem: EigsProblem,
  region: Region,
  given?: Factorizer<Resolvent>,
): Promise<Verified> {
  const { session, backend, order } = problem;
  session.method = 'filter';
  const factorizer = given ?? (await defaultFactorizer(problem, region));
  const filter = session.own(new RationalFilter(problem, region, factorizer));
  let Q = await firstSubspace(problem, filter);
  let filtered: AnyDense | null = null;
  // The whole space needs no filter, unless that must remove the null space of a B.
  const isWhole = Q.cols === order && !problem.B;
  const least = STRONG_SHARE * filter.leastGain;
  // Where rounding is as strong as a wanted direction, some may have been lost.
  const isSure = isWhole || noiseOf(problem, filter) < least;
  // A value just outside may yet move in.
  const accepts = (value: Complex): boolean => depthIn(region, value) <= 1.01;
  const nextPass = async (): Promise<Verified> => {
    if (isWhole || Q.cols === 0) return rayleighRitz(problem, Q, accepts);
    if (filtered) Q = await orthonormalized(problem, filtered);
    filtered = await filter.apply(await weighted(problem, Q));
    return rayleighRitz(problem, await strongPart(problem, Q, filtered, least), accepts);
  };

  let found = await nextPass();
  for (let step = 1; step < PASSES + REFINEMENTS && worstExcess(problem, found) > 1; step++) {
    session.iterations = step;
    if (iterationsLeft(problem) === 0) return { ...found, status: 'max-iterations' };
    session.report({ phase: 'refining', fraction: 0.5 + step / 15 });
    const next = step < PASSES ? await nextPass() : await refineByInverse(problem, factorizer, found);
    if (
      step >= PASSES &&
      (next.values.length < found.values.length || worstExcess(problem, next) > worstExcess(problem, found))
    )
      break;
    found = next;
  }
  session.iterations++;
  if (!isSure) session.notes.push('The matrix is so far from normal here that the filter may have lost eigenvalues.');
  const slack =
    1 + (100 * backend.unitRoundoff * (modulus(region.center) + region.radius)) / (region.height ?? region.radius);
  return finish(
    problem,
    factorizer,
    isSure ? found : { ...found, status: 'stagnated' },
    (value) => depthIn(region, value) <= slack,
  );
}
