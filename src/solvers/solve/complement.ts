// A linear system on the complement of `nullSpace`: x = Π·x and Π·(b − A·x) = 0. Where A and Aᴴ annihilate the basis,
// this is A·x = Π·b. Otherwise, as for a matrix assembled in Float32 or one that is not Hermitian, the residual may keep
// a part along the basis, which is the multiplier of the bordered system [A N; Nᴴ 0].

import { isRounding, ROUNDINGS } from '../../drivers/acceptance.ts';
import type { NullSpaceInput } from '../../drivers/null-space.ts';
import { bindProjection, nullSpaceBasis, projectOnHost } from '../../drivers/null-space.ts';
import { systemUnits } from '../../drivers/units.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { ones } from '../../matrix/equilibration.ts';
import { isMatrix } from '../../matrix/input.ts';
import { absoluteProduct, adjointProduct } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { copyValues, moduli, norm2, partsOf, scaledValues, timesEach, zeros } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator, OperatorSource } from '../../runtime/operator.ts';
import { direct } from './methods/direct.ts';
import { methodNamed } from './options.ts';
import type { RunnerSetup } from './runner.ts';

/** Under this order a factor is cheap whatever its fill, and finds every null vector. */
const LEAST_CHECKED = 1000;

export interface Complement {
  /** Orthonormal, in the user's units. */
  readonly basis: AnyDense;
  /** Whether A and Aᴴ are known to take the basis to rounding errors. */
  readonly isNull: boolean;
  /** Whether the system is iterated on in other units, where a projection in the user's would bury the small rows. */
  readonly isRescaled: boolean;
}

export function complementOf(A: OperatorSource, nullSpace: NullSpaceInput | undefined): Complement | null {
  const basis = nullSpaceBasis(nullSpace, A.rows);
  if (!basis || !isMatrix(A)) return basis && { basis, isNull: false, isRescaled: false };
  const units = systemUnits(A);
  const vanishes = (image: Values, terms: Float64Array, weights?: Float64Array): boolean =>
    isRounding(moduli(image), scaledValues(terms, ROUNDINGS), weights);
  const isNull = columnsOf(basis).every(
    (v) =>
      vanishes(A.multiply(v), absoluteProduct(A, moduli(v)), units?.weights) &&
      vanishes(adjointProduct(A, v), absoluteProduct(A, moduli(v), 1, true), units?.unknowns),
  );
  return { basis, isNull, isRescaled: isNull && Boolean(units?.working) };
}

/** For each column, the share of its length that lies along the constants. */
export const constantShares = (B: AnyDense): number[] =>
  columnsOf(B).map((b) => {
    const length = norm2(b) * Math.sqrt(B.rows);
    return length && Math.hypot(...partsOf(b).map((part) => part.reduce((sum, value) => sum + value / length, 0)));
  });

/**
 * The complement of the constants, if they are null vectors of A, as of any Laplacian, and some b has a part along them
 * that is over tol. No iteration can then converge, and a factor may take minutes to find that out.
 */
export function unbalancedConstants(A: OperatorSource, B: AnyDense, tol: number): Complement | null {
  if (!(A instanceof SparseMatrix) || A.rows < LEAST_CHECKED) return null;
  // A few rows clear nearly every other matrix at no cost.
  const isBalanced = (i: number): boolean => {
    const row = A.re.subarray(A.indptr[i], A.indptr[i + 1]);
    return Math.abs(row.reduce((sum, value) => sum + value, 0)) <= ROUNDINGS * Number.EPSILON * norm2(row);
  };
  if (![0, A.rows >> 1, A.rows - 1].every(isBalanced) || constantShares(B).every((share) => share <= tol)) return null;
  const constant = ones(A.rows);
  if (!isRounding(moduli(A.multiply(constant)), absoluteProduct(A, constant))) return null;
  const complement = complementOf(A, 'constant');
  return complement?.isNull && !complement.isRescaled ? complement : null;
}

/** Π·X as a copy. A column that lay along the basis becomes zero, not the rounding errors of that. */
export function projected({ basis }: Complement, X: AnyDense): AnyDense {
  const result = DenseMatrix.zeros(X.rows, X.cols, X.complex || basis.complex);
  columnsOf(result).forEach((x, j) => {
    copyValues(x, X.column(j));
    projectOnHost(columnsOf(basis), x);
    if (norm2(x) <= 4 * Number.EPSILON * norm2(X.column(j))) copyValues(x, zeros(X.rows, false));
  });
  return result;
}

/** The right-hand sides that are solved for. In uneven units, one that balances to rounding is left as it is. */
export function balanced(complement: Complement, B: AnyDense): AnyDense {
  const result = projected(complement, B);
  for (const [j, b] of complement.isRescaled ? columnsOf(B).entries() : []) {
    const isBalanced = columnsOf(complement.basis).every((v) => {
      const along = new DenseMatrix(B.rows, 1, v).adjoint().multiply(b);
      const terms = timesEach(moduli(v), moduli(b)).reduce((sum, term) => sum + term, 0);
      return norm2(along) <= ROUNDINGS * Number.EPSILON * terms;
    });
    if (isBalanced) copyValues(result.column(j), b);
  }
  return result;
}

/** Makes the products of A and M end in the range of Π. `project` does the same to a block of the caller's. */
export function onComplement(
  setup: RunnerSetup,
  complement: Complement | null,
): RunnerSetup & { project?(x: Block): void } {
  if (!complement || complement.isRescaled) return setup;
  const { backend, A, M, method, width } = setup;
  const project = bindProjection(backend, complement.basis, width);
  const ending = (product: Operator['apply']) => (y: Block, x: Block) => {
    product(y, x);
    project(y);
  };
  const kept = <O extends Operator>(operator: O): Operator => ({
    rows: operator.rows,
    cols: operator.cols,
    apply: ending((y, x) => operator.apply(y, x)),
    applyAdjoint: operator.applyAdjoint && ending((y, x) => operator.applyAdjoint?.(y, x)),
  });
  // Π·A⁻¹ then differs from the inverse by a matrix of low rank, which GMRES removes in as many steps.
  const needsKrylov = method === direct && !complement.isNull;
  return {
    ...setup,
    A: kept(A),
    M: M && { ...kept(M), singular: complement.isNull ? M.singular : undefined },
    method: needsKrylov ? methodNamed('gmres') : method,
    project,
  };
}
