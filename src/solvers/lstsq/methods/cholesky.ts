// The route 'cholesky' of `lstsq`, for a tall dense matrix: the normal equations, refined with residuals from A itself.
// While u·κ² is small, that is as accurate as QR at half of the operations, all of them in matrix products. Björck,
// "Stability analysis of the method of seminormal equations for linear least squares problems", LAA 88 (1987).

import { factorGram, type GramFactor, gramMatrix, sampledScale, stripsOf } from '../../../linalg/device/gram.ts';
import { solveTriangular } from '../../../linalg/device/triangular.ts';
import { leastSingularValue } from '../../../linalg/host/pivoted-qr.ts';
import { type AnyDense, columnsOf, DenseMatrix } from '../../../matrix/dense.ts';
import { rowsScaled } from '../../../matrix/equilibration.ts';
import { quantileOf } from '../../../matrix/properties.ts';
import { largestMagnitude, moduli, realPart, reciprocals, unitScale } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { STRAY_SHARE } from '../../../runtime/operator.ts';
import type { Session } from '../../../runtime/session.ts';
import { acceptFits, relativeChange, unitSides, untilSettled } from '../dense-fit.ts';
import { type Operands, rootWeights } from '../problem.ts';
import type { LstsqSolution } from '../solution.ts';

/** A b whose largest entry is this many times its usual one may hold penalties, whose rounding would bury the rest. */
const PENALISED = 2 ** 20;

/** A·x ≈ B in the back end's units, with the factor of AᴴA + damp². */
interface NormalSystem extends GramFactor {
  readonly A: Block;
  readonly B: Block;
  readonly damp: number;
  /** AᴴB */
  readonly slopes: AnyDense;
}

/** X with its misfits ‖b − A·x‖ and its gradients, once the corrections have come down to rounding. */
function refined(session: Session, { A, B, damp, slopes, R, scales }: NormalSystem) {
  const { backend } = session;
  const [factor, residuals, misfits] = [backend.upload(R), backend.block(B.rows, B.cols), backend.scalar(B.cols)];
  const D = backend.upload(new DenseMatrix(A.cols, 1, scales));
  const [X, step, gradients] = [backend.block(A.cols, B.cols), backend.block(A.cols, B.cols), backend.upload(slopes)];
  // The step is left in the units in which the columns have one length.
  const solve = (): void => {
    backend.combine(step, [1, gradients, D]);
    solveTriangular(backend, step, factor, { upper: true, adjoint: true });
    solveTriangular(backend, step, factor, { upper: true });
  };
  solve();
  return untilSettled(session, async () => {
    backend.combine(X, [1, X], [1, step, D]);
    backend.copy(residuals, B);
    backend.combine(gradients, [-damp * damp, X]);
    for (const [from, to] of stripsOf(backend, A)) {
      const [strip, r] = [A.rowRange(from, to), residuals.rowRange(from, to)];
      backend.gemm(r, strip, X, { alpha: -1, beta: 1 });
      backend.gemm(gradients, strip, r, { adjointA: true, beta: 1 });
    }
    backend.countProducts(2 * B.cols);
    backend.norm(misfits, residuals);
    solve();
    const [x, g, { re: sizes }, next] = await backend.read(X, gradients, misfits, step);
    return { x, gradients: g, misfits: sizes, change: relativeChange(next, rowsScaled(x, reciprocals(scales))) };
  });
}

/** A solution for each column of b, or null if QR must take over. */
export function choleskyFit(
  session: Session,
  operands: Operands & { A: AnyDense },
  given: number,
): Promise<LstsqSolution[] | null> {
  const { backend } = session;
  const { rows, cols } = operands.A;
  const roots = rootWeights(operands);
  const { b, units } = unitSides(operands);
  return backend.scope(async () => {
    if (columnsOf(b).some((column) => PENALISED * quantileOf(moduli(column), STRAY_SHARE) < 1)) return null;
    const [ofA, ofRoots] = [sampledScale(operands.A), roots ? unitScale(largestMagnitude(roots)) : 1];
    const [A, B, AhB] = [backend.upload(operands.A, ofA), backend.upload(b), backend.block(cols, b.cols)];
    if (roots) backend.combine(A, [1, A, backend.upload(new DenseMatrix(rows, 1, roots), ofRoots)]);
    const [scale, damp] = [ofA * ofRoots, given * ofA * ofRoots];
    const G = await gramMatrix(backend, A, {
      onStrip: (from, to) => backend.gemm(AhB, A.rowRange(from, to), B.rowRange(from, to), { adjointA: true, beta: 1 }),
      onProgress: (done) => session.report({ phase: 'forming the Gram matrix', fraction: 0.9 * done }),
    });
    for (let j = 0; j < cols; j++) G.re[j * (cols + 1)] += damp * damp;
    const factor = await factorGram(backend, G);
    if (!factor) return null;
    const [slopes] = await backend.read(AhB);
    const fits = await refined(session, { ...factor, A, B, damp, slopes });
    const norm = Math.sqrt(realPart(G.diagonal()).reduce((sum, square) => sum + square, 0));
    const { R, scales } = factor;
    return acceptFits(session, {
      ...fits,
      b,
      units,
      slopes,
      scale,
      damp,
      scales,
      norm,
      weakest: leastSingularValue(R, scales),
    });
  });
}
