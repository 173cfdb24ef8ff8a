// Factors of the two Gramians of a stable system, from one Schur form.

import { RitzkitError } from '../../core/errors.ts';
import type { HostSteps } from '../../core/steps.ts';
import { runWithPauses } from '../../core/steps.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { qrSteps } from '../../linalg/host/householder-qr.ts';
import { lyapunovFactor } from '../../linalg/host/lyapunov.ts';
import { placeInto } from '../../linalg/host/products.ts';
import { schurValues } from '../../linalg/host/schur-form.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { firstNonFinite, mapParts, norm2, partsOf } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type DenseSystem, pacedProduct, triangularForm } from './system.ts';

/** A pole within rounding of the boundary may well be on it, so it is refused too. */
function checkStable(S: AnyDense, discrete: boolean): void {
  const margin = 4 * Number.EPSILON * norm2(S.data);
  const pole = schurValues(S).find((value) => (discrete ? modulus(value) - 1 : value.re) >= -margin);
  if (!pole) return;
  const shown = `${pole.re.toPrecision(4)}${pole.im ? ` ${pole.im < 0 ? '−' : '+'} ${Math.abs(pole.im).toPrecision(4)}i` : ''}`;
  const region = discrete ? 'inside the unit circle' : 'left of the imaginary axis';
  const hint = discrete ? '' : ' For a system in discrete time, pass discrete: true.';
  const message = `The system is unstable: A has the eigenvalue ${shown}, and all must lie ${region} by more than rounding. Split the unstable part off first.${hint}`;
  throw new RitzkitError('unstable', message);
}

/** A real square L with L·Lᵀ = MᴴM, where that is real. */
function* realFactor(M: AnyDense): HostSteps<AnyDense> {
  const n = M.rows;
  const stacked = new DenseMatrix(2 * n, n);
  partsOf(M.data).forEach((part, p) => {
    placeInto(stacked, new DenseMatrix(n, n, part), p * n, 0);
  });
  return (yield* qrSteps(stacked)).R.transpose();
}

/** L for the controllability and for the observability Gramian L·Lᴴ. They are real if the system is. */
export async function gramianFactors(
  { A, B, C }: DenseSystem,
  discrete: boolean,
  checkpoint: Checkpoint,
): Promise<AnyDense[]> {
  const n = A.rows;
  const { S, Q } = await triangularForm(A, checkpoint);
  checkStable(S, discrete);
  const factor = async (triangle: AnyDense, basis: AnyDense, outputs: AnyDense): Promise<AnyDense> => {
    const R = await lyapunovFactor(triangle, await pacedProduct(outputs, basis, checkpoint), discrete, checkpoint);
    const M = await pacedProduct(basis, R.adjoint(), checkpoint);
    if (firstNonFinite(M.data) >= 0)
      throw new RitzkitError('not-finite', 'A Gramian is too large for binary64. Scale B and C down.');
    return A.complex ? M : runWithPauses(realFactor(M.adjoint()), checkpoint);
  };
  // With the states in reverse order, Sᴴ is upper triangular too.
  const mirrored = new DenseMatrix(
    n,
    n,
    mapParts(S.adjoint().data, (part) => part.reverse()),
  );
  const backwards = Q.selectColumns(Array.from({ length: n }, (_, j) => n - 1 - j));
  return [await factor(mirrored, backwards, B.adjoint()), await factor(S, Q, C)];
}
