// Joins a method to the spectral transformation that a request needs, and keeps the analysis that they share.

import { RitzkitError } from '../../core/errors.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import type { SearchPlan } from './complete-search.ts';
import { completeSearch } from './complete-search.ts';
import type { Mass } from './mass.ts';
import { filteredInterval, filteredNearest } from './methods/band-filter.ts';
import { designFilter, filteredLanczos } from './methods/chebyshev.ts';
import { searchOwnInverse } from './methods/inverse-search.ts';
import { lobpcg, lobpcgWidth } from './methods/lobpcg.ts';
import { ShiftInvert } from './methods/shift-invert.ts';
import { PLAIN_ONLY, searchFor } from './methods/table.ts';
import { wholeSpace } from './methods/whole-space.ts';
import type { EigshMethod } from './options.ts';
import { preconditionerFor } from './preconditioner.ts';
import type { EigshOutcome, EigshProblem } from './problem.ts';
import { ShiftedPencil, solveAfter } from './shifted-pencil.ts';
import { surveySpectrum, surveySteps } from './survey.ts';
import { plainTransform } from './transform.ts';
import type { EigshWanted, NearestWanted, Which } from './wanted.ts';

/** An ordering that gave up is repeated once this many times more can be spent. */
const WORTH_REORDERING = 4;

function refuseMethod(method: string, need: string): never {
  throw new RitzkitError('invalid-option', `Method '${method}' ${need}. Leave out method to let eigsh choose.`);
}

export class EigshStrategy {
  readonly problem: EigshProblem;
  readonly wanted: EigshWanted;
  readonly mass: Mass | null;
  private analysed: ShiftedPencil | null = null;
  private flopsAllowed = 0;

  constructor(problem: EigshProblem, wanted: EigshWanted, mass: Mass | null) {
    this.problem = problem;
    this.wanted = wanted;
    this.mass = mass;
  }

  async named(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    const { kind } = wanted;
    const isInterior = kind === 'nearest' || kind === 'interval';
    problem.session.method = method;
    if (method === 'dense') return wholeSpace(problem, wanted);
    if (problem.B && PLAIN_ONLY.includes(method)) refuseMethod(method, 'does not take B');
    if (problem.B && method === 'chebyshev' && (isInterior || !problem.lumped))
      refuseMethod(method, 'does not take B, except a positive diagonal one for an end of the spectrum');
    if (isInterior && ['lobpcg', 'two-pass-lanczos', ...PLAIN_ONLY].includes(method))
      refuseMethod(method, 'finds only the ends of the spectrum');
    if (problem.inverse && method === 'chebyshev') refuseMethod(method, 'does not take an inverse');
    if (problem.inverse || method === 'shift-invert' || method === 'inverse-iteration') return this.inverted(method);
    if (isInterior)
      return method === 'chebyshev' || !(await this.pencil()) ? this.banded(method) : this.inverted(method);
    if (method === 'lobpcg') return this.preconditioned(kind, wanted.count, problem.options.preconditioner ?? 'none');
    if (method === 'chebyshev') {
      if (kind === 'largest-magnitude') refuseMethod(method, "needs which 'largest' or 'smallest'");
      const survey = await surveySpectrum(problem, surveySteps(problem, wanted.count));
      return filteredLanczos(problem, kind, wanted.count, designFilter(problem, survey, kind, wanted.count));
    }
    return (await this.plain(method, kind, wanted.count)) ?? this.inverted(method);
  }

  /** Whether the cost of a factor is known without more work. */
  get isOrdered(): boolean {
    return (this.analysed?.analysis.flops ?? Infinity) <= this.flopsAllowed;
  }

  /** The ordered pencil, or null if a matrix is not stored. No effort goes on a factor of far over `maxFlops`. */
  async pencil(maxFlops = Infinity): Promise<ShiftedPencil | null> {
    if (this.analysed && (this.isOrdered || maxFlops < WORTH_REORDERING * this.flopsAllowed)) return this.analysed;
    this.analysed = await ShiftedPencil.analyze(this.problem, maxFlops);
    this.flopsAllowed = this.analysed ? maxFlops : 0;
    return this.analysed;
  }

  /** The method on A, or on B⁻¹A. Gives null if B has no inverse at hand. */
  async plain(
    method: EigshMethod,
    which: Which,
    count: number,
    limits?: Pick<SearchPlan, 'patience' | 'isTrial'>,
  ): Promise<EigshOutcome | null> {
    const { problem } = this;
    const needsFactor = problem.B && !problem.lumped;
    const factor = needsFactor && (await this.mass?.factor());
    if (needsFactor && !factor) return null;
    const transform = plainTransform(problem, which, factor ? solveAfter(problem, factor, problem.A) : undefined);
    const search = searchFor(method)(problem, transform, count);
    return completeSearch(problem, { transform, target: { count }, search, ...limits });
  }

  async inverted(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    if (problem.inverse && wanted.kind === 'nearest')
      return searchOwnInverse(problem, searchFor(method), problem.inverse, wanted);
    const pencil = await this.pencil();
    if (!pencil) {
      throw new RitzkitError(
        'invalid-argument',
        "This request needs a factorisation, so A and B must be stored matrices. For operators, give sigma with your own inverse, or ask for an end of the spectrum with method 'lobpcg'.",
      );
    }
    if (!pencil.analysis.fits) {
      throw new RitzkitError(
        'too-large',
        `The factor of A − σB would take ${Math.ceil(pencil.analysis.bytes / 2 ** 20)} MiB, which does not fit. Use method 'chebyshev' or 'lobpcg'.`,
      );
    }
    if (wanted.kind === 'largest-magnitude') {
      throw new RitzkitError('invalid-option', "With a shift, or a singular B, which must be 'largest' or 'smallest'.");
    }
    problem.session.method = method;
    problem.session.runsOnHost('the sparse factorisation and its solves');
    const solver = new ShiftInvert(problem, pencil, searchFor(method));
    if (wanted.kind === 'interval') return solver.interval(wanted.low, wanted.high);
    if (wanted.kind !== 'nearest') return solver.atEnd(wanted.kind, wanted.count);
    return wanted.side || problem.isBuckling ? solver.beside(wanted) : solver.nearest(wanted.sigma, wanted.count);
  }

  banded(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    if (problem.B) return this.inverted(method);
    problem.session.method = method;
    if (wanted.kind === 'interval') return filteredInterval(problem, wanted.low, wanted.high, searchFor(method));
    return filteredNearest(problem, wanted as NearestWanted, searchFor(method));
  }

  async preconditioned(
    which: Which,
    count: number,
    choice: PreconditionerInput,
    isOutbid?: (iterations: number) => Promise<boolean>,
  ): Promise<EigshOutcome> {
    const { problem } = this;
    problem.session.method = 'lobpcg';
    if (problem.dimension < problem.order) {
      throw new RitzkitError(
        'not-definite',
        "Method 'lobpcg' needs a definite B, and this one is singular. Leave out method and preconditioner.",
      );
    }
    return lobpcg(
      problem,
      which,
      count,
      await preconditionerFor(problem, choice, lobpcgWidth(problem, count)),
      isOutbid,
    );
  }
}
