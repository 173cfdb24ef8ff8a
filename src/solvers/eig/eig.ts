// The entry points for all eigenvalues of a general dense matrix, and for its Schur form.

import { callUser } from '../../core/errors.ts';
import { refuseOption } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { denseSchur } from '../../linalg/device/schur.ts';
import { balance, unbalance } from '../../linalg/host/balance.ts';
import { type Complex, conjugate, modulus, timesReal } from '../../linalg/host/complex.ts';
import {
  conditionNumbers,
  normalizeVectors,
  presentValues,
  presentVectors,
  ranking,
  residualNorms,
} from '../../linalg/host/eigenpairs.ts';
import { padded } from '../../linalg/host/padded.ts';
import { schurValues } from '../../linalg/host/schur-form.ts';
import { reorderSchur } from '../../linalg/host/schur-reorder.ts';
import { leftSchurVectors, rightSchurVectors } from '../../linalg/host/schur-vectors.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import { checkSquare, type MatrixInput, toMatrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import type { ComplexArray, Fresh, FreshArray, FreshComplex, Values, ValuesInput } from '../../matrix/values.ts';
import { needsOf } from '../../runtime/operator.ts';
import type { SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { toMassSource } from '../eigs/operands.ts';
import { generalizedEig } from './generalized.ts';

const EIG_OPTIONS: OptionTable = {
  method: { choices: ['qr', 'qz'] },
  B: {},
  left: { isSwitch: true },
  balance: { isSwitch: true },
  vectors: { isSwitch: true },
  maxIterations: IDLE,
};

const SCHUR_OPTIONS: OptionTable = {
  method: { choices: ['qr'] },
  complex: { isSwitch: true },
  select: {
    check: (name, value) => typeof value === 'function' || refuseOption(name, 'a function of { re, im }', value),
  },
  maxIterations: IDLE,
};

export interface EigOptions extends SharedOptions {
  /** Whether to compute the right eigenvectors. The default is true. */
  vectors?: boolean;
  /** Also computes the left eigenvectors and the condition numbers. */
  left?: boolean;
  /** Whether to even out the norms of rows and columns first. The default is true. */
  balance?: boolean;
  /** Solves Ax = λBx. A vector stands for a diagonal. Where B is singular, some values are `Infinity`. */
  B?: MatrixInput | ValuesInput;
  /** 'qz' with a B, and 'qr' without. */
  method?: 'qr' | 'qz';
}

export interface EigResult<Vectors = DenseMatrix<ComplexArray>> extends SharedResult {
  /** By falling magnitude. Of a conjugate pair, the one above the real axis is first. */
  values: FreshComplex;
  /** One a column, of unit length, with its largest entry real and positive. Null with `vectors: false`. */
  vectors: Vectors;
  /** With `left`: unit vectors y with yᴴA = λyᴴ. */
  leftVectors?: DenseMatrix<FreshComplex>;
  /** With `left`: 1/|yᴴx|. To first order, a change of A of norm ε moves λ by at most ε times this. */
  conditionNumbers?: FreshArray;
}

export interface SchurOptions extends SharedOptions {
  /** Gives the triangular complex form of a real matrix, in place of the real form with 2×2 blocks. */
  complex?: boolean;
  /** Moves the eigenvalues for which this is true to the top. In the real form, a conjugate pair moves as one. */
  select?: (value: { re: number; im: number }) => boolean;
  method?: 'qr';
}

export interface SchurResult<V extends Values = Float64Array> extends SharedResult {
  /** Upper triangular, except for a 2×2 block on the diagonal of a real form for each conjugate pair. */
  T: DenseMatrix<Fresh<V>>;
  /** Unitary, with A = Z·T·Zᴴ. */
  Z: DenseMatrix<Fresh<V>>;
  /** The eigenvalues, in the order of the diagonal of T. */
  values: FreshComplex;
  /** How many `select` chose. That many leading columns of Z span their invariant subspace. */
  selected: number;
}

/** A matrix scaled by a power of two, and its norm after that. */
interface ScaledDense {
  readonly M: AnyDense;
  readonly scale: number;
  readonly norm: number;
}

interface EigDecomposition {
  readonly values: Complex[];
  /** The right vectors and then the left ones, as far as they were asked for. */
  readonly vectors: AnyDense[];
  /** The largest residual, as a multiple of what rounding explains. */
  readonly excess: number;
}

function scaledInput(call: string, A: unknown, options: EigOptions | SchurOptions, table: OptionTable): ScaledDense {
  const matrix = toMatrix(A, 'A');
  checkSquare(matrix, 'A');
  checkOptions(call, options, table);
  const { scale, norm } = scaling(matrix);
  return { M: matrix.toDense().scaled(scale), scale, norm };
}

/** op(A)·B on the back end. */
function product({ backend }: Session, A: AnyDense, B: AnyDense, adjointA = false): Promise<AnyDense> {
  return backend.scope(async () => {
    const C = backend.block(B.rows, B.cols);
    backend.gemm(C, backend.upload(A), backend.upload(B), { adjointA });
    return (await backend.read(C))[0];
  });
}

async function decompose(
  session: Session,
  input: ScaledDense,
  sides: number,
  scaled: boolean,
): Promise<EigDecomposition> {
  const { M, norm } = input;
  const balanced = await balance(M, scaled, session.checkpoint);
  const { T, Z } = await denseSchur(session, balanced.matrix, sides > 0);
  const values = schurValues(T);
  const vectors: AnyDense[] = [];
  let worst = 0;
  for (const side of (['right', 'left'] as const).slice(0, sides)) {
    const isLeft = side === 'left';
    const small = normalizeVectors(values, isLeft ? leftSchurVectors(T) : rightSchurVectors(T));
    const X = normalizeVectors(values, unbalance(balanced, await product(session, Z, small), side));
    const residuals = residualNorms(isLeft ? values.map(conjugate) : values, await product(session, M, X, isLeft), X);
    worst = residuals.reduce((most, residual) => Math.max(most, residual), worst);
    vectors.push(X);
  }
  const excess = worst && worst / (Math.max(100, M.rows) * session.backend.unitRoundoff * norm);
  if (excess <= 1 || balanced.scales.every((scale) => scale === 1)) return { values, vectors, excess };
  // Watkins, "A case where balancing is harmful" (2006): scaling back can magnify the errors of the vectors.
  session.notes.push('Balancing spoilt the residuals, so the matrix was solved again without it.');
  return decompose(session, input, sides, false);
}

async function standardEig(session: Session, input: ScaledDense, sides: number, scaled: boolean) {
  const { values, vectors, excess } = await decompose(session, input, sides, scaled);
  const [[X, Y], order] = [vectors, ranking(values, modulus)];
  const presented = presentValues(values, order, 1 / input.scale);
  return { values, presented, order, X, Y, conditions: Y && conditionNumbers(values, X, Y, X), excess };
}

/** All eigenvalues of a real or complex square matrix or pencil, with right and, if asked, left eigenvectors. */
export function eig(A: MatrixInput, options: EigOptions & { vectors: false }): Promise<EigResult<null>>;
export function eig(A: MatrixInput, options?: EigOptions & { vectors?: true }): Promise<EigResult>;
export function eig(A: MatrixInput, options?: EigOptions): Promise<EigResult<DenseMatrix<ComplexArray> | null>>;
export async function eig(
  A: MatrixInput,
  options: EigOptions = {},
): Promise<EigResult<DenseMatrix<ComplexArray> | null>> {
  const input = scaledInput('eig', A, options, EIG_OPTIONS);
  const { vectors: right = true, left, balance: scaled = true } = options;
  const sides = left ? 2 : Number(right);
  const B = options.B === undefined ? null : pinned(toMatrix(toMassSource(options.B, input.M.rows), 'B'));
  const method = B ? 'qz' : 'qr';
  if ((options.method ?? method) !== method)
    refuseOption('method', `'${method}' ${B ? 'with' : 'without'} a B`, options.method);
  // The QZ algorithm is all on the host, so only a caller who asks for a GPU gets one.
  return runCall(EIG_OPTIONS, options, B ? { complex: false, size: 0 } : needsOf(input.M), async (session) => {
    session.method = method;
    const { values, presented, order, X, Y, conditions, excess } = await (B
      ? generalizedEig(session, pinned(toMatrix(A, 'A')), B, sides, scaled)
      : standardEig(session, input, sides, scaled));
    session.report({ phase: 'done', fraction: 1 });
    return {
      values: presented,
      vectors: right ? presentVectors(values, X, order) : null,
      ...(Y && {
        leftVectors: presentVectors(values, Y, order),
        conditionNumbers: Float64Array.from(order, (at) => conditions[at]),
      }),
      converged: excess <= 1,
      status: excess <= 1 ? ('converged' as const) : ('stagnated' as const),
    };
  });
}

/** The Schur form A = Z·T·Zᴴ, real for a real matrix, with chosen eigenvalues at the top. */
export function schur(A: MatrixInput, options: SchurOptions & { complex: true }): Promise<SchurResult<ComplexArray>>;
export function schur<V extends Values = Float64Array>(
  A: MatrixInput<V>,
  options?: SchurOptions & { complex?: false },
): Promise<SchurResult<V>>;
export function schur(A: MatrixInput, options?: SchurOptions): Promise<SchurResult<Values>>;
export async function schur(A: MatrixInput, options: SchurOptions = {}): Promise<SchurResult<Values>> {
  const { M: given, scale } = scaledInput('schur', A, options, SCHUR_OPTIONS);
  const M = padded(given, given.rows, given.cols, options.complex ?? false);
  const { select = () => false } = options;
  return runCall(SCHUR_OPTIONS, options, needsOf(M), async (session) => {
    session.method = 'qr';
    const permuted = await balance(M, false);
    const form = await denseSchur(session, permuted.matrix, true);
    const chosen = schurValues(form.T).map((value) =>
      callUser('select', () => select(timesReal(value, 1 / scale))) ? 1 : 0,
    );
    const marks = reorderSchur(form, chosen);
    const selected = marks.filter(Boolean).length;
    const values = schurValues(form.T);
    session.report({ phase: 'done', fraction: 1 });
    return {
      values: presentValues(values, [...values.keys()], 1 / scale),
      T: form.T.scaled(1 / scale),
      Z: unbalance(permuted, form.Z, 'right'),
      selected,
      converged: true,
      status: 'converged' as const,
    };
  });
}
