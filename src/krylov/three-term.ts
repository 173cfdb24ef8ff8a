// Lanczos with no reorthogonalisation, in three vectors.
// Scott, "Implementing Lanczos-like algorithms on hypercube architectures", Comput. Phys. Commun. 53 (1989).
import type { Program } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { atMost, hypot, mul, ratio, sqrt } from '../runtime/expression.ts';
import { iterate } from '../runtime/scheduler.ts';
import type { Session } from '../runtime/session.ts';
import { lanczosStep } from './lanczos-step.ts';
import { deflate, type HermitianSpace, type Recurrence, type VectorVisitor, weigh } from './recurrence.ts';

/** The coefficients of this many steps wait on the device. A multiple of 3, so that recorded steps recur. */
const RING = 48;

export class ThreeTermLanczos implements Recurrence {
  readonly alpha: number[] = [];
  readonly beta: number[] = [];
  end: Recurrence['end'] = null;

  protected readonly session: Session;
  protected readonly space: HermitianSpace;
  protected readonly work: Block;
  protected readonly inverse: Scalar;
  protected readonly overlaps: Block;
  private readonly ring: Block;
  private readonly programs = new Map<number, Program>();

  /** `work` needs three columns, and a fourth with a metric. */
  constructor(session: Session, space: HermitianSpace, work?: Block) {
    const { backend } = session;
    this.session = session;
    this.space = space;
    this.work = work ?? backend.block(space.locked.rows, space.metric ? 4 : 3);
    this.ring = backend.coefficients(2, RING);
    this.inverse = backend.scalar();
    this.overlaps = backend.coefficients(space.locked.cols);
  }

  begin(start: Block): void {
    const { backend } = this.session;
    this.alpha.length = this.beta.length = 0;
    this.end = null;
    backend.copy(this.vector(0), start);
    backend.combine(this.vector(-1));
    deflate(backend, this.space, this.vector(0), this.overlaps, this.work.columns(3));
    this.normalize(this.vector(0), this.betaAt(-1));
    backend.set(this.betaAt(-1), 0);
  }

  async extend(steps: number, visit?: VectorVisitor): Promise<void> {
    for (const order = this.beta.length + steps; this.beta.length < order && !this.end; ) {
      const first = this.beta.length;
      const {
        steps: ran,
        reason,
        watched,
      } = await iterate(this.session, {
        first,
        // One slot stays free for a step that writes ahead.
        count: Math.min(RING - 1, order - first),
        batch: RING,
        watch: [this.ring],
        ...(!visit && { key: (j) => j % RING, programs: this.programs }),
        step: (j) => this.step(j, visit),
      });
      for (let j = first; j < first + ran; j++) {
        this.alpha.push(watched[0].re[2 * (j % RING)]);
        this.beta.push(watched[0].re[2 * (j % RING) + 1]);
      }
      if (reason) this.end = reason === 'invariant' ? reason : 'unstable';
    }
  }

  protected vector(j: number): Block {
    return this.work.column((j + 3) % 3);
  }

  protected alphaAt(j: number): Scalar {
    return this.ring.at(0, j % RING);
  }

  protected betaAt(j: number): Scalar {
    return this.ring.at(1, (j + RING) % RING);
  }

  /** Stops when β_j is rounding noise beside the rest of its row of T. */
  protected stopIfInvariant(j: number): void {
    const { backend } = this.session;
    const noise = mul(8 * backend.unitRoundoff, hypot(this.alphaAt(j), this.betaAt(j - 1)));
    backend.stopIf(atMost(this.betaAt(j), noise), 'invariant');
  }

  protected step(j: number, visit?: VectorVisitor): void {
    const { space, work } = this;
    const [current, w] = [this.vector(j), this.vector(j + 1)];
    visit?.(j, current);
    lanczosStep(this.session.backend, space.operator, {
      w,
      current,
      previous: { vector: this.vector(j - 1), beta: this.betaAt(j - 1) },
      alpha: this.alphaAt(j),
      dual: space.metric && work.column(3),
    });
    this.normalize(w, this.betaAt(j), j);
  }

  /** Deflates and normalises w. With a metric, B·w is left in the fourth column. */
  protected normalize(w: Block, norm: Scalar, step?: number): void {
    const { backend } = this.session;
    const { space, work, inverse } = this;
    deflate(backend, space, w, this.overlaps, work.columns(3));
    const weighted = weigh(space.metric, w, work.columns(3));
    backend.dot(norm, w, weighted);
    backend.set(norm, sqrt(norm));
    backend.set(inverse, ratio(1, norm));
    if (step !== undefined) this.stopIfInvariant(step);
    for (const vector of new Set([w, weighted])) backend.combine(vector, [inverse, vector]);
  }
}
