// Sparse factorisations of A − σB, and the counts of eigenvalues that Sylvester's law of inertia draws from them.

import { RitzkitError } from '../../core/errors.ts';
import { analyzeLdl, factorLdl, inertiaOf, type LdlAnalysis, type LdlFactor } from '../../linalg/sparse/ldl.ts';
import type { Inertia } from '../../linalg/sparse/multifrontal.ts';
import { SparseSums } from '../../matrix/arithmetic.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { realPart } from '../../matrix/values.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { EigshProblem } from './problem.ts';
import { refuseIndefinite } from './problem.ts';

/** No finite eigenvalue is this far past ‖A‖/‖B‖, and a shift this far still leaves A five digits. */
const BEYOND = 2 ** 36;
/** The same in buckling, where A is ill conditioned and needs more of its digits. Load factors past it are infinite. */
const BEYOND_IN_BUCKLING = 2 ** 20;

/** The least and the most eigenvalues that can lie under a point. They differ if it is within rounding of some. */
export type CountRange = readonly [least: number, most: number];

export class ShiftedPencil {
  readonly analysis: LdlAnalysis;
  /** Whether some unknowns with no mass are Lagrange multipliers. */
  hasConstraints = false;
  private readonly problem: EigshProblem;
  /** A and B as they were given. */
  private readonly A: AnySparse;
  private readonly B: AnySparse;
  private readonly sums: SparseSums;
  private readonly inertias = new Map<number, Inertia>();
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
    const B = sources.B ? toSparse(sources.B) : SparseMatrix.identity(problem.order);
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
    const [factor, massScale] = [sign * this.problem.A.scale, this.problem.B?.scale ?? 1];
    let most = -Infinity;
    for (let i = 0; i < mass.length; i++)
      if (mass[i] > 0) most = Math.max(most, (factor * stiffness[i]) / (massScale * mass[i]));
    return most;
  }

  /** The factor of A − σB. The session closes it at the latest. */
  async factor(sigma: number): Promise<LdlFactor> {
    const { session } = this.problem;
    session.report({ phase: 'factorising', fraction: 0 });
    const factor = session.own(await factorLdl(this.analysis, this.shifted(sigma), session.checkpoint));
    this.inertias.set(sigma, factor.inertia);
    return factor;
  }

  /** It costs a factorisation, unless one has been made at this very point. In buckling only differences are counts. */
  async countBelow(value: number): Promise<CountRange> {
    const { problem } = this;
    if (problem.isBuckling) return this.countLoadFactors(value);
    if (!Number.isFinite(value)) return value < 0 ? [0, 0] : [problem.dimension, problem.dimension];
    const { negative, zero } = this.finitePart(await this.inertiaAt(value));
    return [negative, negative + zero];
  }

  /** With A definite, A − τB has a negative pivot for each eigenvalue between 0 and τ (Grimes, Lewis and Simon). */
  private async countLoadFactors(value: number): Promise<CountRange> {
    const { problem } = this;
    const { positive } = await this.inertiaAt(0);
    const faults = problem.order - positive;
    if (faults > 0) refuseIndefinite(problem, `${faults} of its eigenvalues ${faults > 1 ? 'are' : 'is'} not positive`);
    const far = (BEYOND_IN_BUCKLING * problem.norm) / (problem.B?.norm || 1);
    const { negative, zero } = await this.inertiaAt(Math.max(-far, Math.min(far, value)));
    // From this origin no count is 0 or the order, which would mean an end of the spectrum.
    const origin = 2 * problem.order + 1;
    return value < 0 ? [origin - negative - zero, origin - negative] : [origin + negative, origin + negative + zero];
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

  /** The part of an inertia that is owed to finite eigenvalues. */
  finitePart({ negative, zero }: Inertia): { negative: number; zero: number } {
    return { negative: Math.max(0, negative - this.fixed.negative), zero: Math.max(0, zero - this.fixed.zero) };
  }

  private async inertiaAt(sigma: number): Promise<Inertia> {
    const { session } = this.problem;
    session.usesHost('counts of eigenvalues');
    const inertia =
      this.inertias.get(sigma) ?? (await inertiaOf(this.analysis, this.shifted(sigma), session.checkpoint));
    this.inertias.set(sigma, inertia);
    return inertia;
  }

  private shifted(sigma: number): AnySparse {
    const { A, B } = this.problem;
    return this.sums.at(A.scale, -sigma * (B?.scale ?? 1));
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
