// All eigenpairs of a small Hermitian matrix on the host: Householder reduction to real tridiagonal form, then QL.
// Golub and Van Loan, Matrix Computations, section 8.3.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { addScaled, fromParts, largestMagnitude, partsOf, scaledValues, unitScale } from '../../matrix/values.ts';
import { smallSymmetricModule } from '../../runtime/cpu/kernels.generated.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import { readReals } from '../sparse/memory.ts';
import { applyReflectors, type Reflector, reflectLeft, reflectorOf } from './reflector.ts';
import { tridiagonalEigen } from './tridiagonal-ql.ts';

/** From this order the WebAssembly routine repays its copies. */
const LEAST_COMPILED = 12;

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
  const sum = M.scaled(factor).data;
  addScaled(sum, factor, M.adjoint().data);
  const [re, im] = partsOf(sum);
  return new DenseMatrix(M.rows, M.cols, fromParts(re, im?.some(Boolean) ? im : null));
}

/** All pairs of a real symmetric matrix, in WebAssembly. Its values are accurate beside the largest. */
function symmetricEigen(workspace: Workspace, { rows: n, re }: AnyDense): { values: Float64Array; vectors: AnyDense } {
  const [matrix, results, work] = [n * n, 2 * n + 1, 3 * n * (n + 1)].map((count) => workspace.allocate(8 * count));
  workspace.extend(smallSymmetricModule);
  workspace.f64.set(re, matrix / 8);
  workspace.kernels.diagonalizeSymmetric(1, n, matrix, results, work);
  const values = scaledValues(readReals(workspace, results, n), workspace.f64[results / 8 + 2 * n]);
  return { values, vectors: new DenseMatrix(n, n, readReals(workspace, matrix, n * n)) };
}

/** Ascending eigenvalues and orthonormal eigenvectors of (M + Mᴴ)/2. The vectors are real if its entries are. */
export function hermitianEigen(M: AnyDense): { values: Float64Array; vectors: AnyDense } {
  const n = M.rows;
  const scale = unitScale(largestMagnitude(M.data));
  const A = symmetrized(M, scale / 2);
  const quick = n >= LEAST_COMPILED && !A.complex && Workspace.lend((workspace) => symmetricEigen(workspace, A));
  if (quick) return { ...quick, values: quick.values.map((value) => value / scale) };
  const offDiagonal = new Float64Array(Math.max(0, n - 1));
  const reflectors: Reflector[] = [];
  for (let j = 0; j < n - 1; j++) {
    const reflector = reflectorOf(A.submatrix(j + 1, j, n - j - 1, 1).data, j + 1);
    offDiagonal[j] = reflector.beta;
    reflectors.push(reflector);
    // HᴴAH = Hᴴ(HᴴA)ᴴ
    reflectLeft(reflector, A, j + 1, true);
    flipTrailing(A, j + 1);
    reflectLeft(reflector, A, j + 1, true);
  }
  const { values, vectors: Z } = tridiagonalEigen(partsOf(A.diagonal())[0], offDiagonal, DenseMatrix.identity(n));
  return { values: values.map((value) => value / scale), vectors: applyReflectors(reflectors, Z, n) };
}
