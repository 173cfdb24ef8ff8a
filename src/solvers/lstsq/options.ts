// The options and the results of `lstsq`.

import { RitzkitError } from '../../core/errors.ts';
import { checkBoolean, checkChoice, checkInteger, checkNumber, refuseOption, show } from '../../core/validate.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import { checkOptions, type SharedOptions, type SharedResult } from '../../runtime/options.ts';

/** Every `method` of `lstsq`. */
export const LSTSQ_METHODS = [
  'lsqr',
  'lsmr',
  'lslq',
  'cgls',
  'crls',
  'usymqr',
  'craig',
  'multishift-cgls',
  'qr',
] as const;
export type LstsqMethod = (typeof LSTSQ_METHODS)[number];

export interface LstsqOptions extends SharedOptions {
  /** By default QR for a dense or small matrix. Otherwise LSQR, preconditioned by a sparse factor if it is slow. */
  method?: LstsqMethod;
  /** Adds damp²·‖x‖² to what is minimised. */
  damp?: number;
  /** The start. Without damping, the answer is the minimiser nearest to it. The default is zero. */
  x0?: ValuesInput;
  /** M in the misfit (b − Ax)ᴴ·M·(b − Ax): a weight of at least 0 for each row, or a positive definite matrix. */
  weights?: RealInput | OperatorInput;
  /** N in the penalty damp²·xᴴ·N⁻¹·x, as a diagonal or a matrix. Without damping it is a preconditioner for AᴴMA. */
  covariance?: RealInput | OperatorInput;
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

export interface LstsqResult<V extends Values = Float64Array> extends SharedResult {
  x: V;
  /** ‖b − A·x‖/‖b‖, recomputed from x. */
  residual: number;
  /** ‖Aᴴ(b − A·x) − damp²·x‖/‖Aᴴb‖, recomputed from x. */
  normalResidual: number;
  reason: LstsqReason;
  /** From 'lsqr', 'lsmr' and 'lslq': an estimate of the condition number of [A; damp·I]. */
  condition?: number;
  /** From 'lslq' with `smallestSingularValue`: a bound on the error of x, or null if that value was too large. */
  errorBound?: number | null;
  /** On request: √(‖b − A·x‖² + damp²·‖x‖²)/‖b‖ at the start, then the method's estimate after each iteration. */
  history?: Float64Array;
  /** On request: the same for `normalResidual`. */
  normalHistory?: Float64Array;
  /**
   * On request from 'lslq', one entry an iteration: a bound from below on the error `window` iterations earlier, and
   * bounds from above on the errors of the LSLQ and LSQR iterates, for as long as they hold.
   */
  errorHistory?: { lower: Float64Array; upper: Float64Array; upperLsqr: Float64Array };
}

export interface LstsqPathResult<V extends Values = Float64Array> extends SharedResult {
  /** One column for each `damp`. */
  x: DenseMatrix<V>;
  /** The largest of `residuals`. */
  residual: number;
  residuals: Float64Array;
  normalResiduals: Float64Array;
  reasons: LstsqReason[];
  history?: Float64Array[];
  normalHistory?: Float64Array[];
}

export type AnyLstsqOptions = Omit<LstsqOptions, 'damp'> & { damp?: number | RealInput };

const BIDIAGONAL: readonly LstsqMethod[] = ['lsqr', 'lsmr', 'lslq'];
const WEIGHTED: readonly LstsqMethod[] = ['lsqr', 'lsmr', 'lslq', 'cgls', 'crls', 'craig', 'multishift-cgls'];

function checkPositive(name: string, value: unknown): void {
  if (!(typeof value === 'number' && value > 0)) refuseOption(name, 'a positive number', value);
}

/** The options that only some methods take, with the check of each that needs no matrix. */
const RESTRICTED: Record<string, { methods: readonly LstsqMethod[]; check?(name: string, value: unknown): unknown }> = {
  weights: { methods: [...WEIGHTED, 'qr'] },
  covariance: { methods: WEIGHTED },
  radius: { methods: ['lsqr', 'lsmr', 'cgls', 'crls'], check: checkPositive },
  maxCondition: { methods: BIDIAGONAL, check: (name, value) => value === Infinity || checkNumber(name, value, 1) },
  errorTol: { methods: BIDIAGONAL, check: (name, value) => checkNumber(name, value, 0) },
  window: { methods: BIDIAGONAL, check: (name, value) => checkInteger(name, value, 1, 100) },
  smallestSingularValue: { methods: ['lslq'], check: checkPositive },
  transferToLsqr: { methods: ['lslq'], check: checkBoolean },
  c: { methods: ['usymqr'] },
};

/** Checks the options, and gives the method and the list of dampings. */
export function checkLstsqOptions(options: AnyLstsqOptions): { method: LstsqMethod; damps: number[] } {
  checkOptions('lstsq', options, ['damp', 'x0', 'history', ...Object.keys(RESTRICTED)]);
  const { damp = 0, history = false } = options;
  const isList = Array.isArray(damp) || ArrayBuffer.isView(damp);
  const damps = (isList ? Array.from(damp as RealInput) : [damp]).map((value) => checkNumber('damp', value, 0));
  if (damps.length === 0) refuseOption('damp', 'a number, or a list of at least one', damp);
  const method = checkChoice('method', options.method ?? (isList ? 'multishift-cgls' : 'lsqr'), LSTSQ_METHODS);
  if (isList && method !== 'multishift-cgls') refuseOption('method', "'multishift-cgls' for a list of damps", method);
  checkBoolean('history', history);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || !(name in RESTRICTED)) continue;
    const { methods, check } = RESTRICTED[name];
    if (!methods.includes(method)) {
      throw new RitzkitError('invalid-option', `The option '${name}' needs method ${methods.map(show).join(' or ')}.`);
    }
    check?.(name, value);
  }
  return { method, damps };
}
