// The options of a call are one table. Their checks, the notes on those that had no effect, and the command's flags
// all follow from it.

import { RitzkitError } from '../core/errors.ts';
import {
  checkBoolean,
  checkChoice,
  checkInteger,
  checkNumber,
  checkOptionNames,
  refuseOption,
  show,
} from '../core/validate.ts';
import type { OutputOptions, SharedOptions, Stats } from '../runtime/options.ts';
import { asksFor } from '../runtime/options.ts';

export type OptionCheck = (name: string, value: unknown) => unknown;

/** A rule with none of the first five fields leaves the value to the call, which may need the matrix to judge it. */
export interface OptionRule {
  readonly integer?: readonly [least: number, most?: number];
  /** A finite number of at least this. */
  readonly atLeast?: number;
  readonly isSwitch?: true;
  readonly choices?: readonly string[];
  readonly check?: OptionCheck;
  /** With a method other than these, the option is refused. */
  readonly methods?: readonly string[];
  /** Unless one of these methods ran, a note says that the option had no effect. */
  readonly serves?: readonly string[];
  /** Options that cannot be given with it. */
  readonly excludes?: readonly string[];
  /** The command's flag for it: the name of its value, if it has one, and its help. */
  readonly flag?: readonly [value: string, help: string];
}

export type OptionTable = Readonly<Record<string, OptionRule>>;

/** For a shared option that a call has no use for. */
export const IDLE: OptionRule = { serves: [] };

const TUNING: OptionTable = {
  shardBytes: { integer: [256] },
  batchLength: { integer: [1] },
  hostThreshold: { integer: [0] },
  doubleFloat: { choices: ['float', 'integer'] },
  subgroups: { isSwitch: true },
  runAhead: { isSwitch: true },
};

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') refuseOption(name, 'a function', value);
}

export function checkPositive(name: string, value: unknown): void {
  if (!(typeof value === 'number' && value > 0)) refuseOption(name, 'a positive number', value);
}

export const SHARED_OPTIONS: OptionTable = {
  backend: { choices: ['auto', 'gpu', 'cpu'], flag: ['backend', 'where to run'] },
  precision: { choices: ['double', 'single'], flag: ['precision', 'arithmetic on the GPU'] },
  method: { flag: ['name', 'a method by name; by default one is chosen'] },
  tol: {
    atLeast: 0,
    check: (name, value) => (value as number) < 1 || refuseOption(name, 'less than 1', value),
    flag: ['tol', 'the relative residual to reach'],
  },
  maxIterations: {
    check: (name, value) => value === Infinity || checkInteger(name, value, 0),
    flag: ['n', 'give up after this many iterations'],
  },
  seed: { integer: [0], flag: ['n', 'the seed of random start vectors'] },
  signal: {
    check: (name, value) =>
      typeof (value as AbortSignal | null)?.aborted === 'boolean' || refuseOption(name, 'an AbortSignal', value),
  },
  onProgress: { check: checkFunction },
  device: {
    check: (name, value) =>
      typeof (value as GPUDevice | null)?.createBuffer === 'function' || refuseOption(name, 'a GPUDevice', value),
  },
  tuning: { check: (name, value) => checkByTable(name, value, TUNING, undefined, 'tuning.') },
};

/** The call's own rules, laid over the shared ones. */
export const withShared = (table: OptionTable): OptionTable =>
  Object.fromEntries(
    Object.keys({ ...table, ...SHARED_OPTIONS }).map((name) => [name, { ...SHARED_OPTIONS[name], ...table[name] }]),
  );

const givenEntries = (options: object): [string, unknown][] =>
  Object.entries(options).filter(([, value]) => value !== undefined);

/** Checks options that are exactly those of the table. `method` is the one that they have settled on, if any. */
export function checkByTable(call: string, options: unknown, table: OptionTable, method?: string, prefix = ''): void {
  checkOptionNames(call, options, Object.keys(table));
  const given = new Map(givenEntries(options as object));
  if (given.has('method') && table.method.choices) checkChoice('method', given.get('method'), table.method.choices);
  for (const [key, value] of given) {
    const [name, { integer, atLeast, isSwitch, choices, check, methods, excludes }] = [prefix + key, table[key]];
    if (methods && !methods.includes(method ?? ''))
      throw new RitzkitError('invalid-option', `The option '${name}' needs method ${methods.map(show).join(' or ')}.`);
    const rival = excludes?.find((other) => given.has(other));
    if (rival) throw new RitzkitError('invalid-option', `${call} takes ${name} or ${rival}, not both.`);
    if (integer) checkInteger(name, value, ...integer);
    if (atLeast !== undefined) checkNumber(name, value, atLeast);
    if (isSwitch) checkBoolean(name, value);
    if (choices) checkChoice(name, value, choices);
    check?.(name, value);
  }
}

/** Checks the shared options and those of the table. */
export function checkOptions(call: string, options: SharedOptions, table: OptionTable, method?: string): void {
  checkByTable(call, options, withShared(table), method ?? (options as { method?: string } | null)?.method);
  if ((options as OutputOptions).output === 'gpu' && (!options.device || asksFor(options, 'cpu')))
    throw new RitzkitError('invalid-option', "output 'gpu' needs your own device, and a back end other than 'cpu'.");
}

/** A note for each option that was given in vain. */
export function idleNotes(options: SharedOptions, table: OptionTable, { method, precision }: Stats): string[] {
  const ran = method.split('+')[0];
  const notes = givenEntries(options)
    .filter(([name]) => table[name]?.serves?.includes(ran) === false)
    .map(([name]) => `The option '${name}' has no effect on method '${ran}'.`);
  if (options.precision === 'single' && precision !== 'single')
    notes.push("The option 'precision' has no effect on the CPU, which always works in binary64.");
  return notes;
}
