// Lanczos with periodic reorthogonalisation. A scalar recurrence estimates ω_{j,k} = q_jᴴq_k, and the last two
// vectors are reorthogonalised only when an estimate passes a threshold. It branches, so it reads at every step.
// Grcar, "Analyses of the Lanczos algorithm and of the approximation problem in Richardson's method" (1981);
// Simon, "The Lanczos algorithm with partial reorthogonalization", Math. Comp. 42 (1984).
import type { Block, Scalar } from '../runtime/block.ts';
import type { Session } from '../runtime/session.ts';
import { projectOut } from './basis.ts';
import { lanczosStep } from './lanczos-step.ts';
import { deflate, type HermitianSpace, type Recurrence } from './recurrence.ts';

export class PeriodicLanczos implements Recurrence {
  readonly alpha: number[] = [];
  readonly beta: number[] = [];
  readonly basis: Block;
  end: Recurrence['end'] = null;
  /** Reorthogonalisations so far. */
  passes = 0;

  private readonly session: Session;
  private readonly space: HermitianSpace;
  private readonly threshold: number;
  private readonly h: Block;
  private readonly scalars: Scalar[];
  /** The estimates for the current vector and for the one before. */
  private omega: [number[], number[]] = [[1], []];
  private norm = 0;

  /** With the default threshold, √u, the Ritz values are as good as with full reorthogonalisation. */
  constructor(
    session: Session,
    space: HermitianSpace,
    capacity: number,
    threshold = Math.sqrt(session.backend.unitRoundoff),
  ) {
    const { backend } = session;
    this.session = session;
    this.space = space;
    this.threshold = threshold;
    this.basis = backend.block(space.locked.rows, capacity + 1);
    this.h = backend.coefficients(Math.max(capacity, space.locked.cols));
    this.scalars = backend.scalars(3);
  }

  begin(start: Block): void {
    this.alpha.length = this.beta.length = 0;
    this.end = null;
    this.omega = [[1], []];
    this.session.backend.copy(this.basis.column(0), start);
    this.normalize(this.basis.column(0));
  }

  async extend(steps: number): Promise<void> {
    for (let step = 0; step < steps && !this.end; step++) await this.step(this.beta.length);
  }

  private normalize(w: Block): void {
    const { backend } = this.session;
    const [, beta, inverse] = this.scalars;
    deflate(backend, this.space, w, this.h.rowRange(0, this.space.locked.cols), w);
    backend.normalize(w, w, beta, inverse);
  }

  private async step(j: number): Promise<void> {
    const { backend } = this.session;
    const { basis } = this;
    const [alpha, beta] = this.scalars;
    const [current, w] = [basis.column(j), basis.column(j + 1)];
    backend.set(beta, this.beta[j - 1] ?? 0);
    lanczosStep(backend, this.space.operator, {
      w,
      current,
      alpha,
      previous: j > 0 ? { vector: basis.column(j - 1), beta } : undefined,
    });
    this.normalize(w);
    const [diagonal, coupling] = (await backend.read(alpha, beta)).map(({ re }) => re[0]);
    this.alpha.push(diagonal);
    this.beta.push(coupling);
    this.session.iterations++;
    this.norm = Math.max(this.norm, Math.abs(diagonal) + coupling + (this.beta[j - 1] ?? 0));
    if (coupling > 0 && this.advanceEstimates(j) > this.threshold) await this.reorthogonalize(j);
    if (this.beta[j] <= 8 * backend.unitRoundoff * this.norm) this.end = 'invariant';
    else if (j + 2 === basis.cols) this.end = 'full';
  }

  /** Gives the largest |ω_{j+1,k}|. Each rounding term takes the sign that makes the estimate grow. */
  private advanceEstimates(j: number): number {
    const { alpha, beta } = this;
    const [now, before] = this.omega;
    const rounding = this.session.backend.unitRoundoff * this.norm;
    const next = before.map((older, k) => {
      const sum =
        beta[k] * now[k + 1] +
        (alpha[k] - alpha[j]) * now[k] +
        (k > 0 ? beta[k - 1] * now[k - 1] : 0) -
        beta[j - 1] * older;
      return (sum + (sum < 0 ? -2 : 2) * rounding) / beta[j];
    });
    next.push((rounding * Math.sqrt(this.basis.rows)) / beta[j]);
    this.omega = [[...next, 1], now];
    return Math.max(...next.map(Math.abs));
  }

  private async reorthogonalize(j: number): Promise<void> {
    const { backend } = this.session;
    for (const at of [j, j + 1, j + 1])
      projectOut(backend, this.basis.column(at), this.basis.columns(0, at), this.h.rowRange(0, at));
    this.normalize(this.basis.column(j + 1));
    this.beta[j] *= (await backend.read(this.scalars[1]))[0].re[0];
    for (const row of this.omega) row.fill(backend.unitRoundoff, 0, -1);
    this.passes++;
  }
}
