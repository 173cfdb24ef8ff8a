// The coefficients of the non-Hermitian Lanczos process without Aᴴ, from the squares of its polynomials (Chan, de Pillis
// and van der Vorst, "Transpose-free formulations of Lanczos-type methods for nonsymmetric linear systems", 1998).

import type { ProductOf } from '../../matrix/dense.ts';
import { checkSquare } from '../../matrix/input.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values, ValuesInput } from '../../matrix/values.ts';
import { abs, atMost, div, mul, neg, sqrt } from '../../runtime/expression.ts';
import { bindOperator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import {
  ABOVE,
  BELOW,
  bandedMatrix,
  DIAGONAL,
  floorOf,
  NEGLIGIBLE_ROUNDINGS,
  type ProcessOptions,
  type ProcessResult,
  type ProcessStatus,
  runProcess,
  runSteps,
  startVector,
} from './process.ts';

export interface TransposeFreeLanczosResult<V extends Values = Float64Array> extends ProcessResult {
  /** The (k + 1)×k tridiagonal matrix of `nonHermitianLanczos`. After an early end its last row is zero. */
  T: SparseMatrix<V>;
}

/** The T of {@link nonHermitianLanczos}, from two products with A a step and none with Aᴴ. It gives no bases. */
export function transposeFreeLanczos<
  V extends Values = Float64Array,
  B extends ValuesInput = Float64Array,
  C extends ValuesInput = Float64Array,
>(
  A: OperatorInput<V>,
  b: B,
  c: C,
  options?: ProcessOptions,
): Promise<TransposeFreeLanczosResult<ProductOf<ProductOf<V, B>, C>>>;
export async function transposeFreeLanczos(
  matrix: OperatorInput,
  b: ValuesInput,
  c: ValuesInput,
  options: ProcessOptions = {},
): Promise<TransposeFreeLanczosResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  checkSquare(source, 'A');
  const starts = [startVector(b, source.rows, 'b'), startVector(c, source.rows, 'c')];
  return runProcess({ name: 'transposeFreeLanczos', options, sources: [source], starts }, async (session, total) => {
    const { backend } = session;
    const A = await bindOperator(session, source);
    // s is the square of the newest polynomial applied to b, and t the product of the last two.
    const [next, shadow] = starts.map(({ unit }) => backend.upload(unit));
    const [s, older, t, y] = Array.from({ length: 4 }, () => backend.block(A.rows));
    const T = backend.coefficients(total + 1, 3);
    const [omega, inverse, length, lengthBefore] = backend.scalars(4);
    const advance = (): void => {
      backend.dot(omega, shadow, next);
      backend.dot(length, next, next);
      backend.set(length, sqrt(length));
      backend.stopIf(atMost(length, mul(floorOf(backend, A) * A.norm, lengthBefore)), 'invariant');
      backend.stopIf(atMost(abs(omega), mul(NEGLIGIBLE_ROUNDINGS * backend.unitRoundoff, length)), 'breakdown');
      backend.set(inverse, div(1, omega));
      backend.set(lengthBefore, mul(length, abs(inverse)));
      backend.copy(older, s);
      backend.combine(s, [inverse, next]);
    };
    advance();
    const { steps, reason } = await runSteps(session, total, (j) => {
      const alpha = T.at(j, DIAGONAL);
      A.apply(y, s);
      backend.dot(alpha, shadow, y);
      // t′ = A·s − α·s − t, and y = t′ − t.
      backend.combine(y, [1, y], [neg(alpha), s], [-2, t]);
      backend.axpy(t, 1, y);
      A.apply(next, y);
      backend.combine(next, [1, next], [neg(alpha), y], [omega, older]);
      advance();
      backend.set(T.at(j, BELOW), sqrt(abs(omega)));
      backend.set(T.at(j, ABOVE), div(omega, T.at(j, BELOW)));
    });
    const [diagonals] = await backend.read(T);
    return { T: bandedMatrix(diagonals, steps + 1, steps, 1 / A.scale), steps, status: reason as ProcessStatus };
  });
}
