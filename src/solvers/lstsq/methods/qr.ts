// Least squares by Householder QR, as accurate as LAPACK's. A tall matrix is reduced to a triangle on the back end, and
// only if its rank is in doubt does the host pivot to reveal the rank.

import { leastSingularValue, shortestFit, solveUpper } from '../../../linalg/host/pivoted-qr.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { EVEN, ones } from '../../../matrix/equilibration.ts';
import { columnNorms, lineSums, quantileOf } from '../../../matrix/properties.ts';
import {
  addScaled,
  largestMagnitude,
  norm2,
  reciprocals,
  scaledValues,
  timesEach,
  unitScale,
} from '../../../matrix/values.ts';
import { STRAY_SHARE } from '../../../runtime/operator.ts';
import type { Session } from '../../../runtime/session.ts';
import { CLEAR_OF_NOISE, findDependence, noiseOf, noteRank, shortener, spreadRows } from '../dependence.ts';
import type { EvenForm } from '../even-form.ts';
import { exactFitReason, imposePenalties, measureFit, presentFit } from '../even-form.ts';
import type { LstsqSolution } from '../solution.ts';
import { compressRows, triangulate } from '../triangle.ts';

/** The host pivots on this many columns soon enough, and has more digits than a GPU to tell the rank by. */
const FEW_COLUMNS = 100;

/** `offset` plus the fit for one right-hand side, and the unit roundoff with which it was computed. */
type ColumnFit = (column: number, offset: AnyDense) => Promise<{ y: AnyDense; u: number; condition: number }>;

/** Factors the matrix once, for right-hand sides near 1. */
async function factored(session: Session, form: EvenForm, B: AnyDense): Promise<ColumnFit> {
  const { unitRoundoff, isExact } = session.backend.traits;
  const M = form.M.toDense();
  const scales = scaledValues(form.scales, unitScale(largestMagnitude(form.scales)));
  // The Frobenius norm in the user's units, as LSQR estimates it.
  const norm = norm2(timesEach(columnNorms(form.M, 1), reciprocals(scales)));
  let [R, C] = [M, B];
  if (M.rows >= M.cols && !form.hasHeavyRows) {
    const [triangle, rotated] = await triangulate(session, M, B);
    const error = noiseOf(M, unitRoundoff) / leastSingularValue(triangle, ones(M.cols));
    if (error <= (isExact ? CLEAR_OF_NOISE : session.tol)) {
      const condition = norm / leastSingularValue(triangle, scales);
      return async (column, offset) => {
        const y = solveUpper(triangle, rotated.selectColumns([column]));
        addScaled(y.data, 1, offset.data);
        return { y, u: unitRoundoff, condition };
      };
    }
    const dependence =
      (isExact || M.cols > FEW_COLUMNS) && (await findDependence(session, triangle, rotated, noiseOf(M, unitRoundoff)));
    if (dependence) {
      const [{ free }, shorten] = [dependence, await shortener(session, dependence.N, scales)];
      noteRank(session, free.length);
      const condition =
        norm /
        leastSingularValue(
          dependence.R,
          Float64Array.from(free, (j) => scales[j]),
        );
      return async (column, offset) => {
        const basic = spreadRows(solveUpper(dependence.R, dependence.C.selectColumns([column])), free, M.cols);
        return { y: shorten(basic.plus(offset)), u: unitRoundoff, condition };
      };
    }
    if (isExact) [R, C] = [triangle, rotated];
  }
  session.usesHost('the QR factorisation with pivoting');
  // What light rows add to a column is no noise, however small it is beside a heavy one.
  const [sums] = lineSums(form.M);
  if (form.hasHeavyRows && isExact && M.rows > 2 * M.cols) [R, C] = await compressRows(session, M, B, sums);
  const lightest = form.hasHeavyRows ? Math.min(1, (EVEN * quantileOf(sums, STRAY_SHARE)) / largestMagnitude(sums)) : 1;
  const negligible = lightest * noiseOf(M, Number.EPSILON);
  return async (column, offset) => {
    const c = C.selectColumns([column]);
    const { y, rank, weakest } = await shortestFit(R, c, { scales, offset }, negligible, session.checkpoint);
    if (rank < Math.min(M.rows, M.cols)) noteRank(session, rank);
    return { y, u: Number.EPSILON, condition: norm / weakest };
  };
}

/** A solution for each of the forms, which share their matrix. */
export async function qrFit(session: Session, forms: readonly EvenForm[]): Promise<LstsqSolution[]> {
  await session.checkpoint();
  const sides = forms.map((form) => {
    const { y, rest } = imposePenalties(form);
    const unit = unitScale(largestMagnitude(rest.data) || largestMagnitude(form.b.data));
    return { form, unit, imposed: y.scaled(unit), rest: rest.scaled(unit).data };
  });
  const fit = await factored(session, forms[0], DenseMatrix.fromColumns(sides.map(({ rest }) => rest)));
  session.iterations++;
  const solutions: LstsqSolution[] = [];
  for (const [column, { form, unit, imposed }] of sides.entries()) {
    const { y, u, condition } = await fit(column, imposed);
    await session.checkpoint();
    const sizes = measureFit({ ...form, b: form.b.scaled(unit) }, y);
    const reason = exactFitReason(session, sizes, { u, cols: form.M.cols, normOfB: form.normOfB * unit });
    await session.checkpoint();
    solutions.push({ ...presentFit(form, y.scaled(1 / unit), reason, session.backend.complex), condition });
    await session.checkpoint();
  }
  session.report({ phase: 'done', fraction: 1 });
  return solutions;
}
