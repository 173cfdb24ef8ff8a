// The thin QR factorisation of a small matrix on the host.

import type { HostSteps } from '../../core/steps.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { mapParts, partsOf } from '../../matrix/values.ts';
import { padded } from './padded.ts';
import { type Reflector, reflectLeft, reflectorOf } from './reflector.ts';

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

/** `applyReflectors`, one reflector a step. */
export function* reflectionSteps(reflectors: readonly Reflector[], M: AnyDense, rows: number): HostSteps<AnyDense> {
  const result = padded(
    M,
    rows,
    M.cols,
    reflectors.some(({ im }) => im),
  );
  for (const reflector of reflectors.toReversed()) {
    reflectLeft(reflector, result, 0, false);
    yield;
  }
  return result;
}

/** M = Q·R for rows ≥ cols. Q is formed only when it is asked for. */
export function* qrSteps(M: AnyDense): HostSteps<{ R: AnyDense; formQ(): HostSteps<AnyDense> }> {
  const work = M.scaled(1);
  const reflectors: Reflector[] = [];
  for (let j = 0; j < M.cols; j++) {
    reflectors.push(eliminateColumn(work, j));
    yield;
  }
  return {
    R: work.submatrix(0, 0, M.cols, M.cols),
    formQ: () => reflectionSteps(reflectors, DenseMatrix.identity(M.cols), M.rows),
  };
}
