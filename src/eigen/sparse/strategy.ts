// Chooses the method and the spectral transformation for a request.
import { RitzkitError } from '../../core/errors.ts';
import { completeSearch } from './complete-search.ts';
import { lanczosSearch } from './lanczos.ts';
import type { Wanted } from './options.ts';
import type { Outcome, Problem } from './problem.ts';
import { plainTransform } from './transform.ts';

export function solveProblem(problem: Problem, wanted: Wanted): Promise<Outcome> {
  if (wanted.kind === 'interval' || wanted.kind === 'nearest' || problem.B) {
    throw new RitzkitError('invalid-option', 'Plain Lanczos finds only the ends of the spectrum of one matrix.');
  }
  const { method = 'lanczos', blockSize = 4 } = problem.options;
  problem.session.method = method;
  const transform = plainTransform(problem, wanted.kind);
  const search = lanczosSearch(problem, transform, wanted.count, method === 'lanczos' ? 1 : blockSize);
  return completeSearch(problem, { transform, target: wanted, search });
}
