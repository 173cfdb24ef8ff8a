// Matrix-free operators that run on the GPU: from the user's WGSL, or from commands that the user encodes.
import { invariant, RitzkitError } from '../../core/errors.ts';
import { checkShape } from '../../core/limits.ts';
import { checkBoolean, checkChoice, checkNumber, checkOptionNames, refuseOption, show } from '../../core/validate.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import {
  type ComplexArray,
  firstNonFinite,
  isComplex,
  largestMagnitude,
  realPart,
  toValues,
  type Values,
  type ValuesInput,
} from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Kernel, Precision } from '../../runtime/operations.ts';
import type { DeviceOperator, Operator } from '../../runtime/operator.ts';
import { type BoundPass, type PassArgs, type PassBuilder, passOnGpu } from './gpu-pass.ts';
import { type BoundWgsl, type WgslArgs, wgslOnGpu } from './gpu-rows.ts';

/** WebGPU's eight storage buffers, less those of the input, the output and the solver's scalars. */
const MOST_ARRAYS = 5;
/** The user's numbers reach the GPU unscaled. Beyond this range, f32 overflows or double-float loses its low word. */
const LARGEST_NUMBER = 1e30;
const SMALLEST_NORM = 1e-20;

export interface OperatorShape {
  rows: number;
  cols: number;
  /** The default is false. A real operator serves complex problems too. */
  complex?: boolean;
  /** About ‖A‖₂. With none, one product with a random vector estimates it. */
  norm?: number;
}

export interface WgslOperatorOptions extends OperatorShape {
  /**
   * WGSL that defines `fn apply(i: u32) -> T`, which gives entry i of A·x and reads x as `x(j)`. It may also define
   * `apply_adjoint`, likewise for Aᴴ·x.
   */
  code: string;
  /** Each array gives the code `name(i: u32) -> T`, in the precision of the solve. */
  values?: Record<string, ValuesInput>;
  /** Each array gives the code `name(i: u32) -> u32`. */
  indices?: Record<string, ArrayLike<number>>;
  /** Each number gives the code `name() -> R`. A new value needs no new compilation. */
  constants?: Record<string, number>;
}

export interface PassOperatorOptions extends OperatorShape {
  /** Builds the pass for y ← A·x. A solve calls it once or twice. */
  build: PassBuilder;
  /** Builds the pass for y ← Aᴴ·x. */
  buildAdjoint?: PassBuilder;
  /** The only precision that the pass is written for. By default it serves both. */
  precision?: Precision;
}

const noCpuForm = (): void => invariant(false, 'a GPU operator was queued on the CPU');
const wgslKernel: Kernel<WgslArgs> = { cpu: noCpuForm, gpu: wgslOnGpu };
const passKernel: Kernel<PassArgs> = { cpu: noCpuForm, gpu: passOnGpu };

type QueueProduct = Operator['apply'];

/** Checks what both forms share. `products` gives the product and, if there is one, the adjoint's. */
function gpuOperator(
  call: string,
  shape: OperatorShape,
  names: readonly string[],
  products: (backend: Backend, scale: number) => [QueueProduct, QueueProduct | undefined],
): DeviceOperator {
  checkOptionNames(call, shape, ['rows', 'cols', 'complex', 'norm', ...names]);
  const { rows, cols } = shape;
  checkShape(rows, cols);
  return {
    rows,
    cols,
    complex: checkBoolean('complex', shape.complex ?? false),
    norm: shape.norm === undefined ? undefined : checkNumber('norm', shape.norm, 0),
    gpuOnly: true,
    bind(backend, scale) {
      if (backend.traits.name !== 'gpu') {
        const message = `An operator from ${call} runs only on a GPU. Use backend 'gpu' or 'auto', or give a host operator { rows, cols, apply }.`;
        throw new RitzkitError('invalid-option', message);
      }
      if (scale * LARGEST_NUMBER < 1 || scale * SMALLEST_NORM > 1) {
        const message = `The operator's norm is about ${(1 / scale).toExponential(0)}, but on a GPU it must be from ${SMALLEST_NORM} to ${LARGEST_NUMBER}. Change its units.`;
        throw new RitzkitError('invalid-argument', message);
      }
      const [apply, applyAdjoint] = products(backend, scale);
      return { rows, cols, apply, applyAdjoint };
    },
  };
}

function mapNamed<V, W>(named: Record<string, V>, map: (value: V, name: string) => W): Record<string, W> {
  return Object.fromEntries(Object.entries(named).map(([name, value]) => [name, map(value, name)]));
}

/** Checks the names of a record, and gives `check` each value with its name for messages. */
function checkNamed<V, W>(option: string, named: Record<string, V> | undefined, check: (value: V, label: string) => W) {
  if (named === undefined) return {};
  if (typeof named !== 'object' || named === null || Array.isArray(named) || ArrayBuffer.isView(named)) {
    refuseOption(option, 'an object of named entries', named);
  }
  return mapNamed(named, (value, name) => {
    if (!/^[a-z]\w*$/i.test(name)) refuseOption(`A name in ${option}`, 'a WGSL identifier', name);
    return check(value, `${option}.${name}`);
  });
}

function checkRange<V extends Values>(values: V, label: string): V {
  if (firstNonFinite(values) < 0 && largestMagnitude(values) <= LARGEST_NUMBER) return values;
  throw new RitzkitError('not-finite', `${label} must be finite, and at most ${LARGEST_NUMBER} in size to fit a GPU.`);
}

function toIndices(list: ArrayLike<number>, label: string): Uint32Array {
  const numbers = realPart(toValues(list, label));
  const bad = numbers.findIndex((index) => index !== index >>> 0);
  if (bad < 0) return Uint32Array.from(numbers);
  throw new RitzkitError(
    'invalid-argument',
    `${label}[${bad}] is ${show(numbers[bad])}, but must be a 32-bit whole number.`,
  );
}

const defines = (code: string, name: string): boolean =>
  new RegExp(`\\bfn\\s+${name}\\s*\\(`).test(code.replace(/\/\/.*|\/\*[\s\S]*?\*\//g, ' '));

/** A matrix-free operator from WGSL that computes one entry of the product. The same code serves both precisions. */
export function wgslOperator(options: WgslOperatorOptions & { complex?: false }): DeviceOperator<Float64Array>;
export function wgslOperator(options: WgslOperatorOptions): DeviceOperator<ComplexArray>;
export function wgslOperator(options: WgslOperatorOptions): DeviceOperator {
  const operator = gpuOperator(
    'wgslOperator',
    options,
    ['code', 'values', 'indices', 'constants'],
    (backend, factor) => {
      const bound: BoundWgsl = {
        code,
        values: mapNamed(values, (data) => backend.upload(new DenseMatrix(realPart(data).length, 1, data))),
        indices: mapNamed(indices, (list) => backend.table(list)),
        constants,
        factor,
      };
      const product =
        (entry: string): QueueProduct =>
        (y, x) =>
          backend.run(wgslKernel, { ...bound, y, x, entry });
      return [product('apply'), defines(code, 'apply_adjoint') ? product('apply_adjoint') : undefined];
    },
  );
  const { code } = options;
  if (typeof code !== 'string' || !defines(code, 'apply')) {
    throw new RitzkitError('invalid-argument', 'code must be WGSL that defines fn apply(i: u32) -> T.');
  }
  const values = checkNamed('values', options.values, (input, label) => {
    const data = checkRange(toValues(input, label), label);
    if (isComplex(data) && !operator.complex) {
      throw new RitzkitError('invalid-argument', `${label} is complex, so the operator needs complex: true.`);
    }
    return realPart(data).length > 0 ? data : new Float64Array(1);
  });
  const indices = checkNamed('indices', options.indices, toIndices);
  const constants = checkNamed(
    'constants',
    options.constants,
    (value, label) => checkRange(Float64Array.of(checkNumber(label, value)), label)[0],
  );
  const arrays = Object.keys(values).length + Object.keys(indices).length;
  if (arrays > MOST_ARRAYS) {
    const message = `values and indices hold ${arrays} arrays, and a kernel can bind ${MOST_ARRAYS}. Join some into one.`;
    throw new RitzkitError('too-large', message);
  }
  return operator;
}

/** A matrix-free operator from compute passes that the caller encodes, with any buffers and pipelines of their own. */
export function passOperator(options: PassOperatorOptions & { complex?: false }): DeviceOperator<Float64Array>;
export function passOperator(options: PassOperatorOptions): DeviceOperator<ComplexArray>;
export function passOperator(options: PassOperatorOptions): DeviceOperator {
  const operator = gpuOperator('passOperator', options, ['build', 'buildAdjoint', 'precision'], (backend, factor) => {
    if (precision && precision !== backend.traits.precision) {
      const message = `The operator's pass is written for precision '${precision}'. Give the solver that precision too.`;
      throw new RitzkitError('unsupported-precision', message);
    }
    const product = (name: string, builder: PassBuilder): QueueProduct => {
      const pass: BoundPass = { name, build: builder, complex: operator.complex, factor };
      return (y, x) => backend.run(passKernel, { y, x, pass });
    };
    return [product('build', build), buildAdjoint && product('buildAdjoint', buildAdjoint)];
  });
  const { build, buildAdjoint, precision } = options;
  if (typeof build !== 'function') refuseOption('build', 'a function', build);
  if (buildAdjoint !== undefined && typeof buildAdjoint !== 'function') {
    refuseOption('buildAdjoint', 'a function', buildAdjoint);
  }
  if (precision !== undefined) checkChoice('precision', precision, ['double', 'single']);
  return operator;
}
