// The options and the result of `solve`.

import type { NullSpaceInput } from '../../drivers/null-space.ts';
import type { OptionRule, OptionTable } from '../../drivers/options.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { Fresh, FreshArray, Values, ValuesInput } from '../../matrix/values.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { LinearMethod } from './method.ts';
import type { ArnoldiOptions } from './methods/arnoldi-cycle.ts';
import type { LanczosTypeOptions } from './methods/lanczos-type/methods.ts';
import { linearMethods, type SolveMethod } from './methods/table.ts';

export interface SolveOptions<V extends Values = Values>
  extends SharedOptions,
    OutputOptions,
    ArnoldiOptions,
    LanczosTypeOptions {
  /** By default `solve` chooses, and moves to a sturdier method if the first stalls. */
  method?: SolveMethod;
  /** With a named `method` the default is 'none'. */
  preconditioner?: PreconditionerInput<V>;
  /** The start, of the shape of b. The default is zero. */
  x0?: ValuesInput | MatrixInput;
  /** Directions to leave out: x is orthogonal to them, and the part of b along them is dropped. */
  nullSpace?: NullSpaceInput;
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

export interface SolveResult<X, History = Float64Array> extends SharedResult, OutputResult {
  x: Fresh<X>;
  /** ‖b − A·x‖/‖b‖, recomputed from x. With several right-hand sides, the largest. */
  residual: number;
  /** The same for each right-hand side. */
  residuals: FreshArray;
  /** On request: the relative residual at the start, then the method's estimate of it after each iteration. */
  history?: History;
}

export const defaultIterations = (order: number): number => Math.max(1000, 10 * order);

export const methodNamed = (name: SolveMethod): LinearMethod<SolveOptions> =>
  linearMethods()[name] as LinearMethod<SolveOptions>;

/** The options that `solve` and `prepareSolver` share. Each method declares its own, with the checks for them. */
export function linearOptions(method?: SolveMethod): OptionTable {
  const names = Object.keys(linearMethods()) as SolveMethod[];
  const own: Record<string, OptionRule> = {};
  for (const name of names) {
    for (const [option, check] of Object.entries(methodNamed(name).options ?? {}))
      own[option] = {
        ...own[option],
        ...(name === method && { check }),
        methods: [...(own[option]?.methods ?? []), name],
      };
  }
  return {
    method: { choices: names },
    preconditioner: { flag: ['name', 'such as none, jacobi, amg, ic0 or ilut; by default one is chosen'] },
    history: { isSwitch: true },
    keep: { choices: ['best', 'last'] },
    ...own,
  };
}
