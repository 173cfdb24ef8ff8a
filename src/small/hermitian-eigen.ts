// All eigenpairs of a small Hermitian matrix on the host: Householder reduction to real tridiagonal form, then QL.
// Golub and Van Loan, Matrix Computations, section 8.3.
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { fromParts, largestMagnitude, norm2, partsOf, unitScale } from '../matrix/values.ts';
import { tridiagonalEigen } from './tridiagonal-ql.ts';

/** H = I − τ·v·vᴴ, where v acts on the rows from `first`. */
interface Reflector {
  readonly first: number;
  readonly re: Float64Array;
  readonly im: Float64Array | null;
  readonly tau: readonly [number, number];
}

/** The reflector with Hᴴx = β·e₁ for a real β, where x is column j below the diagonal. */
function reflectorFor(A: AnyDense, j: number): { reflector: Reflector; beta: number } {
  const { re, im } = A.submatrix(j + 1, j, A.rows - j - 1, 1);
  const [headRe, headIm] = [re[0], im?.[0] ?? 0];
  const tail = norm2(fromParts(re.subarray(1), im?.subarray(1) ?? null));
  // The matrix has norm about 1, so less than this is nothing, and dividing by it could overflow.
  if (Math.hypot(tail, headIm) < 1e-140) return { reflector: { first: j + 1, re, im, tau: [0, 0] }, beta: headRe };
  const beta = (headRe < 0 ? 1 : -1) * Math.hypot(headRe, headIm, tail);
  const size = (headRe - beta) ** 2 + headIm ** 2;
  const [inverseRe, inverseIm] = [(headRe - beta) / size, -headIm / size];
  for (let i = 1; i < re.length; i++) {
    const x = re[i];
    re[i] = x * inverseRe - (im ? im[i] * inverseIm : 0);
    if (im) im[i] = x * inverseIm + im[i] * inverseRe;
  }
  re[0] = 1;
  if (im) im[0] = 0;
  return { reflector: { first: j + 1, re, im, tau: [1 - headRe / beta, -headIm / beta] }, beta };
}

/** Applies H, or Hᴴ, to the columns of M from `firstCol`. */
function reflect({ first, re, im, tau }: Reflector, M: AnyDense, firstCol: number, adjoint: boolean): void {
  const [tauRe, tauIm] = [tau[0], adjoint ? -tau[1] : tau[1]];
  const { re: mRe, im: mIm, rows, cols } = M;
  for (let j = firstCol; j < cols && (tauRe || tauIm); j++) {
    const top = first + j * rows;
    let [sumRe, sumIm] = [0, 0];
    for (let i = 0; i < re.length; i++) sumRe += re[i] * mRe[top + i];
    for (let i = 0; im && mIm && i < re.length; i++) {
      sumRe += im[i] * mIm[top + i];
      sumIm += re[i] * mIm[top + i] - im[i] * mRe[top + i];
    }
    const [stepRe, stepIm] = [tauRe * sumRe - tauIm * sumIm, tauRe * sumIm + tauIm * sumRe];
    for (let i = 0; i < re.length; i++) mRe[top + i] -= stepRe * re[i];
    for (let i = 0; im && mIm && i < re.length; i++) {
      mRe[top + i] += stepIm * im[i];
      mIm[top + i] -= stepRe * im[i] + stepIm * re[i];
    }
  }
}

/** Replaces the trailing square of M, from row and column `first`, by its adjoint. */
function flipTrailing(M: AnyDense, first: number): void {
  const n = M.rows;
  partsOf(M.data).forEach((part, isImaginary) => {
    const sign = isImaginary ? -1 : 1;
    for (let j = first; j < n; j++) {
      for (let i = j; i < n; i++) {
        const lower = part[i + j * n];
        part[i + j * n] = sign * part[j + i * n];
        part[j + i * n] = sign * lower;
      }
    }
  });
}

/** (M + Mᴴ)·factor, or a real matrix if M's imaginary parts are all zero. */
function symmetrized(M: AnyDense, factor: number): AnyDense {
  const mirror = partsOf(M.adjoint().data);
  const [re, im] = partsOf(M.data).map((part, p) => part.map((value, at) => factor * value + factor * mirror[p][at]));
  return new DenseMatrix(M.rows, M.cols, fromParts(re, im?.some(Boolean) ? im : null));
}

/** Ascending eigenvalues and orthonormal eigenvectors of (M + Mᴴ)/2. The vectors are real if its entries are. */
export function hermitianEigen(M: AnyDense): { values: Float64Array; vectors: AnyDense } {
  const n = M.rows;
  const scale = unitScale(largestMagnitude(M.data));
  const A = symmetrized(M, scale / 2);
  const offDiagonal = new Float64Array(Math.max(0, n - 1));
  const reflectors: Reflector[] = [];
  for (let j = 0; j < n - 1; j++) {
    const { reflector, beta } = reflectorFor(A, j);
    offDiagonal[j] = beta;
    reflectors.push(reflector);
    // HᴴAH = Hᴴ(HᴴA)ᴴ
    reflect(reflector, A, j + 1, true);
    flipTrailing(A, j + 1);
    reflect(reflector, A, j + 1, true);
  }
  const { values, vectors: Z } = tridiagonalEigen(partsOf(A.diagonal())[0], offDiagonal, DenseMatrix.identity(n));
  const vectors = new DenseMatrix(n, n, fromParts(Z.data, A.complex ? new Float64Array(n * n) : null));
  for (const reflector of reflectors.reverse()) reflect(reflector, vectors, 0, false);
  return { values: values.map((value) => value / scale), vectors };
}
