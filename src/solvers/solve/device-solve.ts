// Takes right-hand sides from the host to the device and their solutions back, whatever their size.

import { checkSolutionRange } from '../../drivers/acceptance.ts';
import type { Goal, Refinement } from '../../drivers/refinement.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, scaledNorm, scaleInPlace, unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { DeviceIterate } from './device-iterate.ts';

export interface LinearSolution extends Refinement {
  readonly x: AnyDense;
}

/** Writes the columns times their factors. */
function writeColumns(backend: Backend, block: Block, matrix: AnyDense, factors: readonly number[]): void {
  for (const [j, factor] of factors.entries())
    backend.write(block.column(j), new DenseMatrix(matrix.rows, 1, matrix.column(j)), factor);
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
  const { backend, session } = device.runner;
  // The square root of the order stands in for the length, which could overflow.
  const factors = columnsOf(B).map((b) => unitScale(largestMagnitude(b)) * unitScale(Math.sqrt(B.rows)));
  const lengths = columnsOf(B).map((b, j) => scaledNorm(b, factors[j]));
  await session.checkpoint();
  writeColumns(backend, device.b, B, factors);
  if (start)
    writeColumns(
      backend,
      device.best,
      start,
      factors.map((factor) => factor / scale),
    );
  const references = lengths.map((length, j) => length / (shares?.[j] || 1));
  const { x, ...outcome } = await device.solveAndRead(goal, start !== null, lengths, references);
  factors.forEach((factor, j) => {
    const column = x.column(j);
    const largest = largestMagnitude(column);
    const size = largest * (scale / factor);
    // A correction may vanish.
    if (!(shares && size < 1)) checkSolutionRange(largest, size);
    scaleInPlace(column, largest && scale / factor);
  });
  await session.checkpoint();
  return { ...outcome, x };
}
