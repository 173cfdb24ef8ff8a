// The sturdier route of the default method: LSQR preconditioned by P = (AᴴA + δ²·I)⁻¹. P is a function of AᴴA, so it
// keeps x in the range of Aᴴ and the shortest solution is still found, whatever the rank. It is applied through the
// factors of [−I A; Aᴴ δ²·I], which a dense row of A does not fill as it would fill AᴴA.

import { analyzeLdl, factorLdl, type LdlAnalysis } from '../../linalg/sparse/ldl.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { mapParts, partsOf } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Method } from './method.ts';
import { lsqr } from './methods/lsqr.ts';
import { preconditioned } from './preconditioner.ts';
import type { LstsqProblem } from './problem.ts';

/** A factorisation works through its flops about this much faster than sparse products do. */
const DENSE_ADVANTAGE = 10;

function augmented(A: AnySparse, scale: number, corner: number): AnySparse {
  const { rows, cols, nnz } = A;
  const order = rows + cols;
  const [i, j] = [new Int32Array(2 * nnz + order), new Int32Array(2 * nnz + order)];
  const [rowIndices, columnIndices] = [A.rowIndices(), A.indices.map((column) => column + rows)];
  i.set(rowIndices);
  i.set(columnIndices, nnz);
  j.set(columnIndices);
  j.set(rowIndices, nnz);
  for (let at = 0; at < order; at++) i[2 * nnz + at] = j[2 * nnz + at] = at;
  const values = mapParts(A.values, (part, isImaginary) => {
    const all = new Float64Array(i.length);
    for (let at = 0; at < nnz; at++) {
      all[at] = scale * part[at];
      all[nnz + at] = isImaginary ? -all[at] : all[at];
    }
    return isImaginary ? all : all.fill(-1, 2 * nnz).fill(corner, 2 * nnz + rows);
  });
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values });
}

/** Call the result now and then. It gives the preconditioned method once that costs less than the work done so far. */
export function normalFactorRoute(problem: LstsqProblem, damp: number): () => Promise<Method | null> {
  const { session, operands, norm } = problem;
  const { backend, checkpoint } = session;
  const { rows, cols } = operands.A;
  let plan: { K: AnySparse; analysis: LdlAnalysis } | undefined;
  return async () => {
    if (!isMatrix(operands.A) || operands.weights || operands.covariance) return null;
    if (!plan) {
      // Rounding enters the null space of A magnified by 1/δ², so this δ leaves half of the digits there.
      const K = augmented(
        toSparse(operands.A),
        problem.matrixScale,
        Math.sqrt(backend.unitRoundoff) * norm ** 2 + damp ** 2,
      );
      plan = { K, analysis: await analyzeLdl(K, checkpoint) };
    }
    const { K, analysis } = plan;
    const spent = session.iterations * (2 * K.nnz + 10 * K.rows);
    if (!analysis.fits || analysis.flops > DENSE_ADVANTAGE * spent) return null;
    const factor = session.own(await factorLdl(analysis, K, checkpoint));
    session.usesHost('solves with a sparse factorisation');
    const apply = (y: Block, x: Block): void =>
      backend.onHost(y, x, (gradient) => {
        const padded = DenseMatrix.zeros(K.rows, 1, gradient.complex);
        for (const [at, part] of partsOf(gradient.data).entries()) partsOf(padded.data)[at].set(part, rows);
        return factor.solve(padded).submatrix(rows, 0, cols, 1);
      });
    return preconditioned(lsqr, { apply });
  };
}
