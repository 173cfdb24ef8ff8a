// The options and result of eigsh.

import { RitzkitError } from '../../core/errors.ts';
import { checkChoice, checkInteger, checkInterval, checkNumber } from '../../core/validate.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { Values, ValuesInput } from '../../matrix/values.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import { asksFor, checkOptions, type SharedOptions, type SharedResult } from '../../runtime/options.ts';
import type { EigshWanted, Which } from './wanted.ts';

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
  which?: Which;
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
  preconditioner?: PreconditionerInput;
  /** 'gpu' leaves the vectors on your `device`, in `buffer`, so that you can draw them with no round trip. */
  output?: 'host' | 'gpu';
}

export interface EigshResult<V extends Values = Float64Array> extends SharedResult {
  /** Most wanted first; for an interval, ascending. */
  values: Float64Array;
  /** One a column, orthonormal in the inner product of B. */
  vectors: DenseMatrix<V>;
  /**
   * With `output: 'gpu'`, the vectors are here, and `vectors` has no columns. It is a storage buffer, yours to destroy,
   * column-major, with one f32 for each real number in single precision and two (high, low) in double.
   */
  buffer?: GPUBuffer;
  /** ‖Ax − λBx‖₂ of each pair, recomputed from A and B. */
  residuals: Float64Array;
  /** Whether a count of eigenvalues proves that none was missed. Otherwise a randomized search found none. */
  certified: boolean;
}

const OWN_NAMES = [
  'k',
  'which',
  'sigma',
  'interval',
  'B',
  'start',
  'basisSize',
  'blockSize',
  'degree',
  's',
  'preconditioner',
  'output',
];

function refuseTogether(options: EigshOptions, first: keyof EigshOptions, second: keyof EigshOptions): void {
  if (options[first] === undefined || options[second] === undefined) return;
  throw new RitzkitError('invalid-option', `${first} and ${second} each say which eigenvalues to find. Give only one.`);
}

export function checkEigshOptions(options: EigshOptions, order: number): EigshWanted {
  checkOptions('eigsh', options, OWN_NAMES);
  const { k = Math.min(6, order), which = 'largest', sigma, interval, method, basisSize, blockSize } = options;
  if (method !== undefined) checkChoice('method', method, EIGSH_METHODS);
  // With a shift, SciPy's name for the nearest values is the largest magnitudes of the inverse.
  if (options.which !== 'largest-magnitude') refuseTogether(options, 'which', 'sigma');
  for (const other of ['which', 'sigma', 'k'] as const) refuseTogether(options, other, 'interval');
  for (const [name, owner] of [
    ['preconditioner', 'lobpcg'],
    ['degree', 'chebyshev'],
    ['s', 's-step-lanczos'],
  ] as const) {
    if (options[name] === undefined || (method ?? owner) === owner) continue;
    throw new RitzkitError('invalid-option', `${name} belongs to method '${owner}', but the method is '${method}'.`);
  }
  if (options.degree !== undefined) checkInteger('degree', options.degree, 1, 100_000);
  if (options.s !== undefined) checkInteger('s', options.s, 1, 16);
  if (
    checkChoice('output', options.output ?? 'host', ['host', 'gpu']) === 'gpu' &&
    (!options.device || asksFor(options, 'cpu'))
  ) {
    throw new RitzkitError('invalid-option', "output 'gpu' needs your own device, and a back end other than 'cpu'.");
  }
  if (blockSize !== undefined) checkInteger('blockSize', blockSize, 1);
  if (basisSize !== undefined) checkInteger('basisSize', basisSize, interval ? 3 : Math.min(order, k + 2));
  if (interval !== undefined) {
    const [low, high] = checkInterval('interval', interval);
    return { kind: 'interval', low, high };
  }
  if (order === 0) throw new RitzkitError('invalid-argument', 'A has no rows, so it has no eigenvalues.');
  if (checkInteger('k', k, 1) > order) {
    throw new RitzkitError(
      'invalid-option',
      `k is ${k}, but a matrix of order ${order} has only ${order} eigenvalues.`,
    );
  }
  if (sigma !== undefined) return { kind: 'nearest', count: k, sigma: checkNumber('sigma', sigma) };
  return { kind: checkChoice('which', which, ['largest', 'smallest', 'largest-magnitude']), count: k };
}
