// Some eigenpairs of a matrix polynomial, as those of its block companion pencil. `eigs` scales that pencil and factors
// only a matrix of the original order. Tisseur and Meerbergen, "The quadratic eigenvalue problem", SIAM Rev. 43 (2001).

import { RitzkitError } from '../../core/errors.ts';
import { show } from '../../core/validate.ts';
import { accuracyOf, excessOf, pairLimit } from '../../drivers/acceptance.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { complexOf, conjugate, modulus, times, timesReal } from '../../linalg/host/complex.ts';
import { innerProduct, normalizeVectors, presentVectors } from '../../linalg/host/eigenpairs.ts';
import { fromBlocks } from '../../matrix/arithmetic.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { checkSquare, toMatrix, toSparse } from '../../matrix/input.ts';
import { adjointProduct, scaling } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { ComplexArray, Values } from '../../matrix/values.ts';
import {
  addScaled,
  firstIndices,
  mapParts,
  norm2,
  partsOf,
  realPart,
  reciprocals,
  timesEach,
  zeros,
} from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { runEigs } from '../eigs/eigs.ts';
import { Linearization } from '../eigs/linearization.ts';
import { linksOf } from '../eigs/links.ts';
import type { EigsOptions, EigsResult } from '../eigs/options.ts';
import { checkEigsOptions, EIGS_OPTIONS } from '../eigs/options.ts';

export type PolyEigsOptions = Omit<EigsOptions, 'B' | 'inverse' | 'start' | 'leftStart'>;

export function polyEigsOptions(): OptionTable {
  const { B, inverse, start, leftStart, ...shared } = EIGS_OPTIONS;
  return { ...shared, method: { choices: shared.method.choices?.filter((name) => name !== 'k-lanczos') } };
}

function checkCoefficients(list: unknown): AnySparse[] {
  if (!Array.isArray(list) || list.length < 2) {
    const message = `polyEigs takes a list of two or more matrices [A₀, A₁, …], but was given ${show(list)}.`;
    throw new RitzkitError('invalid-argument', message);
  }
  const matrices = Array.from(list, (input, power) =>
    input === null ? null : toMatrix(input, `coefficients[${power}]`),
  );
  const order = matrices.find(Boolean)?.rows ?? 0;
  const sparse = matrices.map((matrix, power) => {
    if (!matrix) return SparseMatrix.fromTriplets({ rows: order, cols: order, i: [], j: [], values: [] });
    checkSquare(matrix, `coefficients[${power}]`);
    if (matrix.rows === order) return pinned(toSparse(matrix)) as AnySparse;
    throw new RitzkitError(
      'size-mismatch',
      `coefficients[${power}] has order ${matrix.rows}, but an earlier one has ${order}.`,
    );
  });
  const degree = sparse.findLastIndex((matrix) => scaling(matrix).norm > 0);
  if (degree > 0) return sparse.slice(0, degree + 1);
  throw new RitzkitError(
    'invalid-argument',
    'No coefficient after the first has a nonzero entry, so there are no eigenvalues.',
  );
}

/** A·z = λ·B·z for z = (x, λx, …): the last block row is the polynomial, and each other says z_{j+1} = λ·z_j. */
function companionPencil(coefficients: readonly AnySparse[]): [AnySparse, AnySparse] {
  const degree = coefficients.length - 1;
  const [I, sizes] = [
    SparseMatrix.identity(coefficients[0].rows),
    firstIndices(degree).map(() => coefficients[0].rows),
  ];
  const matrixOf = (offset: number, lastRow: (j: number) => AnySparse | null): AnySparse =>
    pinned(
      fromBlocks(
        sizes.map((_, i) => sizes.map((_, j) => (i === degree - 1 ? lastRow(j) : j === i + offset ? I : null))),
        sizes,
        sizes,
      ),
    ) as AnySparse;
  return [
    matrixOf(1, (j) => coefficients[j]),
    matrixOf(0, (j) => (j === degree - 1 ? coefficients[degree].scaled(-1) : null)),
  ];
}

/** Σ factorᵢ·termᵢ */
function sumOf(terms: readonly Values[], factors: readonly Complex[]): ComplexArray {
  const sum = zeros(realPart(terms[0]).length, true) as ComplexArray;
  terms.forEach((term, i) => {
    const [{ re, im }, [x, y]] = [factors[i], partsOf(term)];
    addScaled(sum, re, term);
    addScaled(sum.im, im, x);
    if (y) addScaled(sum.re, -im, y);
  });
  return sum;
}

function powersOf(value: Complex, count: number): Complex[] {
  const powers = [complexOf(1)];
  while (powers.length < count) powers.push(times(powers[powers.length - 1], value));
  return powers;
}

/** ‖P(λ)·x‖ over what `converged` allows: tol·Σ|λ|ⁱ·‖Aᵢ·x‖ for i ≥ 1, or the rounding of Σ|λ|ⁱ·‖Aᵢ‖·‖x‖. */
function polynomialExcess(session: Session, coefficients: readonly AnySparse[], value: Complex, x: Values): number {
  const [terms, powers] = [coefficients.map((A) => A.multiply(x)), powersOf(value, coefficients.length)];
  const weighed = (sizes: number[]): number => sizes.reduce((sum, size, i) => sum + size * modulus(powers[i]), 0);
  const limit = pairLimit(accuracyOf(session), {
    value: 1,
    weighted: weighed(terms.map((term, i) => i && norm2(term))),
    norm: weighed(coefficients.map((A) => scaling(A).norm / scaling(A).scale)),
    normOfB: 0,
    length: norm2(x),
  });
  return excessOf(norm2(sumOf(terms, powers)), limit);
}

const blockOf = <V extends Values>(z: V, order: number, j: number): V =>
  mapParts(z, (part) => part.subarray(j * order, (j + 1) * order));

/** The pencil's result as the polynomial's. A left vector is the last block of the pencil's. */
function polynomialResult(
  coefficients: readonly AnySparse[],
  result: Omit<EigsResult, 'stats'>,
): Omit<EigsResult, 'stats'> {
  const { rows: order } = coefficients[0];
  const values = Array.from(result.values.re, (re, j) => complexOf(re, result.values.im[j]));
  const presented = (Z: AnyDense, block: number): DenseMatrix<ComplexArray> =>
    presentVectors(values, normalizeVectors(values, Z.submatrix(block * order, 0, order, Z.cols)), [...values.keys()]);
  const [X, Y] = [
    presented(result.vectors, 0),
    result.leftVectors && presented(result.leftVectors, coefficients.length - 2),
  ];
  const powers = values.map((value) => powersOf(value, coefficients.length));
  const termsOf = (j: number): Values[] => coefficients.map((A) => A.multiply(X.column(j)));
  const list = (entry: (j: number) => number): Float64Array =>
    Float64Array.from(values, (_, j) => Math.min(Number.MAX_VALUE, entry(j)));
  const residuals = list((j) => norm2(sumOf(termsOf(j), powers[j])));
  if (!Y) return { ...result, vectors: X, residuals };
  const leftResidual = (j: number): number =>
    norm2(
      sumOf(
        coefficients.map((A) => adjointProduct(A, Y.column(j))),
        powers[j].map(conjugate),
      ),
    );
  // P′(λ)·x
  const slope = (j: number): Values =>
    sumOf(
      termsOf(j).slice(1),
      powers[j].map((power, i) => timesReal(power, i + 1)),
    );
  return {
    ...result,
    vectors: X,
    residuals,
    leftVectors: Y,
    backwardErrors: list((j) => Math.max(residuals[j], leftResidual(j))),
    conditionNumbers: list((j) => 1 / modulus(innerProduct(Y.column(j), slope(j)))),
  };
}

/**
 * Some eigenpairs of Σ λⁱ·Aᵢ·x = 0, such as the damped modes of [K, C, M]: by default those nearest 0. A coefficient
 * may be null. `residuals` are ‖Σ λⁱ·Aᵢ·x‖, and `converged` means that they pass, in balanced units too.
 */
export async function polyEigs(
  coefficients: readonly (MatrixInput | null)[],
  options: PolyEigsOptions = {},
): Promise<EigsResult> {
  const [matrices, table] = [checkCoefficients(coefficients), polyEigsOptions()];
  checkOptions('polyEigs', options, table);
  const [order, degree] = [matrices[0].rows, matrices.length - 1];
  const isOpen = [options.which, options.sigma, options.disc, options.interval].every((option) => option === undefined);
  const wanted = checkEigsOptions(isOpen ? { ...options, sigma: 0 } : options, order * degree);
  const [A, B] = companionPencil(matrices);
  const links = linksOf(A, B, order * (degree - 1), degree);
  const linearization = links && new Linearization(links, B);
  const ownExcess = (session: Session, value: Complex, z: Values): number => {
    const x = blockOf(z, order, 0);
    const given = polynomialExcess(session, matrices, value, x);
    if (!linearization || linearization.even === links.coefficients) return given;
    return Math.max(
      given,
      polynomialExcess(session, linearization.even, value, timesEach(x, reciprocals(linearization.units.cols))),
    );
  };
  return runEigs(table, { A, B, linearization, excessOf: ownExcess }, options, wanted, (result) =>
    polynomialResult(matrices, result),
  );
}
