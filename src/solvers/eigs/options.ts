// The options and result of eigs.

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, checkInterval, checkNumber, checkOptionNames, refuseOption } from '../../core/validate.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { type Complex, complexOf, separation } from '../../linalg/host/complex.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import type { FreshArray, FreshComplex, ValuesInput } from '../../matrix/values.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';

const METHODS = [
  'arnoldi',
  'harmonic',
  'two-sided',
  'look-ahead',
  'maximal',
  'k-lanczos',
  'filter',
  'dense',
  'power',
] as const;
const MOST_POLES = 256;
const FILTERS = ['circle', 'chebyshev', 'shifted-chebyshev'] as const;

export type EigsMethod = (typeof METHODS)[number];
export type SpectrumEdge = 'largest-magnitude' | `${'largest' | 'smallest'}-${'real' | 'imaginary'}`;
export type FilterName = (typeof FILTERS)[number];
/** A point of the complex plane. */
export type Point = number | { readonly re: number; readonly im: number };

export interface EigsOptions extends SharedOptions, OutputOptions {
  /** How many pairs: 6 by default, or the order if that is less. */
  k?: number;
  /** The default is 'largest-magnitude'. For a real problem, the imaginary ones go by |Im λ|. 'largest' and 'smallest' go by magnitude. */
  which?: SpectrumEdge | 'smallest-magnitude' | 'largest' | 'smallest';
  /** Asks for the eigenvalues nearest this point instead. */
  sigma?: Point;
  /** Asks for every eigenvalue in this disc instead. */
  disc?: { readonly center: Point; readonly radius: number };
  /** Asks for every eigenvalue whose real part is from a to b, and whose imaginary part is within `height` of 0. */
  interval?: readonly [a: number, b: number];
  /** The default is a twentieth of b − a. */
  height?: number;
  /** Solves Ax = λBx. A vector stands for a diagonal. It may be singular with `sigma`, `disc` or `interval`. */
  B?: OperatorInput | ValuesInput;
  /** Your own (A − σB)⁻¹, for the values nearest `sigma`, which is then 0 by default. */
  inverse?: OperatorInput;
  /** How many vectors 'arnoldi' multiplies at once (1), or 'power' iterates (k + 2). */
  blockSize?: number;
  /** Also computes left vectors, backward errors and condition numbers. The Lanczos methods always do. */
  left?: boolean;
  /** With none, `stats.method` names the choice. */
  method?: EigsMethod;
  /** A vector, or columns such as the `vectors` of a similar problem, to start from. */
  start?: ValuesInput | MatrixInput;
  /** The left start vector of the Lanczos methods. The default is the right one. */
  leftStart?: ValuesInput | MatrixInput;
  /** The most Krylov vectors to keep, or the first size of the filter's subspace. */
  basisSize?: number;
  /** The rational filter: 'circle' by default for a disc, and 'shifted-chebyshev' for an interval. */
  filter?: FilterName;
  /** The even number of its poles (16), each of which costs a factorisation; or the poles themselves, as values of λ. */
  poles?: number | readonly Point[];
  /** γ of 'shifted-chebyshev', whose gain on the interval is from γ/(1 + γ) to 1. The default is 1. */
  gamma?: number;
}

export interface EigsResult extends SharedResult, OutputResult {
  /** Most wanted first. Of a conjugate pair, the one above the real axis is first. */
  values: FreshComplex;
  /** One a column, of unit length, with its largest entry real and positive. */
  vectors: DenseMatrix<FreshComplex>;
  /** ‖Ax − λBx‖₂ of each pair, recomputed from A and B. */
  residuals: FreshArray;
  /** Unit vectors y with yᴴA = λyᴴB. */
  leftVectors?: DenseMatrix<FreshComplex>;
  /** The larger of the right and the left residual. The triplet is exact for a matrix about that far from A. */
  backwardErrors?: FreshArray;
  /** 1/|yᴴBx|. To first order, the error of λ is at most this times its backward error. */
  conditionNumbers?: FreshArray;
}

/** A disc, or the rectangle of half-width `radius` and half-height `height`. */
export interface Region {
  readonly kind: 'region';
  readonly center: Complex;
  readonly radius: number;
  readonly height?: number;
}

export type EigsWanted =
  | { readonly kind: SpectrumEdge; readonly count: number }
  | { readonly kind: 'nearest'; readonly count: number; readonly center: Complex }
  | Region;

export const TWO_SIDED = ['two-sided', 'look-ahead', 'maximal', 'k-lanczos'];

export const EIGS_OPTIONS: OptionTable = {
  k: { flag: ['n', 'how many (default: 6)'] },
  which: {
    choices: [
      'largest',
      'smallest',
      'largest-magnitude',
      'smallest-magnitude',
      'largest-real',
      'smallest-real',
      'largest-imaginary',
      'smallest-imaginary',
    ],
    excludes: ['sigma'],
    flag: ['end', 'which end'],
  },
  sigma: { check: checkPoint },
  disc: { excludes: ['interval', 'height'] },
  interval: { check: checkInterval },
  height: { check: checkRadius },
  B: {},
  inverse: { excludes: ['disc', 'interval'] },
  blockSize: { integer: [1, 256], serves: ['arnoldi', 'power'] },
  left: { isSwitch: true },
  method: { choices: METHODS },
  start: {},
  leftStart: { serves: TWO_SIDED },
  basisSize: { integer: [1] },
  filter: { choices: FILTERS },
  poles: { check: checkPoles },
  gamma: { check: checkRadius },
  output: OUTPUT,
};

export function checkPoint(name: string, point: unknown): Complex {
  if (typeof point === 'number') return complexOf(checkNumber(name, point));
  if (typeof point !== 'object' || point === null) refuseOption(name, 'a number or { re, im }', point);
  const { re, im } = point as Complex;
  return complexOf(checkNumber(`${name}.re`, re), checkNumber(`${name}.im`, im));
}

export function checkRadius(name: string, radius: unknown): number {
  return checkNumber(name, radius) > 0 ? (radius as number) : refuseOption(name, 'above 0', radius);
}

function checkPoles(name: string, poles: unknown): void {
  if (!Array.isArray(poles)) {
    if (checkInteger(name, poles, 2, MOST_POLES) % 2) refuseOption(name, 'even', poles);
    return;
  }
  const points = Array.from(poles, (pole, at) => checkPoint(`${name}[${at}]`, pole));
  const isRepeated = points.some((point, at) => points.slice(0, at).some((other) => separation(point, other) === 0));
  if (isRepeated || points.length < 2 || points.length > MOST_POLES)
    refuseOption(name, `2 to ${MOST_POLES} different points`, poles);
}

/** Refuses whichever of these options is given. */
function refuseGiven(options: EigsOptions, names: readonly (keyof EigsOptions)[], reason: string): void {
  const given = names.find((name) => options[name] !== undefined);
  if (given) throw new RitzkitError('invalid-option', `${given} ${reason}. Leave it out.`);
}

function checkRegion(options: EigsOptions): Region {
  const { disc, interval, height, method = 'filter' } = options;
  refuseGiven(options, ['k', 'which', 'sigma', 'start', 'leftStart'], 'does not go with a disc or an interval');
  if (Array.isArray(options.poles)) refuseGiven(options, ['filter', 'gamma'], 'does not go with poles of your own');
  if ((options.filter ?? 'shifted-chebyshev') !== 'shifted-chebyshev')
    refuseGiven(options, ['gamma'], "serves only the filter 'shifted-chebyshev'");
  if (method !== 'filter') refuseOption('method', "'filter' for a disc or an interval", method);
  if (disc !== undefined) {
    checkOptionNames('disc', disc, ['center', 'radius']);
    return {
      kind: 'region',
      center: checkPoint('disc.center', disc.center),
      radius: checkRadius('disc.radius', disc.radius),
    };
  }
  const [low, high] = checkInterval('interval', interval);
  const radius = high / 2 - low / 2;
  if (!(radius > 0 && radius < Infinity)) refuseOption('interval', 'finite, with a < b', interval);
  return {
    kind: 'region',
    center: complexOf(low + radius),
    radius,
    height: checkRadius('height', height ?? radius / 10),
  };
}

/** The request of options that have passed their table. */
export function checkEigsOptions(options: EigsOptions, order: number): EigsWanted {
  const {
    k = Math.min(6, order),
    which = options.inverse ? 'smallest-magnitude' : 'largest-magnitude',
    sigma,
    method = 'arnoldi',
    basisSize,
  } = options;
  if (order === 0) throw new RitzkitError('invalid-argument', 'A has no rows, so it has no eigenvalues.');
  if (options.disc !== undefined || options.interval !== undefined) return checkRegion(options);
  refuseGiven(options, ['height', 'filter', 'poles', 'gamma'], 'needs a disc or an interval');
  if (method === 'filter') throw new RitzkitError('invalid-option', "Method 'filter' needs a disc or an interval.");
  if (method === 'harmonic' || method === 'dense')
    refuseGiven(options, ['inverse'], `is not used by method '${method}'`);
  if (method === 'arnoldi' || method === 'harmonic')
    refuseGiven(options, ['leftStart'], 'serves only the Lanczos methods');
  const count = checkInteger('k', k, 1, order);
  if (method === 'power') checkInteger('blockSize', options.blockSize ?? k, k);
  if (basisSize !== undefined)
    checkInteger('basisSize', basisSize, Math.min(order, k + (method === 'k-lanczos' ? 6 : 3)));
  const kind = which === 'largest' || which === 'smallest' ? (`${which}-magnitude` as const) : which;
  if (sigma !== undefined || kind === 'smallest-magnitude') {
    return { kind: 'nearest', count, center: checkPoint('sigma', sigma ?? 0) };
  }
  if (method === 'harmonic') {
    throw new RitzkitError('invalid-option', "Method 'harmonic' needs sigma, or which: 'smallest-magnitude'.");
  }
  refuseGiven(options, ['inverse'], `finds the values nearest sigma, not those of which: '${which}'`);
  if (method === 'power' && kind !== 'largest-magnitude')
    refuseOption('which', "by magnitude for method 'power'", which);
  return { kind, count };
}
