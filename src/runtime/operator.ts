// Every form of matrix becomes an Operator on a back end, scaled by a power of two to a norm near 1.

import { callUser, RitzkitError } from '../core/errors.ts';
import { checkShape } from '../core/limits.ts';
import { createCheckpoint } from '../core/pacing.ts';
import { randomStream } from '../core/random.ts';
import type { HostSteps } from '../core/steps.ts';
import { runAtOnce, runWithPauses } from '../core/steps.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { pinned } from '../matrix/facts.ts';
import { readerOf } from '../matrix/foreign.ts';
import {
  checkEntries,
  entriesOf,
  isMatrix,
  type LinearOperator,
  type Matrix,
  type MatrixInput,
  toUncheckedMatrix,
} from '../matrix/input.ts';
import { quantileOf, scalingSteps } from '../matrix/properties.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import type { ComplexArray } from '../matrix/values.ts';
import {
  firstNonFinite,
  mapParts,
  moduli,
  norm2,
  partsOf,
  realPart,
  unitScale,
  type Values,
  zeros,
} from '../matrix/values.ts';
import type { Backend } from './backend.ts';
import type { Block, SparseStorage } from './block.ts';
import type { SharedOptions } from './options.ts';
import { Residents } from './resident.ts';
import type { Needs, Session } from './session.ts';

/** Queues products with blocks of any width. x and y must not overlap. */
export interface Operator {
  readonly rows: number;
  readonly cols: number;
  /** y ← A·x */
  apply(y: Block, x: Block): void;
  /** y ← Aᴴ·x. Absent unless the adjoint was asked for. */
  applyAdjoint?(y: Block, x: Block): void;
}

/** The operator scale·A. */
export interface ScaledOperator extends Operator {
  readonly scale: number;
  /** max(‖·‖₁, ‖·‖∞) of scale·A for a stored matrix, and otherwise an estimate of ‖·‖₂ from below. */
  readonly norm: number;
  /** Of an operator in host code, from a random vector: the size that all but a sixteenth of its rows reach. */
  readonly softRow?: number;
}

/** The share of the lines of a matrix that may be far smaller than the rest, and still not set its scale. */
export const STRAY_SHARE = 1 / 16;

/** A matrix-free operator whose products run on the back end itself. */
export interface DeviceOperator<V extends Values = Values> {
  readonly rows: number;
  readonly cols: number;
  readonly complex: V extends Float64Array ? false : boolean;
  /** About ‖A‖₂, if known. It sets the scaling and the floor of the convergence test. */
  readonly norm?: number;
  /** Whether there is only a GPU form. */
  readonly gpuOnly?: boolean;
  /** @internal */
  readonly wrap?: Needs['wrap'];
  /** @internal */
  bind(backend: Backend, scale: number): Operator;
}

export type OperatorInput<V extends Values = Values> = MatrixInput<V> | LinearOperator<V> | DeviceOperator<V>;
/** An operand that is known to be complex. Overloads try it first, so that an inline operator gets complex arguments. */
export type ComplexOperand = Matrix<ComplexArray> | (LinearOperator<ComplexArray> & { readonly complex: true });
/** Input that has been checked. */
export type OperatorSource = Matrix | LinearOperator<Values> | DeviceOperator;

export const residentOperators = /* @__PURE__ */ new Residents<ScaledOperator>();

export const isDeviceOperator = (source: OperatorSource): source is DeviceOperator => 'bind' in source;

/** `toOperatorSource` with no pass over the entries. Await `inspect` before using them. */
export function toUncheckedSource(input: unknown, name: string): OperatorSource {
  const isObject = typeof input === 'object' && input !== null;
  const method = isObject && (('apply' in input && input.apply) || ('bind' in input && input.bind));
  // The matrices of ml-matrix have an `apply` of another kind.
  if (typeof method !== 'function' || (!('cols' in (input as object)) && readerOf(input)))
    return pinned(toUncheckedMatrix(input, name));
  const source = input as OperatorSource;
  // Across processes, the limit on the order is a rank's.
  if (!('wrap' in source)) checkShape(source.rows, source.cols);
  return source;
}

export function toOperatorSource(input: unknown, name: string): OperatorSource {
  const source = toUncheckedSource(input, name);
  return isMatrix(source) ? runAtOnce(checkEntries(source, name)) : source;
}

/** Checks a stored matrix, and takes these measures of it for later, with pauses. */
export async function inspect(
  source: OperatorSource,
  name: string,
  { signal }: Pick<SharedOptions, 'signal'>,
  ...measures: ((matrix: Matrix) => HostSteps<unknown>)[]
): Promise<void> {
  if (!isMatrix(source)) return;
  const checkpoint = createCheckpoint(signal);
  await runWithPauses(checkEntries(source, name), checkpoint);
  for (const measure of measures) await runWithPauses(measure(source), checkpoint);
}

/** What a solve with these operands asks of its back end. Absent ones are ignored. */
export function needsOf(...operands: (OperatorSource | null | undefined)[]): Needs {
  const sources = operands.filter((source) => source !== null && source !== undefined);
  const sizes = sources.map((source) => {
    if (isMatrix(source)) return realPart(entriesOf(source)).length + source.rows;
    return isDeviceOperator(source) ? (source.gpuOnly ? Infinity : 8 * source.rows) : 0;
  });
  // Host code would cost a GPU a round trip for every product.
  const size = sizes.includes(0) && !sizes.includes(Infinity) ? 0 : Math.max(...sizes);
  const home = sources.map((source) => residentOperators.homeOf(source)).find(Boolean);
  return {
    complex: sources.some(({ complex }) => complex),
    size,
    home,
    wrap: sources.filter(isDeviceOperator).find(({ wrap }) => wrap)?.wrap,
  };
}

/** scale·matrix on the back end, with its products left out of `stats.matvecs`. */
export function matrixOperator(backend: Backend, matrix: Matrix, scale = 1, adjoint = false): Operator {
  const { rows, cols } = matrix;
  if (matrix instanceof SparseMatrix) {
    const productWith = (stored: SparseStorage) => (y: Block, x: Block) => backend.product(y, stored, x);
    const apply = productWith(backend.sparse(matrix, scale));
    return {
      rows,
      cols,
      apply,
      applyAdjoint: adjoint ? productWith(backend.sparse(matrix.adjoint(), scale)) : undefined,
    };
  }
  const stored = backend.upload(matrix, scale);
  return {
    rows,
    cols,
    apply: (y, x) => backend.gemm(y, stored, x),
    applyAdjoint: (y, x) => backend.gemm(y, stored, x, { adjointA: true }),
  };
}

/** Calls the user's product on each column. A real operator gets the real and imaginary parts one after the other. */
function applyOnHost(
  source: LinearOperator<Values>,
  name: string,
  adjoint: boolean,
  x: AnyDense,
  scale: number,
): AnyDense {
  const method = adjoint ? 'applyAdjoint' : 'apply';
  const y = DenseMatrix.zeros(adjoint ? source.cols : source.rows, x.cols, x.complex);
  for (let j = 0; j < x.cols; j++) {
    const [inputs, outputs] = [x, y].map((matrix) => (source.complex ? [matrix.column(j)] : partsOf(matrix.column(j))));
    inputs.forEach((input, part) => {
      callUser(`${name}.${method}`, () => {
        const returned: unknown = source[method]?.(input, outputs[part]);
        if (returned instanceof Promise) throw new Error('it returned a promise, but must fill y before it returns');
      });
    });
  }
  const bad = firstNonFinite(y.data);
  if (bad >= 0) throw new RitzkitError('not-finite', `${name}.${method} wrote NaN or Infinity to y[${bad % y.rows}].`);
  return scale === 1 ? y : y.scaled(scale);
}

function bindHostOperator(backend: Backend, source: LinearOperator<Values>, name: string): ScaledOperator {
  const { rows, cols } = source;
  const random = randomStream(0);
  const probe = new DenseMatrix(
    cols,
    1,
    mapParts(zeros(cols, Boolean(source.complex)), (part) => part.map(random)),
  );
  const length = norm2(probe.data);
  const image = applyOnHost(source, name, false, probe, 1).data;
  const size = norm2(image) / length || 0;
  const scale = unitScale(size);
  const product = (adjoint: boolean) => (y: Block, x: Block) =>
    backend.onHost(y, x, (values) => applyOnHost(source, name, adjoint, values, scale));
  return {
    rows,
    cols,
    scale,
    norm: size * scale,
    // A random sum falls under this share of its terms' size about as often.
    softRow: (quantileOf(moduli(image), STRAY_SHARE) * scale) / STRAY_SHARE,
    apply: product(false),
    applyAdjoint: source.applyAdjoint && product(true),
  };
}

async function bindDeviceOperator(backend: Backend, source: DeviceOperator, name: string): Promise<ScaledOperator> {
  const size =
    source.norm ??
    (await backend.scope(async () => {
      const [x, y] = [backend.block(source.cols), backend.block(source.rows)];
      backend.fillRandom(x);
      source.bind(backend, 1).apply(y, x);
      const [input, output] = await backend.read(x, y);
      if (firstNonFinite(output.data) >= 0)
        throw new RitzkitError('not-finite', `${name} gave NaN or Infinity for a random vector.`);
      return norm2(output.data) / norm2(input.data) || 0;
    }));
  const scale = unitScale(size);
  return { ...source.bind(backend, scale), scale, norm: size * scale };
}

export interface BindOptions {
  /** The operand's name in messages. The default is 'A'. */
  readonly name?: string;
  /** Whether `applyAdjoint` is needed. A source without one is refused. */
  readonly adjoint?: boolean;
  /** Whether products count in `stats.matvecs`. The default is true. */
  readonly counted?: boolean;
  /** The default is the session's own. */
  readonly backend?: Backend;
}

async function bindSource(session: Session, source: OperatorSource, options: BindOptions): Promise<ScaledOperator> {
  const { name = 'A', adjoint = false, backend = session.backend } = options;
  const resident = residentOperators.on(backend, source);
  if (resident && (resident.applyAdjoint || !adjoint)) return resident;
  if (isMatrix(source)) {
    const { scale, norm } = await runWithPauses(scalingSteps(source), session.checkpoint);
    return { ...matrixOperator(backend, source, scale, adjoint), scale, norm };
  }
  if (isDeviceOperator(source)) return bindDeviceOperator(backend, source, name);
  session.usesHost(`products with ${name}`);
  return bindHostOperator(backend, source, name);
}

export async function bindOperator(
  session: Session,
  source: OperatorSource,
  options: BindOptions = {},
): Promise<ScaledOperator> {
  const { name = 'A', adjoint = false, counted = true, backend = session.backend } = options;
  const bound = await bindSource(session, source, options);
  const { apply, applyAdjoint } = bound;
  if (adjoint && !applyAdjoint) {
    throw new RitzkitError(
      'invalid-argument',
      `This method needs products with the adjoint: give ${name} an applyAdjoint(x, y).`,
    );
  }
  const count = (product: Operator['apply']) => (y: Block, x: Block) => {
    product(y, x);
    if (counted) backend.countProducts(x.cols);
  };
  return { ...bound, apply: count(apply), applyAdjoint: applyAdjoint && count(applyAdjoint) };
}
