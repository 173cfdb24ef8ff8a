// Sparse factorisations of A − σB, and the counts of eigenvalues that Sylvester's law of inertia draws from them.

import { RitzkitError } from '../../core/errors.ts';
import { analyzeLdl, factorLdl, inertiaOf, type LdlAnalysis, type LdlFactor } from '../../linalg/sparse/ldl.ts';
import type { Inertia } from '../../linalg/sparse/multifrontal.ts';
import { SparseSums } from '../../matrix/arithmetic.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { realPart } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { EigshProblem } from './problem.ts';

/** Eigenvalues of B under this share of its diagonal count as zero. */
const NULL_MASS = 1e-12;

/** No finite eigenvalue is this far past ‖A‖/‖B‖, and a shift this far still leaves A five digits. */
const BEYOND = 2 ** 36;

export class ShiftedPencil {
  readonly analysis: LdlAnalysis;
  /** Whether some unknowns with no mass are Lagrange multipliers. */
  hasConstraints = false;
  private readonly problem: EigshProblem;
  /** A as it was given, and B scaled. */
  private readonly A: AnySparse;
  private readonly B: AnySparse;
  private readonly sums: SparseSums;
  private fixed = { negative: 0, zero: 0 };

  private constructor(problem: EigshProblem, B: AnySparse, sums: SparseSums, analysis: LdlAnalysis) {
    this.problem = problem;
    this.A = sums.pattern;
    this.B = B;
    this.sums = sums;
    this.analysis = analysis;
  }

  /** Orders the pencil and predicts the cost of a factor, with no effort to get under `maxFlops` from far above. Gives null if a matrix is not stored. */
  static async analyze(problem: EigshProblem, maxFlops?: number): Promise<ShiftedPencil | null> {
    const { session, sources } = problem;
    if (!isMatrix(sources.A) || (sources.B && !isMatrix(sources.B))) return null;
    const B = sources.B ? toSparse(sources.B).scaled(problem.B?.scale ?? 1) : SparseMatrix.identity(problem.order);
    const sums = new SparseSums(toSparse(sources.A), B);
    session.report({ phase: 'ordering', fraction: 0 });
    return new ShiftedPencil(problem, B, sums, await analyzeLdl(sums.pattern, session.checkpoint, { maxFlops }));
  }

  /** An interval that holds every eigenvalue. */
  bounds(): [number, number] {
    return this.problem.B ? [-Infinity, Infinity] : gershgorinInterval(this.A, this.problem.A.scale);
  }

  /** The largest of sign·a_ii/b_ii. Each is a Rayleigh quotient, so the spectrum reaches at least that far. */
  farthestQuotient(sign: number): number {
    const [stiffness, mass] = [this.A, this.B].map((matrix) => realPart(matrix.diagonal()));
    const factor = sign * this.problem.A.scale;
    let most = -Infinity;
    for (let i = 0; i < mass.length; i++) if (mass[i] > 0) most = Math.max(most, (factor * stiffness[i]) / mass[i]);
    return most;
  }

  /** A distance from `value` that is well clear of the rounding errors of a factor. */
  resolution(value: number): number {
    const { backend, softNorm, B } = this.problem;
    return 64 * backend.unitRoundoff * ((softNorm || 1) / (B?.norm ?? 1) + Math.abs(value));
  }

  /** The factor of A − σB. The session closes it at the latest. */
  async factor(sigma: number): Promise<LdlFactor> {
    const { session } = this.problem;
    session.report({ phase: 'factorising', fraction: 0 });
    session.usesHost('the sparse factorisation and its solves');
    return session.own(await factorLdl(this.analysis, this.shifted(sigma), session.checkpoint));
  }

  /** The least and the most eigenvalues that can lie under `value`. They differ if it is within rounding of some. */
  async countBelow(value: number): Promise<readonly [least: number, most: number]> {
    if (!Number.isFinite(value)) return value < 0 ? [0, 0] : [this.problem.dimension, this.problem.dimension];
    this.problem.session.usesHost('counts of eigenvalues');
    const { negative, zero } = this.finitePart(await this.inertiaAt(value));
    return [negative, negative + zero];
  }

  /**
   * With a singular B, A − σB has pivots that no σ changes: a negative one for each constraint, and a zero for each
   * vector that both matrices lose. They are counted from far outside the spectrum, and with them the finite values.
   */
  async discountInfiniteValues(): Promise<void> {
    const { problem } = this;
    const far = (BEYOND * (problem.norm || 1)) / (problem.B?.norm ?? 1);
    const [below, above] = [await this.inertiaAt(-far), await this.inertiaAt(far)];
    this.fixed = below;
    this.hasConstraints = above.negative - below.negative < problem.dimension;
    problem.dimension = Math.min(problem.dimension, above.negative - below.negative);
    if (problem.dimension <= 0)
      throw new RitzkitError('singular', 'The constraints leave the pencil no finite eigenvalue.');
  }

  /** A column of 1 for each unknown with mass and 0 for the others, if there are any. */
  massMask(): Block | undefined {
    const { problem, B } = this;
    const marks = problem.dimension < problem.order ? realPart(B.diagonal()).map(Math.sign) : null;
    return marks?.includes(0) ? problem.backend.upload(new DenseMatrix(B.rows, 1, marks)) : undefined;
  }

  /** The part of an inertia that is owed to finite eigenvalues. */
  finitePart({ negative, zero }: Inertia): { negative: number; zero: number } {
    return { negative: Math.max(0, negative - this.fixed.negative), zero: Math.max(0, zero - this.fixed.zero) };
  }

  private inertiaAt(sigma: number): Promise<Inertia> {
    return inertiaOf(this.analysis, this.shifted(sigma), this.problem.session.checkpoint);
  }

  private shifted(sigma: number): AnySparse {
    return this.sums.at(this.problem.A.scale, -sigma);
  }
}

/** factor⁻¹·M, where a missing M is the identity. */
export function solveAfter({ backend }: EigshProblem, factor: LdlFactor, M?: Operator): Pick<Operator, 'apply'> {
  return {
    apply(y, x) {
      if (M) M.apply(y, x);
      else backend.copy(y, x);
      backend.onHost(y, y, (values) => factor.solve(values, true));
    },
  };
}

function refuseIndefinite(reason: string): never {
  throw new RitzkitError(
    'not-definite',
    `B must be positive definite or semidefinite, but ${reason}. Use eigs for an indefinite B.`,
  );
}

/** A stored B that has passed its check. */
export interface Mass {
  /** Factors B. Gives null if B is singular or the factor would not fit. */
  factor(): Promise<LdlFactor | null>;
}

/** Refuses an indefinite B, and sets `problem.dimension` to its rank. Gives null for a B that is not stored. */
export async function checkMass(problem: EigshProblem): Promise<Mass | null> {
  const { sources, session, order } = problem;
  if (!sources.B || !isMatrix(sources.B)) return null;
  const B = toSparse(sources.B).scaled(problem.B?.scale ?? 1);
  const diagonal = realPart(B.diagonal());
  const negativeAt = diagonal.findIndex((entry) => entry < 0);
  if (negativeAt >= 0) refuseIndefinite(`its diagonal entry ${negativeAt} is negative`);
  // Shifts in proportion to the diagonal make the counts independent of the units of each unknown.
  const shifted = new SparseSums(B, SparseMatrix.fromDiagonal(diagonal.map((entry) => entry || 1)));
  let pending: Promise<LdlAnalysis> | undefined;
  const analysis = (): Promise<LdlAnalysis> => {
    pending ??= analyzeLdl(shifted.pattern, session.checkpoint);
    return pending;
  };
  if (gershgorinInterval(B)[0] <= NULL_MASS && (await analysis()).fits) {
    const inertiaAt = async (shift: number) => inertiaOf(await analysis(), shifted.at(1, shift), session.checkpoint);
    session.usesHost('the check that B is definite');
    problem.dimension = (await inertiaAt(-NULL_MASS)).positive;
    const negative = problem.dimension < order ? (await inertiaAt(NULL_MASS)).negative : 0;
    if (negative > 0) refuseIndefinite(`${negative} of its eigenvalues ${negative > 1 ? 'are' : 'is'} negative`);
    if (problem.dimension === 0)
      throw new RitzkitError('not-definite', 'B is zero, so the pencil has no finite eigenvalues.');
  }
  return {
    async factor() {
      if (problem.dimension < order || !(await analysis()).fits) return null;
      session.usesHost('the factorisation of B and its solves');
      return session.own(await factorLdl(await analysis(), B, session.checkpoint));
    },
  };
}
