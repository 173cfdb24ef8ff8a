// The dense SVD as a pipeline on the back end: reduce to bidiagonal form, decompose that, and transform back.

import { bisect } from '../../linalg/device/bisection.ts';
import { copyAdjoint } from '../../linalg/device/copy.ts';
import { type Bidiagonal, bidiagonalQr } from '../../linalg/host/bidiagonal-qr.ts';
import { dqds } from '../../linalg/host/dqds.ts';
import { type HostSvd, hostSvd } from '../../linalg/host/product-svd.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { scaling } from '../../matrix/properties.ts';
import type { Block } from '../../runtime/block.ts';
import { runSession, type Session } from '../../runtime/session.ts';
import { divideAndConquer } from './methods/divide-conquer.ts';
import { type OneSidedMethod, reduceOneSided } from './methods/one-sided.ts';
import { reduceTwoSided } from './methods/two-sided.ts';

/** Up to this order plain host code is faster than the pipeline on the CPU. */
const TINY_ORDER = 64;

export interface DensePlan {
  readonly method: 'golub-kahan' | OneSidedMethod;
  /** With `vectors`, one of the first two. */
  readonly bidiagonal: 'divide-conquer' | 'qr' | 'dqds' | 'bisection';
  readonly vectors: boolean;
  /** Triplets `from` to `to − 1` are wanted, counting from the largest. */
  readonly from: number;
  readonly to: number;
  /** Leaves progress reports to the caller. */
  readonly quiet?: boolean;
}

export interface SvdDecomposition {
  /** The values of scale·A. */
  readonly s: Float64Array;
  readonly scale: number;
  /** A bound on ‖scale·A‖. */
  readonly norm: number;
  /** U and V, or nothing if they were not asked for. */
  readonly vectors: readonly Block[];
  readonly warning?: string;
}

export const wholeSvd = (count: number): DensePlan => ({
  method: 'golub-kahan',
  bidiagonal: 'divide-conquer',
  vectors: true,
  from: 0,
  to: count,
});

async function bidiagonalValues(
  session: Session,
  B: Bidiagonal,
  { bidiagonal, from, to }: DensePlan,
): Promise<Float64Array> {
  if (bidiagonal === 'bisection') {
    // The matrix with a zero diagonal and d₀, e₀, d₁, … beside it has the eigenvalues ±σ (Golub and Kahan).
    const order = 2 * B.d.length;
    const e = Float64Array.from({ length: order - 1 }, (_, at) => (at % 2 ? B.e : B.d)[at >> 1]);
    const values = await bisect(session.backend, { d: new Float64Array(order), e }, order - to, order - 1 - from);
    return values.map((value) => Math.max(0, value)).reverse();
  }
  if (B.d.length > session.hostThreshold) session.usesHost('the bidiagonal singular values');
  return (bidiagonal === 'qr' ? bidiagonalQr(B).s : dqds(B)).slice(from, to);
}

async function vectorsByQr(session: Session, B: Bidiagonal, U: Block, V: Block): Promise<Float64Array> {
  const identity = DenseMatrix.identity(U.cols);
  session.usesHost('the bidiagonal QR iteration');
  const { s, u, v } = bidiagonalQr(B, identity, identity);
  session.backend.write(U, u);
  session.backend.write(V, v);
  return s;
}

/** scale·A, or its adjoint if that is the taller. */
async function uploadTall({ backend }: Session, matrix: AnyDense, scale: number): Promise<Block> {
  if (matrix.rows >= matrix.cols) return backend.upload(matrix, scale);
  const A = backend.block(matrix.cols, matrix.rows);
  await backend.scope(() => copyAdjoint(backend, A, backend.upload(matrix, scale)));
  return A;
}

/** The SVD of a matrix that is not empty. The vectors are only queued, and belong to the current scope. */
export async function decompose(session: Session, matrix: AnyDense, plan: DensePlan): Promise<SvdDecomposition> {
  const { backend } = session;
  const { method, from, to } = plan;
  const report = (phase: string, fraction: number): void =>
    plan.quiet ? undefined : session.report({ phase, fraction });
  const { scale, norm } = scaling(matrix);
  const A = await uploadTall(session, matrix, scale);
  const { rows: m, cols: n } = A;
  const afterPanel = async (fraction: number): Promise<void> => {
    await backend.flush();
    report('bidiagonalising', fraction * (plan.vectors ? 0.5 : 0.95));
  };
  const reduction = await (method === 'golub-kahan'
    ? reduceTwoSided(backend, A, afterPanel)
    : reduceOneSided(backend, A, afterPanel, method));
  const { warning } = reduction;
  if (!plan.vectors) return { s: await bidiagonalValues(session, reduction, plan), scale, norm, warning, vectors: [] };

  const [left, right] = [backend.block(m, n), backend.block(n, n)];
  const onProgress = (fraction: number): void => report('decomposing the bidiagonal', 0.5 + 0.25 * fraction);
  const solver = plan.bidiagonal === 'qr' ? vectorsByQr : divideAndConquer;
  const s = await solver(session, reduction, left.rowRange(0, n), right, onProgress);
  const [U, V] = [left.columns(from, to), right.columns(from, to)];
  await reduction.applyLeft(method === 'golub-kahan' ? U : left.columns(0, to));
  await backend.flush();
  report('transforming back', 0.9);
  await reduction.applyRight(V);
  return { s: s.slice(from, to), scale, norm, warning, vectors: matrix.rows < matrix.cols ? [V, U] : [U, V] };
}

/** The SVD of an iteration's projected matrix: by the host up to `hostThreshold`, and past it on the back end. */
export function projectedSvd(session: Session, B: AnyDense): Promise<HostSvd> {
  const onHost = B.cols <= session.hostThreshold;
  if (onHost && B.cols <= TINY_ORDER) return hostSvd(B);
  const solve = (within: Session) =>
    within.backend.scope(async () => {
      const { s, scale, vectors } = await decompose(within, B, { ...wholeSvd(B.cols), quiet: true });
      const [u, v] = await within.backend.read(...vectors);
      return { s: s.map((value) => value / scale), u, v };
    });
  if (!onHost) return solve(session);
  return runSession({ backend: 'cpu', signal: session.options.signal }, { complex: B.complex, size: 0 }, solve);
}
