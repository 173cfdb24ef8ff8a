// The user's problem on the back end, with A, b and the weights each scaled to a norm near 1.

import { RitzkitError } from '../../core/errors.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { EVEN } from '../../matrix/equilibration.ts';
import { isMatrix, toVector } from '../../matrix/input.ts';
import { columnNorms, scaling, spreadOf } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import { largestMagnitude, moduli, realPart, unitScale, type ValuesInput } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import { ratio, sqrt } from '../../runtime/expression.ts';
import { bindOperator, type OperatorSource, toOperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { imageOf, type Mapping, multiply, multiplyAdjoint, Space, sourceOf } from './space.ts';

/** Rounds of the power method behind the estimate of ‖A‖. */
const POWER_ROUNDS = 2;

export interface Operands {
  readonly A: OperatorSource;
  readonly b: AnyDense;
  readonly weights: OperatorSource | null;
  readonly covariance: OperatorSource | null;
}

export interface LstsqProblem extends Mapping {
  readonly session: Session;
  readonly operands: Operands;
  readonly b: Block;
  /** ‖A‖₂ from below, so the test of convergence errs on the strict side. */
  readonly norm: number;
  readonly normOfB: number;
  /** The share of ‖b‖ that is not owed to heavy rows. */
  readonly softShare: number;
  /** The lengths of the columns, if they are uneven. */
  readonly columns: Float64Array | null;
  /** ‖Aᴴb‖ */
  readonly normOfGradient: number;
  /** The factors from the user's units to these: of A alone, and of a singular value or damping. */
  readonly matrixScale: number;
  readonly valueScale: number;
  /** The same for x, and for its length in the norm of the covariance. */
  readonly xScale: number;
  readonly lengthScale: number;
}

export const notDefinite = (what: string): RitzkitError =>
  new RitzkitError('not-definite', `${what}. Weights and covariances must be positive definite, or semidefinite.`);

/** A weight, given as its diagonal, as a matrix or as an operator. */
export function toWeight(input: unknown, order: number, name: string): OperatorSource | null {
  if (input === undefined) return null;
  const isDiagonal = ArrayBuffer.isView(input) || (Array.isArray(input) && typeof input[0] !== 'object');
  const source = isDiagonal
    ? SparseMatrix.fromDiagonal(toVector(input as ValuesInput, order, name).re)
    : toOperatorSource(input, name);
  if (source.rows !== order || source.cols !== order) {
    throw new RitzkitError('size-mismatch', `${name} must be ${order}×${order}, but is ${source.rows}×${source.cols}.`);
  }
  if (!isMatrix(source)) return source;
  checkHermitian(source, name, 'It must be positive definite.');
  const at = realPart(source.diagonal()).findIndex((entry) => entry < 0);
  if (at >= 0) throw notDefinite(`${name} is negative at diagonal entry ${at} (counting from 0)`);
  return source;
}

/** ‖A‖², ‖b‖² and ‖Aᴴb‖², the first from below. */
async function squaredNorms(mapping: Mapping, b: Block): Promise<Float64Array> {
  const { left, right } = mapping;
  const { backend } = left;
  const [[u], [v], squares, inverse] = [left.vectors(1), right.vectors(1), backend.coefficients(3), backend.scalar()];
  const normalize = (space: Space, vector: Block): void => {
    space.dot(squares.at(0), vector, vector);
    backend.set(inverse, ratio(1, sqrt(squares.at(0))));
    backend.combine(vector, [inverse, vector]);
  };
  left.dot(squares.at(1), b, b);
  multiplyAdjoint(mapping, v, b);
  right.dot(squares.at(2), v, v);
  backend.fillRandom(sourceOf(v));
  right.complete(v);
  normalize(right, v);
  for (let round = 0; round < POWER_ROUNDS; round++) {
    multiply(mapping, u, v);
    normalize(left, u);
    multiplyAdjoint(mapping, v, u);
    normalize(right, v);
  }
  return (await backend.read(squares))[0].re;
}

export async function bindProblem(session: Session, operands: Operands): Promise<LstsqProblem> {
  const { backend } = session;
  const bindWeight = (name: 'weights' | 'covariance') =>
    operands[name] && bindOperator(session, operands[name], { name, counted: false });
  const A = await bindOperator(session, operands.A, { adjoint: true });
  const [M, N] = [await bindWeight('weights'), await bindWeight('covariance')];
  const mapping: Mapping = {
    left: new Space(backend, A.rows, M),
    right: new Space(backend, A.cols, N),
    A: {
      rows: A.rows,
      cols: A.cols,
      apply: (y, x) => A.apply(y, imageOf(x)),
      applyAdjoint: (y, u) => adjointOf(A).apply(y, imageOf(u)),
    },
  };
  const [b] = mapping.left.vectors(1);
  const bScale = unitScale(largestMagnitude(operands.b.data));
  backend.write(sourceOf(b), operands.b, bScale);
  mapping.left.complete(b);
  const squares = await backend.scope(() => squaredNorms(mapping, b));
  if (squares.some((square) => square < 0)) throw notDefinite('A weighted norm came out negative');
  const [norm, normOfB, normOfGradient] = squares.map(Math.sqrt);
  const [rootOfM, rootOfN] = [M, N].map((weight) => Math.sqrt(weight?.scale ?? 1));
  const xScale = bScale / A.scale;
  const scales = {
    matrixScale: A.scale,
    valueScale: A.scale * rootOfM * rootOfN,
    xScale,
    lengthScale: xScale / rootOfN,
  };
  const problem = {
    ...mapping,
    ...scales,
    session,
    operands,
    b,
    norm,
    normOfB,
    normOfGradient,
    softShare: 1,
    columns: null,
  };
  // A covariance declares the units of x.
  if (!isMatrix(operands.A) || !isUneven(operands) || N) return problem;
  const roots = rootWeights(operands);
  const columns = columnNorms(operands.A, A.scale * rootOfM, roots);
  return {
    ...problem,

    columns: spreadOf(columns) > EVEN ? columns : null,
  };
}

/** A damping on the back end, with the factors from the user's x and its length to those of the damped problem. */
export interface Damping extends Pick<LstsqProblem, 'xScale' | 'lengthScale'> {
  readonly damp: number;
}

/**
 * Past 4/√u, damping makes x = Aᴴb/damp² to rounding. So a larger one is solved at that value and x is rescaled,
 * which keeps every square in the exponent range of f32.
 */
export function dampingOf({ session, valueScale, xScale, lengthScale }: LstsqProblem, given: number): Damping {
  const damp = Math.min(given * valueScale, 4 / Math.sqrt(session.backend.unitRoundoff));
  const excess = damp > 0 ? (given * valueScale) / damp : 1;
  return { damp, xScale: xScale * excess * excess, lengthScale: lengthScale * excess * excess };
}

/** The roots of the weights on the diagonal, if they are stored. */
export const rootWeights = ({ weights }: Operands): Float64Array | undefined =>
  weights && isMatrix(weights) ? moduli(weights.diagonal()).map(Math.sqrt) : undefined;

/** Whether the columns or the rows of a stored A differ widely in size. */
export function isUneven(operands: Operands): boolean {
  const { A } = operands;
  const roots = rootWeights(operands);
  return isMatrix(A) && Math.max(...scaling(A).spreads) * (roots ? spreadOf(roots) : 1) > EVEN;
}
