// The route 'gram' of `svds`, for a dense matrix with one short side: eigenvectors v of AᴴA, and u = A·v/σ. The squares
// lose (σ₁/σ)² times the rounding, so it gives way unless the wanted values are of about the size of the largest.
// Otherwise no value can have been skipped, and the residuals are recomputed from A like any others.

import { excessOf } from '../../../drivers/acceptance.ts';
import { copyAdjoint } from '../../../linalg/device/copy.ts';
import { gramMatrix, isSafeSquare, sampledScale, stripsOf } from '../../../linalg/device/gram.ts';
import { solveHermitian } from '../../../linalg/device/hermitian.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { ones } from '../../../matrix/equilibration.ts';
import { scaling } from '../../../matrix/properties.ts';
import type { Values } from '../../../matrix/values.ts';
import { addScaled, firstIndices, largestMagnitude, partsOf, reciprocals } from '../../../matrix/values.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';
import { neg } from '../../../runtime/expression.ts';
import type { Session } from '../../../runtime/session.ts';
import type { ScaledTriplets } from '../triplets.ts';
import { type TripletProblem, tripletLimit } from '../triplets.ts';

/** A pass over the matrix for one vector takes as long as this many multiply-adds an entry in a matrix product. */
const PASS = 8;
/** A mean this many times the spread around it leaves rounding that a second subtraction must remove. */
const DWARFS = 64;

type GramWish = Pick<TripletProblem, 'k' | 'which'> & { readonly center?: boolean };

/** Whether the Gram matrix and its eigenvectors cost less than the usual steps of Golub-Kahan. */
export function isGramCheaper({ rows, cols }: AnyDense, { k, which }: GramWish): boolean {
  const [m, n] = [Math.max(rows, cols), Math.min(rows, cols)];
  const steps = 4 * k + (which === 'largest' ? 60 : 260);
  // A small matrix takes no time either way, and a full decomposition gives it every digit.
  return m >= 2 * n && m * n >= 2 ** 16 && (m * n * n) / 2 + 4 * n ** 3 < steps * 2 * PASS * m * n;
}

/** Subtracts the column means from A, which holds scale·matrix, and gives them. Null if A has already rounded them away. */
async function centre(backend: Backend, A: Block, matrix: AnyDense, scale: number): Promise<Values | null> {
  const { rows, cols } = A;
  const [e, g] = [backend.upload(new DenseMatrix(rows, 1, ones(rows))), backend.block(cols)];
  const subtract = async (): Promise<Values> => {
    backend.gemm(g, A, e, { adjointA: true, alpha: 1 / rows });
    backend.gemm(A, e, g, { adjointB: true, alpha: -1, beta: 1 });
    return (await backend.read(g))[0].adjoint().data;
  };
  const mean = await subtract();
  // Three rows bound the spread from below.
  const isDwarfed = partsOf(mean).some((means, p) =>
    means.some((value, j) => {
      const gaps = [0, rows >> 1, rows - 1].map((i) => Math.abs(scale * partsOf(matrix.data)[p][i + j * rows] - value));
      return Math.abs(value) > DWARFS * Math.max(...gaps);
    }),
  );
  if (isDwarfed && !backend.traits.isExact) return null;
  if (isDwarfed) addScaled(mean, 1, await subtract());
  return mean;
}

/** The wanted values, most wanted first, and their right vectors; or null if their squares have lost too much. */
async function rightVectors(
  session: Session,
  G: AnyDense,
  { k, which }: GramWish,
): Promise<{ s: Float64Array; v: AnyDense } | null> {
  const { backend, tol } = session;
  const [n, u, top] = [G.rows, backend.unitRoundoff, largestMagnitude(G.data)];
  if (!isSafeSquare(backend, top)) return null;
  const { scale, norm } = scaling(G);
  const range = which === 'largest' ? ([n - k, n - 1] as const) : ([0, k - 1] as const);
  const report = (phase: string, done: number): void => session.report({ phase, fraction: 0.6 + 0.2 * done });
  const { values, vectors } = await solveHermitian(session, backend.upload(G, scale), { vectors: true, range, report });
  // The same share of the orthogonality of U is lost, and Golub-Kahan allows u^⅔ of that.
  const loss = u * (which === 'largest' ? values[k - 1] : norm);
  if (!(loss <= Math.min(tol / 16, u ** (2 / 3)) * values[0])) return null;
  const order = firstIndices(k).map((j) => (which === 'largest' ? k - 1 - j : j));
  const [v] = await backend.read(vectors as Block);
  return { s: Float64Array.from(order, (j) => Math.sqrt(values[j] / scale)), v: v.selectColumns(order) };
}

/** Triplets of scale·matrix, centred if asked and made tall; or null if another method must find them. */
export function gramTriplets(session: Session, matrix: AnyDense, wish: GramWish): Promise<ScaledTriplets | null> {
  const { backend } = session;
  return backend.scope(async () => {
    const scale = sampledScale(matrix);
    const given = backend.upload(matrix, scale);
    const mean = wish.center ? await centre(backend, given, matrix, scale) : undefined;
    if (mean === null) return null;
    const A = matrix.rows < matrix.cols ? backend.block(matrix.cols, matrix.rows) : given;
    if (A !== given) copyAdjoint(backend, A, given);
    const onProgress = (done: number): void =>
      session.report({ phase: 'forming the Gram matrix', fraction: 0.6 * done });
    const found = await rightVectors(session, await gramMatrix(backend, A, { onProgress }), wish);
    if (!found) return null;
    const { s, v } = found;
    const [V, U, W] = [backend.upload(v), backend.block(A.rows, wish.k), backend.block(A.cols, wish.k)];
    const [values, inverses, norms] = backend.scalars(3, wish.k);
    backend.write(values, s);
    backend.write(inverses, reciprocals(s));
    for (const [from, to] of stripsOf(backend, A)) {
      const [strip, left] = [A.rowRange(from, to), U.rowRange(from, to)];
      backend.gemm(left, strip, V);
      backend.combine(left, [inverses, left]);
      backend.gemm(W, strip, left, { adjointA: true, beta: 1 });
    }
    // A·v − σ·u is the rounding of one division, so the other side has the larger residual.
    backend.axpy(W, neg(values), V);
    backend.norm(norms, W);
    backend.countProducts(2 * wish.k);
    const [u, { re: residuals }] = await backend.read(U, norms);
    const passes = s.every((value, j) => excessOf(residuals[j], tripletLimit(session, value, value)) <= 1);
    return passes ? { s, u, v, residuals, status: 'converged', scale, mean } : null;
  });
}
