// A Hermitian pencil on a back end, scaled so that both matrices have a norm near 1. Methods see only scaled values.

import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { bindOperator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import type { EigshOptions } from './options.ts';

export interface EigshProblem {
  readonly session: Session;
  readonly backend: Backend;
  readonly options: EigshOptions;
  readonly order: number;
  readonly A: ScaledOperator;
  readonly B?: ScaledOperator;
  readonly sources: { readonly A: OperatorSource; readonly B?: OperatorSource };
  readonly maxIterations: number;
  /** ‖A‖. For a matrix-free operator it is a lower bound, which rises as Ritz values are seen. */
  norm: number;
  /** The number of finite eigenvalues: the rank of B. */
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
}

export interface EigshOutcome extends MeasuredPairs {
  readonly status: Status;
  readonly certified: boolean;
}

/** The largest residual that `converged` allows, for a vector x with these ‖Bx‖ and ‖x‖. */
export function residualLimit(
  { session, backend, norm, B }: EigshProblem,
  value: number,
  weightedLength = 1,
  length = 1,
): number {
  const floor = 100 * backend.unitRoundoff * (norm + Math.abs(value) * (B?.norm ?? 1)) * length;
  return Math.max(session.tol * Math.abs(value) * weightedLength, floor);
}

export function noPairs({ backend, order }: EigshProblem, certified: boolean): EigshOutcome {
  const none = new Float64Array(0);
  return {
    values: none,
    residuals: none,
    excess: none,
    lengths: none,
    vectors: backend.block(order, 0),
    status: 'converged',
    certified,
  };
}

/** Takes note of a Rayleigh quotient of A, which bounds the norm of a matrix-free operator from below. */
export function observeValue(problem: EigshProblem, value: number): void {
  if (!problem.B && !isMatrix(problem.sources.A)) problem.norm = Math.max(problem.norm, Math.abs(value));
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

export async function bindProblem(
  session: Session,
  sources: EigshProblem['sources'],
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
  const order = A.rows;
  const maxIterations = options.maxIterations ?? Math.max(50_000, 10 * order);
  return {
    session,
    backend: session.backend,
    options,
    order,
    A,
    B,
    sources,
    maxIterations,
    norm: A.norm,
    dimension: order,
    start,
  };
}
