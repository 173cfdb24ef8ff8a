// The options and the results of `lstsq`.

import { checkNumber, checkOptionNames, refuseOption } from '../../core/validate.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, checkPositive } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { Fresh, FreshArray, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';

/** The iterative methods of `lstsq`. Its other `method` is 'qr'. */
export const LSTSQ_METHODS = ['lsqr', 'lsmr', 'lslq', 'cgls', 'crls', 'usymqr', 'craig', 'multishift-cgls'] as const;
export type LstsqMethod = (typeof LSTSQ_METHODS)[number] | 'qr';

export interface LstsqOptions extends SharedOptions, OutputOptions {
  /** By default a factorisation for a dense or small matrix. Otherwise LSQR, preconditioned by a sparse factor if it is slow. */
  method?: LstsqMethod;
  /** Adds damp²·‖x‖² to what is minimised. */
  damp?: number;
  /** The start. Without damping, the answer is the minimiser nearest to it. The default is zero. */
  x0?: ValuesInput | MatrixInput;
  /** M in the misfit (b − Ax)ᴴ·M·(b − Ax): a weight of at least 0 for each row, or a positive definite matrix. */
  weights?: RealInput | OperatorInput;
  /** N in the penalty damp²·xᴴ·N⁻¹·x, as a diagonal or a matrix. Without damping it is a preconditioner for AᴴMA. */
  covariance?: RealInput | OperatorInput;
  /** Limits on the entries of a real x, each one number for all or a list. Either may be left out, or hold infinities. */
  bounds?: { lower?: number | RealInput; upper?: number | RealInput };
  /**
   * For 'lsqr' and 'cgls': your own positive definite approximation of (AᴴA + damp²·I)⁻¹, or the name of one to build.
   * If A lacks full rank, x is then a minimiser that need not be the shortest.
   */
  preconditioner?: PreconditionerInput;
  /** Stops where the iterates leave the ball ‖x‖ ≤ radius. For 'lsqr', 'lsmr', 'cgls' and 'crls'. */
  radius?: number;
  /** Adds `history` and `normalHistory` to the result, and with 'lslq' also `errorHistory`. */
  history?: boolean;
  /** Stops once the estimated condition number passes this. For 'lsqr', 'lsmr' and 'lslq'. */
  maxCondition?: number;
  /**
   * Stops once the last `window` steps are together this small a part of the whole, or, in 'lslq' with
   * `smallestSingularValue`, once the relative error is bounded by it. For 'lsqr', 'lsmr' and 'lslq'.
   */
  errorTol?: number;
  /** The steps that an error estimate looks back over. The default is 5. */
  window?: number;
  /** For 'lslq': a strict underestimate of the least positive singular value of [A; damp·I]. It gives `errorBound`. */
  smallestSingularValue?: number;
  /** For 'lslq': returns the LSQR iterate, whose error is no larger. */
  transferToLsqr?: boolean;
  /** For 'usymqr': the start of its basis for x. The default is Aᴴ(b − A·x0), which keeps x shortest. */
  c?: ValuesInput;
}

export interface LstsqPathOptions extends Omit<LstsqOptions, 'damp' | 'method'> {
  method?: 'multishift-cgls';
  /** One solution for each of these, all from one sequence of products. */
  damp: RealInput;
}

/** Why `lstsq` ended. The first two are convergence: a small residual, and a small normal residual. */
export type LstsqReason =
  | 'residual'
  | 'least-squares'
  | 'boundary'
  | 'condition'
  | 'error-estimate'
  | 'error-bound'
  | 'max-iterations'
  | 'stagnated'
  | 'breakdown';

export interface LstsqResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  x: Fresh<V>;
  /** ‖b − A·x‖/‖b‖, recomputed from x. */
  residual: number;
  /** ‖Aᴴ(b − A·x) − damp²·x‖/‖Aᴴb‖, recomputed from x. */
  normalResidual: number;
  reason: LstsqReason;
  /** From 'lsqr', 'lsmr', 'lslq' and 'qr': an estimate of the condition number of [A; damp·I]. */
  condition?: number;
  /** From 'lslq' with `smallestSingularValue`: a bound on the error of x, or null if that value was too large. */
  errorBound?: number | null;
  /** On request: √(‖b − A·x‖² + damp²·‖x‖²)/‖b‖ at the start, then the method's estimate after each iteration. */
  history?: FreshArray;
  /** On request: the same for `normalResidual`. */
  normalHistory?: FreshArray;
  /**
   * On request from 'lslq', one entry an iteration: a bound from below on the error `window` iterations earlier, and
   * bounds from above on the errors of the LSLQ and LSQR iterates, for as long as they hold.
   */
  errorHistory?: { lower: FreshArray; upper: FreshArray; upperLsqr: FreshArray };
}

export interface LstsqPathResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  /** One column for each `damp`, or for each column of b. */
  x: DenseMatrix<Fresh<V>>;
  /** The largest of `residuals`. */
  residual: number;
  residuals: FreshArray;
  normalResiduals: FreshArray;
  reasons: LstsqReason[];
  history?: FreshArray[];
  normalHistory?: FreshArray[];
}

export type AnyLstsqOptions = Omit<LstsqOptions, 'damp'> & { damp?: number | RealInput };

const WEIGHTED: readonly LstsqMethod[] = ['lsqr', 'lsmr', 'lslq', 'cgls', 'crls', 'craig', 'multishift-cgls'];
const BIDIAGONAL: readonly LstsqMethod[] = ['lsqr', 'lsmr', 'lslq'];

export const LSTSQ_OPTIONS: OptionTable = {
  method: { choices: [...LSTSQ_METHODS, 'qr'] },
  damp: { flag: ['d', 'the damping (default: 0)'] },
  x0: {},
  bounds: {
    check: (name, value) => checkOptionNames(name, value, ['lower', 'upper']),
    excludes: ['covariance', 'radius', 'history', 'maxCondition', 'errorTol', 'window', 'preconditioner', 'method'],
  },
  preconditioner: { methods: ['lsqr', 'cgls'], excludes: ['covariance', 'radius', 'maxCondition', 'errorTol'] },
  history: { isSwitch: true, methods: LSTSQ_METHODS },
  weights: { methods: [...WEIGHTED, 'qr'] },
  covariance: { methods: WEIGHTED },
  radius: { methods: ['lsqr', 'lsmr', 'cgls', 'crls'], check: checkPositive },
  maxCondition: { methods: BIDIAGONAL, check: (name, value) => value === Infinity || checkNumber(name, value, 1) },
  errorTol: { methods: BIDIAGONAL, atLeast: 0 },
  window: { methods: BIDIAGONAL, integer: [1, 100] },
  smallestSingularValue: { methods: ['lslq'], check: checkPositive },
  transferToLsqr: { methods: ['lslq'], isSwitch: true },
  c: { methods: ['usymqr'] },
  output: OUTPUT,
};

/** Checks the options, and gives the method and the list of dampings. */
export function checkLstsqOptions(options: AnyLstsqOptions): { method: LstsqMethod; damps: number[] } {
  const damp = options?.damp === undefined ? 0 : options.damp;
  const isList = Array.isArray(damp) || ArrayBuffer.isView(damp);
  const method = options?.method ?? (isList ? 'multishift-cgls' : 'lsqr');
  checkOptions('lstsq', options, LSTSQ_OPTIONS, method);
  const damps = (isList ? Array.from(damp as RealInput) : [damp]).map((value) => checkNumber('damp', value, 0));
  if (damps.length === 0) refuseOption('damp', 'a number, or a list of at least one', damp);
  if (isList && options.bounds) refuseOption('damp', 'one number with bounds', damp);
  if (isList && method !== 'multishift-cgls') refuseOption('method', "'multishift-cgls' for a list of damps", method);
  return { method, damps };
}
