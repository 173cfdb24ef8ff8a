// The route 'cholesky' of `lstsq`, for a tall dense matrix: the normal equations, refined with residuals from A itself.
// While u·κ² is small, that is as accurate as QR at half of the operations, all of them in matrix products. Björck,
// "Stability analysis of the method of seminormal equations for linear least squares problems", LAA 88 (1987).

import { checkSolutionRange, ROUNDINGS } from '../../../drivers/acceptance.ts';
import { factorGram, type GramFactor, gramMatrix, sampledScale, stripsOf } from '../../../linalg/device/gram.ts';
import { solveTriangular } from '../../../linalg/device/triangular.ts';
import { leastSingularValue } from '../../../linalg/host/pivoted-qr.ts';
import { type AnyDense, columnsOf, DenseMatrix } from '../../../matrix/dense.ts';
import { ones, rowsScaled, scaledBy } from '../../../matrix/equilibration.ts';
import { quantileOf } from '../../../matrix/properties.ts';
import {
  largestMagnitude,
  mapParts,
  moduli,
  norm2,
  realPart,
  reciprocals,
  timesEach,
  unitScale,
} from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { STRAY_SHARE } from '../../../runtime/operator.ts';
import type { Session } from '../../../runtime/session.ts';
import { exactFitReason } from '../even-form.ts';
import { type Operands, rootWeights } from '../problem.ts';
import type { LstsqSolution } from '../solution.ts';

/** A b whose largest entry is this many times its usual one may hold penalties, whose rounding would bury the rest. */
const PENALISED = 2 ** 20;
/** Each step gains the digits of u·κ², so few are ever needed. */
const MOST_STEPS = 8;

const columnLengths = (X: AnyDense): number[] => columnsOf(X).map(norm2);

/** A·x ≈ B in the back end's units, with the factor of AᴴA + damp². */
interface NormalSystem extends GramFactor {
  readonly A: Block;
  readonly B: Block;
  readonly damp: number;
  /** AᴴB */
  readonly slopes: AnyDense;
}

/** X with its misfits ‖b − A·x‖ and its gradients, once the corrections have come down to rounding. */
async function refined(session: Session, { A, B, damp, slopes, R, scales }: NormalSystem) {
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
  for (let [steps, before] = [1, Infinity]; ; steps++) {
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
    const lengths = columnLengths(rowsScaled(x, reciprocals(scales)));
    const change = largestMagnitude(Float64Array.from(columnLengths(next), (size, j) => size && size / lengths[j]));
    session.iterations++;
    session.report({ phase: 'refining', fraction: 0.9 + (0.1 * steps) / MOST_STEPS });
    if (change <= ROUNDINGS * backend.unitRoundoff || !(change < before / 4) || steps === MOST_STEPS)
      return { x, gradients: g, misfits: sizes, lengths };
    before = change;
  }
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
  const rooted = roots ? rowsScaled(operands.b, roots) : operands.b;
  const units = Float64Array.from(columnsOf(rooted), (b) => unitScale(largestMagnitude(b)));
  const b = scaledBy(rooted, { rows: ones(rows), cols: units });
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
    const { x, gradients, misfits, lengths } = await refined(session, { ...factor, A, B, damp, slopes });
    const norm = Math.sqrt(realPart(G.diagonal()).reduce((sum, square) => sum + square, 0));
    const condition = norm / leastSingularValue(factor.R, factor.scales);
    const solutions = columnsOf(x).map((solution, j): LstsqSolution | null => {
      const [misfit, normOfB, gradient] = [misfits[j], norm2(b.column(j)), gradients.column(j)];
      const residual = Math.hypot(misfit, damp * norm2(solution));
      const sizes = { misfit, residual, gradient: norm2(timesEach(gradient, factor.scales)), length: lengths[j] };
      const reason = exactFitReason(session, sizes, { u: backend.unitRoundoff, cols, normOfB });
      if (reason === 'stagnated') return null;
      const unscaled = mapParts(solution, (part) => part.map((value) => (value * scale) / units[j]));
      checkSolutionRange(largestMagnitude(solution), largestMagnitude(unscaled));
      const normalResidual = norm2(gradient) / (norm2(slopes.column(j)) || norm * normOfB || 1);
      return {
        x: unscaled,
        residual: misfit / (normOfB || 1),
        normalResidual,
        reason,
        converged: true,
        status: 'converged',
        condition,
      };
    });
    session.report({ phase: 'done', fraction: 1 });
    return solutions.every((solution) => solution !== null) ? solutions : null;
  });
}
