// A preconditioner P ≈ (AᴴA + damp²·I)⁻¹ changes the inner product in which a method works, and nothing else: the
// problem and its test of convergence stay as they were.

import { RitzkitError } from '../../core/errors.ts';
import { ones } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { columnNorms } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import { scaledValues } from '../../matrix/values.ts';
import { buildPreconditioner, checkPreconditioner, type PreconditionerInput } from '../../precondition/build.ts';
import { bindOperator } from '../../runtime/operator.ts';
import type { Method } from './method.ts';
import { type LstsqProblem, rootWeights } from './problem.ts';
import { imageOf, Space, sourceOf, type Weight } from './space.ts';

/** The method in the inner product of P⁻¹, on the matrix with its damping already stacked. */
export const preconditioned =
  (method: Method, P: Weight, estimatesPlainly = false): Method =>
  (task) => {
    const right = new Space(task.backend, task.right.rows, P);
    const [gradient] = right.vectors(1);
    task.backend.copy(sourceOf(gradient), task.gradient);
    right.complete(gradient);
    return method({
      ...task,
      right,
      gradient,
      estimatesPlainly,
      A: { ...task.A, apply: (y, x) => task.A.apply(y, imageOf(x)) },
      advance: (length, direction) => task.advance(length, imageOf(direction)),
    });
  };

/** scale²·AᴴWA + damp²·I, or only its diagonal. */
function normalMatrix({ operands, valueScale }: LstsqProblem, A: Matrix, damp: number, isDiagonal: boolean): Matrix {
  const roots = rootWeights(operands);
  // An empty column is given a diagonal too.
  const squares = columnNorms(A, valueScale, roots).map((norm) =>
    isDiagonal || !norm ? norm ** 2 + damp ** 2 || 1 : damp ** 2,
  );
  const diagonal = SparseMatrix.fromDiagonal(squares);
  if (isDiagonal) return diagonal;
  const rooted = toSparse(A).scaledBy({ rows: scaledValues(roots ?? ones(A.rows), valueScale) });
  return rooted.adjoint().times(rooted).hermitianPart().plus(diagonal);
}

/** The option `preconditioner` on the back end, or null for 'none'. A built-in one is built for the normal equations. */
export async function bindPreconditioner(
  problem: LstsqProblem,
  damp: number,
  input?: PreconditionerInput,
): Promise<Weight | null> {
  const { session, operands } = problem;
  const { settings, operator } = checkPreconditioner(input, operands.A.cols);
  if (settings?.type === 'none') return null;
  if (damp === 0 && operands.A.rows < operands.A.cols)
    session.note('With a preconditioner, x is a minimiser that need not be the shortest.');
  if (operator) {
    if (isMatrix(operator)) checkHermitian(operator, 'preconditioner', 'It must approximate the inverse of AᴴA.');
    return bindOperator(session, operator, { name: 'preconditioner', counted: false });
  }
  if (!isMatrix(operands.A))
    throw new RitzkitError(
      'invalid-option',
      `The preconditioner '${settings.type}' needs the entries of A. Give an operator of your own.`,
    );
  const normal = pinned(normalMatrix(problem, operands.A, damp, settings.type === 'jacobi'));
  const bound = await bindOperator(session, normal, { counted: false });
  return buildPreconditioner(session, input, normal, bound, { definite: true, width: 1 });
}
