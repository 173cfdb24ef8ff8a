// The options and result of eigsh.

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, checkInterval } from '../../core/validate.ts';
import type { NullSpaceInput } from '../../drivers/null-space.ts';
import { NULL_SPACE } from '../../drivers/null-space.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { Fresh, FreshArray, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import type { SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { EigshWanted } from './wanted.ts';

export const EIGSH_METHODS = [
  'lanczos',
  'block-lanczos',
  'chebyshev',
  'shift-invert',
  'lobpcg',
  'dense',
  'one-reduction-lanczos',
  's-step-lanczos',
  'periodic-lanczos',
  'selective-lanczos',
  'two-pass-lanczos',
  'power',
  'inverse-iteration',
  'subspace',
] as const;
export type EigshMethod = (typeof EIGSH_METHODS)[number];

export interface EigshOptions<V extends Values = Values> extends SharedOptions {
  /** How many pairs: 6 by default, or the order if that is less. */
  k?: number;
  /** Which end of the spectrum. The default is 'largest'. */
  which?: keyof typeof MEANINGS;
  /** Asks for the eigenvalues nearest this number instead. */
  sigma?: number;
  /** Keeps to the values on one side of `sigma`, which is 0 by default. There may be fewer than k. */
  side?: 'above' | 'below';
  /** Asks for every eigenvalue from a to b instead. */
  interval?: readonly [a: number, b: number];
  /** Solves Ax = λBx. It must be positive definite or semidefinite, except in buckling. A vector is a diagonal. */
  B?: OperatorInput<V> | RealInput;
  /** In 'buckling', A is definite and B may be indefinite. The values nearest `sigma`, or 0, come first. */
  mode?: 'normal' | 'buckling';
  /** Your own (A − σB)⁻¹ for this `sigma`, in place of a factorisation. */
  inverse?: OperatorInput<V>;
  /** Null vectors of A to leave out, such as the constant of a graph or the rigid motions of a free body. */
  nullSpace?: NullSpaceInput;
  /** With false, shift-invert looks for skipped values by a probe, which saves the factorisation of the count. */
  certify?: boolean;
  /** With none, the cheapest is predicted, and `stats.method` names it. */
  method?: EigshMethod;
  /** A vector, or columns such as the `vectors` of a similar problem, to start from. */
  start?: ValuesInput | MatrixInput;
  /** The most Lanczos vectors to keep. More take memory and save products. */
  basisSize?: number;
  /** Vectors in a block of 'block-lanczos', 'lobpcg' or 'subspace'. */
  blockSize?: number;
  /** The degree of the 'chebyshev' filter. By default it follows from a short survey of the spectrum. */
  degree?: number;
  /** Steps between two reductions of 's-step-lanczos': 3 by default, and 2 in single precision. */
  s?: number;
  /** The polynomials that span a block of 's-step-lanczos'. The default is 'chebyshev'; the paper's are 'monomial'. */
  basis?: 'chebyshev' | 'monomial';
  /** An approximate inverse of A, as in `solve`. It selects 'lobpcg', the only method that takes one. */
  preconditioner?: PreconditionerInput<V>;
  /** 'gpu' leaves the vectors on your `device`, in `buffer`, so that you can draw them with no round trip. */
  output?: 'host' | 'gpu';
}

export interface EigshResult<V extends Values = Float64Array> extends SharedResult {
  /** Most wanted first; for an interval, ascending. */
  values: FreshArray;
  /** One a column, orthonormal in the inner product of B, or of A in buckling. */
  vectors: DenseMatrix<Fresh<V>>;
  /**
   * With `output: 'gpu'`, the vectors are here, and `vectors` has no columns. It is a storage buffer, yours to destroy,
   * column-major, with one f32 for each real number in single precision and two (high, low) in double.
   */
  buffer?: GPUBuffer;
  /** ‖Ax − λBx‖₂ of each pair, recomputed from A and B. */
  residuals: FreshArray;
  /** Whether a count of eigenvalues proves that none was missed. Otherwise a randomized search found none. */
  certified: boolean;
}

/** What each word for `which` asks of a real spectrum. */
const MEANINGS = {
  largest: 'largest',
  smallest: 'smallest',
  'largest-magnitude': 'largest-magnitude',
  'smallest-magnitude': 'nearest',
  'largest-real': 'largest',
  'smallest-real': 'smallest',
} as const;

export const EIGSH_OPTIONS: OptionTable = {
  k: { integer: [1], excludes: ['interval'] },
  which: {
    choices: ['largest', 'smallest', 'largest-magnitude', 'smallest-magnitude', 'largest-real', 'smallest-real'],
    excludes: ['interval'],
  },
  sigma: { atLeast: -Infinity, excludes: ['interval'] },
  interval: { check: checkInterval },
  side: { choices: ['above', 'below'], excludes: ['interval'] },
  B: {},
  mode: { choices: ['normal', 'buckling'] },
  inverse: { excludes: ['interval'] },
  certify: { isSwitch: true },
  nullSpace: NULL_SPACE,
  method: { choices: EIGSH_METHODS },
  start: {},
  basisSize: {
    serves: ['lanczos', 'block-lanczos', 'chebyshev', 'shift-invert', 'periodic-lanczos', 'selective-lanczos'],
  },
  blockSize: { integer: [1], serves: ['block-lanczos', 'lobpcg', 'subspace'] },
  degree: { integer: [1, 100_000], methods: ['chebyshev'] },
  s: { integer: [1, 16], methods: ['s-step-lanczos'] },
  basis: { choices: ['chebyshev', 'monomial'], methods: ['s-step-lanczos'] },
  preconditioner: { methods: ['lobpcg'] },
  output: OUTPUT,
};

/** The method that is named, or that an option belongs to. */
export function impliedMethod(options: EigshOptions): EigshMethod | undefined {
  const owned = (['preconditioner', 'degree', 's', 'basis'] as const).find((name) => options?.[name] !== undefined);
  return options?.method ?? (owned && (EIGSH_OPTIONS[owned].methods?.[0] as EigshMethod));
}

function refuse(message: string): never {
  throw new RitzkitError('invalid-option', message);
}

export function checkEigshOptions(options: EigshOptions, order: number): EigshWanted {
  checkOptions('eigsh', options, EIGSH_OPTIONS, impliedMethod(options));
  const { k = Math.min(6, order), which = 'largest', interval, basisSize, side, inverse, mode, B } = options;
  const isBuckling = mode === 'buckling';
  const sigma = options.sigma ?? (side || isBuckling || which === 'smallest-magnitude' ? 0 : undefined);
  // With a shift, SciPy's name for the nearest values is the largest magnitudes of the inverse.
  const nearest = options.sigma === undefined ? 'smallest-magnitude' : 'largest-magnitude';
  if (sigma !== undefined && (options.which ?? nearest) !== nearest) {
    const rival = options.sigma !== undefined ? 'sigma' : side ? 'side' : "mode 'buckling'";
    refuse(`eigsh takes which or ${rival}, not both.`);
  }
  if (inverse !== undefined && sigma === undefined) refuse('inverse needs the sigma for which it is (A − sigma·B)⁻¹.');
  if (isBuckling && options.nullSpace !== undefined)
    refuse("Mode 'buckling' needs a definite A, and so takes no nullSpace.");
  if (isBuckling && B === undefined) refuse("Mode 'buckling' needs B, the geometric stiffness.");
  if (isBuckling && interval && !interval.every(Number.isFinite))
    refuse("In mode 'buckling' an interval must be finite.");
  if (basisSize !== undefined) checkInteger('basisSize', basisSize, interval ? 3 : Math.min(order, k + 2));
  if (interval !== undefined) return { kind: 'interval', low: interval[0], high: interval[1] };
  if (order === 0) throw new RitzkitError('invalid-argument', 'A has no rows, so it has no eigenvalues.');
  if (k > order) {
    throw new RitzkitError(
      'invalid-option',
      `k is ${k}, but a matrix of order ${order} has only ${order} eigenvalues.`,
    );
  }
  const kind = sigma === undefined ? MEANINGS[which] : 'nearest';
  if (kind !== 'nearest') return { kind, count: k };
  return { kind, count: k, sigma: sigma ?? 0, side: side && (side === 'above' ? 1 : -1) };
}
