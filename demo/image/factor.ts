// The largest singular triplets of a picture. This runs in the worker.
import { DenseMatrix, type SharedOptions, type SharedResult, svds } from 'ritzkit';
import type { Control } from '../worker/tasks.ts';

const MOST_RANK = 80;

export interface Factors extends SharedResult {
  /** Column-major, with one row for each colour of each pixel across the picture. */
  u: Float64Array;
  s: Float64Array;
  /** Column-major, with one row for each line of the picture. */
  v: Float64Array;
  /** The sum of the squares of all entries, which is that of all singular values. */
  energy: number;
}

/** Each line of the picture is a column of the matrix, so the three colours share one decomposition. */
export async function factorImage(
  { picture, backend }: { picture: ImageData; backend: SharedOptions['backend'] },
  control: Control,
): Promise<Factors> {
  const { width, height, data } = picture;
  const entries = Float64Array.from(data.filter((_, at) => at % 4 < 3));
  const k = Math.min(MOST_RANK, 3 * width, height);
  // Pixels have eight bits, so a few digits are plenty.
  const { u, v, ...rest } = await svds(new DenseMatrix(3 * width, height, entries), {
    k,
    tol: 1e-4,
    backend,
    ...control,
  });
  return { ...rest, u: u.data, v: v.data, energy: entries.reduce((sum, entry) => sum + entry * entry, 0) };
}
