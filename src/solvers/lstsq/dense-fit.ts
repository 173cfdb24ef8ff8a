// What the routes for tall and for wide dense matrices share: the units of b, the end of their refinement, and the verdict.

import { checkSolutionRange, ROUNDINGS } from '../../drivers/acceptance.ts';
import { type AnyDense, columnsOf } from '../../matrix/dense.ts';
import { ones, rowsScaled, scaledBy } from '../../matrix/equilibration.ts';
import { largestMagnitude, mapParts, norm2, reciprocals, timesEach, unitScale } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { exactFitReason } from './even-form.ts';
import { type Operands, rootWeights } from './problem.ts';
import type { LstsqSolution } from './solution.ts';

/** Each step gains at least three digits, so few are ever needed. */
const MOST_STEPS = 8;

const columnLengths = (X: AnyDense): number[] => columnsOf(X).map(norm2);

/** The weighted right-hand sides, each times the one of `units` that brings it near 1. */
export function unitSides(operands: Operands): { b: AnyDense; units: Float64Array } {
  const roots = rootWeights(operands);
  const rooted = roots ? rowsScaled(operands.b, roots) : operands.b;
  const units = Float64Array.from(columnsOf(rooted), (b) => unitScale(largestMagnitude(b)));
  return { b: scaledBy(rooted, { rows: ones(rooted.rows), cols: units }), units };
}

/** The longest column of a correction, beside that of x. */
export function relativeChange(correction: AnyDense, x: AnyDense): number {
  const lengths = columnLengths(x);
  return largestMagnitude(Float64Array.from(columnLengths(correction), (size, j) => size && size / lengths[j]));
}

/** Repeats a step until its `change` has come down to rounding, or falls no further. Gives the last result. */
export async function untilSettled<R extends { change: number }>(session: Session, step: () => Promise<R>): Promise<R> {
  for (let [steps, before] = [1, Infinity]; ; steps++) {
    const result = await step();
    const { change } = result;
    session.iterations++;
    session.report({ phase: 'refining', fraction: 0.9 + (0.1 * steps) / MOST_STEPS });
    if (change <= ROUNDINGS * session.backend.unitRoundoff || !(change < before / 4) || steps === MOST_STEPS)
      return result;
    before = change;
  }
}

/** Fits in the back end's units, where A and the damping are the user's times `scale`. */
export interface DenseFits extends ReturnType<typeof unitSides> {
  readonly x: AnyDense;
  /** ‖b − A·x‖, Aᴴ(b − A·x) − damp²·x, and Aᴴb. */
  readonly misfits: Float64Array;
  readonly gradients: AnyDense;
  readonly slopes: AnyDense;
  readonly scale: number;
  readonly damp: number;
  /** With the damping stacked under A: the factors that bring the columns to one length, ‖A‖_F, and 1/‖A⁺‖₂. */
  readonly scales: Float64Array;
  readonly norm: number;
  readonly weakest: number;
}

/** The solutions in the user's units, or null unless all have converged. */
export function acceptFits(session: Session, fits: DenseFits): LstsqSolution[] | null {
  const { x, b, units, misfits, gradients, slopes, scale, damp, scales, norm } = fits;
  const lengths = columnLengths(rowsScaled(x, reciprocals(scales)));
  const solutions = columnsOf(x).map((solution, j): LstsqSolution | null => {
    const [misfit, normOfB, gradient] = [misfits[j], norm2(b.column(j)), gradients.column(j)];
    const residual = Math.hypot(misfit, damp * norm2(solution));
    const sizes = { misfit, residual, gradient: norm2(timesEach(gradient, scales)), length: lengths[j] };
    const reason = exactFitReason(session, sizes, { u: session.backend.unitRoundoff, cols: x.rows, normOfB });
    if (reason === 'stagnated') return null;
    const unscaled = mapParts(solution, (part) => part.map((value) => (value * scale) / units[j]));
    checkSolutionRange(largestMagnitude(solution), largestMagnitude(unscaled));
    return {
      x: unscaled,
      residual: misfit / (normOfB || 1),
      normalResidual: norm2(gradient) / (norm2(slopes.column(j)) || norm * normOfB || 1),
      reason,
      converged: true,
      status: 'converged',
      condition: norm / fits.weakest,
    };
  });
  session.report({ phase: 'done', fraction: 1 });
  return solutions.every((solution) => solution !== null) ? solutions : null;
}
