// The routes 'cholesky' and 'qr' of `lstsq` for a wide dense matrix. x = Aᴴy, where (A·Aᴴ + damp²)·y = b has the order of
// the short side, so the work is linear in the columns. (x, damp·y) is the shortest solution of [A damp]·z = b, for which
// the triangle of QR alone is as accurate as with Q: Paige, "An error analysis of a method for solving matrix
// equations", Math. Comp. 27 (1973). Either triangle is refined with residuals from A itself.

import { factorGram, type GramFactor, gramMatrix, sampledScale } from '../../../linalg/device/gram.ts';
import { leastSingularValue, solveUpper } from '../../../linalg/host/pivoted-qr.ts';
import { type AnyDense, columnsOf, DenseMatrix } from '../../../matrix/dense.ts';
import { ones, rowsScaled, scaledBy } from '../../../matrix/equilibration.ts';
import { columnNorms } from '../../../matrix/properties.ts';
import { norm2, reciprocals, unitScale } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Session } from '../../../runtime/session.ts';
import { acceptFits, relativeChange, unitSides, untilSettled } from '../dense-fit.ts';
import { CLEAR_OF_NOISE, findDependence, noiseOf, noteRank, shortener, spreadRows } from '../dependence.ts';
import { withDamping } from '../even-form.ts';
import { type Operands, rootWeights } from '../problem.ts';
import type { LstsqSolution } from '../solution.ts';
import { triangulate } from '../triangle.ts';

interface DualFactor {
  /** A y with (A·Aᴴ + damp²)·y = r, for one column. If the rows are dependent, it takes the part of r in their range. */
  solve(r: AnyDense): AnyDense;
  /** About the least positive singular value of [A damp]. */
  readonly weakest: number;
}

function dualFactor({ R, scales }: GramFactor): DualFactor {
  return {
    solve: (r) => rowsScaled(solveUpper(R, solveUpper(R, rowsScaled(r, scales), true)), scales),
    weakest: leastSingularValue(R, scales),
  };
}

async function byCholesky(session: Session, adjoint: Block, damp: number): Promise<DualFactor | null> {
  const onProgress = (done: number): void => session.report({ phase: 'forming the Gram matrix', fraction: 0.9 * done });
  const G = await gramMatrix(session.backend, adjoint, { onProgress });
  for (let j = 0; j < G.cols; j++) G.re[j * (G.cols + 1)] += damp * damp;
  const factor = await factorGram(session.backend, G);
  return factor && dualFactor(factor);
}

async function byQr(session: Session, adjoint: AnyDense, damp: number): Promise<DualFactor | null> {
  const [{ unitRoundoff }, order] = [session.backend, adjoint.cols];
  const stacked = damp > 0 ? withDamping(adjoint, damp).toDense() : adjoint;
  const [triangle, none] = await triangulate(session, stacked, new DenseMatrix(stacked.rows, 1));
  const [even, scales] = [ones(order), Float64Array.from(columnsOf(triangle), (r) => unitScale(norm2(r)))];
  const R = scaledBy(triangle, { rows: even, cols: scales });
  // Damping keeps the rank full, so then refinement alone has to overcome the rounding.
  const noise = damp > 0 ? unitRoundoff : noiseOf(stacked, unitRoundoff);
  const weakest = leastSingularValue(R, even);
  const dependence = damp === 0 && !(weakest > noise) && (await findDependence(session, R, none, noise));
  if (!dependence) return unitRoundoff / weakest <= CLEAR_OF_NOISE ? dualFactor({ R, scales }) : null;
  const { free } = dependence;
  const inRange = await shortener(session, rowsScaled(dependence.N, scales), even);
  const ofFree = dualFactor({ R: dependence.R, scales: Float64Array.from(free, (i) => scales[i]) });
  noteRank(session, free.length);
  return { ...ofFree, solve: (r) => spreadRows(ofFree.solve(inRange(r).select(free, [0])), free, order) };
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
    const B = backend.upload(b);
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
      backend.combine(y, [1, residuals], [-damp, dampedY]);
      const [left] = await backend.read(y);
      for (let j = 0; j < b.cols; j++) backend.write(y.column(j), factor.solve(left.selectColumns([j])));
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
    const spectrum = { scales, norm: norm2(lengths), weakest: damp || factor.weakest };
    return acceptFits(session, { x, b, units, misfits, gradients: g, slopes, scale, damp, ...spectrum });
  });
}
