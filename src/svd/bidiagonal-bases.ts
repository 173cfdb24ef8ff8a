// The stored Golub-Kahan factorisation A·V = U·B, Aᴴ·U = V·Bᴴ + β·v·eᵀ, and the means to grow and shrink it.
//
// While B is well conditioned, reorthogonalising the short vectors V keeps the long ones U orthogonal to u·cond(B):
// Simon and Zha, "Low-rank matrix approximation using the Lanczos bidiagonalization process" (2000). Otherwise both
// sides get two passes of Gram-Schmidt, and a vector that vanishes is replaced by a random one.
import type { Program } from '../backend/backend.ts';
import type { Block, Scalar } from '../backend/block.ts';
import { atMost } from '../backend/expression.ts';
import { iterate } from '../backend/scheduler.ts';
import { normalizeInto, orthogonalize } from '../krylov/arnoldi-step.ts';
import { rotate, rotationStrip } from '../krylov/basis.ts';
import { adjointOf, golubKahanHalfStep } from '../krylov/golub-kahan-step.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { HostSvd } from '../small/product-svd.ts';
import { placeInto } from '../small/products.ts';
import type { TripletProblem } from './triplets.ts';

export class BidiagonalBases {
  readonly U: Block;
  /** One column more than U: the vector that the process goes on from. */
  readonly V: Block;
  /** Columns that the last restart kept. */
  kept = 0;
  /** Whether only V is reorthogonalised. It is only ever switched off. */
  oneSided: boolean;

  private readonly problem: TripletProblem;
  /** B, with β in an extra column. */
  private readonly B: Block;
  private readonly rotation: Block;
  private readonly strip: Block;
  private readonly overlaps: Block;
  private readonly scalars: Scalar[];
  private readonly programs = new Map<number, Program>();

  constructor(problem: TripletProblem, capacity: number, oneSided: boolean) {
    const {
      A,
      session: { backend },
    } = problem;
    this.problem = problem;
    this.oneSided = oneSided;
    this.U = backend.block(A.rows, capacity);
    this.V = backend.block(A.cols, capacity + 1);
    this.B = backend.coefficients(capacity, capacity + 1);
    this.rotation = backend.block(capacity, capacity);
    this.strip = rotationStrip(backend, A.rows, capacity);
    this.overlaps = backend.coefficients(capacity + 1, 2);
    this.scalars = backend.scalars(2);
  }

  /** Makes column j a unit vector orthogonal to those before it: a random one, unless `from` is given. */
  renew(basis: Block, j: number, from?: Block): void {
    const { backend } = this.problem.session;
    const [norm, inverse] = this.scalars;
    const w = basis.column(j);
    if (from) backend.copy(w, from);
    else backend.fillRandom(w);
    orthogonalize(backend, w, this.against(basis, j, true));
    normalizeInto(backend, w, w, { norm, inverse });
  }

  /** Grows the factorisation from the kept columns to `size`, and gives B and β. Null if it must turn two-sided. */
  async expand(size: number): Promise<{ B: AnyDense; beta: number } | null> {
    const { session, A } = this.problem;
    const { kept, oneSided, programs } = this;
    const before = session.iterations;
    // When V fills the space there is no next vector.
    const end = 2 * size - (size === A.cols ? 1 : 0);
    for (let half = 2 * kept; ; ) {
      const { steps, reason, watched } = await iterate(session, {
        first: half,
        count: end - half,
        // Vectors tend to vanish in runs, and the rest of a batch is wasted each time.
        batch: half === 2 * kept ? 128 : 2,
        watch: [this.B],
        programs,
        key: (index) => 4 * index + (oneSided ? 2 : 0) + (index === 2 * kept ? 1 : 0),
        step: (index) => (index % 2 === 0 ? this.leftStep(index / 2) : this.rightStep((index - 1) / 2)),
      });
      half += steps;
      session.iterations = before + Math.ceil(half / 2) - kept;
      if (reason && oneSided) return null;
      if (reason) this.renew(half % 2 === 1 ? this.U : this.V, Math.floor(half / 2));
      if (half < end) continue;
      const [B] = watched;
      return { B: B.submatrix(0, 0, size, size), beta: size === A.cols ? 0 : B.re[size - 1 + size * B.rows] };
    }
  }

  /** Keeps the given triplets of B, followed by the last vector. Their couplings to it are β·(last row of u)ᴴ. */
  shrink({ s, u, v }: HostSvd, beta: number): void {
    const { backend } = this.problem.session;
    const [size, keep] = [u.rows, s.length];
    const Q = this.rotation.view(0, 0, size, keep);
    for (const [basis, vectors] of [
      [this.U, u],
      [this.V, v],
    ] as const) {
      backend.write(Q, vectors);
      rotate(backend, basis.columns(0, keep), basis.columns(0, size), Q, this.strip);
    }
    backend.copy(this.V.column(keep), this.V.column(size));
    this.setHead(
      s,
      u
        .submatrix(size - 1, 0, 1, keep)
        .adjoint()
        .scaled(beta),
    );
  }

  /** Treats the listed kept triplets as exact, drops the others, and goes on from a random vector or from `start`. */
  lock(s: Float64Array, columns: readonly number[], start?: Block): void {
    const { backend } = this.problem.session;
    columns.forEach((from, to) => {
      for (const basis of from === to ? [] : [this.U, this.V]) backend.copy(basis.column(to), basis.column(from));
    });
    this.oneSided = false;
    this.setHead(
      Float64Array.from(columns, (j) => s[j]),
      new DenseMatrix(columns.length, 1),
    );
    this.renew(this.V, columns.length, start);
  }

  private setHead(s: Float64Array, couplings: AnyDense): void {
    const { backend } = this.problem.session;
    const head = DenseMatrix.zeros(this.B.rows, this.B.cols, backend.complex);
    s.forEach((value, j) => {
      head.re[j * (head.rows + 1)] = value;
    });
    placeInto(head, couplings, 0, s.length);
    backend.write(this.B, head);
    this.kept = s.length;
  }

  private against(basis: Block, count: number, twice: boolean) {
    const h = this.overlaps.view(0, 0, count, 1);
    return { basis: basis.columns(0, count), h, correction: twice ? this.overlaps.column(1) : undefined };
  }

  private normalization(norm: Scalar) {
    const { unitRoundoff } = this.problem.session.backend;
    const floor = this.problem.norm * (this.oneSided ? Math.sqrt(unitRoundoff) : unitRoundoff);
    return { norm, inverse: this.scalars[1], floor };
  }

  /** α·u_j ← A·v_j − U·B(:, j) */
  private leftStep(j: number): void {
    const {
      A,
      session: { backend },
    } = this.problem;
    const { U, V, B } = this;
    const step = { w: U.column(j), input: V.column(j), ...this.normalization(B.at(j, j)) };
    const above = B.view(0, j, j, 1);
    if (!this.oneSided) {
      // The coefficients are kept, since locked triplets are not quite exact and so couple to every later vector.
      golubKahanHalfStep(backend, A, { ...step, against: { ...this.against(U, j, true), h: above } });
    } else if (j > this.kept) {
      golubKahanHalfStep(backend, A, { ...step, previous: { vector: U.column(j - 1), coefficient: B.at(j - 1, j) } });
    } else {
      A.apply(step.w, step.input);
      backend.gemm(step.w, U.columns(0, j), above, { alpha: -1, beta: 1 });
      normalizeInto(backend, step.w, step.w, step);
    }
    backend.stopIf(atMost(step.norm, 0), 'vanished');
  }

  /** β·v_{j+1} ← Aᴴ·u_j − α·v_j */
  private rightStep(j: number): void {
    const {
      A,
      session: { backend },
    } = this.problem;
    const { U, V, B } = this;
    golubKahanHalfStep(backend, adjointOf(A), {
      w: V.column(j + 1),
      input: U.column(j),
      previous: { vector: V.column(j), coefficient: B.at(j, j) },
      against: this.against(V, j + 1, !this.oneSided),
      ...this.normalization(B.at(j, j + 1)),
    });
    backend.stopIf(atMost(B.at(j, j + 1), 0), 'vanished');
  }
}
