// Chebyshev acceleration of Arnoldi's method, for large sparse matrices whose spectrum proves to be nearly real.
// Saad, "Chebyshev acceleration techniques for solving nonsymmetric eigenvalue problems" (1984).
//
// Orthogonalisation costs far more than a sparse product, so the method runs on T_d of the matrix, mapped so that the
// unwanted values lie in [−1, 1]. Off the real axis |T_d| is only larger than on it. So if the values with the largest
// |T_d| are all real and at the wanted end, no complex one is more wanted. Otherwise the answer is thrown away.
import { seriesOperator } from '../../../krylov/chebyshev-series.ts';
import { type Complex, modulus, separation } from '../../../linalg/host/complex.ts';
import { SparseMatrix } from '../../../matrix/sparse.ts';
import { allowedResidual, type EigsProblem, type Start } from '../problem.ts';
import { rayleighRitz } from '../rayleigh-ritz.ts';
import type { GeneralSearch } from '../search.ts';
import { type Verified, worstExcess } from '../verify.ts';
import { krylovSchur } from './krylov-schur.ts';

/** It pays from this order, and up to this many entries a row. */
const LEAST_ORDER = 4000;
const LONGEST_ROWS = 40;
/** Plain cycles before it is considered, and the last at which it is. */
const PILOT_CYCLES = [8, 24];
const DEGREES = [5, 41];
/** acosh of T_d at the far end of the wanted values. More takes fewer products, but wastes each step on a few values. */
const AMPLIFICATION = 2.5;
/** The unwanted end is known only from Ritz values, so the interval goes this share of its length further. */
const PADDING = 0.02;

/** T_degree((A − centre)/radius). The radius is negative if the left end is wanted. */
export interface ChebyshevPlan {
  readonly centre: number;
  readonly radius: number;
  readonly degree: number;
}

/** Watches the Ritz values of a plain run, and ends it once they show that a polynomial would do better. */
export class Pilot {
  plan: ChebyshevPlan | null = null;

  private readonly problem: EigsProblem;
  private readonly count: number;
  private cycles = 0;
  private low = Infinity;
  private high = -Infinity;
  private height = 0;

  constructor(problem: EigsProblem, count: number) {
    this.problem = problem;
    this.count = count;
  }

  static suits({ options, sources, wanted, twoSided, order }: EigsProblem): boolean {
    const isSparse = sources.A instanceof SparseMatrix && sources.A.nnz <= LONGEST_ROWS * order;
    const isEnd = ['largest-magnitude', 'largest-real', 'smallest-real'].includes(wanted.kind);
    return (
      isSparse && isEnd && order >= LEAST_ORDER && !options.method && !options.blockSize && !sources.B && !twoSided
    );
  }

  /** Takes the values of a cycle, and says whether to end the run. */
  observe(values: readonly Complex[]): boolean {
    for (const { re, im } of values) {
      [this.low, this.high] = [Math.min(this.low, re), Math.max(this.high, re)];
      this.height = Math.max(this.height, Math.abs(im));
    }
    this.cycles++;
    if (this.cycles >= PILOT_CYCLES[0] && this.cycles <= PILOT_CYCLES[1]) this.plan = this.planFor(values);
    return this.plan !== null;
  }

  private planFor(values: readonly Complex[]): ChebyshevPlan | null {
    const { score, wanted } = this.problem;
    const sorted = values.toSorted((a, b) => score(b) - score(a));
    const last = sorted[this.count + 1];
    if (!last) return null;
    const byMagnitude = wanted.kind === 'largest-magnitude';
    const sign = (byMagnitude ? this.high < -this.low : wanted.kind === 'smallest-real') ? -1 : 1;
    const [far, top] = sign > 0 ? [this.low, this.high] : [-this.high, -this.low];
    const cut = byMagnitude ? Math.abs(last.re) : sign * last.re;
    const bottom = Math.max(far - PADDING * (top - far), byMagnitude ? -cut : -Infinity);
    const radius = (cut - bottom) / 2;
    // An odd degree keeps λ and −λ apart.
    const degree = Math.min(DEGREES[1], AMPLIFICATION / Math.acosh(1 + (top - cut) / radius)) | 1;
    const isFlat = degree * this.height <= radius / 2;
    return radius > 0 && degree >= DEGREES[0] && isFlat
      ? { centre: sign * (bottom + radius), radius: sign * radius, degree }
      : null;
  }
}

/** The verified answer, or null if the polynomial did not suit after all. */
export function acceleratedArnoldi(
  problem: EigsProblem,
  plan: ChebyshevPlan,
  count: number,
  start: Start,
): Promise<Verified | null> {
  const { backend, session, wanted, order } = problem;
  const { centre, radius, degree } = plan;
  const allowed = allowedResidual(problem, { re: centre + radius, im: 0 });
  const coefficients = Array.from({ length: degree + 1 }, (_, j) => Number(j === degree));
  const relative = allowed / Math.abs(radius);
  return backend.scope(async () => {
    const search: GeneralSearch = {
      problem,
      operator: {
        rows: order,
        cols: order,
        ...seriesOperator(backend, problem.A, { coefficients, centre, halfWidth: radius }),
      },
      count,
      start,
      widening: 1,
      distrustsStart: problem.options.start !== undefined,
      score: modulus,
      distance: separation,
      slack: (theta) => relative * degree * modulus(theta),
      // An error along an unwanted vector shows in T_d(A) as at least |θ| − 1, and in A as at most twice the radius.
      tolerance: (theta) => (relative / 10) * Math.max(0.01, modulus(theta) - 1),
    };
    const { Q, status } = await krylovSchur(search, null);
    if (status !== 'converged') return null;
    const verified = await rayleighRitz(problem, (await backend.read(Q))[0], () => true);
    const isTwoEnded = wanted.kind === 'largest-magnitude' && centre === 0;
    const isAtEnd = ({ re, im }: Complex): boolean =>
      Math.abs(im) <= allowed && (isTwoEnded ? Math.abs(re / radius) : (re - centre) / radius) > 1;
    if (!verified.values.every(isAtEnd) || worstExcess(problem, verified) > 1) return null;
    session.notes.push(`Arnoldi's method ran on a Chebyshev polynomial of degree ${degree}.`);
    return verified;
  });
}
