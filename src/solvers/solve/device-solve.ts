// Takes right-hand sides from the host to the device and their solutions back, whatever their size.

import { checkSolutionRange } from '../../drivers/acceptance.ts';
import type { Goal, Refinement } from '../../drivers/refinement.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { addScaled, largestMagnitude, norm2, unitScale } from '../../matrix/values.ts';
import type { DeviceIterate } from './device-iterate.ts';

export interface LinearSolution extends Refinement {
  readonly x: AnyDense;
}

function scaleColumns(matrix: AnyDense, factors: readonly number[]): AnyDense {
  const scaled = DenseMatrix.zeros(matrix.rows, matrix.cols, matrix.complex);
  for (const [j, factor] of factors.entries()) addScaled(scaled.column(j), factor, matrix.column(j));
  return scaled;
}

/**
 * Solves on the device, whose matrix is `scale` times the user's, with each column of B brought to a length near 1.
 * `shares` are the relative residuals that the columns of B stand for, if they are residuals.
 */
export async function solveOnDevice(
  device: DeviceIterate,
  scale: number,
  B: AnyDense,
  start: AnyDense | null,
  goal: Goal,
  shares?: readonly number[],
): Promise<LinearSolution> {
  const { backend } = device.runner;
  // The square root of the order stands in for the length, which could overflow.
  const factors = columnsOf(B).map((b) => unitScale(largestMagnitude(b)) * unitScale(Math.sqrt(B.rows)));
  const scaled = scaleColumns(B, factors);
  const lengths = columnsOf(scaled).map(norm2);
  backend.write(device.b, scaled);
  if (start)
    backend.write(
      device.best,
      scaleColumns(
        start,
        factors.map((factor) => factor / scale),
      ),
    );
  const references = lengths.map((length, j) => length / (shares?.[j] || 1));
  const { x, ...outcome } = await device.solveAndRead(goal, start !== null, lengths, references);
  const unscaling = factors.map((factor, j) => {
    const largest = largestMagnitude(x.column(j));
    const size = largest * (scale / factor);
    // A correction may vanish.
    if (!(shares && size < 1)) checkSolutionRange(largest, size);
    return largest && scale / factor;
  });
  return { ...outcome, x: scaleColumns(x, unscaling) };
}
