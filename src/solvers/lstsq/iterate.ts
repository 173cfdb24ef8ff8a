// An approximate solution of one damped problem: its true residuals, the test of convergence, and the best it has been.
import type { FitSizes } from '../../drivers/acceptance.ts';
import { fitVerdict } from '../../drivers/acceptance.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { leastPositive } from '../../matrix/properties.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { abs, add, less, mul, ratio, real, select, sqrt, sub } from '../../runtime/expression.ts';
import type { LstsqTask } from './method.ts';
import type { AnyLstsqOptions } from './options.ts';
import { type Damping, type LstsqProblem, notDefinite } from './problem.ts';
import { lowestTolerance } from './recorder.ts';
import { imageOf, type Mapping, multiplyAdjoint, sourceOf, stacked } from './space.ts';

/** With uneven columns, `even` has the gradient and the length of x as they are with columns of unit length. */
interface FitMeasures extends FitSizes {
  readonly even?: Pick<FitSizes, 'gradient' | 'length'>;
}

/** Residuals that differ by fewer roundings than this are equal, and the gradient decides between them. */
const TIE = 64;

export class Iterate {
  readonly problem: LstsqProblem;
  readonly damping: Damping;
  readonly x: Block;
  /** Those of x, as of the last `measure`. */
  measures!: FitMeasures;
  /** 1 once a step has been cut at the boundary of the trust region, if there is one. */
  readonly isCut: Scalar | null;
  readonly radius: number;
  /** Whether x is where the last run left it. */
  isLatest = true;

  private readonly backend: Backend;
  private readonly mapping: Mapping;
  private readonly r: Block;
  private readonly gradient: Block;
  private readonly best: Block;
  private bestMeasures: FitMeasures | null = null;
  private readonly sums: Block;
  /** The lengths of the columns with their damping, their inverses times the least of them, and that least. */
  private readonly columns: { lengths: Block; inverses: Block; least: number; work: Block } | null = null;

  constructor(problem: LstsqProblem, damping: Damping, radius = Infinity) {
    this.problem = problem;
    this.damping = damping;
    this.backend = problem.session.backend;
    this.mapping = stacked(problem, damping.damp);
    [this.x, this.best, this.gradient] = problem.right.vectors(3);
    [this.r] = this.mapping.left.vectors(1);
    this.sums = this.backend.coefficients(5);
    if (problem.columns) {
      const lengths = problem.columns.map((length) => Math.hypot(length, damping.damp));
      const least = leastPositive(lengths);
      const [plain, inverses, work] = [lengths, lengths.map((length) => length && least / length), lengths].map(
        (entries) => this.backend.upload(new DenseMatrix(entries.length, 1, entries)),
      );
      this.columns = { lengths: plain, inverses, least, work };
    }
    this.radius = radius * damping.lengthScale;
    // No iterate grows past 1/u², and a wider ball would overflow f32.
    this.isCut = this.radius < Math.min(1e18, this.backend.unitRoundoff ** -2) ? this.backend.scalar() : null;
  }

  /** What a method needs to go on from x, which has just been measured. */
  task(options: AnyLstsqOptions): LstsqTask {
    const { backend, problem, damping, r, gradient } = this;
    const advance = (length: Scalar, direction: Block): void =>
      backend.axpy(this.x, this.isCut ? this.cut(length, direction, this.isCut) : length, direction);
    return { ...this.mapping, backend, problem, damping, options, r, gradient, advance };
  }

  /** Starts again from x = 0. */
  async reset(): Promise<void> {
    this.backend.combine(this.x);
    this.bestMeasures = null;
    await this.measure();
  }

  /** Recomputes the residuals from x, and keeps x if it is the best so far. */
  async measure(): Promise<void> {
    const { backend, problem, mapping, x, r, gradient, sums } = this;
    const top = r.rowRange(0, problem.left.rows);
    mapping.A.apply(sourceOf(r), x);
    backend.combine(sourceOf(r), [-1, sourceOf(r)]);
    backend.axpy(sourceOf(top), 1, sourceOf(problem.b));
    mapping.left.complete(r);
    multiplyAdjoint(mapping, gradient, r);
    for (const [at, vector] of [top, gradient, x].entries())
      backend.dot(sums.at(at), sourceOf(vector), imageOf(vector));
    const { columns } = this;
    for (const [at, vector] of columns ? [gradient, x].entries() : []) {
      const { work, inverses, lengths } = columns as NonNullable<typeof columns>;
      backend.combine(work, [1, vector, at ? lengths : inverses]);
      backend.dot(sums.at(3 + at), work, work);
    }
    const squares = (await backend.read(sums))[0].re;
    if (
      squares[0] < -backend.unitRoundoff * problem.normOfB ** 2 ||
      squares[1] < -backend.unitRoundoff * problem.normOfGradient ** 2
    ) {
      throw notDefinite('A weighted norm came out negative');
    }
    const [misfit, slope, length, evenSlope, evenLength] = squares.map((square) => Math.sqrt(Math.abs(square)));
    this.measures = {
      misfit,
      residual: Math.hypot(misfit, this.damping.damp * length),
      gradient: slope,
      length,
      ...(columns && { even: { gradient: evenSlope / columns.least, length: evenLength } }),
    };
    if (!this.verdict() && !this.improves()) return;
    backend.copy(this.best, x);
    this.bestMeasures = this.measures;
  }

  /** Goes back to the best iterate. */
  async restore(): Promise<void> {
    this.isLatest = this.measures === this.bestMeasures;
    if (this.isLatest) return;
    this.backend.copy(this.x, this.best);
    this.bestMeasures = null;
    await this.measure();
  }

  /** The smaller of the two relative residuals that the test of convergence bounds. */
  get merit(): number {
    return this.meritOf(this.measures);
  }

  /** Which test x passes, if any. */
  verdict(): 'residual' | 'least-squares' | null {
    const { session, norm, normOfB, softShare } = this.problem;
    const { measures, backend } = this;
    // A GPU holds A and b rounded. The test allows for that, so that it holds for the problem as it was given.
    const doubt = (backend.unitRoundoff - Number.EPSILON) / 2;
    const test = { tol: session.tol, norm, normOfB: normOfB * softShare, doubt, noise: lowestTolerance(backend) };
    const verdict = fitVerdict(measures, test);
    return verdict && measures.even ? fitVerdict({ ...measures, ...measures.even }, { ...test, norm: 1 }) : verdict;
  }

  private meritOf({ misfit, residual, gradient, even }: FitMeasures): number {
    const { norm, normOfB, softShare } = this.problem;
    const slope = Math.max(gradient / norm, even?.gradient ?? 0);
    return slope === 0 ? 0 : Math.min(residual / (normOfB * softShare), slope / misfit);
  }

  private improves(): boolean {
    const { measures, bestMeasures: best, problem } = this;
    if (!best) return true;
    if (!Number.isFinite(measures.residual + measures.gradient)) return false;
    const tie =
      TIE * this.backend.unitRoundoff * (problem.normOfB + problem.norm * Math.min(best.length, measures.length));
    if (Math.abs(measures.residual - best.residual) > tie) return measures.residual < best.residual;
    return this.meritOf(measures) <= this.meritOf(best);
  }

  /** `length`, or the shorter step of the same sign that ends on the boundary. */
  private cut(length: Scalar, direction: Block, isCut: Scalar): Scalar {
    const { backend, x, radius } = this;
    const [xx, xp, pp, reach, step] = [0, 1, 2, 3, 4].map((at) => this.sums.at(at));
    this.problem.right.dot(xx, x, x);
    this.problem.right.dot(xp, x, direction);
    this.problem.right.dot(pp, direction, direction);
    // In units of the radius, along the unit vector of the step: t² + 2·xp·t = 1 − xx.
    const sign = select(less(length, 0), -1, 1);
    backend.set(pp, sqrt(pp));
    backend.set(xx, ratio(sqrt(xx), radius));
    backend.set(xx, mul(sub(1, xx), add(1, xx)));
    backend.set(xp, ratio(ratio(mul(sign, real(xp)), pp), radius));
    backend.set(reach, sqrt(add(mul(xp, xp), xx)));
    backend.set(reach, select(less(0, xp), ratio(xx, add(xp, reach)), sub(reach, xp)));
    backend.set(isCut, less(mul(reach, radius), mul(abs(length), pp)));
    backend.set(step, select(isCut, ratio(mul(sign, reach, radius), pp), length));
    return step;
  }
}
