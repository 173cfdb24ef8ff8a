// The thin QR factorisation of a small matrix on the host.
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { mapParts, partsOf } from '../../matrix/values.ts';
import { applyReflectors, type Reflector, reflectLeft, reflectorOf } from './reflector.ts';

/** Clears column j of M below the diagonal, by a reflector that also acts on the later columns. */
export function eliminateColumn(M: AnyDense, j: number): Reflector {
  const H = reflectorOf(
    mapParts(M.column(j), (part) => part.subarray(j)),
    j,
  );
  reflectLeft(H, M, j + 1, true);
  for (const part of partsOf(M.column(j))) part.fill(0, j);
  M.re[j + j * M.rows] = H.beta;
  return H;
}

/** M = Q·R for rows ≥ cols. Q is formed only when it is asked for. */
export function hostQr(M: AnyDense): { R: AnyDense; formQ(): AnyDense } {
  const work = M.scaled(1);
  const reflectors = Array.from({ length: M.cols }, (_, j) => eliminateColumn(work, j));
  return {
    R: work.submatrix(0, 0, M.cols, M.cols),
    formQ: () => applyReflectors(reflectors, DenseMatrix.identity(M.cols), M.rows),
  };
}
