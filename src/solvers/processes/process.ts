// What the public processes share: their options, start vectors, the loop over steps, and the assembly of results.

import { RitzkitError } from '../../core/errors.ts';
import { checkEntryCount } from '../../core/limits.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkByTable, SHARED_OPTIONS } from '../../drivers/options.ts';
import type { Orthogonalization } from '../../krylov/arnoldi-step.ts';
import type { TwoSidedRecurrence } from '../../krylov/two-sided-step.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { toColumns } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { largestMagnitude, mapParts, norm2, unitScale, type ValuesInput } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { needsOf, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';
import { iterate } from '../../runtime/scheduler.ts';
import type { Session } from '../../runtime/session.ts';

export interface ProcessOptions extends Omit<SharedOptions, 'tol' | 'maxIterations' | 'seed'> {
  /** The number of steps, k. The default is 20, or the smaller dimension of A if that is less. */
  steps?: number;
}

export interface OrthogonalProcessOptions extends ProcessOptions {
  /**
   * Orthogonalises each new vector again against all earlier ones, which keeps the bases orthonormal to rounding.
   * It is on by default in `arnoldi` and `montoisonOrban`, and off in the processes with short recurrences.
   */
  reorthogonalize?: boolean;
}

/**
 * 'complete': every step ran. 'invariant': the space stopped growing, so a last vector and its coefficient are zero.
 * 'breakdown': the last two vectors of a two-sided process are orthogonal, and cannot be scaled to uᴴv = 1.
 */
export type ProcessStatus = 'complete' | 'invariant' | 'breakdown';

export interface ProcessResult {
  /** The steps that ran, k. It sets the shapes of the results, and is less than asked only if `status` says why. */
  steps: number;
  status: ProcessStatus;
  stats: Stats;
}

/** A new vector that is shorter than this many roundings of ‖A‖ is taken for zero. */
export const NEGLIGIBLE_ROUNDINGS = 16;
const DEFAULT_STEPS = 20;

export const floorOf = (backend: Backend, A: ScaledOperator): number =>
  NEGLIGIBLE_ROUNDINGS * backend.unitRoundoff * A.norm;

export interface StartVector {
  readonly unit: AnyDense;
  readonly norm: number;
}

export function startVector(input: ValuesInput, rows: number, name: string): StartVector {
  const column = toColumns(input, rows, name);
  if (column.cols !== 1) {
    throw new RitzkitError('size-mismatch', `${name} must be one vector, but has ${column.cols} columns.`);
  }
  const scale = unitScale(largestMagnitude(column.data));
  const scaled = column.scaled(scale);
  const norm = norm2(scaled.data);
  if (norm === 0)
    throw new RitzkitError('invalid-argument', `${name} is zero. A process needs a nonzero start vector.`);
  return { unit: scaled.scaled(1 / norm), norm: norm / scale };
}

export interface ProcessCall {
  readonly name: string;
  readonly options: OrthogonalProcessOptions;
  readonly sources: readonly OperatorSource[];
  readonly starts: readonly StartVector[];
  /** The default of `reorthogonalize`. A process without one has no such option. */
  readonly reorthogonalize?: boolean;
}

/** Checks the options and opens a session. `body` gets the number of steps, and whether to reorthogonalise. */
export function runProcess<R>(
  call: ProcessCall,
  body: (session: Session, steps: number, reorthogonalize: boolean) => Promise<R>,
): Promise<R & { stats: Stats }> {
  const { name, options, sources, starts } = call;
  const { tol, maxIterations, seed, method, ...shared } = SHARED_OPTIONS;
  const table: OptionTable = {
    steps: { integer: [0] },
    ...(call.reorthogonalize !== undefined && { reorthogonalize: { isSwitch: true } }),
    ...shared,
  };
  checkByTable(name, options, table);
  const { rows, cols } = sources[0];
  const { steps = Math.min(DEFAULT_STEPS, rows, cols), reorthogonalize = call.reorthogonalize ?? false } = options;
  checkEntryCount(`A basis for ${steps} steps`, Math.max(rows, cols, steps) * (steps + 1));
  const needs = needsOf(...sources);
  const complex = needs.complex || starts.some(({ unit }) => unit.complex);
  return runCall(table, options, { ...needs, complex }, (session) => {
    session.method = name;
    return body(session, steps, reorthogonalize);
  });
}

/** A basis with room for `steps` more columns after the start vector. */
export function startBasis(backend: Backend, { unit }: StartVector, steps: number): Block {
  const basis = backend.block(unit.rows, steps + 1);
  backend.write(basis.column(0), unit);
  return basis;
}

/** Two passes against the first columns of a basis, whose coefficients are rounding and are dropped. */
export function reorthogonalizer(
  backend: Backend,
  steps: number,
  wanted: boolean,
): (basis: Block, columns: number) => Orthogonalization | undefined {
  const work = backend.coefficients(steps + 1, 2);
  return (basis, columns) =>
    wanted
      ? { basis: basis.columns(0, columns), h: work.view(0, 0, columns, 1), correction: work.column(1) }
      : undefined;
}

/** Step j of a three-term recurrence on a stored basis. `coupling(j − 1)` is the coefficient of the vector before. */
export function storedRecurrence(
  basis: Block,
  j: number,
  alpha: Scalar,
  coupling: (at: number) => Scalar,
): TwoSidedRecurrence {
  const previous = j > 0 ? { vector: basis.column(j - 1), coefficient: coupling(j - 1) } : undefined;
  return { w: basis.column(j + 1), current: basis.column(j), previous, alpha };
}

/** Runs the steps from `first` up to `total`, until one stops the queue. `steps` includes those before `first`. */
export async function runSteps(
  session: Session,
  total: number,
  step: (j: number) => void,
  first = 0,
): Promise<{ steps: number; reason: string }> {
  const onBatch = (_: AnyDense[], steps: number): void =>
    session.report({ phase: 'extending the basis', fraction: (first + steps) / total });
  const { steps, reason } = await iterate(session, { first, count: total - first, step, onBatch });
  return { steps: first + steps, reason: reason ?? 'complete' };
}

/** The status of a process that can stop for one reason only. */
export const statusOf = (reason: string): ProcessStatus => (reason === 'complete' ? reason : 'invariant');

/** The three diagonals of a projected matrix, as the columns of a small block. Entry j of each is made by step j. */
export const DIAGONAL = 0;
export const BELOW = 1;
export const ABOVE = 2;

/** The leading rows×cols block of scale·T, where T holds the listed diagonals. */
export function bandedMatrix(diagonals: AnyDense, rows: number, cols: number, scale: number): AnySparse {
  const [i, j, positions]: number[][] = [[], [], []];
  for (let band = 0; band < diagonals.cols; band++) {
    const [down, across] = [Number(band === BELOW), Number(band === ABOVE)];
    for (let at = 0; at + down < rows && at + across < cols; at++) {
      i.push(at + down);
      j.push(at + across);
      positions.push(at + band * diagonals.rows);
    }
  }
  const values = mapParts(diagonals.data, (part) => Float64Array.from(positions, (at) => part[at] * scale));
  return SparseMatrix.fromTriplets({ rows, cols, i, j, values });
}

/** T and S of a two-sided process, with A·V = V·T on the right and Aᴴ·U = U·S on the left. */
export const tridiagonalPair = (diagonals: AnyDense, steps: number, scale: number): { T: AnySparse; S: AnySparse } => ({
  T: bandedMatrix(diagonals, steps + 1, steps, scale),
  S: bandedMatrix(diagonals, steps, steps + 1, scale).adjoint(),
});
