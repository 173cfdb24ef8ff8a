// The routes 'cholesky' and 'qr' of `lstsq` for a wide dense matrix. x = Aᴴy, where (A·Aᴴ + damp²)·y = b has the order of
// the short side, so the work is linear in the columns. (x, damp·y) is the shortest solution of [A damp]·z = b, for which
// the triangle of QR alone is as accurate as with Q: Paige, "An error analysis of a method for solving matrix
// equations", Math. Comp. 27 (1973). Either triangle is refined with residuals from A itself.

import { factorGram, type GramFactor, gramMatrix, sampledScale } from '../../../linalg/device/gram.ts';
import { solveTriangular } from '../../../linalg/device/triangular.ts';
import { leastSingularValue } from '../../../linalg/host/pivoted-qr.ts';
import { type AnyDense, columnsOf, DenseMatrix } from '../../../matrix/dense.ts';
import { ones, rowsScaled, scaledBy } from '../../../matrix/equilibration.ts';
import { columnNorms } from '../../../matrix/properties.ts';
import { norm2, reciprocals, unitScale } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Session } from '../../../runtime/session.ts';
import { acceptFits, relativeChange, unitSides, untilSettled } from '../dense-fit.ts';
import { withDamping } from '../even-form.ts';
import { type Operands, rootWeights } from '../problem.ts';
import type { LstsqSolution } from '../solution.ts';
import { CLEAR_OF_NOISE, triangulate } from './qr.ts';

async function byCholesky(session: Session, adjoint: Block, damp: number): Promise<GramFactor | null> {
  const onProgress = (done: number): void => session.report({ phase: 'forming the Gram matrix', fraction: 0.9 * done });
  const G = await gramMatrix(session.backend, adjoint, { onProgress });
  for (let j = 0; j < G.cols; j++) G.re[j * (G.cols + 1)] += damp * damp;
  return factorGram(session.backend, G);
}

async function byQr(session: Session, adjoint: AnyDense, damp: number): Promise<GramFactor | null> {
  const stacked = damp > 0 ? withDamping(adjoint, damp).toDense() : adjoint;
  const [triangle] = await triangulate(session, stacked, new DenseMatrix(stacked.rows, 1));
  const [even, scales] = [ones(adjoint.cols), Float64Array.from(columnsOf(triangle), (r) => unitScale(norm2(r)))];
  const R = scaledBy(triangle, { rows: even, cols: scales });
  return session.backend.unitRoundoff / leastSingularValue(R, even) <= CLEAR_OF_NOISE ? { R, scales } : null;
}

/** A solution for each column of b, or null if the factor is too ill conditioned. */
export function dualFit(
  session: Session,
  operands: Operands & { A: AnyDense },
  { damp: given, x0, method }: { damp: number; x0: AnyDense | null; method: 'cholesky' | 'qr' },
): Promise<LstsqSolution[] | null> {
  const { backend } = session;
  const { rows, cols } = operands.A;
  const roots = rootWeights(operands);
  const rooted = roots ? rowsScaled(operands.A, roots) : operands.A;
  const [scale, { b, units }] = [sampledScale(rooted), unitSides(operands)];
  const [adjoint, damp] = [(scale === 1 ? rooted : rooted.scaled(scale)).adjoint(), given * scale];
  return backend.scope(async () => {
    await session.checkpoint();
    const T = backend.upload(adjoint);
    const factor = await (method === 'qr' ? byQr(session, adjoint, damp) : byCholesky(session, T, damp));
    if (!factor) return null;
    const lengths = columnNorms(rooted, scale).map((length) => Math.hypot(length, damp));
    const scales = lengths.map(unitScale);
    const [R, D, B] = [factor.R, new DenseMatrix(rows, 1, factor.scales), b].map((M) => backend.upload(M));
    const [X, step, gradients] = [0, 1, 2].map(() => backend.block(cols, b.cols));
    const [dampedY, y, residuals] = [0, 1, 2].map(() => backend.block(rows, b.cols));
    const sizes = backend.scalar(b.cols);
    const queueResiduals = (): void => {
      backend.copy(residuals, B);
      backend.gemm(residuals, T, X, { adjointA: true, alpha: -1, beta: 1 });
    };
    // A damped problem has one solution, wherever it starts.
    if (x0 && damp === 0) backend.write(X, scaledBy(x0, { rows: ones(cols), cols: units }), 1 / scale);
    queueResiduals();
    const { x, changes } = await untilSettled(session, async () => {
      backend.combine(y, [1, residuals, D], [-damp, dampedY, D]);
      solveTriangular(backend, y, R, { upper: true, adjoint: true });
      solveTriangular(backend, y, R, { upper: true });
      backend.combine(y, [1, y, D]);
      backend.gemm(step, T, y);
      backend.axpy(X, 1, step);
      backend.axpy(dampedY, damp, y);
      queueResiduals();
      backend.countProducts(2 * b.cols);
      const [x, correction] = await backend.read(X, step);
      // A heavy column's small entry of x must settle too. It lags a step behind the rest, so progress goes by the mean.
      const [evenStep, evenX] = [correction, x].map((M) => rowsScaled(M, reciprocals(scales)));
      const changes = [relativeChange(correction, x), relativeChange(evenStep, evenX)];
      return { x, changes, change: Math.sqrt(changes[0] * changes[1]) };
    });
    if (!(Math.max(...changes) <= Math.max(session.tol, Math.sqrt(backend.unitRoundoff)))) return null;
    backend.norm(sizes, residuals);
    backend.combine(gradients, [-damp * damp, X]);
    backend.gemm(gradients, T, residuals, { beta: 1 });
    backend.gemm(step, T, B);
    const [g, slopes, { re: misfits }] = await backend.read(gradients, step, sizes);
    const spectrum = { scales, norm: norm2(lengths), weakest: damp || leastSingularValue(factor.R, factor.scales) };
    return acceptFits(session, { x, b, units, misfits, gradients: g, slopes, scale, damp, ...spectrum });
  });
}
