// The searches that the names of methods stand for.

import { ChebyshevSStepLanczos } from '../../../krylov/chebyshev-s-step.ts';
import { OneReductionLanczos } from '../../../krylov/one-reduction.ts';
import { PeriodicLanczos } from '../../../krylov/periodic.ts';
import type { Recurrence } from '../../../krylov/recurrence.ts';
import { SStepLanczos } from '../../../krylov/s-step.ts';
import { SelectiveLanczos } from '../../../krylov/selective.ts';
import { ThreeTermLanczos } from '../../../krylov/three-term.ts';
import type { Found, SearchMethod } from '../found.ts';
import type { EigshMethod } from '../options.ts';
import { lanczosSearch } from './lanczos.ts';
import { subspaceSearch } from './subspace.ts';
import type { RecurrenceMaker } from './unrestarted.ts';
import { unrestartedSearch } from './unrestarted.ts';

function onRecurrence(make: RecurrenceMaker): SearchMethod {
  return (_problem, _transform, count) => unrestartedSearch(count, make);
}

function sStep({ problem: { session, options, backend }, space }: Found): Recurrence {
  const Kind = options.basis === 'monomial' ? SStepLanczos : ChebyshevSStepLanczos;
  return new Kind(session, space, options.s ?? (backend.traits.precision === 'single' ? 2 : 3));
}

function semiOrthogonal(
  Kind: typeof PeriodicLanczos | typeof SelectiveLanczos,
  { problem: { session, options, backend, dimension }, space, target }: Found,
): Recurrence {
  const capacity = Math.min(dimension - space.locked.cols, options.basisSize ?? 200 + 10 * target.count);
  // A Ritz vector inherits a residual of the size of the lost orthogonality, so that must stay under the tolerance too.
  const threshold = Math.min(Math.sqrt(backend.unitRoundoff), Math.max(session.tol / 100, 1000 * backend.unitRoundoff));
  return new Kind(session, space, Math.max(1, capacity), threshold);
}

const oneVector: SearchMethod = (problem, _transform, count) => subspaceSearch(problem, count, 1);

const searches = (): Partial<Record<EigshMethod, SearchMethod>> => ({
  'block-lanczos': (problem, transform, count) =>
    lanczosSearch(problem, transform, count, problem.options.blockSize ?? 4),
  'two-pass-lanczos': onRecurrence(({ problem, space }, work) => new ThreeTermLanczos(problem.session, space, work)),
  'one-reduction-lanczos': onRecurrence(
    ({ problem, space }, work) => new OneReductionLanczos(problem.session, space, work),
  ),
  's-step-lanczos': onRecurrence(sStep),
  'periodic-lanczos': onRecurrence((found) => semiOrthogonal(PeriodicLanczos, found)),
  'selective-lanczos': onRecurrence((found) => semiOrthogonal(SelectiveLanczos, found)),
  subspace: (problem, _transform, count) => subspaceSearch(problem, count, problem.options.blockSize ?? 2 * count + 4),
  power: oneVector,
  'inverse-iteration': oneVector,
});

/** Methods that only name a transformation run thick-restart Lanczos on it. */
export const searchFor = (method: EigshMethod | undefined): SearchMethod =>
  (method && searches()[method]) ?? lanczosSearch;

/** Their savings in reductions rest on the plain inner product of A itself. */
export const PLAIN_ONLY: readonly EigshMethod[] = [
  'one-reduction-lanczos',
  's-step-lanczos',
  'periodic-lanczos',
  'selective-lanczos',
];
