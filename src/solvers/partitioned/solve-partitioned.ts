// The entry point for 2×2 block systems, among them saddle-point and quasi-definite ones.

import { RitzkitError } from '../../core/errors.ts';
import { checkNumber, checkOptionNames } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { summarize } from '../../drivers/refinement.ts';
import { placeInto } from '../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type Matrix, type MatrixInput, toColumns, toMatrix } from '../../matrix/input.ts';
import { isDiagonal } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import type { Fresh, FreshArray } from '../../matrix/values.ts';
import {
  type ComplexArray,
  type ComplexInput,
  imaginaryPart,
  type RealInput,
  realPart,
  toValues,
  type Values,
  type ValuesInput,
} from '../../matrix/values.ts';
import { jacobi } from '../../precondition/jacobi.ts';
import { needsOf, type Operator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import type { SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { DeviceIterate } from '../solve/device-iterate.ts';
import { inWorkingUnits, solveColumns } from '../solve/host-iterate.ts';
import { planFactor } from '../solve/methods/direct.ts';
import { defaultIterations } from '../solve/options.ts';
import { gpmr } from './methods/gpmr.ts';
import { suitsTrimr, trimr } from './methods/trimr.ts';
import { assembled, type BlockRow, type Blocks, bindBlocks, blocksInUnits, slice } from './system.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['trimr', 'gpmr'] },
  restart: { integer: [1], serves: ['gpmr'] },
  x0: {},
  y0: {},
  history: { isSwitch: true },
};

/** The matrix [E A; B F]. */
export interface PartitionedMatrix<V extends Values = Values> {
  /** A matrix, or a multiple of the identity. The default is 1. */
  E?: number | MatrixInput<V>;
  A: OperatorInput<V>;
  /** The default is Aᴴ. */
  B?: OperatorInput<V>;
  /** A matrix, or a multiple of the identity. The default is 0, which makes a saddle-point system. */
  F?: number | MatrixInput<V>;
}

export interface PartitionedOptions extends SharedOptions {
  /** The default is 'trimr' where that applies: with no B, and with E and F each zero, or diagonal and definite. */
  method?: 'trimr' | 'gpmr';
  /** The steps between restarts of 'gpmr'. The default is 60. */
  restart?: number;
  /** The start, given together. The default is zero. */
  x0?: ValuesInput;
  y0?: ValuesInput;
  /** Adds `history` to the result. */
  history?: boolean;
}

export interface PartitionedResult<V extends Values = Float64Array> extends SharedResult {
  x: Fresh<V>;
  y: Fresh<V>;
  /** The relative residual of the whole system, recomputed from x and y. */
  residual: number;
  /** On request: the relative residual at the start, then the method's estimate of it after each iteration. */
  history?: FreshArray;
}

function checkBlockShape(block: { rows: number; cols: number } | null, name: string, rows: number, cols: number): void {
  if (!block || (block.rows === rows && block.cols === cols)) return;
  throw new RitzkitError(
    'size-mismatch',
    `${name} is ${block.rows}×${block.cols}, but must be ${rows}×${cols} to fit A.`,
  );
}

function toBlocks(input: PartitionedMatrix): Blocks {
  checkOptionNames('The matrix of solvePartitioned', input, ['E', 'A', 'B', 'F']);
  const A = toOperatorSource(input.A, 'A');
  const B = input.B === undefined ? null : toOperatorSource(input.B, 'B');
  checkBlockShape(B, 'B', A.cols, A.rows);
  const diagonalBlock = (given: unknown, name: string, order: number): Matrix | null => {
    if (given === 0) return null;
    const block =
      typeof given === 'number' ? SparseMatrix.identity(order).scaled(checkNumber(name, given)) : toMatrix(given, name);
    checkBlockShape(block, name, order, order);
    return block;
  };
  return { E: diagonalBlock(input.E ?? 1, 'E', A.rows), A, B, F: diagonalBlock(input.F ?? 0, 'F', A.cols) };
}

async function invertDiagonalBlock(session: Session, { name, diagonal }: BlockRow): Promise<Operator | null> {
  if (!diagonal) return null;
  const { backend } = session;
  const { matrix, bound } = diagonal;
  const entries = matrix.diagonal();
  if (isDiagonal(matrix) && realPart(entries).every((entry, i) => entry || imaginaryPart(entries)?.[i])) {
    return jacobi({ session, backend, A: bound, adjoint: false, definite: false, width: 1 }, matrix);
  }
  const inverse = await (await planFactor(session, matrix, isHermitian(matrix))).build(session, backend);
  session.own({ close: () => inverse.close?.() });
  if (!inverse.singular) return inverse;
  throw new RitzkitError(
    'singular',
    `${name} must be zero or regular, but is singular. Assemble the whole matrix and call solve.`,
  );
}

/** Solves [E A; B F]·[x; y] = [b; c]. `converged` means that the residual of the whole is at most tol·‖[b; c]‖. */
export function solvePartitioned(
  matrix: PartitionedMatrix<Float64Array>,
  b: RealInput,
  c: RealInput,
  options?: PartitionedOptions & { x0?: RealInput; y0?: RealInput },
): Promise<PartitionedResult>;
export function solvePartitioned(
  matrix: PartitionedMatrix,
  b: ComplexInput,
  c: ValuesInput,
  options?: PartitionedOptions,
): Promise<PartitionedResult<ComplexArray>>;
export function solvePartitioned(
  matrix: PartitionedMatrix,
  b: ValuesInput,
  c: ValuesInput,
  options?: PartitionedOptions,
): Promise<PartitionedResult<Values>>;
export async function solvePartitioned(
  matrix: PartitionedMatrix,
  b: ValuesInput,
  c: ValuesInput,
  options: PartitionedOptions = {},
): Promise<PartitionedResult<Values>> {
  checkOptions('solvePartitioned', options, OPTIONS);
  const blocks = toBlocks(matrix);
  const { E, A, B, F } = blocks;
  const order = A.rows + A.cols;
  const suits = B === null && suitsTrimr(E) && suitsTrimr(F);
  const {
    method = suits ? 'trimr' : 'gpmr',
    restart = 60,
    x0,
    y0,
    history = false,
    maxIterations = defaultIterations(order),
  } = options;
  if (method === 'trimr' && !suits) {
    const message =
      "Method 'trimr' takes no B, and E and F that are each zero, or real, diagonal and definite. Use 'gpmr'.";
    throw new RitzkitError('invalid-option', message);
  }
  const stack = (halves: (ValuesInput | undefined)[], names: string[]): AnyDense => {
    const [top, bottom] = halves.map((half, at) =>
      toColumns(toValues(half as ValuesInput, names[at]), at ? A.cols : A.rows, names[at]),
    );
    const stacked = DenseMatrix.zeros(order, 1, top.complex || bottom.complex);
    placeInto(stacked, top, 0, 0);
    placeInto(stacked, bottom, A.rows, 0);
    return stacked;
  };
  const [rhs, start] = [stack([b, c], ['b', 'c']), x0 || y0 ? stack([x0, y0], ['x0', 'y0']) : null];
  const needs = needsOf(E, A, B, F);
  const whole = assembled(blocks);
  const host = whole && inWorkingUnits(whole, {}).host;

  return runCall(
    OPTIONS,
    options,
    { ...needs, complex: needs.complex || rhs.complex || Boolean(start?.complex) },
    async (session) => {
      const { backend, tol } = session;
      session.method = method;
      const system = await bindBlocks(session, host?.working ? blocksInUnits(blocks, host.working) : blocks);
      const inverses: (Operator | null)[] = [];
      for (const side of method === 'gpmr' ? system.sides : []) inverses.push(await invertDiagonalBlock(session, side));
      const chosen = method === 'gpmr' ? gpmr(system, inverses, restart) : trimr(system);
      const device = new DeviceIterate({
        session,
        backend,
        A: system,
        M: null,
        method: chosen,
        options: { history },
        width: 1,
      });
      device.runner.reset(history ? [[]] : []);
      const solution = await solveColumns(device, system.scale, host, rhs, start, {
        tol,
        limit: maxIterations,
        maySettle: options.tol === undefined,
      });
      const { residual, converged, status } = summarize(solution, tol);
      const { data } = solution.x;
      return {
        x: slice(data, 0, A.rows),
        y: slice(data, A.rows),
        residual,
        ...(history && { history: Float64Array.from(device.runner.history[0]) }),
        converged,
        status,
      };
    },
  );
}
