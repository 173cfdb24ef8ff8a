// The options and result of eigsh.

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, checkInterval } from '../../core/validate.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { Fresh, FreshArray, Values, ValuesInput } from '../../matrix/values.ts';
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
  /** Asks for every eigenvalue from a to b instead. */
  interval?: readonly [a: number, b: number];
  /** Solves Ax = λBx. It must be positive definite or semidefinite. */
  B?: OperatorInput<V>;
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
  /** An approximate inverse of A, as in `solve`. It selects 'lobpcg', the only method that takes one. */
  preconditioner?: PreconditionerInput<V>;
  /** 'gpu' leaves the vectors on your `device`, in `buffer`, so that you can draw them with no round trip. */
  output?: 'host' | 'gpu';
}

export interface EigshResult<V extends Values = Float64Array> extends SharedResult {
  /** Most wanted first; for an interval, ascending. */
  values: FreshArray;
  /** One a column, orthonormal in the inner product of B. */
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
  B: {},
  method: { choices: EIGSH_METHODS },
  start: {},
  basisSize: { serves: ['lanczos', 'block-lanczos', 'chebyshev', 'shift-invert', 'periodic-lanczos'] },
  blockSize: { integer: [1], serves: ['block-lanczos', 'lobpcg', 'subspace'] },
  degree: { integer: [1, 100_000], methods: ['chebyshev'] },
  s: { integer: [1, 16], methods: ['s-step-lanczos'] },
  preconditioner: { methods: ['lobpcg'] },
  output: OUTPUT,
};

/** The method that is named, or that an option belongs to. */
export function impliedMethod(options: EigshOptions): EigshMethod | undefined {
  const owned = (['preconditioner', 'degree', 's'] as const).find((name) => options?.[name] !== undefined);
  return options?.method ?? (owned && (EIGSH_OPTIONS[owned].methods?.[0] as EigshMethod));
}

export function checkEigshOptions(options: EigshOptions, order: number): EigshWanted {
  checkOptions('eigsh', options, EIGSH_OPTIONS, impliedMethod(options));
  const { k = Math.min(6, order), which = 'largest', sigma, interval, basisSize } = options;
  // With a shift, SciPy's name for the nearest values is the largest magnitudes of the inverse.
  if (sigma !== undefined && (options.which ?? 'largest-magnitude') !== 'largest-magnitude')
    throw new RitzkitError('invalid-option', 'eigsh takes which or sigma, not both.');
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
  return kind === 'nearest' ? { kind, count: k, sigma: sigma ?? 0 } : { kind, count: k };
}
