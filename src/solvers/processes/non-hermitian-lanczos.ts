// The biorthogonalisation of Lanczos ("An iteration method for the solution of the eigenvalue problem of linear
// differential and integral operators", 1950), scaled so that UᴴV = I.

import { normalizeInto } from '../../krylov/arnoldi-step.ts';
import { balancePair, twoSidedLanczosStep } from '../../krylov/two-sided-step.ts';
import type { DenseMatrix, ProductOf } from '../../matrix/dense.ts';
import { checkSquare } from '../../matrix/input.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import type { Fresh, FreshComplex, Values, ValuesInput } from '../../matrix/values.ts';
import { abs, atMost, mul, or, sqrt } from '../../runtime/expression.ts';
import { bindOperator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import {
  ABOVE,
  BELOW,
  DIAGONAL,
  floorOf,
  NEGLIGIBLE_ROUNDINGS,
  type ProcessOptions,
  type ProcessResult,
  type ProcessStatus,
  runProcess,
  runSteps,
  startBasis,
  startVector,
  storedRecurrence,
  tridiagonalPair,
} from './process.ts';

export interface NonHermitianLanczosResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 columns that span the Krylov space of A and b. */
  V: DenseMatrix<Fresh<V>>;
  /** k + 1 columns that span the Krylov space of Aᴴ and c, with UᴴV = I. */
  U: DenseMatrix<Fresh<V>>;
  /** b = beta·v₁ */
  beta: number;
  /** c = gamma·u₁ */
  gamma: V extends FreshComplex ? { re: number; im: number } : number;
  /** Tridiagonal and (k + 1)×k, with A·Vₖ = V·T. */
  T: SparseMatrix<V>;
  /** Tridiagonal and (k + 1)×k, with Aᴴ·Uₖ = U·S. Its first k rows are the adjoint of those of T. */
  S: SparseMatrix<V>;
}

/** Biorthonormal bases of the Krylov spaces of (A, b) and (Aᴴ, c), between which a square A is tridiagonal. */
export function nonHermitianLanczos<
  V extends Values = Float64Array,
  B extends ValuesInput = Float64Array,
  C extends ValuesInput = Float64Array,
>(
  A: OperatorInput<V>,
  b: B,
  c: C,
  options?: ProcessOptions,
): Promise<NonHermitianLanczosResult<ProductOf<ProductOf<V, B>, C>>>;
export async function nonHermitianLanczos(
  matrix: OperatorInput,
  b: ValuesInput,
  c: ValuesInput,
  options: ProcessOptions = {},
): Promise<NonHermitianLanczosResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  checkSquare(source, 'A');
  const starts = [startVector(b, source.rows, 'b'), startVector(c, source.rows, 'c')];
  return runProcess({ name: 'nonHermitianLanczos', options, sources: [source], starts }, async (session, total) => {
    const { backend } = session;
    const A = await bindOperator(session, source, { adjoint: true });
    const [V, U] = starts.map((start) => startBasis(backend, start, total));
    // Row 0 is for the scaling of the start vectors, so that T itself begins at row 1.
    const all = backend.coefficients(total + 2, 3);
    const [T, squares] = [all.rowRange(1), backend.coefficients(total + 1, 2)];
    const [omega, alphaBar, ...inverses] = backend.scalars(4);
    const floor = floorOf(backend, A);
    /** The length at or under which column j of a side is rounding, before it is scaled. */
    const negligible = (j: number, side: number) => mul(floor, sqrt(squares.at(j - 1, side)));
    const scalePair = (j: number): void => {
      const [q, p, qq, pp] = [V.column(j), U.column(j), squares.at(j, 0), squares.at(j, 1)];
      backend.dot(qq, q, q);
      backend.dot(pp, p, p);
      backend.dot(omega, p, q);
      if (j > 0)
        backend.stopIf(or(atMost(sqrt(qq), negligible(j, 0)), atMost(sqrt(pp), negligible(j, 1))), 'invariant');
      const smallest = mul(NEGLIGIBLE_ROUNDINGS * backend.unitRoundoff, sqrt(qq), sqrt(pp));
      backend.stopIf(atMost(abs(omega), smallest), 'breakdown');
      balancePair(backend, { q, p, omega, beta: all.at(j, BELOW), gamma: all.at(j, ABOVE), inverses });
      backend.dot(qq, q, q);
      backend.dot(pp, p, p);
    };
    scalePair(0);
    const { steps, reason } = await runSteps(session, total, (j) => {
      const right = storedRecurrence(V, j, T.at(j, DIAGONAL), (at) => T.at(at, ABOVE));
      twoSidedLanczosStep(backend, A, { right, left: storedRecurrence(U, j, alphaBar, (at) => T.at(at, BELOW)) });
      scalePair(j + 1);
    });
    if (reason !== 'complete') {
      // A last pair that cannot be balanced is given unit length, or is zero, so the two recurrences still hold.
      [V, U].forEach((basis, side) => {
        const [w, norm] = [basis.column(steps), all.at(steps, side ? ABOVE : BELOW)];
        normalizeInto(backend, w, w, { norm, inverse: inverses[0], floor: steps > 0 ? negligible(steps, side) : 0 });
      });
    }
    const bases = [V, U].map((basis) => basis.columns(0, steps + 1));
    const [right, left, diagonals, { re, im }] = await backend.read(...bases, T, all.rowRange(0, 1));
    const [beta, size] = [starts[0].norm * re[BELOW], starts[1].norm];
    const gamma = im ? { re: size * re[ABOVE], im: -size * im[ABOVE] } : size * re[ABOVE];
    const projections = tridiagonalPair(diagonals, steps, 1 / A.scale);
    return { V: right, U: left, beta, gamma, ...projections, steps, status: reason as ProcessStatus };
  });
}
