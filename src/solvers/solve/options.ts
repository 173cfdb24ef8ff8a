// The options and the result of `solve`.

import { RitzkitError } from '../../core/errors.ts';
import { checkBoolean, checkChoice } from '../../core/validate.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { ValuesInput } from '../../matrix/values.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import { checkOptions, type SharedOptions, type SharedResult } from '../../runtime/options.ts';
import type { LinearMethod } from './method.ts';
import type { ArnoldiOptions } from './methods/arnoldi-cycle.ts';
import type { LanczosTypeOptions } from './methods/lanczos-type/methods.ts';
import { linearMethods, type SolveMethod } from './methods/table.ts';

export interface SolveOptions extends SharedOptions, ArnoldiOptions, LanczosTypeOptions {
  /** By default `solve` chooses, and moves to a sturdier method if the first stalls. */
  method?: SolveMethod;
  /** With a named `method` the default is 'none'. */
  preconditioner?: PreconditionerInput;
  /** The start, of the shape of b. The default is zero. */
  x0?: ValuesInput | MatrixInput;
  /** Adds `history` to the result. */
  history?: boolean;
  /** What an unconverged solve returns: the iterate with the least residual (the default), or the last finite one. */
  keep?: 'best' | 'last';
  /**
   * In GPU double precision, iterates in f32 and corrects in binary64 for as long as that gains. It needs a stored
   * matrix. With a named `method` the default is false.
   */
  mixedPrecision?: boolean;
}

export interface SolveResult<X, History = Float64Array> extends SharedResult {
  x: X;
  /** ‖b − A·x‖/‖b‖, recomputed from x. With several right-hand sides, the largest. */
  residual: number;
  /** The same for each right-hand side. */
  residuals: Float64Array;
  /** On request: the relative residual at the start, then the method's estimate of it after each iteration. */
  history?: History;
}

export const defaultIterations = (order: number): number => Math.max(1000, 10 * order);

export const methodNamed = (name: SolveMethod): LinearMethod<SolveOptions> =>
  linearMethods()[name] as LinearMethod<SolveOptions>;

/** Checks the options of a call that takes a method of `solve`, the method's own options, and `ownNames`. */
export function checkSolveOptions(call: string, options: SolveOptions, ownNames: readonly string[]): void {
  const names = Object.keys(linearMethods()) as SolveMethod[];
  const optionsOf = (name: SolveMethod): string[] => Object.keys(methodNamed(name).options ?? {});
  checkOptions(call, options, [
    ...new Set(['preconditioner', 'history', 'keep', ...ownNames, ...names.flatMap(optionsOf)]),
  ]);
  const { method, history = false, keep = 'best', mixedPrecision = false } = options;
  checkBoolean('history', history);
  checkBoolean('mixedPrecision', mixedPrecision);
  checkChoice('keep', keep, ['best', 'last']);
  const checks = method === undefined ? {} : (methodNamed(checkChoice('method', method, names)).options ?? {});
  for (const [option, value] of Object.entries(options)) {
    const takers = names.filter((name) => optionsOf(name).includes(option));
    if (value === undefined || takers.length === 0) continue;
    const check = checks[option as keyof typeof checks];
    if (!check) {
      const message = `The option '${option}' needs method ${takers.map((name) => `'${name}'`).join(' or ')}.`;
      throw new RitzkitError('invalid-option', message);
    }
    check(option, value);
  }
}
