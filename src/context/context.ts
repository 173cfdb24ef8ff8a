// The public face of the back end. Each method checks its handles and queues the operation that the solvers use.
// The result is always the first operand.

import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { checkInteger, refuseOption, show } from '../core/validate.ts';
import { checkByTable, checkFunction, SHARED_OPTIONS } from '../drivers/options.ts';
import { isGpuBuffer } from '../kernels/user-buffers/gpu.ts';
import { checkUserBuffer, exportBlock, importBuffer } from '../kernels/user-buffers/kernel.ts';
import { bisect, countsUpTo } from '../linalg/device/bisection.ts';
import { applyReflectors } from '../linalg/device/householder.ts';
import { factorQr, orthonormalizeColumns } from '../linalg/device/qr.ts';
import type { DenseMatrix } from '../matrix/dense.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { isTable, toColumns } from '../matrix/input.ts';
import type { ComplexArray, Fresh, RealInput, Values, ValuesInput } from '../matrix/values.ts';
import { largestMagnitude, realPart, toValues } from '../matrix/values.ts';
import type { PreconditionerName, PreconditionerSettings } from '../precondition/build.ts';
import type { Backend, Coefficient, Term } from '../runtime/backend.ts';
import type { Scalar } from '../runtime/block.ts';
import { Block } from '../runtime/block.ts';
import type { GemmOptions } from '../runtime/gemm/contract.ts';
import type { OperatorInput } from '../runtime/operator.ts';
import type { SharedOptions, Stats } from '../runtime/options.ts';
import { iterate } from '../runtime/scheduler.ts';
import { Session } from '../runtime/session.ts';
import { toTridiagonal } from '../solvers/eigh/eigh-tridiagonal.ts';
import { checkRange } from '../solvers/eigh/request.ts';
import type { ScalarFormula, ScalarValue } from './handles.ts';
import { DeviceBlock, DeviceScalar, expressionOf, holdingOf, misuse } from './handles.ts';
import type { Recording } from './recording.ts';
import { holdingOfRecording, makeRecording } from './recording.ts';
import type { ResidentOptions } from './residents.ts';
import { applicableOf, holdingOfResident, makePreconditioner, makeResident } from './residents.ts';
import { checkApart, checkShapeOf, Workplace } from './workplace.ts';

export interface ContextOptions extends Pick<SharedOptions, 'backend' | 'precision' | 'device' | 'seed' | 'tuning'> {
  /** Whether all entries and scalars are complex. The default is false. */
  complex?: boolean;
}

/** A real number, a scalar, or `expr.neg(scalar)`. A scalar with a lane for each column scales the columns. */
export type Factor = number | DeviceScalar | ScalarFormula;
/** factor·x, or factor·x multiplied entry by entry with `diagonal`, which has one column or as many as x. */
export type Summand = readonly [factor: Factor, x: DeviceBlock, diagonal?: DeviceBlock];
/** What `resident` and `preconditioner` give. */
export type Resident = OperatorInput | PreconditionerSettings;

export interface Loop {
  /** The most steps to run. */
  count: number;
  /** Queues step `index`. It must not allocate, write or read. */
  step(index: number): void;
  /** Steps this far apart queue the same operations, so `step` is called only for the first few. */
  period?: number;
}

export interface LoopEnd {
  /** Steps that ran, counting the one that stopped. */
  steps: number;
  /** The reason given to `stopIf`, 'breakdown', or null if all steps ran. */
  reason: string | null;
}

/** The largest number that f32 holds, and so a GPU. */
const LARGEST_F32 = 3.4e38;

/** Memory and a queue of work on one back end. Operations are queued, and only the async methods wait. */
export class Context<V extends Values = Float64Array> {
  /** Why the queue had stopped at the last `read`, or null. The read lowers the flag. */
  stopped: string | null = null;
  private readonly place: Workplace;

  /** @internal */
  constructor(session: Session) {
    this.place = new Workplace(session);
  }

  /** The device that holds the blocks, or null on the CPU. */
  get device(): GPUDevice | null {
    return this.place.session.device;
  }

  /** The back end, its precision, and the dispatches and readbacks so far, apart from those of solvers. */
  get stats(): Pick<Stats, 'backend' | 'adapter' | 'precision' | 'dispatches' | 'readbacks' | 'bytes'> {
    const { backend, adapter, precision, dispatches, readbacks, bytes } = this.place.session.stats();
    return { backend, adapter, precision, dispatches, readbacks, bytes };
  }

  // Memory.

  /** A new block of zeros. */
  block(rows: number, cols = 1): DeviceBlock {
    checkShape(rows, cols);
    checkEntryCount(`A ${rows}×${cols} block`, rows * cols);
    return new DeviceBlock(this.place.outside('block').block(rows, cols), this.place.hold());
  }

  /** A new scalar, which is zero. */
  scalar(lanes = 1): DeviceScalar {
    checkInteger('lanes', lanes, 1, 4096);
    return new DeviceScalar(this.place.outside('scalar').scalar(lanes), this.place.hold());
  }

  /** Keeps a copy of a matrix, or an operator, ready here. Every solver takes the result in place of A. */
  resident<A extends Exclude<OperatorInput, readonly unknown[]>>(A: A, options?: ResidentOptions): Promise<A>;
  resident(A: readonly RealInput[], options?: ResidentOptions): Promise<DenseMatrix>;
  async resident(A: unknown, options: ResidentOptions = {}): Promise<unknown> {
    return makeResident(this.place, A, options);
  }

  /** Builds a preconditioner for a resident A. Solvers take the result as their option `preconditioner`. */
  async preconditioner(
    A: OperatorInput,
    kind: PreconditionerName | PreconditionerSettings,
    options: ResidentOptions = {},
  ): Promise<PreconditionerSettings> {
    return makePreconditioner(this.place, A, kind, options);
  }

  /** Frees blocks with all their views, scalars, residents and recordings. */
  release(...held: (DeviceBlock | DeviceScalar | Resident | Recording)[]): void {
    this.place.outside('release');
    for (const item of held) {
      const holding = holdingOf(item) ?? holdingOfResident(item) ?? holdingOfRecording(item);
      if (!holding) throw misuse(`Only what a context has made can be released, and this is ${show(item)}.`);
      this.place.use(holding, 'The argument of release');
      holding.free?.();
    }
  }

  /** Frees everything, once the calls already made have ended. A device of yours is left as it is. */
  close(): Promise<void> {
    return this.place.close();
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  // Transfers.

  /** target ← values: a matrix of its shape, or all its entries column by column. They are copied at the call. */
  write(target: DeviceBlock | DeviceScalar, values: ValuesInput | MatrixInput): void {
    const [backend, block] = [this.place.outside('write'), this.place.either(target, 'target')];
    const isMatrixGiven = isTable(values);
    const columns = toColumns(values, isMatrixGiven ? block.rows : block.rows * block.cols, 'values');
    if (isMatrixGiven) checkShapeOf(block, 'target', columns.rows, columns.cols);
    if (columns.complex && !backend.complex)
      throw misuse('The values are complex, so the context needs complex: true.');
    this.checkNumber(largestMagnitude(columns.data), 'An entry');
    backend.write(block, columns);
  }

  /** Runs the queue, and fetches these in one readback. A scalar comes as one row. */
  async read(...sources: (DeviceBlock | DeviceScalar)[]): Promise<DenseMatrix<Fresh<V>>[]> {
    const { place } = this;
    const blocks = sources.map((source) => place.either(source, 'The argument of read'));
    return place.inTurn(async () => {
      const values = await place.backend.read(...blocks);
      this.stopped = place.backend.stop?.reason ?? null;
      place.backend.resume();
      return values as DenseMatrix<Fresh<V>>[];
    });
  }

  /** target ← the entries that start at byte `offset` of your buffer, column by column. */
  fromBuffer(target: DeviceBlock | DeviceScalar, buffer: GPUBuffer, offset = 0): void {
    importBuffer(this.place.queue, this.beside(target, buffer, offset, 'read'), buffer, offset);
  }

  /** Your buffer, from byte `offset` ← source. */
  toBuffer(buffer: GPUBuffer, source: DeviceBlock | DeviceScalar, offset = 0): void {
    exportBlock(this.place.queue, buffer, this.beside(source, buffer, offset, 'write'), offset);
  }

  /** Hands the queued work to the device, ahead of whatever you submit next. It reads nothing back. */
  async submit(): Promise<void> {
    return this.place.inTurn(() => this.place.backend.submit());
  }

  // Products.

  /** y ← A·x, for any number of columns. A preconditioner gives its approximation to A⁻¹·x, up to a factor. */
  apply(y: DeviceBlock, A: Resident, x: DeviceBlock, { adjoint = false }: { adjoint?: boolean } = {}): void {
    const { place } = this;
    const [backend, result, input] = [place.queue, place.block(y, 'y'), place.block(x, 'x')];
    const { operator, factor } = applicableOf(place, A, 'A');
    const [rows, cols] = adjoint ? [operator.cols, operator.rows] : [operator.rows, operator.cols];
    const product = adjoint ? operator.applyAdjoint : operator.apply;
    if (!product) throw misuse('A has no adjoint here. Make it resident with adjoint: true.');
    checkShapeOf(input, 'x', cols, input.cols);
    checkShapeOf(result, 'y', rows, input.cols);
    checkApart(result, 'y', { x: input });
    this.checkNumber(factor, 'The norm of A');
    product(result, input);
    if (factor !== 1) backend.combine(result, [factor, result]);
  }

  /** C ← alpha·A·B + beta·C, where one of A and B may be an adjoint. With `adjointA` it is a block inner product. */
  gemm(C: DeviceBlock, A: DeviceBlock, B: DeviceBlock, options: GemmOptions = {}): void {
    const [number, isSwitch] = [{ atLeast: -Infinity }, { isSwitch: true } as const];
    checkByTable('gemm', options, { alpha: number, beta: number, adjointA: isSwitch, adjointB: isSwitch });
    if (options.adjointA && options.adjointB) throw misuse('gemm takes the adjoint of one factor at most.');
    const [result, left, right] = [this.place.block(C, 'C'), this.place.block(A, 'A'), this.place.block(B, 'B')];
    const [rows, depth] = options.adjointA ? [left.cols, left.rows] : [left.rows, left.cols];
    if (options.adjointB) checkShapeOf(right, 'B', right.rows, depth);
    else checkShapeOf(right, 'B', depth, right.cols);
    checkShapeOf(result, 'C', rows, options.adjointB ? right.rows : right.cols);
    checkApart(result, 'C', { A: left, B: right });
    this.place.queue.gemm(result, left, right, options);
  }

  // Updates and reductions. Neighbouring ones on blocks of one shape run in one pass.

  /** y ← Σ factor·x, for up to six terms. y may be among them. */
  combine(y: DeviceBlock, ...terms: [Summand, ...Summand[]]): void {
    const result = this.place.block(y, 'y');
    const opened = terms.map((term) => this.term(term, result));
    const blocks = opened.flatMap(([, x, diagonal]) => [x, diagonal ?? x]);
    // A pass binds seven buffers at most.
    if (terms.length > 6 || new Set([result, ...blocks].map(({ storage }) => storage)).size > 7)
      throw misuse('combine takes six terms and seven different blocks at most. Split the sum.');
    if (blocks.some((block) => block.overlaps(result) && !block.equals(result)))
      throw misuse('y overlaps a part of a term. They must be the same block, or apart.');
    this.place.queue.combine(result, ...opened);
  }

  /** y ← y + factor·x */
  axpy(y: DeviceBlock, factor: Factor, x: DeviceBlock): void {
    this.combine(y, [1, y], [factor, x]);
  }

  /** y ← x. A scalar counts as a block of one row, so this also moves numbers between the two. */
  copy(y: DeviceBlock | DeviceScalar, x: DeviceBlock | DeviceScalar): void {
    const [result, source] = [this.place.either(y, 'y'), this.place.either(x, 'x')];
    checkShapeOf(source, 'x', result.rows, result.cols);
    if (!source.equals(result)) checkApart(result, 'y', { x: source });
    this.place.queue.copy(result, source);
  }

  /** y ← 0 */
  zero(y: DeviceBlock): void {
    this.place.queue.combine(this.place.block(y, 'y'));
  }

  /** y ← numbers uniform on (−1, 1), the same on every back end. A step or a recording repeats its numbers. */
  fillRandom(y: DeviceBlock): void {
    this.place.queue.fillRandom(this.place.block(y, 'y'));
  }

  /** Lane j of out ← xⱼᴴ·yⱼ */
  dot(out: DeviceScalar, x: DeviceBlock, y: DeviceBlock): void {
    const [left, right] = [this.place.block(x, 'x'), this.place.block(y, 'y')];
    checkShapeOf(right, 'y', left.rows, left.cols);
    this.place.queue.dot(this.lanesFor(out, left), left, right);
  }

  /** Lane j of out ← ‖xⱼ‖₂ */
  norm(out: DeviceScalar, x: DeviceBlock): void {
    const block = this.place.block(x, 'x');
    this.place.queue.norm(this.lanesFor(out, block), block);
  }

  // Householder reflectors, applied in the compact WY form. These take work space, so no step or recording holds them.

  /** Replaces the columns of X, which is not wide, by an orthonormal basis that holds them. */
  async orthonormalize(X: DeviceBlock): Promise<void> {
    const block = this.place.block(X, 'X');
    if (block.rows < block.cols)
      throw new RitzkitError('size-mismatch', `${block.cols} columns of length ${block.rows} cannot be orthonormal.`);
    return this.place.inTurn(() => orthonormalizeColumns(this.place.backend, block));
  }

  /** A = QR in place: R on and above the diagonal, and Q as reflectors below it and in the column `taus`. */
  async householder(A: DeviceBlock, taus: DeviceBlock): Promise<void> {
    const [block, factors] = this.reflectors(A, taus);
    return this.place.inTurn(() => factorQr(this.place.backend, block, factors));
  }

  /** C ← Q·C, or Qᴴ·C, for the square Q that `householder` left in A and `taus`. */
  async applyHouseholder(
    C: DeviceBlock,
    A: DeviceBlock,
    taus: DeviceBlock,
    { adjoint = false }: { adjoint?: boolean } = {},
  ): Promise<void> {
    const [result, [block, factors]] = [this.place.block(C, 'C'), this.reflectors(A, taus)];
    checkShapeOf(result, 'C', block.rows, result.cols);
    checkApart(result, 'C', { A: block, taus: factors });
    return this.place.inTurn(() => applyReflectors(this.place.backend, result, block, factors, { adjoint }));
  }

  // The real symmetric tridiagonal matrix with diagonal d and off-diagonal e.

  /** The number of eigenvalues up to each point. */
  async sturmCounts(d: RealInput, e: RealInput, points: RealInput): Promise<Int32Array> {
    const [T, at] = [toTridiagonal(d, e), realPart(toValues(points, 'points')).slice()];
    if (at.some(Number.isNaN)) throw new RitzkitError('not-finite', 'A point is NaN.');
    if (T.d.length * at.length === 0) return new Int32Array(at.length);
    return this.unstopped((backend) => countsUpTo(backend, T, at));
  }

  /** Eigenvalues `first` to `last` in ascending order, counting from 0, by bisection. */
  async bisect(d: RealInput, e: RealInput, range?: readonly [first: number, last: number]): Promise<Float64Array> {
    const T = toTridiagonal(d, e);
    checkRange(range, T.d.length);
    const [first, last] = range ?? [0, T.d.length - 1];
    return this.unstopped((backend) => bisect(backend, T, first, last));
  }

  // Scalars and control.

  /** target ← value, lane by lane. */
  set(target: DeviceScalar, value: ScalarValue): void {
    const [scalar, { expression, lanes }] = [this.place.scalar(target, 'target'), this.formula(value)];
    if (lanes > 1 && lanes !== scalar.cols)
      throw new RitzkitError('size-mismatch', `The value has ${lanes} lanes, but target has ${scalar.cols}.`);
    this.place.queue.set(scalar, expression);
  }

  /** If the condition holds in every lane, later arithmetic does nothing, up to the next read or the end of the loop. */
  stopIf(condition: ScalarValue, reason: string): void {
    if (typeof reason !== 'string' || reason === 'running')
      throw misuse(`reason must say why, but is ${show(reason)}.`);
    this.place.queue.stopIf(this.formula(condition).expression, reason);
  }

  /** Runs steps until one stops, with one readback for each batch of at least 16. */
  async iterate(loop: Loop): Promise<LoopEnd> {
    checkByTable('iterate', loop, { count: {}, step: {}, period: { integer: [1] } });
    const { place } = this;
    const { count, step, period } = loop;
    checkInteger('count', count, 0);
    checkFunction('step', step);
    return place.inTurn(async () => {
      await place.backend.flush();
      try {
        const { steps, reason } = await iterate(place.session, {
          count,
          step: (index) => place.describe('step', () => step(index)),
          ...(period && { key: (index: number) => index % period }),
        });
        return { steps, reason };
      } catch (error) {
        await place.backend.recover().catch(() => undefined);
        throw error;
      }
    });
  }

  /** Takes down what `work` queues without running it, and compiles its kernels. */
  async record(work: () => void): Promise<Recording> {
    checkFunction('work', work);
    return makeRecording(this.place, work);
  }

  /** Runs a routine that returns numbers, which a stop left over from earlier work would spoil. */
  private unstopped<R>(routine: (backend: Backend) => Promise<R>): Promise<R> {
    const { backend } = this.place;
    return this.place.inTurn(async () => {
      await backend.read();
      backend.resume();
      return routine(backend);
    });
  }

  private checkNumber(value: number, what: string): void {
    if (Math.abs(value) <= (this.place.backend.traits.isExact ? Number.MAX_VALUE : LARGEST_F32)) return;
    throw new RitzkitError('not-finite', `${what} is ${value}, which this context's numbers cannot hold.`);
  }

  private formula(value: unknown): ReturnType<typeof expressionOf> {
    return expressionOf(value, (scalar) => this.place.scalar(scalar, 'An operand of the formula'));
  }

  private term(term: Summand, y: Block): Term {
    if (!Array.isArray(term)) throw misuse(`A term must be [factor, block], but is ${show(term)}.`);
    const { expression: factor, lanes } = this.formula(term[0]);
    const x = this.place.block(term[1], 'A term');
    const diagonal = term[2] && this.place.block(term[2], 'A diagonal');
    checkShapeOf(x, 'A term', y.rows, y.cols);
    if (diagonal) checkShapeOf(diagonal, 'A diagonal', y.rows, diagonal.cols === 1 ? 1 : y.cols);
    if (lanes > 1 && lanes !== y.cols)
      throw new RitzkitError('size-mismatch', `A factor has ${lanes} lanes, but y has ${y.cols} columns.`);
    if (typeof factor === 'number') this.checkNumber(factor, 'A factor');
    else if ('operator' in factor && !(factor.operator === 'neg' && factor.operands[0] instanceof Block))
      throw misuse('A factor must be a number, a scalar or neg(scalar). Set a scalar to the formula first.');
    return [factor as Coefficient, x, diagonal];
  }

  private lanesFor(out: unknown, x: Block): Scalar {
    const scalar = this.place.scalar(out, 'out');
    if (scalar.cols === x.cols) return scalar;
    throw new RitzkitError('size-mismatch', `out has ${scalar.cols} lanes, but x has ${x.cols} columns.`);
  }

  private reflectors(A: unknown, taus: unknown): [Block, Block] {
    const [block, factors] = [this.place.block(A, 'A'), this.place.block(taus, 'taus')];
    checkShapeOf(factors, 'taus', Math.min(block.rows, block.cols), 1);
    checkApart(block, 'A', { taus: factors });
    return [block, factors];
  }

  /** The block of a copy to or from a buffer, once both are checked. */
  private beside(handle: unknown, buffer: GPUBuffer, offset: number, access: 'read' | 'write'): Block {
    const block = this.place.either(handle, access === 'read' ? 'target' : 'source');
    if (!isGpuBuffer(buffer)) throw misuse(`buffer must be a GPUBuffer, but is ${show(buffer)}.`);
    if (checkInteger('offset', offset, 0) % 4) refuseOption('offset', 'a multiple of 4 bytes', offset);
    checkUserBuffer(this.place.backend, buffer, 'given', block.rows * block.cols, access, offset);
    return block;
  }
}

/** Opens a context: on your `device` if you give one, otherwise on a hardware GPU if there is one, or else the CPU. */
export function createContext(options?: ContextOptions & { complex?: false }): Promise<Context>;
export function createContext(options: ContextOptions & { complex: true }): Promise<Context<ComplexArray>>;
export function createContext(options: ContextOptions): Promise<Context<Values>>;
export async function createContext(options: ContextOptions = {}): Promise<Context<Values>> {
  const { backend, precision, device, seed, tuning } = SHARED_OPTIONS;
  checkByTable('createContext', options, { complex: { isSwitch: true }, backend, precision, device, seed, tuning });
  return new Context(await Session.open(options, { complex: options.complex ?? false, size: Number.MAX_SAFE_INTEGER }));
}
