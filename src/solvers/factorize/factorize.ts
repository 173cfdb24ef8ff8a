// The entry point for a sparse factor that is kept for many solves.

import { RitzkitError } from '../../core/errors.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkByTable, checkOptions, SHARED_OPTIONS } from '../../drivers/options.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import type { Inertia } from '../../linalg/sparse/multifrontal.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import type { Matrix, MatrixInput } from '../../matrix/input.ts';
import { isTable, toColumns, toMatrix, toSparse } from '../../matrix/input.ts';
import { checkSquare } from '../../matrix/operands.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { ComplexArray, ComplexInput, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import { realPart, toValues } from '../../matrix/values.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';
import type { SolveResult } from '../solve/options.ts';
import type { FactorizeOptions, FactorOrdering, KeptFactor } from './kept-factor.ts';
import { FACTORIZE_OPTIONS, keepFactor } from './kept-factor.ts';

/** What may change from one call of a factorisation to the next. */
export type FactorCallOptions = Pick<SharedOptions, 'tol' | 'maxIterations' | 'signal' | 'onProgress'>;

/** Calls take turns, in the order in which they are made. The fields describe the latest factor that was finished. */
export interface Factorization<V extends Values = Float64Array> {
  readonly method: 'ldl' | 'lu';
  /** How many eigenvalues have each sign. It is null for LU. */
  readonly inertia: Inertia | null;
  /** Whether a pivot was no more than rounding. */
  readonly singular: boolean;
  /** ln|det A|, which is −Infinity if A is `singular`. */
  readonly logDeterminant: number;
  /** det A over its modulus, or zero if A is `singular`. */
  readonly determinantSign: V extends ComplexArray ? { re: number; im: number } : number;
  /** The entries of the triangular factors, as the ordering predicts them. */
  readonly entries: number;
  /** Those of the factorisation. */
  readonly stats: Stats;
  /** Solves A·x = b for a vector or for columns, and checks and refines x as `solve` does. */
  solve(b: RealInput, options?: FactorCallOptions): Promise<SolveResult<V>>;
  solve(b: ComplexInput, options?: FactorCallOptions): Promise<SolveResult<ComplexArray>>;
  solve(b: MatrixInput<Float64Array>, options?: FactorCallOptions): Promise<SolveResult<DenseMatrix<V>>>;
  solve(b: MatrixInput, options?: FactorCallOptions): Promise<SolveResult<AnyDense>>;
  solve(b: ValuesInput, options?: FactorCallOptions): Promise<SolveResult<Values>>;
  /**
   * Factors new values with no new ordering. They come in the order of `A.values`, or as a matrix, which is ordered
   * again only if its pattern differs. If this fails or is aborted, the old factor stays.
   */
  update(values: ValuesInput | MatrixInput, options?: Pick<FactorCallOptions, 'signal' | 'onProgress'>): Promise<void>;
  /** Frees the memory, once the calls already made have ended. */
  close(): Promise<void>;
  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

const UPDATE_OPTIONS: OptionTable = { signal: SHARED_OPTIONS.signal, onProgress: SHARED_OPTIONS.onProgress };

/** A copy of the values, since the caller may go on to change them in place. */
function ownCopy(matrix: Matrix): AnySparse {
  checkSquare(matrix, 'A');
  return pinned(toSparse(matrix).scaled(1)) as AnySparse;
}

const areEqual = (a: Int32Array, b: Int32Array): boolean =>
  a === b || (a.length === b.length && a.every((value, at) => value === b[at]));

class KeptFactorization {
  private kept: KeptFactor;
  private readonly options: FactorizeOptions;
  private readonly complex: boolean;
  /** The matrix of the last update that was asked for, or null if it was dense. */
  private pattern: AnySparse | null;
  private turn: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(kept: KeptFactor, isSparse: boolean, options: FactorizeOptions) {
    this.kept = kept;
    this.complex = kept.A.complex;
    this.pattern = isSparse ? kept.A : null;
    this.options = { ...options, signal: undefined, onProgress: undefined };
  }

  get method(): FactorOrdering['method'] {
    return this.kept.ordering.method;
  }

  get inertia(): Inertia | null {
    return this.kept.inertia;
  }

  get singular(): boolean {
    return this.kept.singular;
  }

  get logDeterminant(): number {
    return this.kept.determinant.logarithm;
  }

  get determinantSign(): number | Complex {
    const { sign } = this.kept.determinant;
    return this.complex ? sign : sign.re;
  }

  get entries(): number {
    return this.kept.ordering.analysis.entries;
  }

  get stats(): Stats {
    return this.kept.stats;
  }

  async solve(b: ValuesInput | MatrixInput, options: FactorCallOptions = {}): Promise<SolveResult<Values | AnyDense>> {
    const table = { ...UPDATE_OPTIONS, tol: SHARED_OPTIONS.tol, maxIterations: SHARED_OPTIONS.maxIterations };
    checkByTable("A factorisation's solve", options, table);
    const B = toColumns(b, this.kept.A.rows, 'b');
    const { tol = this.options.tol, maxIterations = this.options.maxIterations } = options;
    const result = await this.inTurn(() => this.kept.solve(B, { ...options, tol, maxIterations }));
    return isTable(b) ? result : { ...result, x: result.x.data };
  }

  async update(values: ValuesInput | MatrixInput, options: FactorCallOptions = {}): Promise<void> {
    checkByTable('update', options, UPDATE_OPTIONS);
    const given = toMatrix(isTable(values) ? values : this.onPattern(values as ValuesInput), 'The new matrix');
    const { rows } = this.kept.A;
    if (given.rows !== rows || given.cols !== rows) {
      throw new RitzkitError(
        'size-mismatch',
        `The new matrix is ${given.rows}×${given.cols}, but A is ${rows}×${rows}.`,
      );
    }
    if (given.complex && !this.complex) {
      throw new RitzkitError('invalid-argument', 'The new values are complex, but A is real. Call factorize again.');
    }
    const A = ownCopy(given);
    this.pattern = given instanceof SparseMatrix ? A : null;
    return this.inTurn(async () => {
      const old = this.kept;
      const isAlike = areEqual(A.indptr, old.A.indptr) && areEqual(A.indices, old.A.indices);
      this.kept = await keepFactor(
        A,
        this.complex,
        { ...this.options, ...options },
        isAlike ? old.ordering : undefined,
      );
      if (!isAlike) this.kept.stats.notes.push('The new matrix has another pattern, so it was ordered again.');
      old.close();
    });
  }

  close(): Promise<void> {
    const closing = this.turn.then(() => {
      this.isClosed = true;
      this.kept.close();
    });
    this.turn = closing;
    return closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private onPattern(input: ValuesInput): AnySparse {
    const { pattern } = this;
    if (!pattern)
      throw new RitzkitError('invalid-argument', 'A is dense, so update takes a matrix, not a list of values.');
    const values = toValues(input, 'values');
    const { length } = realPart(values);
    if (length !== pattern.nnz) {
      throw new RitzkitError('size-mismatch', `values has ${length} entries, but A has ${pattern.nnz}.`);
    }
    return new SparseMatrix(pattern.rows, pattern.cols, pattern.indptr, pattern.indices, values);
  }

  private inTurn<R>(body: () => Promise<R>): Promise<R> {
    const result = this.turn.then(() => {
      if (this.isClosed)
        throw new RitzkitError('invalid-argument', 'This factorisation was closed. Call factorize again.');
      return body();
    });
    this.turn = result.catch(() => undefined);
    return result;
  }
}

/**
 * Factors a square matrix once, for many solves: by LDLᴴ if it is Hermitian, definite or not, and otherwise by LU.
 * Call `close` when done.
 *
 * @example
 * const factor = await factorize(A);
 * const { x } = await factor.solve(b);
 * await factor.close();
 */
export function factorize(A: MatrixInput<Float64Array>, options?: FactorizeOptions): Promise<Factorization>;
export function factorize(A: Matrix<ComplexArray>, options?: FactorizeOptions): Promise<Factorization<ComplexArray>>;
export function factorize(A: MatrixInput, options?: FactorizeOptions): Promise<Factorization<Values>>;
export async function factorize(A: unknown, options: FactorizeOptions = {}): Promise<unknown> {
  checkOptions('factorize', options, FACTORIZE_OPTIONS);
  const matrix = toMatrix(A, 'A');
  const kept = await keepFactor(ownCopy(matrix), matrix.complex, options);
  return new KeptFactorization(kept, matrix instanceof SparseMatrix, options);
}
