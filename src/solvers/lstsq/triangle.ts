// A tall least-squares problem as a triangular one, by Householder QR on the back end.

import { factorQr } from '../../linalg/device/qr.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';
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
