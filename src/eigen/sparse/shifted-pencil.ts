// Sparse factorisations of A − σB, and the counts of eigenvalues that Sylvester's law of inertia draws from them.
import type { Operator } from '../../backend/operator.ts';
import { RitzkitError } from '../../core/errors.ts';
import { analyzeLdl, factorLdl, inertiaOf, type LdlAnalysis, type LdlFactor } from '../../factor/ldl.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { partsOf, realPart, zeros } from '../../matrix/values.ts';
import type { Problem } from './problem.ts';

/** Eigenvalues of B under this share of its diagonal count as zero. */
const NULL_MASS = 1e-12;

/** A + b·B for two matrices that store the same entries. */
function combineEntries(A: AnySparse, B: AnySparse, b: number): AnySparse {
  const values = zeros(A.nnz, A.complex || B.complex);
  for (const [matrix, factor] of [
    [A, 1],
    [B, b],
  ] as const) {
    partsOf(matrix.values).forEach((part, p) => {
      const sum = partsOf(values)[p];
      for (let at = 0; at < part.length; at++) sum[at] += factor * part[at];
    });
  }
  return new SparseMatrix(A.rows, A.cols, A.indptr, A.indices, values);
}

export class ShiftedPencil {
  /** The scaled matrices, both on the union of their patterns. */
  readonly A: AnySparse;
  readonly B: AnySparse;
  readonly analysis: LdlAnalysis;
  private readonly problem: Problem;

  private constructor(problem: Problem, A: AnySparse, B: AnySparse, analysis: LdlAnalysis) {
    this.problem = problem;
    this.A = A;
    this.B = B;
    this.analysis = analysis;
  }

  /** Orders the pencil and predicts the cost of a factor, with no effort to get under `maxFlops` from far above. Gives null if a matrix is not stored. */
  static async analyze(problem: Problem, maxFlops?: number): Promise<ShiftedPencil | null> {
    const { session, sources } = problem;
    if (!isMatrix(sources.A) || (sources.B && !isMatrix(sources.B))) return null;
    const [first, second] = [
      toSparse(sources.A),
      sources.B ? toSparse(sources.B) : SparseMatrix.identity(problem.order),
    ];
    const A = addSparse(first, second, 0).scaled(problem.A.scale);
    const B = addSparse(first.scaled(0), second, problem.B?.scale ?? 1);
    session.report({ phase: 'ordering', fraction: 0 });
    return new ShiftedPencil(problem, A, B, await analyzeLdl(B, session.checkpoint, { maxFlops }));
  }

  /** A distance from `value` that is well clear of the rounding errors of a factor. */
  resolution(value: number): number {
    const { backend, norm, B } = this.problem;
    return 64 * backend.unitRoundoff * ((norm || 1) / (B?.norm ?? 1) + Math.abs(value));
  }

  /** The factor of A − σB. The session closes it at the latest. */
  async factor(sigma: number): Promise<LdlFactor> {
    const { session } = this.problem;
    session.report({ phase: 'factorising', fraction: 0 });
    session.usesHost('the sparse factorisation and its solves');
    return session.own(await factorLdl(this.analysis, combineEntries(this.A, this.B, -sigma), session.checkpoint));
  }

  /** The least and the most eigenvalues that can lie under `value`. They differ if it is within rounding of some. */
  async countBelow(value: number): Promise<readonly [least: number, most: number]> {
    if (!Number.isFinite(value)) return value < 0 ? [0, 0] : [this.problem.dimension, this.problem.dimension];
    this.problem.session.usesHost('counts of eigenvalues');
    const { negative, zero } = await inertiaOf(
      this.analysis,
      combineEntries(this.A, this.B, -value),
      this.problem.session.checkpoint,
    );
    return [negative, negative + zero];
  }
}

/** factor⁻¹·M, where a missing M is the identity. */
export function solveAfter({ backend }: Problem, factor: LdlFactor, M?: Operator): Pick<Operator, 'apply'> {
  return {
    apply(y, x) {
      M?.apply(y, x);
      backend.onHost(y, M ? y : x, (values) => factor.solve(values, true));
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
export async function checkMass(problem: Problem): Promise<Mass | null> {
  const { sources, session, order } = problem;
  if (!sources.B || !isMatrix(sources.B)) return null;
  const B = toSparse(sources.B).scaled(problem.B?.scale ?? 1);
  const diagonal = realPart(B.diagonal());
  const negativeAt = diagonal.findIndex((entry) => entry < 0);
  if (negativeAt >= 0) refuseIndefinite(`its diagonal entry ${negativeAt} is negative`);
  let pending: Promise<LdlAnalysis> | undefined;
  const analysis = (): Promise<LdlAnalysis> => {
    pending ??= analyzeLdl(addSparse(B, SparseMatrix.identity(order), 1), session.checkpoint);
    return pending;
  };
  if (gershgorinInterval(B)[0] <= NULL_MASS && (await analysis()).fits) {
    // Shifts in proportion to the diagonal make the counts independent of the units of each unknown.
    const weights = SparseMatrix.fromDiagonal(diagonal.map((entry) => entry || 1));
    const inertiaAt = async (shift: number) =>
      inertiaOf(await analysis(), addSparse(B, weights, shift), session.checkpoint);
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
