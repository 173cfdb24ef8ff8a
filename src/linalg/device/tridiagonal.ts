// The symmetric tridiagonal eigenproblem within a session: the choice of method, and the way out when one fails.

import { DenseMatrix } from '../../matrix/dense.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { Session } from '../../runtime/session.ts';
import { tridiagonalEigenPaced } from '../host/tridiagonal-ql.ts';
import type { HostPairs } from '../host/verify-pairs.ts';
import { verifyPairs } from '../host/verify-pairs.ts';
import { bisect, countUpTo, scaledTridiagonal, tridiagonalNorm } from './bisection.ts';
import { unmixClusters } from './cluster-rotation.ts';
import { divideAndConquer } from './divide-conquer/conquer.ts';
import { divisibleTridiagonal } from './divide-conquer/tridiagonal.ts';
import { inverseIteration } from './inverse-iteration.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

export const TRIDIAGONAL_METHODS = [
  'divide-conquer',
  'bisection',
  'bisection-newton',
  'mrrr',
  'qr',
  'householder',
  'multicolour',
] as const;
export type TridiagonalMethod = (typeof TRIDIAGONAL_METHODS)[number];

/** Divide and conquer holds 2n² numbers however few vectors are wanted, so past this order subsets never use it. */
const LARGEST_FULL_ORDER = 8192;
/** Inverse iteration is faster for fewer than this fraction of the vectors. */
const FEW = 1 / 8;

export interface TridiagonalRequest {
  vectors: boolean;
  method?: TridiagonalMethod;
  /** Must be `NAMED_FINDERS` if the user chose `method`. Other callers leave those methods out of an app's bundle. */
  finders?: VectorFinders;
  /** The first and last index, from 0 in ascending order. With last < first, nothing is wanted. */
  range?: readonly [number, number];
  /** Gets the fraction done. */
  report?: (fraction: number) => void;
}

export interface TridiagonalSolution {
  values: Float64Array;
  /** A new block of the session's back end, in the caller's scope. */
  vectors: Block | null;
  /** The method that gave the answer. */
  method: TridiagonalMethod;
}

/** A scaled problem on a real back end. */
interface TridiagonalTask extends Pick<TridiagonalRequest, 'report'> {
  session: Session;
  backend: Backend;
  T: Tridiagonal;
  first: number;
  last: number;
  X: Block | null;
}

export type VectorTask = TridiagonalTask & { X: Block };
/** Each fills X, and gives the pairs on the host too. */
export type VectorFinders = Partial<Record<TridiagonalMethod, (task: VectorTask) => Promise<HostPairs>>>;

const otherBackends = new WeakMap<Session, Backend>();

/** The session's back end if it has this scalar type, and otherwise a second one, which is opened once. */
export async function backendFor(session: Session, complex: boolean): Promise<Backend> {
  if (session.backend.complex === complex) return session.backend;
  const backend = otherBackends.get(session) ?? (await session.openBackend(complex));
  otherBackends.set(session, backend);
  return backend;
}

export function tridiagonalToSparse({ d, e }: Tridiagonal): SparseMatrix {
  const n = d.length;
  const count = Math.max(0, 3 * n - 2);
  const indptr = Int32Array.from({ length: n + 1 }, (_, i) => Math.max(0, Math.min(count, 3 * i - 1)));
  const indices = Int32Array.from({ length: count }, (_, at) => Math.floor(at / 3) + (at % 3 === 1 ? 1 : 0));
  const values = Float64Array.from({ length: count }, (_, at) => (at % 3 ? e : d)[Math.floor(at / 3)]);
  return new SparseMatrix(n, n, indptr, indices, values);
}

/** The first and last index of the eigenvalues in [a, b], each end widened by `slack`·‖T‖. */
export function indicesIn(T: Tridiagonal, [a, b]: readonly [number, number], slack: number): [number, number] {
  const scaled = scaledTridiagonal(T);
  const margin = slack * tridiagonalNorm(scaled) + 1e-290;
  return [countUpTo(scaled, a * scaled.scale - margin), countUpTo(scaled, b * scaled.scale + margin) - 1];
}

export function defaultMethod(order: number, wanted: number, vectors: boolean): TridiagonalMethod {
  if (!vectors) return 'bisection-newton';
  return wanted < FEW * order || (wanted < order && order > LARGEST_FULL_ORDER) ? 'bisection' : 'divide-conquer';
}

/** Whether the method has done as well as a backward stable one, which errs by some tens of roundings. */
function isAccurate({ session, backend, T }: TridiagonalTask, pairs: HostPairs): Promise<boolean> {
  const u = backend.unitRoundoff;
  const A = { matrix: tridiagonalToSparse(T), scale: 1, norm: tridiagonalNorm(T) };
  return verifyPairs(
    A,
    undefined,
    pairs,
    { residual: (_, { value }) => 100 * u * ((A.norm || 1) + Math.abs(value)), orthogonality: 5e4 * u },
    session.checkpoint,
  );
}

/** The values by bisection, which is about 0.3 of the work, and then their vectors. */
export async function bisectThen(
  findVectors: typeof inverseIteration,
  { session, backend, T, first, last, X, report }: VectorTask,
  newton = true,
): Promise<HostPairs> {
  const values = await bisect(backend, T, first, last, newton, (done) => report?.(0.3 * done));
  await findVectors(backend, T, values, X, (done) => report?.(0.3 + 0.7 * done));
  return { values, vectors: await unmixClusters(session, backend, T, values, X) };
}

/** Gives the values and queues the vectors. `accurate` is false if the method failed its own check. */
async function run(
  method: TridiagonalMethod,
  task: TridiagonalTask,
  finders: VectorFinders,
): Promise<{ values: Float64Array; accurate: boolean }> {
  const { session, backend, T, first, last, X, report } = task;
  const n = T.d.length;
  if (method === 'divide-conquer') {
    const values = await backend.scope(() => {
      const vectors = X ?? backend.block(n, last - first + 1);
      return divideAndConquer(session, backend, divisibleTridiagonal(T), { vectors, first, report });
    });
    return { values, accurate: true };
  }
  if (method === 'qr') {
    session.usesHost('the QR iteration');
    const all = await tridiagonalEigenPaced(T.d, T.e, X ? DenseMatrix.identity(n) : undefined, session.checkpoint);
    if (X) backend.write(X, all.vectors.submatrix(0, first, n, X.cols));
    return { values: all.values.slice(first, last + 1), accurate: true };
  }
  const own = X && finders[method];
  if (own) {
    const pairs = await own({ ...task, X });
    return { values: pairs.values, accurate: await isAccurate(task, pairs) };
  }
  if (!X) return { values: await bisect(backend, T, first, last, method !== 'bisection', report), accurate: true };
  const pairs = await bisectThen(inverseIteration, { ...task, X }, method !== 'bisection');
  return { values: pairs.values, accurate: await isAccurate(task, pairs) };
}

/** Ascending eigenvalues of the matrix with diagonal d and off-diagonal e, and their orthonormal vectors. */
export async function solveTridiagonal(
  session: Session,
  d: Float64Array,
  e: Float64Array,
  { vectors: wantsVectors, method: named, finders = {}, range = [0, d.length - 1], report }: TridiagonalRequest,
): Promise<TridiagonalSolution> {
  const [n, [first, last]] = [d.length, range];
  const count = Math.max(0, last - first + 1);
  const vectors = wantsVectors ? session.backend.block(n, count) : null;
  let method = named ?? defaultMethod(n, count, wantsVectors);
  if (!wantsVectors && method in finders) {
    session.note(`'${method}' is a way to find vectors. None are wanted, so 'bisection-newton' ran.`);
    method = 'bisection-newton';
  }
  if (count === 0) return { values: new Float64Array(0), vectors, method };
  const T = scaledTridiagonal({ d, e: e.subarray(0, n - 1) });
  const backend = await backendFor(session, false);
  return backend.scope(async () => {
    const X = vectors && backend !== session.backend ? backend.block(n, count) : vectors;
    for (;;) {
      const { values, accurate } = await run(method, { session, backend, T, first, last, X, report }, finders);
      const next = method === 'mrrr' ? 'bisection' : n <= LARGEST_FULL_ORDER ? 'divide-conquer' : null;
      if (accurate || !next) {
        if (vectors && X && X !== vectors) session.backend.write(vectors, (await backend.read(X))[0]);
        return { values: values.map((value) => value / T.scale), vectors, method };
      }
      session.notes.push(`The vectors of '${method}' failed their check on this spectrum, so '${next}' took over.`);
      method = next;
    }
  });
}
