// One-sided bidiagonalisation: reflectors act from the right only, and Gram-Schmidt turns the columns into Q.
//
// - Ralha, "One-sided reduction to bidiagonal form" (2003), finishes the reflectors first. It is not backward stable.
// - Barlow, Bosner and Drmač, "A new stable bidiagonal reduction algorithm" (2005), take each from a finished q.
// - The modified form gets ‖a‖ and Aᴴa from one product, so a step has one reduction over the rows. Campos, "Algoritmos
//   de altas prestaciones para el cálculo de la descomposición en valores singulares" (thesis, 2014), chapter 3.

import { finishNorm, normalizeInto } from '../../../krylov/arnoldi-step.ts';
import { copyAdjoint, copyDiagonal } from '../../../linalg/device/copy.ts';
import { formReflectors, makeReflector } from '../../../linalg/device/householder.ts';
import { factorQr } from '../../../linalg/device/qr.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';
import { less, neg, real, select } from '../../../runtime/expression.ts';
import { lossOfOrthogonality } from '../../svds/triplets.ts';
import { type AfterPanel, type BidiagonalReduction, rightReflectors } from './reduction.ts';

export type OneSidedMethod = 'ralha' | 'barlow' | 'modified-barlow';

/** Columns as small as u·‖A‖ are squared, and this keeps their squares within the range of double-float. */
const LIFT = 2 ** 20;
const STEPS_PER_REPORT = 16;

/** Q is orthogonal only to u·σ₁/σ. A QR factorisation of U, whose σ fall, mends that and hardly moves σ·u. */
function restoreOrthogonality(backend: Backend, U: Block, damaged: Block): Promise<void> {
  return backend.scope(async () => {
    const [taus, diagonal, signs] = [backend.coefficients(U.cols), backend.block(U.cols), backend.scalar(U.cols)];
    await factorQr(backend, damaged, taus);
    await formReflectors(backend, U, damaged, taus);
    copyDiagonal(backend, diagonal, damaged);
    copyAdjoint(backend, signs, diagonal);
    backend.set(signs, select(less(signs, 0), -1, 1));
    backend.combine(U, [signs, U]);
  });
}

/** Overwrites A, which has rows ≥ cols ≥ 1 and a norm near 1, with Q. `applyLeft` needs all the columns, in order. */
export async function reduceOneSided(
  backend: Backend,
  A: Block,
  afterPanel: AfterPanel,
  method: OneSidedMethod,
): Promise<BidiagonalReduction> {
  const { rows: m, cols: n } = A;
  const [d, e, products] = [backend.coefficients(n), backend.coefficients(n - 1), backend.coefficients(n)];
  const [image, scaled, inverse] = [backend.block(m), backend.block(n), backend.scalar()];
  const right = rightReflectors(backend, n);
  const normalization = (j: number) => ({ norm: d.at(j), inverse, floor: (LIFT * backend.unitRoundoff) / 1024 });
  const normalize = (j: number): void => normalizeInto(backend, A.column(j), A.column(j), normalization(j));
  const subtractPrevious = (j: number): void => backend.axpy(A.column(j + 1), neg(e.at(j)), A.column(j));
  /** Given restᴴ·a_j in place of reflector j, makes all later columns but one orthogonal to a_j. */
  const reflect = (j: number): void => {
    const [v, rest, tauV] = [right.vector(j), A.columns(j + 1), scaled.rowRange(j + 1)];
    makeReflector(backend, v, right.taus.at(j), e.at(j), tauV);
    backend.gemm(image, rest, tauV);
    backend.gemm(rest, image, v, { alpha: -1, beta: 1, adjointB: true });
  };

  backend.combine(A, [LIFT, A]);
  for (let j = 0; j < n - 1; j++) {
    if (method === 'modified-barlow') {
      backend.gemm(products.rowRange(j), A.columns(j), A.column(j), { adjointA: true });
      backend.set(d.at(j), products.at(j));
      finishNorm(backend, normalization(j));
      backend.combine(A.column(j), [inverse, A.column(j)]);
      backend.combine(right.vector(j), [inverse, products.rowRange(j + 1)]);
    } else {
      if (method === 'barlow') normalize(j);
      backend.gemm(right.vector(j), A.columns(j + 1), A.column(j), { adjointA: true });
    }
    reflect(j);
    if (method !== 'ralha') subtractPrevious(j);
    if ((j + 1) % STEPS_PER_REPORT === 0) await afterPanel(1 - (1 - j / n) ** 2);
  }
  for (let j = 0; method === 'ralha' && j < n - 1; j++) {
    normalize(j);
    backend.dot(e.at(j), A.column(j), A.column(j + 1));
    backend.set(e.at(j), real(e.at(j)));
    subtractPrevious(j);
  }
  normalize(n - 1);

  const [diagonal, above] = (await backend.read(d, e)).map(({ re }) => re.map((entry) => entry / LIFT));
  // Ralha's values have a relative error of up to the loss of orthogonality.
  const isSuspect = method === 'ralha' && (await lossOfOrthogonality(backend, A)) > backend.unitRoundoff ** (2 / 3);
  return {
    d: diagonal,
    e: above,
    applyRight: right.apply,
    applyLeft: (U) =>
      backend.scope(() => {
        const product = backend.block(m, U.cols);
        backend.gemm(product, A, U.rowRange(0, n));
        return restoreOrthogonality(backend, U, product);
      }),
    warning: isSuspect
      ? "The matrix is too ill conditioned for method 'ralha'. Use 'barlow' or the default."
      : undefined,
  };
}
