// s-step Lanczos in a Chebyshev basis: one reduction, a Gram matrix, for every s steps.
// Carson and Demmel, "Accuracy of the s-step Lanczos method for the symmetric eigenproblem in finite precision",
// SIMAX 36 (2015), with the shortened blocks of Carson, "The adaptive s-step conjugate gradient method", SIMAX 39 (2018).
//
// The next s Lanczos vectors lie in the span of T_j(A)·v and T_j(A)·q for the last two, v and q. The host runs the plain
// recurrence on their coordinates. It assumes no orthogonality, so unlike in s-step.ts no error grows from block to
// block. The price is 2s − 1 products, though in s passes over A.

import { DenseMatrix } from '../matrix/dense.ts';
import type { Block } from '../runtime/block.ts';
import type { Session } from '../runtime/session.ts';
import type { HermitianSpace, Recurrence, VectorVisitor } from './recurrence.ts';
import { deflate } from './recurrence.ts';

/** The basis spans at least this share of ‖T‖, so that it cannot overflow after a tiny β. */
const LEAST_WIDTH = 1 / 32;

export class ChebyshevSStepLanczos implements Recurrence {
  readonly alpha: number[] = [];
  readonly beta: number[] = [];
  end: Recurrence['end'] = null;

  private readonly session: Session;
  private readonly space: HermitianSpace;
  private readonly s: number;
  /** Column 2j is T_j·v, and column 2j + 1 is T_j·q. */
  private readonly Y: Block;
  /** The next v, and the block's Lanczos vectors. */
  private readonly formed: Block;
  private readonly gram: Block;
  private readonly mixing: Block;
  private readonly overlaps: Block;
  private norm = 0;

  constructor(session: Session, space: HermitianSpace, s: number) {
    const { backend } = session;
    const { rows, cols } = space.locked;
    this.session = session;
    this.space = space;
    this.s = s;
    this.Y = backend.block(rows, 2 * s + 1);
    this.formed = backend.block(rows, s + 1);
    this.gram = backend.block(2 * s + 1, 2 * s + 1);
    this.mixing = backend.block(2 * s + 1, s + 1);
    this.overlaps = backend.block(cols, 2);
  }

  begin(start: Block): void {
    this.alpha.length = this.beta.length = this.norm = 0;
    this.end = null;
    this.session.backend.copy(this.Y.column(0), start);
    this.session.backend.combine(this.Y.column(1));
  }

  async extend(steps: number, visit?: VectorVisitor): Promise<void> {
    for (const order = this.beta.length + steps; this.beta.length < order && !this.end; ) await this.addBlock(visit);
  }

  /** Constant α and β give Chebyshev's polynomials on α ± 2β, so the recent means give the best conditioned basis. */
  private interval(): [centre: number, halfWidth: number] {
    const mean = (list: number[]): number =>
      list.slice(-2 * this.s).reduce((sum, x, _, { length }) => sum + x / length, 0);
    return [mean(this.alpha), Math.max(2 * mean(this.beta), LEAST_WIDTH * this.norm) || 1];
  }

  private async readGram(centre: number, halfWidth: number): Promise<Float64Array> {
    const { backend } = this.session;
    const { s, Y, space, overlaps, gram } = this;
    for (let j = 0; j <= s; j++) {
      const width = j < s ? 2 : 1;
      const [next, current, before] = [j, j - 1, j - 2]
        .map((at) => 2 * Math.max(0, at))
        .map((at) => Y.columns(at, at + width));
      if (j > 0) {
        const factor = (j > 1 ? 2 : 1) / halfWidth;
        space.operator.apply(next, current);
        backend.combine(next, [factor, next], [-factor * centre, current], [j > 1 ? -1 : 0, before]);
      }
      deflate(backend, space, next, overlaps.columns(0, width), next);
    }
    backend.gemm(gram, Y, Y, { adjointA: true });
    // Coordinates are real, so the imaginary part drops out of every quadratic form.
    return (await backend.read(gram))[0].re;
  }

  private async addBlock(visit?: VectorVisitor): Promise<void> {
    const { s, alpha, beta, session, Y } = this;
    const { backend } = session;
    const [u, size] = [backend.unitRoundoff, Y.cols];
    const [centre, halfWidth] = this.interval();
    const G = await this.readGram(centre, halfWidth);
    const inner = (x: number[], y: number[]): number =>
      x.reduce((sum, a, i) => y.reduce((part, b, j) => (a && b ? part + a * b * G[i + j * size] : part), sum), 0);
    // λ·T_j = centre·T_j + halfWidth·(T_{j+1} + T_{|j−1|})/2
    const timesA = (x: number[]): number[] =>
      x.map((own, i) => centre * own + (halfWidth / 2) * ((x[i + 2] ?? 0) + (i < 4 ? 2 : 1) * (x[i - 2] ?? 0)));
    const unit = (at: number): number[] => Array.from({ length: size }, (_, i) => Number(i === at));
    const first = alpha.length;
    const vectors: number[][] = [];
    let [w, before, length] = [unit(0), unit(1), Math.sqrt(G[0])];
    if (first > 0) beta.push(length);
    if (!(length > 8 * u * this.norm)) {
      this.end = Number.isNaN(length) ? 'unstable' : 'invariant';
      return;
    }
    for (;;) {
      const [q, coupling] = [w.map((entry) => entry / length), beta.at(-1) ?? 0];
      const image = timesA(q).map((entry, i) => entry - coupling * before[i]);
      const diagonal = inner(q, image);
      [w, before] = [image.map((entry, i) => entry - diagonal * q[i]), q];
      alpha.push(diagonal);
      this.norm = Math.max(this.norm, Math.hypot(diagonal, coupling));
      if (vectors.push(q) === s) break;
      // A norm that is the small difference of large terms ends the block. The next Gram matrix measures it truly.
      const terms = w.reduce((sum, entry, i) => sum + (entry && Math.abs(entry) * Math.sqrt(G[i * (size + 1)])), 0);
      length = Math.sqrt(inner(w, w));
      if (!(length > u ** (1 / 6) * terms)) {
        if (first > 0)
          session.note(
            `Some blocks collapsed before s = ${s} steps, and were cut short. A smaller s wastes fewer products.`,
          );
        break;
      }
      beta.push(length);
    }
    const [formed, mixing] = [this.formed, this.mixing].map((block) => block.columns(0, vectors.length + 1));
    backend.write(mixing, DenseMatrix.fromColumns([w, ...vectors]));
    backend.gemm(formed, Y, mixing);
    visit?.(first, formed.columns(1));
    backend.copy(Y.column(0), formed.column(0));
    backend.copy(Y.column(1), formed.column(vectors.length));
    session.iterations += vectors.length;
  }
}
