// The smallest triplets of a sparse matrix by subspace iteration with its pseudo-inverse, through a sparse factorisation.
// A pass takes U = orth(A⁺ᴴ·V) and V = orth(A⁺·U). The triplets come from Uᴴ·A·V, so the errors of the solves do not
// enter their values. Triplet j gains a factor (σ_j/σ_{width+1})² a pass, however ill conditioned A is.

import { normalizeInto, orthogonalize } from '../../../krylov/arnoldi-step.ts';
import { orthonormalizeColumns } from '../../../linalg/device/qr.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { lineSums, scaling } from '../../../matrix/properties.ts';
import { firstIndices, firstNonFinite, norm2, partsOf } from '../../../matrix/values.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';
import { projectedSvd } from '../../svd/decompose.ts';
import { probeForMissedTriplets } from '../missed-triplets.ts';
import type { PseudoInverse } from '../pseudo-inverse.ts';
import {
  fillStart,
  judgeTriplets,
  reportResiduals,
  roundingNorm,
  type SingularTriplets,
  type TripletProblem,
  tripletLimit,
} from '../triplets.ts';

/** It gives up unless the residuals fall tenfold in this many passes. */
const PATIENCE = 12;
const PROBE_STEPS = 100;
const NULL_STEPS = 3;

/** A stiff column in the block would bury the soft triplets in its rounding, so the block is no wider than the rest. */
export function inverseWidth({ A, k, blockSize, stored, softness }: TripletProblem): number {
  const width = Math.min(A.cols, blockSize ?? 2 * k + 8);
  if (!stored || softness === 1) return width;
  const { scale, norm } = scaling(stored);
  const sums = lineSums(stored, scale)[stored.rows < stored.cols ? 0 : 1];
  return Math.max(k, Math.min(width, sums.filter((sum) => sum <= 2 * softness * norm).length));
}

/** Gram-Schmidt only combines columns, so unlike reflections it keeps the tiny entries of stiff rows accurate. */
function orthonormalizeByColumns(backend: Backend, X: Block): Promise<void> {
  return backend.scope(() => {
    const [h, [norm, inverse]] = [backend.coefficients(X.cols, 2), backend.scalars(2)];
    for (let j = 0; j < X.cols; j++) {
      const [x, overlaps] = [X.column(j), h.rowRange(0, j)];
      for (let pass = 0; pass < 2; pass++) {
        if (j > 0)
          orthogonalize(backend, x, { basis: X.columns(0, j), h: overlaps.column(0), correction: overlaps.column(1) });
        normalizeInto(backend, x, x, { norm, inverse });
      }
    }
  });
}

/** Solves magnify by up to 10¹⁶ and more, which f32 cannot square. A column that overflowed is dropped. */
function withUnitColumns(X: AnyDense): AnyDense {
  for (let j = 0; j < X.cols; j++) {
    const length = firstNonFinite(X.column(j)) < 0 ? norm2(X.column(j)) : 0;
    for (const part of partsOf(X.column(j)))
      for (let i = 0; i < part.length; i++) part[i] = length ? part[i] / length : 0;
  }
  return X;
}

/** Whether some unit x orthogonal to V has ‖A·x‖ < edge. A⁺ is blind to null vectors, so they are sought apart. */
function hidesNullVector(
  { session, A }: TripletProblem,
  { solveNormal }: PseudoInverse,
  V: Block,
  edge: number,
): Promise<boolean> {
  const { backend } = session;
  return backend.scope(async () => {
    if (!solveNormal) return false;
    const [x, image, h] = [backend.block(A.cols), backend.block(A.rows), backend.coefficients(V.cols, 2)];
    const [length, inverse, norm] = backend.scalars(3);
    backend.fillRandom(x);
    for (let step = 0; step < NULL_STEPS; step++) {
      backend.onHost(x, x, (values) => withUnitColumns(solveNormal(values)));
      orthogonalize(backend, x, { basis: V, h: h.column(0), correction: h.column(1) });
      normalizeInto(backend, x, x, { norm: length, inverse });
    }
    A.apply(image, x);
    backend.norm(norm, image);
    return (await backend.read(norm))[0].re[0] < edge;
  });
}

/** The smallest triplets, in at most `maxPasses` passes of two block solves each. */
export function inverseIteration(
  problem: TripletProblem,
  inverse: PseudoInverse,
  maxPasses: number,
): Promise<SingularTriplets> {
  const { session, A, k, norm } = problem;
  const { backend } = session;
  const width = inverseWidth(problem);
  session.usesHost('the sparse factorisation and its solves');
  return backend.scope(async () => {
    const [Q, U] = [backend.block(A.rows, width), backend.block(A.rows, width)];
    // The probe reads one column past the vectors that it is given.
    const [X, spare] = [backend.block(A.cols, width), backend.block(A.cols, width + 1)];
    const [V, square] = [spare.columns(0, width), backend.block(width, width)];
    const solveInto = (y: Block, x: Block, solve: (x: AnyDense) => AnyDense): Promise<void> => {
      backend.onHost(y, x, (values) => withUnitColumns(solve(values)));
      return (problem.softness < 1 ? orthonormalizeByColumns : orthonormalizeColumns)(backend, y);
    };
    const ascending = firstIndices(width).reverse();
    const excesses: number[] = [];
    fillStart(problem, V);
    for (let pass = 1; ; pass++) {
      await solveInto(Q, V, inverse.solveAdjoint);
      await solveInto(X, Q, inverse.solve);
      A.apply(U, X);
      backend.gemm(square, Q, U, { adjointA: true });
      const projected = await projectedSvd(session, (await backend.read(square))[0]);
      for (const [target, basis, vectors] of [
        [U, Q, projected.u],
        [V, X, projected.v],
      ] as const) {
        backend.write(square, vectors.selectColumns(ascending));
        backend.gemm(target, basis, square);
      }
      const s = projected.s.toReversed().slice(0, k);
      const wanted = [U.columns(0, k), V.columns(0, k)];
      const { residuals, excess: each } = await judgeTriplets(problem, wanted[0], s, wanted[1]);
      session.iterations++;
      reportResiduals(session, 'inverse iteration', s, residuals, roundingNorm(problem));
      const excess = Math.max(...each);
      const edge = s[k - 1] - tripletLimit(session, s[k - 1], roundingNorm(problem));
      const isBlind = excess <= 1 && k < A.cols && (await hidesNullVector(problem, inverse, wanted[1], edge));
      // A block sees every copy of a value, but with a loose tolerance a plateau can pass before a smaller value shows.
      const converged =
        excess <= 1 &&
        !isBlind &&
        (width === A.cols ||
          (await probeForMissedTriplets(problem, spare, { s, estimates: residuals, largest: norm }, PROBE_STEPS)) !==
            'missed');
      excesses.push(Math.min(excess, excesses.at(-1) ?? excess));
      const isStuck = isBlind || (pass > 2 * PATIENCE && !(10 * excesses[pass - 1] < excesses[pass - 1 - PATIENCE]));
      if (!converged && !isStuck && pass < maxPasses) continue;
      const [u, v] = await backend.read(...wanted);
      return { s, u, v, residuals, status: converged ? 'converged' : isStuck ? 'stagnated' : 'max-iterations' };
    }
  });
}
