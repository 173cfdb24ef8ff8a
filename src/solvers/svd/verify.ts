// Checks a decomposition against the original matrix at a small part of its cost. The residuals of a group of triplets,
// each divided by its limit, are summed with random signs. A triplet over its limit keeps that sum from being small,
// unless the others cancel it in every coordinate. If any sum is not small, every residual is recomputed.

import { randomStream } from '../../core/random.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { matrixOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { tripletLimit, trueResiduals } from '../svds/triplets.ts';
import type { SvdDecomposition } from './decompose.ts';

const GROUP = 48;

export function verifyDecomposition(
  session: Session,
  matrix: AnyDense,
  { s, scale, norm, vectors: [U, V] }: SvdDecomposition,
): Promise<boolean> {
  const { backend } = session;
  const limits = s.map((value) => tripletLimit(session, value, norm || 1));
  const groups = Math.ceil(s.length / GROUP);
  return backend.scope(async () => {
    const A = matrixOperator(backend, matrix, scale, true);
    const random = randomStream(s.length);
    const [weights, scaled] = [new DenseMatrix(s.length, groups), new DenseMatrix(s.length, groups)];
    s.forEach((value, j) => {
      const at = j + Math.floor(j / GROUP) * s.length;
      weights.data[at] = Math.sign(random()) / limits[j];
      scaled.data[at] = weights.data[at] * value;
    });
    const [G, scaledG, norms] = [backend.upload(weights), backend.upload(scaled), backend.coefficients(2, groups)];
    (
      [
        [A, V, U],
        [adjointOf(A), U, V],
      ] as const
    ).forEach(([operator, input, output], side) => {
      const [x, r] = [backend.block(input.rows, groups), backend.block(output.rows, groups)];
      backend.gemm(x, input, G);
      operator.apply(r, x);
      backend.gemm(r, output, scaledG, { alpha: -1, beta: 1 });
      backend.norm(norms.rowRange(side, side + 1), r);
    });
    if ((await backend.read(norms))[0].re.every((size) => size <= 0.5)) return true;
    return (await trueResiduals({ session, A }, U, s, V)).every((residual, j) => residual <= limits[j]);
  });
}
