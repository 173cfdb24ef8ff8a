// A general eigenproblem on a back end. A and B are scaled by powers of two, and every value in here with them.

import { RitzkitError } from '../../core/errors.ts';
import { accuracyOf, pairLimit } from '../../drivers/acceptance.ts';
import { softNormOf } from '../../drivers/stiffness.ts';
import { type Complex, modulus, separation, timesReal } from '../../linalg/host/complex.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import type { Matrix } from '../../matrix/input.ts';
import type { Values } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { bindOperator, type Operator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import type { Linearization } from './linearization.ts';
import type { EigsOptions, EigsWanted } from './options.ts';
import { TWO_SIDED } from './options.ts';

/** What is known of a pencil beside its two matrices. */
interface PencilExtras {
  /** The caller's (A − σB)⁻¹, in the units of A and B. */
  readonly inverse?: OperatorSource;
  /** Set if the user's pencil is the linearisation of a polynomial. */
  readonly linearization?: Linearization | null;
  /** A further test of a pair in the user's units: its residual over what is allowed. */
  readonly excessOf?: (session: Session, value: Complex, vector: Values) => number;
}

export interface Sources extends PencilExtras {
  readonly A: OperatorSource;
  readonly B: OperatorSource | null;
  /** Set if these are not the user's own matrices, which are then given here with the scales between the two. */
  readonly user?: { readonly A: Matrix; readonly B: Matrix | null; readonly units: Units };
}

export interface EigsProblem {
  readonly session: Session;
  readonly backend: Backend;
  readonly options: EigsOptions;
  readonly sources: Sources;
  readonly A: ScaledOperator;
  readonly B: ScaledOperator | null;
  readonly order: number;
  /** The part of the norm of A that is not owed to a few stiff lines. */
  readonly softNorm: number;
  /** The value of `session.iterations` at which to give up. */
  readonly limit: number;
  /** The largest real and imaginary parts of the Ritz values seen. */
  readonly extent: { re: number; im: number };
  readonly wanted: EigsWanted;
  /** Whether left vectors are computed. */
  readonly twoSided: boolean;
  /** The more wanted a value, the higher. Scores differ by no more than the values do. */
  score(value: Complex): number;
}

/** What a method found, before any true residual is known. On a real back end the vectors are packed. */
export interface Estimate {
  readonly values: Complex[];
  readonly right: Block;
  readonly left?: Block;
  /** The condition of each value in the projected problem. It is a hint, unless that was the whole. */
  readonly hints?: number[];
  readonly status: Status;
}

/** Vectors to start from, where they are not to be random. */
export interface Start {
  readonly right?: AnyDense;
  readonly left?: AnyDense;
}

function scaledWish(wanted: EigsWanted, scale: number): EigsWanted {
  if (!('center' in wanted)) return wanted;
  const center = timesReal(wanted.center, scale);
  const radius = wanted.kind === 'region' ? wanted.radius * scale : 0;
  if (!(modulus(center) + radius < 2 ** 500)) {
    throw new RitzkitError('invalid-option', 'sigma, disc or interval is too large for the scale of this matrix.');
  }
  if (wanted.kind === 'nearest') return { ...wanted, center };
  return { ...wanted, center, radius, height: wanted.height && wanted.height * scale };
}

export function scoreFor(wanted: EigsWanted, real: boolean): EigsProblem['score'] {
  if ('center' in wanted) return (value) => -separation(value, wanted.center);
  if (wanted.kind === 'largest-magnitude') return modulus;
  const sign = wanted.kind.startsWith('largest') ? 1 : -1;
  if (wanted.kind.endsWith('real')) return ({ re }) => sign * re;
  return ({ im }) => sign * (real ? Math.abs(im) : im);
}

export async function bindProblem(
  session: Session,
  sources: Sources,
  options: EigsOptions,
  wish: EigsWanted,
): Promise<EigsProblem> {
  const { backend } = session;
  const twoSided = options.left === true || TWO_SIDED.includes(options.method ?? '');
  const A = await bindOperator(session, sources.A, { adjoint: twoSided });
  const B = sources.B && (await bindOperator(session, sources.B, { name: 'B', adjoint: twoSided, counted: false }));
  const wanted = scaledWish(wish, A.scale / (B?.scale ?? 1));
  const score = scoreFor(wanted, !backend.complex);
  const softNorm = softNormOf(sources.A, A, backend.unitRoundoff);
  // Crowded values take tens of steps for each unknown.
  const limit = options.maxIterations ?? session.iterations + 100_000 + 100 * A.rows;
  return {
    session,
    backend,
    options,
    sources,
    A,
    B,
    order: A.rows,
    softNorm,
    limit,
    extent: { re: 0, im: 0 },
    wanted,
    twoSided,
    score,
  };
}

/** The residual that `converged` allows a unit vector x, given ‖Bx‖ and, if it is known, ‖|A|·|x|‖. */
export const allowedResidual = ({ session, softNorm, B }: EigsProblem, value: Complex, weight = 1, reach = 0): number =>
  pairLimit(accuracyOf(session), { value: modulus(value), norm: softNorm, normOfB: B?.norm, weighted: weight, reach });

export const iterationsLeft = ({ session, limit }: EigsProblem): number => Math.max(0, limit - session.iterations);

/** A new block that holds V·Y. */
export function combination(backend: Backend, V: Block, Y: AnyDense): Block {
  const product = backend.block(V.rows, Y.cols);
  backend.gemm(product, V.columns(0, Y.rows), backend.upload(Y));
  return product;
}

/** A new block that holds VᴴW. */
export function gram(backend: Backend, V: Block, W: Block): Block {
  const product = backend.block(V.cols, W.cols);
  backend.gemm(product, V, W, { adjointA: true });
  return product;
}

/** A new block that holds M·X, or X itself if there is no M. */
export function product({ backend }: EigsProblem, M: Operator | null, X: Block): Block {
  if (!M) return X;
  const Y = backend.block(X.rows, X.cols);
  M.apply(Y, X);
  return Y;
}
