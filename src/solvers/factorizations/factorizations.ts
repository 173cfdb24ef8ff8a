// The public QR and Cholesky factorisations.

import { checkEntryCount } from '../../core/limits.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { copyTriangle } from '../../linalg/device/copy.ts';
import { formReflectors } from '../../linalg/device/householder.ts';
import { factorQr } from '../../linalg/device/qr.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { scaleRows } from '../../matrix/equilibration.ts';
import { type Matrix, type MatrixInput, toMatrix } from '../../matrix/input.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import type { Fresh } from '../../matrix/values.ts';
import { type ComplexArray, largestMagnitude, mapParts, unitScale, type Values } from '../../matrix/values.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';
import { equilibratedCholesky } from '../eigh/cholesky-factor.ts';
import { checkMemory } from '../eigh/request.ts';

const QR_OPTIONS: OptionTable = {
  method: { choices: ['householder'] },
  mode: { choices: ['economic', 'full'] },
  tol: IDLE,
  maxIterations: IDLE,
  seed: IDLE,
};

const CHOLESKY_OPTIONS: OptionTable = {
  method: { choices: ['cholesky'] },
  tol: IDLE,
  maxIterations: IDLE,
  seed: IDLE,
};

/** Options of {@link qr}. */
export interface QrOptions extends SharedOptions {
  /** With k = min(rows, cols), 'economic' (the default) gives q with k columns. 'full' gives a square q. */
  mode?: 'economic' | 'full';
}

/** A = q·r */
export interface QrResult<V extends Values = Float64Array> {
  /** Orthonormal columns. */
  q: DenseMatrix<Fresh<V>>;
  /** Upper triangular, with a real diagonal. */
  r: DenseMatrix<Fresh<V>>;
  stats: Stats;
}

/** A = l·lᴴ */
export interface CholeskyResult<V extends Values = Float64Array> {
  /** Lower triangular, with a positive diagonal. */
  l: DenseMatrix<Fresh<V>>;
  stats: Stats;
}

function withColumnsScaled(M: DenseMatrix<Values>, factors: number[]): DenseMatrix<Values> {
  const data = mapParts(M.data, (part) => part.map((entry, at) => entry * factors[Math.floor(at / M.rows)]));
  return new DenseMatrix(M.rows, M.cols, data);
}

/**
 * The QR factorisation, by blocked Householder reflections.
 *
 * @example
 * const { q, r } = await qr([[1, 2], [3, 4], [5, 6]]);
 */
export function qr(A: MatrixInput<Float64Array>, options?: QrOptions): Promise<QrResult>;
export function qr(A: Matrix<ComplexArray>, options?: QrOptions): Promise<QrResult<ComplexArray>>;
export function qr(A: MatrixInput, options?: QrOptions): Promise<QrResult<Values>>;
export async function qr(A: MatrixInput, options: QrOptions = {}): Promise<QrResult<Values>> {
  checkOptions('qr', options, QR_OPTIONS);
  const isFull = options.mode === 'full';
  const M = toMatrix(A, 'A').toDense();
  const { rows, cols, complex } = M;
  const count = Math.min(rows, cols);
  const inner = isFull ? rows : count;
  checkEntryCount(`A ${rows}×${inner} factor q`, rows * inner);
  // Scaling columns changes nothing in q, and lets each use the whole exponent range.
  const scales = Array.from({ length: cols }, (_, j) => unitScale(largestMagnitude(M.column(j))));
  return runCall(QR_OPTIONS, options, { complex, size: rows * cols }, async (session) => {
    const { backend } = session;
    session.method = 'householder';
    checkMemory(session, rows, Math.max(1, cols, inner), (cols + inner) / Math.max(1, cols, inner));
    const [V, Q] = [backend.upload(withColumnsScaled(M, scales)), backend.block(rows, inner)];
    const taus = backend.coefficients(count);
    await factorQr(backend, V, taus, async (fraction) => {
      await backend.flush();
      session.report({ phase: 'factoring', fraction: fraction / 2 });
    });
    await formReflectors(backend, Q, V, taus);
    copyTriangle(backend, V, V, 'upper');
    const [q, r] = await backend.read(Q, V.rowRange(0, inner));
    session.report({ phase: 'done', fraction: 1 });
    const inverses = scales.map((scale) => 1 / scale);
    return { q, r: withColumnsScaled(r, inverses) };
  });
}

/**
 * The Cholesky factorisation of a Hermitian positive definite matrix, as a dense factor.
 *
 * @example
 * const { l } = await cholesky([[4, 2], [2, 3]]);
 */
export function cholesky(A: MatrixInput<Float64Array>, options?: SharedOptions): Promise<CholeskyResult>;
export function cholesky(A: Matrix<ComplexArray>, options?: SharedOptions): Promise<CholeskyResult<ComplexArray>>;
export function cholesky(A: MatrixInput, options?: SharedOptions): Promise<CholeskyResult<Values>>;
export async function cholesky(A: MatrixInput, options: SharedOptions = {}): Promise<CholeskyResult<Values>> {
  checkOptions('cholesky', options, CHOLESKY_OPTIONS);
  const M = toMatrix(A, 'A');
  checkHermitian(M, 'A', 'Use qr for a general matrix.');
  return runCall(CHOLESKY_OPTIONS, options, { complex: M.complex, size: M.rows ** 2 }, async (session) => {
    session.method = 'cholesky';
    checkMemory(session, M.rows, M.rows, 1);
    const { L, D } = await equilibratedCholesky(
      session.backend,
      M,
      'A',
      'Add a multiple of the identity, or use eigh.',
    );
    const [l] = await session.backend.read(L);
    const inverses = D.map((entry) => 1 / entry);
    scaleRows(l, inverses);
    session.report({ phase: 'done', fraction: 1 });
    return { l };
  });
}
