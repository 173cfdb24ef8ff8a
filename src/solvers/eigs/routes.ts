// The routes of `eigs`: in balanced units first if the given ones are uneven, and otherwise in those only if the answer
// proves to be ill conditioned. Within each, a small matrix is solved whole and a large one by a Krylov method.

import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { isStiff } from '../../drivers/stiffness.ts';
import { canRescale, generalPencilUnits, inUnits, inverseUnits } from '../../drivers/units.ts';
import { complexOf } from '../../linalg/host/complex.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { rowsScaled } from '../../matrix/equilibration.ts';
import { isMatrix } from '../../matrix/input.ts';
import { gershgorinInterval, quantileOf } from '../../matrix/properties.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { moduli, reciprocals } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { areTrustworthy } from './condition.ts';
import { foldedStart, solveByKrylov } from './krylov.ts';
import { solveByFilter } from './methods/filter.ts';
import { hasStraightEdge, searchBeyondEdge } from './methods/second-search.ts';
import { solveWhole } from './methods/whole.ts';
import type { EigsOptions, EigsResult, EigsWanted } from './options.ts';
import { TWO_SIDED } from './options.ts';
import type { EigsProblem, Sources, Start } from './problem.ts';
import { bindProblem, iterationsLeft, scoreFor } from './problem.ts';
import type { Verified } from './verify.ts';
import { present } from './verify.ts';

/** Up to these orders a Schur form takes less time than one Krylov search, and than two with a factor. */
const WHOLE_ORDER = { once: 60, twice: 300 };
/** Times that a second search may send the first back with values that it had passed over. */
const MOST_RETURNS = 4;

export interface EigsRequest {
  readonly sources: Sources;
  readonly options: EigsOptions;
  readonly wish: EigsWanted;
  /** In the user's units. */
  readonly start: Start;
}

type EigsAnswer = Omit<EigsResult, 'stats'> & { readonly notes: string[]; readonly isIllConditioned: boolean };

export function sourcesInUnits(sources: Sources, units: Units | null): Sources {
  const { A, B, inverse } = sources;
  if (!units || !isMatrix(A) || (B && !isMatrix(B))) return sources;
  const scaledInverse = inverse && inUnits(inverse, inverseUnits(units));
  return { ...sources, A: inUnits(A, units), B: B && inUnits(B, units), inverse: scaledInverse, user: { A, B, units } };
}

/** Units that even out the pencil, or null if it needs none or cannot be given any. */
export const unitsOf = ({ A, B, inverse }: Sources, thorough: boolean): Units | null =>
  (!B || isMatrix(B)) && canRescale(inverse) ? generalPencilUnits(A, B, thorough) : null;

function isWholeCheapest(problem: EigsProblem): boolean {
  const { sources, options, order, backend } = problem;
  const asksForKrylov = [options.method, options.start, options.basisSize, options.blockSize, options.inverse].some(
    (option) => option !== undefined,
  );
  if (asksForKrylov || sources.B || !isMatrix(sources.A) || isStiff(sources.A, backend.unitRoundoff)) return false;
  const isEdge = problem.wanted.kind.endsWith('real') || problem.wanted.kind.endsWith('imaginary');
  return isEdge ? order <= WHOLE_ORDER.twice : order <= WHOLE_ORDER.once / backend.traits.advantage;
}

/**
 * Stiff rows on the far side bury a real edge in the rounding of products. Its values are then sought as those nearest
 * to Gershgorin's bound, through an inverse.
 */
function throughInverse(problem: EigsProblem): EigsProblem {
  const { sources, wanted, A, backend, softNorm } = problem;
  if (sources.B || !isStiff(sources.A, backend.unitRoundoff)) return problem;
  if (wanted.kind !== 'largest-real' && wanted.kind !== 'smallest-real') return problem;
  const bound = gershgorinInterval(sources.A, A.scale)[Number(wanted.kind === 'largest-real')];
  if (Math.abs(bound) > 2 * softNorm) return problem;
  const nearest: EigsWanted = { kind: 'nearest', count: wanted.count, center: complexOf(bound) };
  return { ...problem, wanted: nearest, score: scoreFor(nearest, !backend.complex) };
}

/** A Krylov search, and at a straight edge a second one, until the two agree. */
async function searchTwice(
  problem: EigsProblem,
  searched: EigsProblem,
  count: number,
  start: Start,
): Promise<Verified> {
  const { session, sources, backend, order } = problem;
  let found = await solveByKrylov(searched, count, start);
  const isReal = isMatrix(sources.A) && !sources.B && isHermitian(sources.A);
  if (!hasStraightEdge(problem) || isReal || count >= order - 1) return found;
  for (let returns = 0; found.status === 'converged' && !found.isComplete; returns++) {
    const own = session.iterations;
    const second = await searchBeyondEdge(problem, found);
    const isSpent = iterationsLeft(problem) === 0;
    // A Lanczos method counts its own steps, and the second search is by Arnoldi's.
    if (TWO_SIDED.includes(problem.options.method ?? '')) {
      session.note(
        `A second search, for values beyond these, took ${session.iterations - own} steps of Arnoldi's method.`,
      );
      session.iterations = own;
    }
    if (second === 'unsure') session.note('A second search saw no value beyond these, but ran out of steps.');
    if (typeof second === 'string')
      return second === 'unsure' && isSpent ? { ...found, status: 'max-iterations' } : found;
    if (returns === MOST_RETURNS || searched !== problem) {
      session.note('A second search found a value beyond these. Ask for those near it with sigma.');
      return { ...found, status: 'stagnated' };
    }
    const columns = [found, second].flatMap(({ right }) => columnsOf(right.vectors));
    found = await solveByKrylov(problem, count, {
      right: foldedStart(DenseMatrix.fromColumns(columns), backend.complex),
    });
  }
  return found;
}

async function solveInUnits(
  session: Session,
  { options, wish, start }: EigsRequest,
  sources: Sources,
): Promise<EigsAnswer> {
  const problem = await bindProblem(session, sources, options, wish);
  const { wanted, backend } = problem;
  const units = sources.user?.units;
  const [right, left] = [start.right, start.left].map(
    (given, side) =>
      given &&
      foldedStart(units ? rowsScaled(given, reciprocals(side ? units.rows : units.cols)) : given, backend.complex),
  );
  const before = session.notes.length;
  const searched = options.method ? problem : throughInverse(problem);
  let found: Verified;
  if (wanted.kind === 'region') found = await solveByFilter(problem, wanted);
  else if (options.method === 'dense' || isWholeCheapest(problem)) {
    session.method = 'dense';
    found = await solveWhole(problem);
  } else found = await searchTwice(problem, searched, wanted.count, { right, left });
  const result = present(problem, found);
  const isIllConditioned = result.converged && !(await areTrustworthy(searched, found, wish));
  const verdict = isIllConditioned && { converged: false, status: 'stagnated' as const };
  return { ...result, ...verdict, isIllConditioned, notes: session.notes.splice(before) };
}

/** `first` are the request's matrices in the units to try first. */
export async function solveEigs(
  session: Session,
  request: EigsRequest,
  first: Sources,
): Promise<Omit<EigsResult, 'stats'>> {
  const { sources, options } = request;
  let last: EigsAnswer | undefined;
  const route = (inThese: Sources): Route<EigsAnswer> => ({
    name: session.method,
    run: async () => (last = await session.backend.scope(() => solveInUnits(session, request, inThese))),
  });
  const isSpent = (): boolean => session.iterations >= (options.maxIterations ?? Infinity);
  async function* routes(): AsyncGenerator<Route<EigsAnswer>> {
    const { linearization } = sources;
    if (linearization) {
      const size = await linearization.sizeOf(session, request.wish);
      yield route(sourcesInUnits(sources, linearization.unitsAt(size)));
      if (isSpent()) return;
      const found = last ? quantileOf(moduli(last.values), 0.75) : size;
      // Within a factor of 16 the new units would be no better.
      if (found < Infinity && Math.abs(Math.log2(found / size)) > 4)
        yield route(sourcesInUnits(sources, linearization.unitsAt(found)));
      const units = isSpent() ? null : unitsOf(sources, true);
      if (!isSpent()) yield route(sourcesInUnits(sources, units));
      return;
    }
    yield route(first);
    if (isSpent()) return;
    // Scaling back can magnify the errors of the vectors: Watkins, "A case where balancing is harmful" (2006).
    if (first.user && !last?.isIllConditioned) yield route(sources);
    const units = first.user || (options.method && !last?.isIllConditioned) ? null : unitsOf(sources, true);
    if (units) yield route(sourcesInUnits(sources, units));
  }
  const {
    notes,
    isIllConditioned: _,
    ...result
  } = await runRoutes(session, routes(), { isFinal: ({ converged }) => converged, error: () => 0 });
  session.notes.push(...notes);
  session.report({ phase: 'done', fraction: 1 });
  return result;
}
