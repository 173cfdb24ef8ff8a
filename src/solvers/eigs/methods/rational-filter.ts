// F = Σ ω·(A − ρB)⁻¹B applied to a block on the host. It multiplies an eigenvector by f((λ − centre)/reach).

import {
  type Complex,
  complexOf,
  conjugate,
  minus,
  modulus,
  plus,
  separation,
  timesReal,
} from '../../../linalg/host/complex.ts';
import type { LuFactor } from '../../../linalg/sparse/lu.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { norm2 } from '../../../matrix/values.ts';
import type { Factorizer } from '../factorizer.ts';
import { checkSolution } from '../factorizer.ts';
import type { Point, Region } from '../options.ts';
import { checkPoint } from '../options.ts';
import type { EigsProblem } from '../problem.ts';
import { dropPoles, filterPoles, filterValue, type Pole, polesAt } from './poles.ts';

export type Resolvent = Pick<LuFactor, 'solve' | 'close'> & Partial<Pick<LuFactor, 'solveAdjoint'>>;

const DEFAULT_POLES = 16;
/** Factors are kept from one pass to the next if together they take no more than this. */
const KEPT_BYTES = 2 ** 28;
/** Columns solved at once, which bounds the work space. */
const SOLVE_WIDTH = 8;
/** A rectangle taller than this share of its width gets the circle filter by default. */
const FLAT_SHARE = 0.2;

/** Y(:, first…) += weight·X, or the real part of that if Y is real. */
function accumulate(Y: AnyDense, first: number, { re: a, im: b }: Complex, X: AnyDense): void {
  const { re, im } = X;
  const [targetRe, targetIm] = [Y.re, Y.im].map((part) => part?.subarray(first * Y.rows));
  for (let at = 0; targetRe && at < re.length; at++) {
    const imaginary = im ? im[at] : 0;
    targetRe[at] += a * re[at] - b * imaginary;
    if (targetIm) targetIm[at] += a * imaginary + b * re[at];
  }
}

export class RationalFilter {
  poles: Pole[];
  /** The norm of the largest term of the last sum, by which its rounding errors go. */
  largestTerm = 0;

  private readonly problem: EigsProblem;
  private readonly region: Region;
  private readonly factorizer: Factorizer<Resolvent>;
  /** The length that is 1 in the filter's own coordinate. */
  private readonly reach: number;
  private readonly kept = new Map<Complex, Resolvent>();
  private isTried = false;

  constructor(problem: EigsProblem, region: Region, factorizer: Factorizer<Resolvent>) {
    const { radius, height } = region;
    const isFlat = height !== undefined && height <= FLAT_SHARE * radius;
    const { gamma, filter = isFlat || gamma ? 'shifted-chebyshev' : 'circle', poles = DEFAULT_POLES } = problem.options;
    this.problem = problem;
    this.region = region;
    this.factorizer = factorizer;
    this.reach = filter === 'circle' ? Math.hypot(radius, height ?? 0) : radius;
    const scale = problem.A.scale / (problem.B?.scale ?? 1);
    const placed = (pole: Point): Complex =>
      timesReal(minus(timesReal(checkPoint('poles', pole), scale), region.center), 1 / this.reach);
    this.poles = typeof poles === 'number' ? filterPoles(filter, poles, gamma) : polesAt(poles.map(placed));
  }

  /** The least |f| in the region. f has no zeros, so that is found on the boundary. */
  get leastGain(): number {
    const { radius, height } = this.region;
    const samples = 8 * this.poles.length + 8;
    const gains = Array.from({ length: samples }, (_, at) => {
      const [c, s] = [Math.cos, Math.sin].map((of) => of((2 * Math.PI * at) / samples));
      const side = Math.max(Math.abs(c), Math.abs(s));
      const point = height ? complexOf((radius * c) / side, (height * s) / side) : complexOf(radius * c, radius * s);
      return modulus(filterValue(this.poles, timesReal(point, 1 / this.reach)));
    });
    return Math.min(...gains.filter(Number.isFinite));
  }

  /** F·X from B·X. On the first block, poles that resonate with an eigenvalue are dropped. */
  async apply(BX: AnyDense): Promise<AnyDense> {
    const { backend, session } = this.problem;
    // For a real problem, a pole above the axis stands for its conjugate too.
    const active = this.poles.filter(({ point }) => backend.complex || point.im >= 0);
    const Y = DenseMatrix.zeros(BX.rows, BX.cols, backend.complex);
    const sizes: number[] = [];
    for (const pole of active) sizes.push(await this.addTerm(Y, pole, BX, active.length));
    this.largestTerm = Math.max(...sizes);
    const limit = sizes.toSorted((a, b) => a - b)[(sizes.length - 1) >> 1] * backend.unitRoundoff ** (-1 / 3);
    const resonant = this.isTried ? [] : active.filter((_, at) => !(sizes[at] <= limit));
    this.isTried = true;
    if (resonant.length === 0 || resonant.length === active.length) return checkSolution(Y);
    const isMirror = ({ point }: Pole): boolean =>
      !backend.complex && resonant.some((pole) => separation(conjugate(pole.point), point) < 1e-12);
    const dropped = this.poles.filter((pole) => resonant.includes(pole) || isMirror(pole));
    session.notes.push(`Dropped ${dropped.length} of the filter's poles, which lay on eigenvalues.`);
    this.poles = dropPoles(this.poles, dropped);
    return this.apply(BX);
  }

  close(): void {
    for (const factor of this.kept.values()) factor.close();
    this.kept.clear();
  }

  /** Adds one pole's term to Y, and gives its norm. */
  private async addTerm(Y: AnyDense, { point, weight }: Pole, BX: AnyDense, poles: number): Promise<number> {
    const { factorizer, reach, kept } = this;
    const { session } = this.problem;
    const factor = kept.get(point) ?? (await factorizer.at(plus(this.region.center, timesReal(point, reach))));
    kept.set(point, factor);
    const omega = timesReal(weight, !Y.complex && point.im > 0 ? 2 * reach : reach);
    let size = 0;
    for (let first = 0; first < BX.cols; first += SOLVE_WIDTH) {
      const solution = factor.solve(BX.submatrix(0, first, BX.rows, Math.min(SOLVE_WIDTH, BX.cols - first)));
      accumulate(Y, first, omega, solution);
      size = Math.hypot(size, modulus(omega) * norm2(solution.data));
      await session.checkpoint();
    }
    session.counters.matvecs += BX.cols;
    if (2 * factorizer.bytes * poles > KEPT_BYTES) this.close();
    return Number.isNaN(size) ? Infinity : size;
  }
}
