// The check that a stored B is definite or semidefinite, and its factor. Each way of checking is tried only if the
// cheaper ones fail: Gershgorin's discs, a Lanczos probe, and a count by inertia.

import { RitzkitError } from '../../core/errors.ts';
import { probeForMissedValues } from '../../krylov/missed-values.ts';
import type { LdlAnalysis, LdlFactor } from '../../linalg/sparse/ldl.ts';
import { analyzeLdl, factorLdl, inertiaOf } from '../../linalg/sparse/ldl.ts';
import { SparseSums } from '../../matrix/arithmetic.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { realPart, scaledValues } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { Operator } from '../../runtime/operator.ts';
import { betweenRoots, NULL_MASS } from './lumped-mass.ts';
import type { EigshProblem } from './problem.ts';
import { refuseIndefinite } from './problem.ts';

/**
 * Beside its diagonal, a mass matrix has the eigenvalues of its elements' matrices at worst, whatever the mesh (Wathen,
 * IMA J. Numer. Anal. 7, 1987). A probe clears those in some 60 steps, and a B that takes this many is no such matrix.
 */
const PROBE_STEPS = 200;
/** The least eigenvalue of B, beside its diagonal, that a probe vouches for. It is clear of rounding in f32 too. */
const CLEARLY_DEFINITE = 1e-4;

type MassFactorisation<R> = (analysis: LdlAnalysis, matrix: AnySparse, checkpoint: Checkpoint) => Promise<R>;

/** A stored B that has passed its check. */
export interface Mass {
  /** Factors B. Gives null if B is singular or the factor would not fit. */
  factor(): Promise<LdlFactor | null>;
}

/** Whether a probe finds no eigenvalue of B near or under zero, in the units where it has a unit diagonal. */
function probesDefinite(
  { session, backend, order }: EigshProblem,
  B: Operator,
  diagonal: Float64Array,
): Promise<boolean> {
  return backend.scope(async () => {
    const start = backend.block(order);
    const { iterations } = session;
    backend.fillRandom(start);
    const space = { operator: betweenRoots(backend, B, diagonal), locked: start.columns(0, 0) };
    const verdict = await probeForMissedValues(session, space, {
      start,
      below: CLEARLY_DEFINITE,
      maxSteps: PROBE_STEPS,
    });
    session.iterations = iterations;
    return verdict === 'none';
  });
}

/** Refuses an indefinite B, and sets `problem.dimension` to its rank. Gives null for a B that is not stored. */
export async function checkMass(problem: EigshProblem): Promise<Mass | null> {
  const { sources, session, order, B: bound, isBuckling } = problem;
  const definite = isBuckling ? sources.A : sources.B;
  if (!bound || !isMatrix(definite)) return null;
  const diagonal = scaledValues(realPart(definite.diagonal()), (problem.metric ?? bound).scale);
  const faultAt = diagonal.findIndex((entry) => entry < 0 || (isBuckling && entry === 0));
  if (faultAt >= 0)
    refuseIndefinite(problem, `its diagonal entry ${faultAt} is ${diagonal[faultAt] ? 'negative' : 'zero'}`);
  // The stiffness of a buckling problem is checked by the inertia of its own factor.
  if (isBuckling) return null;
  let pending: Promise<[SparseSums, LdlAnalysis]> | undefined;
  const analyze = async (): Promise<[SparseSums, LdlAnalysis]> => {
    // Shifts in proportion to the diagonal make the counts independent of the units of each unknown.
    const shifted = new SparseSums(toSparse(definite), SparseMatrix.fromDiagonal(diagonal.map((entry) => entry || 1)));
    return [shifted, await analyzeLdl(shifted.pattern, session.checkpoint)];
  };
  const withShift = async <R>(work: MassFactorisation<R>, shift: number): Promise<R | null> => {
    pending ??= analyze();
    const [shifted, analysis] = await pending;
    return analysis.fits ? work(analysis, shifted.at(bound.scale, shift), session.checkpoint) : null;
  };
  const isDefinite =
    gershgorinInterval(definite, bound.scale)[0] > NULL_MASS ||
    (diagonal.every((entry) => entry > NULL_MASS) && (await probesDefinite(problem, bound, diagonal)));
  if (!isDefinite) {
    session.usesHost('the check that B is definite');
    problem.dimension = (await withShift(inertiaOf, -NULL_MASS))?.positive ?? order;
    const negative = problem.dimension < order && (await withShift(inertiaOf, NULL_MASS))?.negative;
    if (negative) refuseIndefinite(problem, `${negative} of its eigenvalues ${negative > 1 ? 'are' : 'is'} negative`);
    if (problem.dimension === 0)
      throw new RitzkitError('not-definite', 'B is zero, so the pencil has no finite eigenvalues.');
  }
  return {
    async factor() {
      const factor = problem.dimension === order ? await withShift(factorLdl, 0) : null;
      if (!factor) return null;
      session.own(factor);
      session.runsOnHost('the factorisation of B and its solves');
      return factor;
    },
  };
}
