// What the Monte Carlo solvers share: matrices given by their entries, the sampling options, and the session.

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, refuseOption, show } from '../../core/validate.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkFunction, checkOptions } from '../../drivers/options.ts';
import { toColumns } from '../../matrix/input.ts';
import type { RealInput } from '../../matrix/values.ts';
import { asksFor, type SharedOptions, type Stats } from '../../runtime/options.ts';
import { runSession, type Session } from '../../runtime/session.ts';
import type { RowChain } from './estimates.ts';
import { Estimator, type Sampling } from './estimates.ts';

/** Indices are 32-bit words on the GPU. */
const MOST_INDICES = 2 ** 32 - 2;
/** The work and the memory grow as the square of the small system's order. */
export const MOST_UNKNOWNS = 1000;

/** A real matrix that is never stored. */
export interface EntryMatrix {
  readonly rows: number;
  readonly cols: number;
  entry(i: number, j: number): number;
  /** For the GPU, the same function as the body of `fn(i: u32, j: u32) -> f32`. */
  readonly wgsl?: string;
}

/** A real vector that is never stored. */
export interface EntryVector {
  entry(i: number): number;
  /** For the GPU, the same function as the body of `fn(i: u32) -> f32`. */
  readonly wgsl?: string;
}

export interface MonteCarloOptions extends Omit<SharedOptions, 'tol' | 'maxIterations' | 'precision'> {
  /** Samples for each entry of the small system. The default is 10,000. */
  samples?: number;
  /** How the sampling density is interpolated between trial points. The default is 'linear'. */
  importance?: 'linear' | 'constant' | 'none';
  /** Points at which the density is fitted. The default is 100. */
  trialPoints?: number;
  /** 'entry', the default, gives each entry of the small system a stream of `samples`. With 'single' they share one. */
  streams?: 'entry' | 'single';
  /** Draws the long index of a single stream from a Markov chain: the rows of A, or with few equations its columns. */
  chain?: RowChain;
  /** Adds damp²·‖x − prior‖² to what is minimised. */
  damp?: number;
}

export interface MonteCarloResult {
  /** Entry j of the solution. */
  x(j: number): number;
  /** The standard error that sampling leaves in x(j). It does not include the bias of the subspace or the prior. */
  standardError(j: number): number;
  /** `iterations` counts the samples. */
  stats: Stats;
}

function checkEntryFunction(input: unknown, name: string, shape: string): void {
  const { entry, wgsl } = (input ?? {}) as EntryVector;
  if (typeof entry !== 'function')
    throw new RitzkitError('invalid-argument', `${name} must be ${shape}, but is ${show(input)}.`);
  if (wgsl !== undefined && (typeof wgsl !== 'string' || !wgsl.includes('return')))
    throw new RitzkitError(
      'invalid-argument',
      `${name}.wgsl must be the body of a function, with a return statement, but is ${show(wgsl)}.`,
    );
}

export function checkEntryMatrix(input: EntryMatrix, name: string, cols?: number): EntryMatrix {
  checkEntryFunction(input, name, '{ rows, cols, entry(i, j) }');
  checkInteger(`${name}.rows`, input.rows, 1, MOST_INDICES);
  checkInteger(`${name}.cols`, input.cols, 1, MOST_INDICES);
  if (cols === undefined || input.cols === cols) return input;
  throw new RitzkitError('size-mismatch', `${name} has ${input.cols} columns, but A has ${cols}.`);
}

export function realVector(input: RealInput, length: number, name: string): Float64Array {
  const { re, im, cols } = toColumns(input, length, name);
  if (im || cols !== 1) throw new RitzkitError('invalid-argument', `${name} must be one real vector.`);
  return re;
}

export function toEntryVector(input: EntryVector | RealInput, length: number, name: string): EntryVector {
  if (Array.isArray(input) || ArrayBuffer.isView(input)) {
    const values = realVector(input as RealInput, length, name);
    return { entry: (i) => values[i] };
  }
  checkEntryFunction(input, name, 'an array or { entry(i) }');
  return input as EntryVector;
}

export const constantVector = (value: 0 | 1): EntryVector => ({ entry: () => value, wgsl: `return ${value}.0;` });

export function checkSampling(call: string, options: MonteCarloOptions, own: OptionTable): Sampling {
  checkOptions(call, options, {
    ...own,
    samples: { integer: [16, 2 ** 30] },
    importance: { choices: ['linear', 'constant', 'none'] },
    trialPoints: { integer: [2, 10_000] },
    damp: { atLeast: 0 },
    streams: { choices: ['entry', 'single'] },
    chain: {
      check(name, value) {
        for (const part of ['next', 'probability'] as const)
          checkFunction(`${name}.${part}`, (value as RowChain | null)?.[part]);
      },
    },
  });
  for (const [name, value] of Object.entries(options)) {
    if (['tol', 'maxIterations', 'precision', 'method'].includes(name) && value !== undefined)
      refuseOption(name, `left out of ${call}`, value, ' The option samples sets the accuracy.');
  }
  const { samples = 10_000, importance = 'linear', trialPoints = 100 } = options;
  const { chain, streams = chain ? 'single' : 'entry' } = options;
  if (chain && streams !== 'single') refuseOption('streams', "'single' with a chain", streams);
  if (streams === 'single' && options.importance)
    refuseOption('importance', 'left out for a single stream', importance);
  return { samples, importance, trialPoints, single: streams === 'single' ? { chain } : undefined };
}

/** A session for about `streams` sums. Entry functions are f32 on the GPU, so it runs in single precision there. */
export function runSampling<R>(
  options: MonteCarloOptions,
  sampling: Sampling,
  streams: number,
  operands: Record<string, { wgsl?: string } | undefined>,
  body: (session: Session, estimator: Estimator) => Promise<R>,
): Promise<R & { stats: Stats }> {
  const [hostOnly] = Object.entries(operands).find(([, operand]) => operand && !operand.wgsl) ?? [];
  if (hostOnly && asksFor(options, 'gpu'))
    throw new RitzkitError(
      'invalid-argument',
      `Sampling on the GPU needs ${hostOnly}.wgsl. Give it, or use backend 'cpu'.`,
    );
  const needs = { complex: false, size: hostOnly || sampling.single ? 0 : streams * sampling.samples };
  return runSession({ ...options, precision: 'single' }, needs, (session) =>
    body(session, new Estimator(session, sampling)),
  );
}
