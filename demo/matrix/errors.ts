// Estimates of how far each number of an answer is from the truth, which decide the digits that are shown.
import { type DenseMatrix, type SolveOptions, type SparseMatrix, solve, type Values } from 'ritzkit';

const partsOf = (values: Values): { re: Float64Array; im: Float64Array | null } =>
  values instanceof Float64Array ? { re: values, im: null } : values;

function moduli(values: Values): Float64Array {
  const { re, im } = partsOf(values);
  return re.map((entry, at) => Math.hypot(entry, im?.[at] ?? 0));
}

/** A Hermitian matrix has an eigenvalue within ‖Ax − λx‖ of λ. For a pencil, it is about ‖Ax − λBx‖/‖Bx‖. */
export function hermitianErrors(
  residuals: Float64Array,
  vectors: DenseMatrix<Values>,
  B?: SparseMatrix<Values>,
): Float64Array {
  if (!B) return residuals;
  const length = (x: Values): number => moduli(x).reduce((sum, entry) => Math.hypot(sum, entry), 0);
  return residuals.map((residual, j) => residual / length(B.multiply(vectors.column(j))));
}

/** A small residual does not bound the error of x. The correction A⁻¹(b − Ax) is that error, so it is solved for. */
export async function solutionError(
  A: SparseMatrix<Values>,
  b: Values,
  x: Values,
  options: SolveOptions,
): Promise<number> {
  const [given, product] = [partsOf(b), partsOf(A.multiply(x))];
  const re = product.re.map((entry, at) => given.re[at] - entry);
  const im = product.im?.map((entry, at) => (given.im?.[at] ?? 0) - entry);
  const correction = await solve(A, im ? { re, im } : re, { ...options, tol: 1e-3 });
  // Twice the estimate, since the correction is itself rough.
  return correction.converged ? 2 * moduli(correction.x).reduce((a, b) => Math.max(a, b), 0) : Infinity;
}
