// The drum's lowest modes. This runs in the worker.
import { eigsh, type SharedOptions, type SharedResult, SparseMatrix } from 'ritzkit';
import type { Control } from '../worker/tasks.ts';
import { buildMembrane } from './membrane.ts';
import type { Outline } from './outline.ts';

const MODE_COUNT = 12;
/** The speed of waves on the skin divided by 2π, in widths a second. It tunes the disc to about 165 Hz. */
const TUNING = 34.3;

export interface Mode {
  hertz: number;
  /** Heights on the whole grid, scaled so that the largest is 1. */
  shape: Float32Array;
  /** The largest entry of the unit eigenvector. */
  peak: number;
}

export interface Drum extends SharedResult {
  outline: Outline;
  side: number;
  unknowns: number;
  modes: Mode[];
}

export async function findModes(
  { outline, unknowns, backend }: { outline: Outline; unknowns: number; backend: SharedOptions['backend'] },
  control: Control,
): Promise<Drum> {
  const { side, cells, matrix } = buildMembrane(outline, unknowns);
  const { values, vectors, converged, status, stats } = await eigsh(SparseMatrix.fromCSR(matrix), {
    k: MODE_COUNT,
    which: 'smallest',
    backend,
    ...control,
  });
  const modes = Array.from(values, (value, j) => {
    const vector = vectors.column(j);
    const extreme = vector.reduce((most, entry) => (Math.abs(entry) > Math.abs(most) ? entry : most));
    const shape = new Float32Array(side * side);
    for (let at = 0; at < cells.length; at++) shape[cells[at]] = vector[at] / extreme;
    return { hertz: TUNING * Math.sqrt(value), shape, peak: Math.abs(extreme) };
  });
  return { outline, side, unknowns: cells.length, modes, converged, status, stats };
}
