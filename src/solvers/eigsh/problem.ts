// A Hermitian pencil on a back end, scaled so that both matrices have a norm near 1. Methods see only scaled values.

import { RitzkitError } from '../../core/errors.ts';
import { accuracyOf, pairLimit } from '../../drivers/acceptance.ts';
import { isStiff, softNormOf } from '../../drivers/stiffness.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { isMatrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import { largestMagnitude, reciprocals } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import { bindOperator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { type LumpedMass, lumpedMass } from './lumped-mass.ts';
import type { EigshOptions } from './options.ts';

/** The pencil as the user gave it, where D·A·D and D·B·D are solved in its place. */
export interface UserUnits {
  readonly A: OperatorSource;
  readonly units: Units;
  /** D and D⁻¹, each divided by its largest entry, and those entries. */
  readonly weights: readonly [Block, Block];
  readonly largest: readonly number[];
  /** ‖A‖ and ‖B‖ of the user, at the scales of the bound operators. */
  readonly norms: readonly number[];
}

export interface EigshProblem {
  readonly session: Session;
  readonly backend: Backend;
  readonly options: EigshOptions;
  readonly order: number;
  readonly A: ScaledOperator;
  readonly B?: ScaledOperator;
  /** The matrix of the inner product: B, or A in buckling, where B is indefinite. */
  readonly metric?: ScaledOperator;
  readonly isBuckling: boolean;
  /** Set if B is a positive diagonal, as lumped masses and a graph's degrees are. */
  readonly lumped?: LumpedMass;
  /** The caller's (A − σB)⁻¹, for the scaled pencil. */
  readonly inverse?: Pick<Operator, 'apply'>;
  readonly sources: { readonly A: OperatorSource; readonly B?: OperatorSource };
  readonly maxIterations: number;
  /** ‖A‖. For a matrix-free operator it is a lower bound, which rises as Ritz values are seen. */
  norm: number;
  /** The part of that norm which is not owed to a few stiff rows. */
  softNorm: number;
  /** Whether products with A bury its soft part in rounding. */
  readonly isStiff: boolean;
  /** Set if the pencil here is not the user's own, but has been given even units. */
  readonly user?: UserUnits;
  /** The number of finite eigenvalues: the rank of B, less any constraints. */
  dimension: number;
  /** The user's start, or the best vectors of a method that gave way to another. */
  start: AnyDense | null;
}

/** Pairs with their true residuals. The vectors live until the scope that made them ends. */
export interface MeasuredPairs {
  readonly values: Float64Array;
  readonly vectors: Block;
  readonly residuals: Float64Array;
  /** Each residual over the largest that `converged` allows. */
  readonly excess: Float64Array;
  /** ‖x‖₂ of each vector. */
  readonly lengths: Float64Array;
  /** How far rounding alone may have moved each value. */
  readonly floors: Float64Array;
  /** The residuals in the user's units. */
  readonly reported: Float64Array;
}

export const MEASURES = ['values', 'residuals', 'excess', 'lengths', 'floors', 'reported'] as const;

export interface EigshOutcome extends MeasuredPairs {
  /** 'gave-way' is a method that has used up its budget, or has proved unsuited, while steps are left for another. */
  readonly status: Status | 'gave-way';
  readonly certified: boolean;
}

/** The largest residual that `converged` allows a vector of unit length in the soft part of the matrix. */
export const residualLimit = ({ session, softNorm, B }: EigshProblem, value: number): number =>
  pairLimit(accuracyOf(session), { value, norm: softNorm, normOfB: B?.norm });

/** A distance from `value` that is well clear of the rounding errors of a factor. */
export const resolutionAt = ({ backend, softNorm, B }: EigshProblem, value: number): number =>
  64 * backend.unitRoundoff * ((softNorm || 1) / (B?.norm ?? 1) + Math.abs(value));

export function refuseIndefinite({ isBuckling }: EigshProblem, reason: string): never {
  throw new RitzkitError(
    'not-definite',
    isBuckling
      ? `In mode 'buckling' the stiffness A must be positive definite, but ${reason}. Hold the structure so that it cannot move freely.`
      : `B must be positive definite or semidefinite, but ${reason}. For an indefinite B, use mode 'buckling' if A is definite, and otherwise eigs.`,
  );
}

export function noPairs({ backend, order }: EigshProblem, certified: boolean): EigshOutcome {
  const none = new Float64Array(0);
  return {
    values: none,
    residuals: none,
    excess: none,
    lengths: none,
    floors: none,
    reported: none,
    vectors: backend.block(order, 0),
    status: 'converged',
    certified,
  };
}

/** Takes note of a Rayleigh quotient of A, which bounds the norm of a matrix-free operator from below. */
export function observeValue(problem: EigshProblem, value: number): void {
  if (problem.B || isMatrix(problem.sources.A)) return;
  problem.norm = Math.max(problem.norm, Math.abs(value));
  problem.softNorm = softNormOf(problem.sources.A, problem.A, problem.backend.unitRoundoff, problem.norm);
}

export const iterationsLeft = ({ session, maxIterations }: EigshProblem): number => maxIterations - session.iterations;

/** Tests xᴴ(Ay) = (Ax)ᴴy on random vectors, since the entries of an operator cannot be seen. */
function checkSelfAdjoint({ backend }: Session, operator: ScaledOperator, name: string): Promise<void> {
  return backend.scope(async () => {
    const [X, Y, G, lengths] = [
      backend.block(operator.rows, 2),
      backend.block(operator.rows, 2),
      backend.coefficients(2, 2),
      backend.scalar(2),
    ];
    backend.fillRandom(X);
    operator.apply(Y, X);
    backend.gemm(G, X, Y, { adjointA: true });
    backend.norm(lengths, Y);
    const [{ re, im }, { re: sizes }] = await backend.read(G, lengths);
    if (backend.stop) throw new RitzkitError('not-finite', `${name} gave NaN or Infinity for a random vector.`);
    // x has entries of size 1, so a skew part K changes the two sides by about ‖Ky‖.
    const gap = Math.hypot(re[1] - re[2], im ? im[1] + im[2] : 0) / (Math.max(...sizes) || 1);
    if (gap <= Math.max(1e-5, 1e4 * backend.unitRoundoff)) return;
    const message = `${name} is not Hermitian: xᴴ(${name}y) and (${name}x)ᴴy differ by ${gap.toExponential(1)} of their size. Use eigs for a general operator.`;
    throw new RitzkitError('not-hermitian', message);
  });
}

function bindUserUnits(
  backend: Backend,
  given: EigshProblem['sources'],
  units: Units,
  bound: ScaledOperator[],
): UserUnits {
  const diagonals = [units.cols, reciprocals(units.cols)];
  const largest = diagonals.map(largestMagnitude);
  const [D, inverse] = diagonals.map((entries, at) =>
    backend.upload(new DenseMatrix(entries.length, 1, entries), 1 / largest[at]),
  );
  const norms = [given.A, given.B].map((source, at) => {
    if (!source || !isMatrix(source)) return bound[at].norm * largest[1] ** 2;
    const { scale, norm } = scaling(source);
    return norm * (bound[at].scale / scale);
  });
  return { A: given.A, units, weights: [D, inverse], largest, norms };
}

/** (a·A − σ·a·B)⁻¹ for the scale a of the bound A. */
async function bindInverse(
  session: Session,
  source: OperatorSource,
  A: ScaledOperator,
): Promise<Pick<Operator, 'apply'>> {
  const bound = await bindOperator(session, source, { name: 'inverse', counted: false });
  const factor = 1 / bound.scale / A.scale;
  return {
    apply(y, x) {
      bound.apply(y, x);
      session.backend.combine(y, [factor, y]);
    },
  };
}

/** `sources` are the `given` ones in these units, with the caller's inverse. */
export async function bindProblem(
  session: Session,
  given: EigshProblem['sources'],
  units: Units | null,
  sources: EigshProblem['sources'] & { inverse?: OperatorSource },
  options: EigshOptions,
  start: AnyDense | null,
): Promise<EigshProblem> {
  const bind = async (source: OperatorSource, name: string): Promise<ScaledOperator> => {
    const operator = await bindOperator(session, source, { name, counted: name === 'A' });
    if (!isMatrix(source)) await checkSelfAdjoint(session, operator, name);
    return operator;
  };
  const A = await bind(sources.A, 'A');
  const B = sources.B && (await bind(sources.B, 'B'));
  const { unitRoundoff } = session.backend;
  const order = A.rows;
  const isBuckling = options.mode === 'buckling';
  const maxIterations = options.maxIterations ?? Math.max(50_000, 10 * order);
  return {
    session,
    backend: session.backend,
    options,
    order,
    A,
    B,
    metric: isBuckling ? A : B,
    isBuckling,
    lumped: B && !isBuckling ? lumpedMass(session.backend, A, sources.B, B.scale) : undefined,
    inverse: sources.inverse && (await bindInverse(session, sources.inverse, A)),
    sources,
    maxIterations,
    norm: A.norm,
    softNorm: softNormOf(sources.A, A, unitRoundoff),
    isStiff: isStiff(sources.A, unitRoundoff),
    user: units && B ? bindUserUnits(session.backend, given, units, [A, B]) : undefined,
    dimension: order,
    start,
  };
}
