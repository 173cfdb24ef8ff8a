// A tall least-squares problem as a triangular one, by Householder QR on the back end.

import { factorQr } from '../../linalg/device/qr.ts';
import { fromBlocks } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { EVEN } from '../../matrix/equilibration.ts';
import { firstIndices, partsOf } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';

/** R and QᴴB, from the factorisation of [M B]. */
export function triangulate(session: Session, M: AnyDense, B: AnyDense): Promise<[R: AnyDense, C: AnyDense]> {
  const { backend } = session;
  const { rows, cols } = M;
  return backend.scope(async () => {
    const both = backend.block(rows, cols + B.cols);
    backend.write(both.columns(0, cols), M);
    backend.write(both.columns(cols), B);
    await factorQr(backend, both, backend.coefficients(Math.min(rows, both.cols)), async (fraction) => {
      await backend.flush();
      session.report({ phase: 'qr', fraction });
    });
    const [R, C] = await backend.read(both.view(0, 0, cols, cols), both.view(0, cols, cols, B.cols));
    for (const part of partsOf(R.data)) for (let j = 0; j < cols; j++) part.fill(0, j * cols + j + 1, (j + 1) * cols);
    return [R, C];
  });
}

/**
 * An equivalent problem with fewer rows, for rows of these widely different sizes. Reflectors err in proportion to the
 * largest row that they mix, so only rows of about one size are triangulated together.
 */
export async function compressRows(
  session: Session,
  M: AnyDense,
  B: AnyDense,
  sizes: Float64Array,
): Promise<[AnyDense, AnyDense]> {
  const order = firstIndices(M.rows).sort((i, j) => sizes[j] - sizes[i]);
  const parts: [AnyDense, AnyDense][] = [];
  for (let from = 0, to = 0; from < M.rows; from = to) {
    while (to < M.rows && EVEN * sizes[order[to]] >= sizes[order[from]]) to++;
    const rows = order.slice(from, to).sort((i, j) => i - j);
    const [part, sides] = [M, B].map((X) => X.select(rows, firstIndices(X.cols)));
    parts.push(rows.length > M.cols ? await triangulate(session, part, sides) : [part, sides]);
  }
  const heights = parts.map(([part]) => part.rows);
  const stacked = (side: number): AnyDense =>
    fromBlocks(
      parts.map((pair) => [pair[side]]),
      heights,
      [parts[0][side].cols],
    ).toDense();
  return [stacked(0), stacked(1)];
}
