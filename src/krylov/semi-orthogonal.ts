// Lanczos that stores its basis and lets orthogonality decay to a threshold. The kinds differ in when they restore it,
// and against what. Each branches, so it reads at every step.
import type { Block, Scalar } from '../runtime/block.ts';
import type { Session } from '../runtime/session.ts';
import { lanczosStep } from './lanczos-step.ts';
import { deflate, type HermitianSpace, type Recurrence } from './recurrence.ts';

export abstract class SemiOrthogonalLanczos implements Recurrence {
  readonly alpha: number[] = [];
  readonly beta: number[] = [];
  readonly basis: Block;
  end: Recurrence['end'] = null;
  /** Reorthogonalisations so far. */
  passes = 0;

  protected readonly session: Session;
  private readonly space: HermitianSpace;
  protected readonly threshold: number;
  protected readonly h: Block;
  private readonly scalars: Scalar[];
  protected norm = 0;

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
    if (coupling > 0) await this.keepOrthogonal(j);
    if (this.beta[j] <= 8 * backend.unitRoundoff * this.norm) this.end = 'invariant';
    else if (j + 2 === basis.cols) this.end = 'full';
  }

  /** Called with each new vector j + 1. */
  protected abstract keepOrthogonal(j: number): Promise<void>;

  /** Brings vector j + 1 back to unit length after a pass, and corrects β_j. */
  protected async renormalize(j: number): Promise<void> {
    this.normalize(this.basis.column(j + 1));
    this.beta[j] *= (await this.session.backend.read(this.scalars[1]))[0].re[0];
    this.passes++;
  }
}
