// The direct Hermitian solvers err in proportion to the largest row. Where rows are uneven, their answer is checked in
// even units and against the soft part of the matrix, and if it fails, Jacobi's rotations take over.

import { accuracyOf, endError, isExactWhenGraded, liesIn, pairFloor, pairLimit } from '../../drivers/acceptance.ts';
import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { isStiff, isTooWideForGpu, softnessOf } from '../../drivers/stiffness.ts';
import { hermitianPencilUnits, inUnits } from '../../drivers/units.ts';
import { gradedEigen } from '../../linalg/device/graded-eigen.ts';
import { padded } from '../../linalg/host/padded.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { rowsScaled, scaledBy, sizesOf, symmetricScales } from '../../matrix/equilibration.ts';
import type { Matrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import type { Values } from '../../matrix/values.ts';
import { addScaled, largestMagnitude, norm2, reciprocals, timesEach } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import type { Pencil } from './pencil.ts';
import type { EighResult, EighTridiagonalOptions } from './request.ts';
import { judged } from './request.ts';

type DenseAnswer = Omit<EighResult<Values>, 'stats'>;
type Subset = Pick<EighTridiagonalOptions, 'range' | 'interval' | 'vectors'>;

/** Past this order a banded or tridiagonal matrix is not filled in for a second solve. */
const LARGEST_FILLED = 4000;

/** The pencil with B's diagonal brought to one size, and the scales that do it. */
function inEvenUnits({ A, B }: Pencil): { A: Matrix; B?: Matrix; units: Units | null } {
  const units = hermitianPencilUnits(A.matrix, B?.matrix);
  return units && B
    ? { A: inUnits(A.matrix, units), B: inUnits(B.matrix, units), units }
    : { A: A.matrix, B: B?.matrix, units };
}

/** Whether a GPU would lose the soft part of this pencil. */
export const isWidePencil = (pencil: Pencil): boolean => isTooWideForGpu(inEvenUnits(pencil).A);

/**
 * Where sizes fall steadily, the faint ends of a vector cannot be right to their own size, and large rows magnify their
 * errors. Such pairs pass if each entry of the matrix would have to move only by its own rounding.
 */
function areExactWhenGraded(
  session: Session,
  A: Matrix,
  B: Matrix | undefined,
  values: Float64Array,
  X: AnyDense,
): boolean {
  const { scales } = symmetricScales(sizesOf(A));
  const { norm, scale } = scaling(scaledBy(A, { rows: scales, cols: scales }));
  const mass = B ? largestMagnitude(B.diagonal()) : 1;
  return values.every((value, j) => {
    const x = X.column(j);
    const [r, Bx] = [A.multiply(x), B ? B.multiply(x) : x];
    addScaled(r, -value, Bx);
    // A row of A − λB is no smaller than λ·B.
    const roots = scales.map((entry) => Math.hypot(1 / entry, Math.sqrt(Math.abs(value) * mass)));
    const [residual, length] = [timesEach(r, reciprocals(roots)), timesEach(x, roots)].map(norm2);
    const limit = pairLimit(accuracyOf(session), { value, norm: 0, normOfB: 0, weighted: norm2(Bx) });
    return norm2(r) <= limit || isExactWhenGraded(accuracyOf(session), value, residual, length, norm / scale);
  });
}

/** The answer of `solve` if the rows are even, and otherwise one that has passed the stricter test. */
export async function solveEvenly(
  session: Session,
  pencil: Pencil,
  subset: Subset,
  solve: (subset: Subset) => Promise<DenseAnswer>,
): Promise<DenseAnswer> {
  const u = session.backend.unitRoundoff;
  const { A, B, units } = inEvenUnits(pencil);
  const isUneven = isStiff(A, u);
  if (!isUneven && !units) return solve(subset);
  const [left, right] = [{ matrix: A, ...scaling(A), softness: softnessOf(A, u) }, B && { matrix: B, ...scaling(B) }];
  const recheck = async (answer: DenseAnswer): Promise<DenseAnswer> => {
    const X = units ? rowsScaled(answer.vectors, reciprocals(units.cols)) : answer.vectors;
    const { converged, status } = await judged(session, left, right, answer.values, X);
    return answer.converged ? { ...answer, converged, status } : answer;
  };
  const canFill = isUneven && pencil.order <= LARGEST_FILLED;
  // Lost values cannot be told from those outside a subset, so all are found.
  const usual = async (): Promise<DenseAnswer> => recheck(await solve(canFill ? {} : { ...subset, vectors: true }));
  const graded = async (): Promise<DenseAnswer | null> => {
    const found = await gradedEigen(
      session,
      A.toDense().scaled(left.scale),
      right ? right.matrix.toDense().scaled(right.scale) : null,
    );
    if (!found) return null;
    const values = found.values.map((value) => (value * (right?.scale ?? 1)) / left.scale);
    const X = padded(found.vectors.scaled(Math.sqrt(right?.scale ?? 1)), A.rows, A.rows, pencil.complex);
    let answer = await judged(session, left, right, values, X);
    if (!answer.converged && areExactWhenGraded(session, A, B, values, X))
      answer = await judged(session, { ...left, softness: 1 }, right, values, X);
    return { ...answer, vectors: units ? rowsScaled(X, units.cols) : X };
  };
  const routes: Route<DenseAnswer | null>[] = [{ name: session.method, run: usual }];
  if (canFill) routes.push({ name: 'jacobi', run: graded });
  const answer = (await runRoutes(session, routes, {
    isFinal: (found) => Boolean(found?.converged),
    error: (found) => Number(!found),
  })) as DenseAnswer;
  const { range = [0, Infinity], interval = [-Infinity, Infinity], vectors = true } = subset;
  const norm = (left.norm * left.softness * (right?.scale ?? 1)) / left.scale;
  const isWanted = (value: number, j: number): boolean =>
    j >= range[0] && j <= range[1] && liesIn(value, ...interval, endError(0, pairFloor(u, { value, norm })));
  const kept = [...answer.values.keys()].filter((j) => !canFill || isWanted(answer.values[j], j));
  return {
    ...answer,
    values: Float64Array.from(kept, (j) => answer.values[j]),
    vectors: answer.vectors.selectColumns(vectors ? kept : []),
  };
}
