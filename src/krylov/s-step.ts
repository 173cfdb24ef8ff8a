// s-step Lanczos: one reduction, of 2s moments, for every s steps.
// Kim and Chronopoulos, "A class of Lanczos-like algorithms implemented on parallel computers", Parallel Computing 17
// (1991), Algorithm 3, here with each block made orthonormal by the Cholesky factor of its Gram matrix.
//
// The host does the s×s algebra, so there is one readback for every s steps. The Gram matrix of a monomial basis is
// ill-conditioned, exponentially in s. When a block collapses or loses its tridiagonal form, the recurrence ends as
// 'unstable' instead of going on to wrong values. chebyshev-s-step.ts has the stable form.

import { DenseMatrix } from '../matrix/dense.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import type { Session } from '../runtime/session.ts';
import { deflate, type HermitianSpace, type Recurrence, type VectorVisitor } from './recurrence.ts';

type Square = number[][];

const tabulate = (order: number, entry: (i: number, j: number) => number): Square =>
  Array.from({ length: order }, (_, i) => Array.from({ length: order }, (_, j) => entry(i, j)));
const inner = (x: number[], y: number[]): number => x.reduce((sum, value, at) => sum + value * y[at], 0);
const times = (M: Square, x: number[]): number[] => M.map((row) => inner(row, x));

/** The columns of R⁻¹, where RᵀR = W, as far as W is positive definite to within `noise` of `sizes`. */
function orthonormalCoordinates(W: Square, sizes: number[], noise: number): Square {
  const columns: Square = [];
  for (let j = 0; j < W.length; j++) {
    const column = W.map((_, i) => (i === j ? 1 : 0) - columns.reduce((sum, z) => sum + inner(z, W[j]) * z[i], 0));
    const square = inner(column, times(W, column));
    if (!(square > noise * sizes[j])) break;
    columns.push(column.map((entry) => entry / Math.sqrt(square)));
  }
  return columns;
}

export class SStepLanczos implements Recurrence {
  readonly alpha: number[] = [];
  readonly beta: number[] = [];
  readonly fragile = true;
  end: Recurrence['end'] = null;

  private readonly session: Session;
  private readonly space: HermitianSpace;
  private readonly s: number;
  /** The block before, then v, Av, …, A^s·v. */
  private readonly work: Block;
  private readonly block: Block;
  private readonly mixing: Block;
  private readonly overlaps: Block;
  private readonly moments: Scalar[];
  /** The diagonal block of T for the block before. */
  private previous: Square = [];

  constructor(session: Session, space: HermitianSpace, s: number) {
    const { backend } = session;
    this.session = session;
    this.space = space;
    this.s = s;
    this.work = backend.block(space.locked.rows, 2 * s + 1);
    this.block = backend.block(space.locked.rows, s);
    this.mixing = backend.coefficients(2 * s, s);
    this.overlaps = backend.coefficients(space.locked.cols);
    this.moments = backend.scalars(2, s);
  }

  begin(start: Block): void {
    this.alpha.length = this.beta.length = 0;
    this.end = null;
    this.previous = [];
    this.session.backend.combine(this.work.columns(0, this.s));
    this.session.backend.copy(this.work.column(this.s), start);
  }

  async extend(steps: number, visit?: VectorVisitor): Promise<void> {
    for (const order = this.beta.length + steps; this.beta.length < order && !this.end; )
      this.addBlock(await this.readMoments(), visit);
  }

  /** μ_i = vᴴAⁱv for i < 2s. */
  private async readMoments(): Promise<number[]> {
    const { backend } = this.session;
    const { s, space, overlaps } = this;
    const powers = this.work.columns(s);
    for (let j = 0; j <= s; j++) {
      if (j > 0) space.operator.apply(powers.column(j), powers.column(j - 1));
      deflate(backend, space, powers.column(j), overlaps, powers);
    }
    this.moments.forEach((sums, odd) => {
      backend.dot(sums, powers.columns(0, s), powers.columns(odd, s + odd));
    });
    const read = await backend.read(...this.moments);
    return Array.from({ length: 2 * s }, (_, i) => read[i % 2].re[i >> 1]);
  }

  private addBlock(moments: number[], visit?: VectorVisitor): void {
    const { s, alpha, beta, previous } = this;
    const u = this.session.backend.unitRoundoff;
    const length = Math.sqrt(moments[0]);
    const coupling = previous.length > 0 ? length : 0;
    if (previous.length > 0) beta.push(coupling);
    if (length <= 8 * u * Math.hypot(0, ...previous.flat())) {
      this.end = 'invariant';
      return;
    }
    // Only an exhausted space may cut a block short, since the next one is made orthogonal to that block alone.
    if (previous.length > 0 && previous.length < s) {
      this.end = length <= Math.sqrt(u) * Math.hypot(...previous.flat()) ? 'invariant' : 'unstable';
      return;
    }
    const mu = moments.map((moment) => moment / moments[0]);
    // b_j = Q₋ᴴAʲv/‖v‖ follows from the Lanczos relation of the block before.
    const b = [previous.map(() => 0)];
    for (let j = 0; j < s; j++)
      b.push(times(previous, b[j]).map((entry, i) => entry + (i === previous.length - 1 ? coupling * mu[j] : 0)));
    const W = tabulate(s, (i, j) => mu[i + j] - inner(b[i], b[j]));
    const D = tabulate(
      s,
      (i, j) => mu[i + j + 1] - inner(b[i], b[j + 1]) - inner(b[i + 1], b[j]) + inner(b[i], times(previous, b[j])),
    );
    // A block is cut short where the Krylov space is exhausted.
    const Z = orthonormalCoordinates(
      W,
      W.map((_, j) => mu[2 * j]),
      Math.sqrt(u) * 1e-3,
    );
    const T = tabulate(Z.length, (i, j) => inner(Z[i], times(D, Z[j])));
    const offBand = Math.max(0, ...T.flatMap((row, i) => row.slice(i + 2).map(Math.abs)));
    if (Z.length === 0 || !(offBand <= Math.sqrt(u) * Math.hypot(...T.flat()))) {
      this.end = 'unstable';
      return;
    }
    this.formVectors(Z, b, length);
    visit?.(alpha.length, this.block.columns(0, Z.length));
    alpha.push(...T.map((row, i) => row[i]));
    beta.push(...T.slice(1).map((row, i) => row[i]));
    this.previous = T;
    this.session.iterations += Z.length;
    this.nextStart();
  }

  /** Q = (K/‖v‖ − Q₋·B)·R⁻¹, as one product with the columns [Q₋ K]. */
  private formVectors(Z: Square, b: Square, length: number): void {
    const { backend } = this.session;
    const { s, previous } = this;
    const columns = Z.map((z) => [
      ...Array.from({ length: s - previous.length }, () => 0),
      ...previous.map((_, i) => -z.reduce((sum, entry, j) => sum + entry * b[j][i], 0)),
      ...z.map((entry) => entry / length),
    ]);
    backend.write(this.mixing.columns(0, Z.length), DenseMatrix.fromColumns(columns));
    backend.gemm(this.block.columns(0, Z.length), this.work.columns(0, 2 * s), this.mixing.columns(0, Z.length));
  }

  /** v ← A·q − α·q − β·q₋ for the last vector q, and the block takes the place of the one before. */
  private nextStart(): void {
    const { backend } = this.session;
    const { s, alpha, beta, block, work } = this;
    const size = this.previous.length;
    const [v, last, before] = [
      work.column(s),
      block.column(size - 1),
      size > 1 ? block.column(size - 2) : work.column(s - 1),
    ];
    this.space.operator.apply(v, last);
    backend.combine(v, [1, v], [-alpha[alpha.length - 1], last], [-(beta.at(-1) ?? 0), before]);
    backend.copy(work.columns(s - size, s), block.columns(0, size));
  }
}
