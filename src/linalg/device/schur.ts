// The Schur form of a dense matrix: the Hessenberg reduction on the back end, and the QR algorithm on the host.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, mapParts, partsOf, unitScale } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { padded } from '../host/padded.ts';
import { iterateToSchur, reduceToHessenberg } from '../host/schur.ts';
import type { Schur } from '../host/schur-form.ts';
import { reduceHessenberg } from './hessenberg.ts';

/** The share of the progress that the reduction stands for. */
const REDUCTION_SHARE = 0.25;

/** The entries of each column under the subdiagonal, as views. */
const belowSubdiagonal = ({ data, rows: n }: AnyDense): Float64Array[] =>
  partsOf(data).flatMap((part) => Array.from({ length: n }, (_, j) => part.subarray(j * n + j + 2, (j + 1) * n)));

async function hessenbergForm(session: Session, M: AnyDense, vectors: boolean): Promise<Schur> {
  const { backend } = session;
  const n = M.rows;
  const noVectors = DenseMatrix.zeros(0, n, M.complex);
  if (n <= session.hostThreshold || belowSubdiagonal(M).every((column) => largestMagnitude(column) === 0)) {
    const form = { T: M, Z: vectors ? padded(DenseMatrix.identity(n), n, n, M.complex) : noVectors };
    session.usesHost('the Hessenberg reduction');
    await reduceToHessenberg(form, session.checkpoint);
    return form;
  }
  return backend.scope(async () => {
    const [A, Q] = [backend.upload(M), vectors ? backend.block(n, n) : null];
    await reduceHessenberg(backend, A, Q, (share) =>
      session.report({ phase: 'Hessenberg reduction', fraction: REDUCTION_SHARE * share }),
    );
    const [T, Z = noVectors] = await backend.read(A, ...(Q ? [Q] : []));
    for (const column of belowSubdiagonal(T)) column.fill(0);
    return { T, Z };
  });
}

/** M = Z·T·Zᴴ. Without `vectors`, only the diagonal blocks of T are computed. */
export async function denseSchur(session: Session, M: AnyDense, vectors: boolean): Promise<Schur> {
  const scale = unitScale(largestMagnitude(M.data));
  const schur = await hessenbergForm(session, M.scaled(scale), vectors);
  session.usesHost('the QR algorithm');
  session.iterations += await iterateToSchur(schur, session.checkpoint, (share) =>
    session.report({ phase: 'QR algorithm', fraction: REDUCTION_SHARE + 0.65 * share }),
  );
  mapParts(schur.T.data, (part) => {
    for (let at = 0; at < part.length; at++) part[at] /= scale;
    return part;
  });
  return schur;
}
