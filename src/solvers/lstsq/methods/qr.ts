// Least squares by Householder QR, as accurate as LAPACK's. A tall matrix is reduced to a triangle on the back end, and
// only if that is ill conditioned does the host pivot to reveal the rank.

import { fitVerdict, isFitAtRounding, ROUNDINGS } from '../../../drivers/acceptance.ts';
import { factorQr } from '../../../linalg/device/qr.ts';
import { leastSingularValue, shortestFit, solveUpper } from '../../../linalg/host/pivoted-qr.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { EVEN, ones } from '../../../matrix/equilibration.ts';
import type { Matrix } from '../../../matrix/input.ts';
import { columnNorms, lineSums, quantileOf } from '../../../matrix/properties.ts';
import {
  addScaled,
  largestMagnitude,
  norm2,
  partsOf,
  reciprocals,
  scaledValues,
  timesEach,
  unitScale,
} from '../../../matrix/values.ts';
import { STRAY_SHARE } from '../../../runtime/operator.ts';
import type { Session } from '../../../runtime/session.ts';
import type { EvenForm } from '../even-form.ts';
import { imposePenalties, measureFit, presentFit } from '../even-form.ts';
import type { LstsqSolution } from '../solution.ts';

/** Rounding leaves a dependent unit column this long, give or take a small factor. */
const noiseOf = ({ rows, cols }: Matrix, u: number): number => u * Math.max(cols, 8 * Math.sqrt(rows));

/** R and Qᴴb, from the factorisation of [M b]. */
function triangulate(session: Session, M: AnyDense, b: AnyDense): Promise<[R: AnyDense, c: AnyDense]> {
  const { backend } = session;
  const { rows, cols } = M;
  return backend.scope(async () => {
    const both = backend.block(rows, cols + 1);
    backend.write(both.columns(0, cols), M);
    backend.write(both.column(cols), b);
    await factorQr(backend, both, backend.coefficients(cols + 1), async (fraction) => {
      await backend.flush();
      session.report({ phase: 'qr', fraction });
    });
    const [R, c] = await backend.read(both.view(0, 0, cols, cols), both.view(0, cols, cols, 1));
    for (const part of partsOf(R.data)) for (let j = 0; j < cols; j++) part.fill(0, j * cols + j + 1, (j + 1) * cols);
    return [R, c];
  });
}

/** `offset` plus the fit for a right-hand side near 1, and the unit roundoff with which it was computed. */
async function fit(
  session: Session,
  form: EvenForm,
  b: AnyDense,
  offset: AnyDense,
): Promise<{ y: AnyDense; u: number; condition: number }> {
  const { unitRoundoff, isExact } = session.backend.traits;
  const M = form.M.toDense();
  const scales = scaledValues(form.scales, unitScale(largestMagnitude(form.scales)));
  // The Frobenius norm in the user's units, as LSQR estimates it.
  const norm = norm2(timesEach(columnNorms(form.M, 1), reciprocals(scales)));
  let [R, c] = [M, b];
  if (M.rows > M.cols && !form.hasHeavyRows) {
    const reduced = await triangulate(session, M, b);
    const error = noiseOf(M, unitRoundoff) / leastSingularValue(reduced[0], ones(M.cols));
    // The estimate can be low by the root of the order, so the rank is taken for full only well clear of the noise.
    if (error <= (isExact ? 1e-3 : session.tol)) {
      const y = solveUpper(...reduced);
      addScaled(y.data, 1, offset.data);
      return { y, u: unitRoundoff, condition: norm / leastSingularValue(reduced[0], scales) };
    }
    if (isExact) [R, c] = reduced;
  }
  session.usesHost('the QR factorisation with pivoting');
  // What light rows add to a column is no noise, however small it is beside a heavy one.
  const [sums] = lineSums(form.M);
  const lightest = form.hasHeavyRows ? Math.min(1, (EVEN * quantileOf(sums, STRAY_SHARE)) / largestMagnitude(sums)) : 1;
  const { y, rank, weakest } = await shortestFit(
    R,
    c,
    { scales, offset },
    lightest * noiseOf(M, Number.EPSILON),
    session.checkpoint,
  );
  if (rank < Math.min(M.rows, M.cols)) session.note(`A has rank ${rank}, so x is the shortest of many solutions.`);
  return { y, u: Number.EPSILON, condition: norm / weakest };
}

export async function qrFit(session: Session, form: EvenForm): Promise<LstsqSolution> {
  const { y: imposed, rest } = imposePenalties(form);
  const unit = unitScale(largestMagnitude(rest.data) || largestMagnitude(form.b.data));
  const { y, u, condition } = await fit(session, form, rest.scaled(unit), imposed.scaled(unit));
  session.iterations++;
  const sizes = measureFit({ ...form, b: form.b.scaled(unit) }, y);
  // The longest column has a length near 1, which bounds the norm from below.
  const [norm, normOfB] = [Math.SQRT1_2, form.normOfB * unit];
  const verdict = fitVerdict(sizes, { tol: session.tol, norm, normOfB, doubt: 0, noise: ROUNDINGS * u });
  const settles =
    !verdict && session.options.tol === undefined && isFitAtRounding(sizes, u, Math.sqrt(form.M.cols), normOfB);
  if (settles) session.note('The normal residual is at the limit of rounding.');
  session.report({ phase: 'done', fraction: 1 });
  const solution = presentFit(
    form,
    y.scaled(1 / unit),
    verdict ?? (settles ? 'least-squares' : 'stagnated'),
    session.backend.complex,
  );
  return { ...solution, condition };
}
