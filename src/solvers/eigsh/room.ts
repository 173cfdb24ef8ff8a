// Whether the long vectors of a request fit on the back end.

import { RitzkitError } from '../../core/errors.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { EigshOptions } from './options.ts';
import { EIGSH_OPTIONS, impliedMethod } from './options.ts';
import type { EigshProblem } from './problem.ts';
import type { EigshWanted } from './wanted.ts';

/** Whether the back end has room for the matrices, this many long vectors, and a few to work in. */
export function holdsColumns(
  { backend, sources: { A, B } }: Pick<EigshProblem, 'backend' | 'sources'>,
  columns: number,
): boolean {
  const stored = [A, B].reduce((sum, M) => sum + (M instanceof SparseMatrix ? 1.5 * M.nnz : 0), 0);
  return (backend.complex ? 2 : 1) * (A.rows * (Math.min(A.rows, columns) + 4) + stored) <= backend.traits.capacity;
}

/** The usual basis of Lanczos. */
export const leastBasis = (count: number): number => 2 * count + 20;

/** Refuses a request whose vectors cannot fit, before any work is done on it. */
export function checkRoom(
  room: Pick<EigshProblem, 'backend' | 'sources'>,
  options: EigshOptions,
  wanted: EigshWanted,
): void {
  if (wanted.kind === 'interval') return;
  const { count } = wanted;
  const method = impliedMethod(options);
  const restarts = !method || EIGSH_OPTIONS.basisSize.serves?.includes(method);
  // The automatic choice can fall back on two passes.
  const isLean = !method && !room.sources.B && wanted.kind !== 'nearest';
  const columns = restarts ? (options.basisSize ?? (isLean ? 2 * count + 6 : leastBasis(count))) : count;
  if (holdsColumns(room, columns)) return;
  const { rows } = room.sources.A;
  const size = Math.ceil((columns * rows * (room.backend.complex ? 16 : 8)) / 2 ** 20);
  throw new RitzkitError(
    'out-of-memory',
    `${count} pairs of order ${rows} need ${columns} vectors, which take ${size} MiB and do not fit beside the matrix in WebAssembly's 4096. Ask for fewer at a time, with sigma and side or an interval, or give a smaller basisSize.`,
  );
}
