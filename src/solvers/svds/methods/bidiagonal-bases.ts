// The stored Golub-Kahan factorisation A·V = U·B, Aᴴ·U = V·Bᴴ + β·v·eᵀ, and the means to grow and shrink it.
//
// While the kept values are of one size, the process is one-sided: U is left implicit, V follows the Lanczos recurrence
// of AᴴA, and B is the Cholesky factor of its projected matrix. That spares all work on the long vectors, but errs by
// u·(σ₁/σ)². Otherwise both sides are stored and get two passes of Gram-Schmidt, and a vector that vanishes is replaced
// by a random one.

import { finishNorm, normalizeInto, orthogonalize } from '../../../krylov/arnoldi-step.ts';
import { rotate, rotationStrip } from '../../../krylov/basis.ts';
import { adjointOf, golubKahanHalfStep } from '../../../krylov/golub-kahan-step.ts';
import { lanczosStep } from '../../../krylov/lanczos-step.ts';
import type { HostSvd } from '../../../linalg/host/product-svd.ts';
import { placeInto } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import type { Program } from '../../../runtime/backend.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import { atMost, max, mul, ratio, select, sqrt, sub } from '../../../runtime/expression.ts';
import { iterate } from '../../../runtime/scheduler.ts';
import { CHECK_WIDTH, type TripletProblem } from '../triplets.ts';

export class BidiagonalBases {
  /** While the process is one-sided, it has k columns, which only `formLeft` writes. */
  U: Block;
  /** One column more than U: the vector that the process goes on from. */
  readonly V: Block;
  /** Columns that the last restart kept. */
  kept = 0;
  /** Whether U is implicit. Only `storeBothSides` changes it. */
  oneSided: boolean;

  private readonly problem: TripletProblem;
  /** B, with β in an extra column. */
  private readonly B: Block;
  private readonly rotation: Block;
  private readonly strip: Block;
  private readonly overlaps: Block;
  private readonly scalars: Scalar[];
  /** The values of the kept columns. */
  private s: Float64Array = new Float64Array(0);
  private readonly programs = new Map<number, Program>();

  constructor(problem: TripletProblem, capacity: number, oneSided: boolean) {
    const {
      A,
      session: { backend },
    } = problem;
    this.problem = problem;
    this.oneSided = oneSided;
    this.U = backend.block(A.rows, oneSided ? problem.k : capacity);
    this.V = backend.block(A.cols, capacity + 1);
    this.B = backend.coefficients(capacity, capacity + 1);
    this.rotation = backend.block(capacity, capacity);
    this.strip = rotationStrip(backend, A.rows, capacity);
    this.overlaps = backend.coefficients(capacity + 1, 2);
    this.scalars = backend.scalars(5);
  }

  /** Makes the first columns of U explicit, as A·v/σ. */
  formLeft(count: number): void {
    const { A, session } = this.problem;
    for (let from = 0; from < count; from += CHECK_WIDTH) {
      const to = Math.min(count, from + CHECK_WIDTH);
      A.apply(this.U.columns(from, to), this.V.columns(from, to));
    }
    for (let j = 0; j < count; j++) session.backend.combine(this.U.column(j), [1 / this.s[j], this.U.column(j)]);
  }

  /** Ends the one-sided process. The new U belongs to the current scope. */
  storeBothSides(): void {
    if (!this.oneSided) return;
    this.oneSided = false;
    this.U = this.problem.session.backend.block(this.U.rows, this.B.rows);
    this.formLeft(this.kept);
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
        step: (index) => {
          if (!oneSided) this.halfStep(index >> 1, index % 2 === 0);
          else if (index % 2 === 0) this.normalStep(index >> 1);
        },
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
      if (this.oneSided && basis === this.U) continue;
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
    this.storeBothSides();
    columns.forEach((from, to) => {
      for (const basis of from === to ? [] : [this.U, this.V]) backend.copy(basis.column(to), basis.column(from));
    });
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
    this.s = s;
  }

  private against(basis: Block, count: number, twice: boolean) {
    const h = this.overlaps.view(0, 0, count, 1);
    return { basis: basis.columns(0, count), h, correction: twice ? this.overlaps.column(1) : undefined };
  }

  /** α·u_j ← A·v_j − U·B(:, j) on the left, and β·v_{j+1} ← Aᴴ·u_j − α·v_j on the right. */
  private halfStep(j: number, isLeft: boolean): void {
    const { A, norm, session } = this.problem;
    const { backend } = session;
    const { U, V, B } = this;
    const scaling = { norm: B.at(j, isLeft ? j : j + 1), inverse: this.scalars[1], floor: norm * backend.unitRoundoff };
    if (isLeft) {
      // The coefficients are kept, since locked triplets are not quite exact and so couple to every later vector.
      const against = { ...this.against(U, j, true), h: B.view(0, j, j, 1) };
      golubKahanHalfStep(backend, A, { w: U.column(j), input: V.column(j), against, ...scaling });
    } else {
      const against = this.against(V, j + 1, true);
      golubKahanHalfStep(backend, adjointOf(A), { w: V.column(j + 1), input: U.column(j), against, ...scaling });
    }
    backend.stopIf(atMost(scaling.norm, 0), 'vanished');
  }

  /** Both halves at once: with τ = ‖A·v_j‖², α² = τ − ‖B(:, j)‖² and α·β·v_{j+1} = AᴴA·v_j − τ·v_j − …. */
  private normalStep(j: number): void {
    const { normal, session } = this.problem;
    const { backend } = session;
    const { V, B } = this;
    const [coupling, inverse, tau, above, largest] = this.scalars;
    const [w, alpha, isFirst] = [V.column(j + 1), B.at(j, j), j === this.kept];
    const noise = mul(Math.sqrt(backend.unitRoundoff), largest);
    const previous = isFirst ? undefined : { vector: V.column(j - 1), beta: coupling };
    if (isFirst) backend.dot(above, B.view(0, j, j, 1), B.view(0, j, j, 1));
    lanczosStep(backend, normal, { w, current: V.column(j), previous, alpha: tau });
    orthogonalize(backend, w, this.against(V, j + 1, isFirst));
    backend.dot(coupling, w, w);
    backend.set(largest, max(largest, tau));
    finishNorm(backend, { norm: coupling, inverse, floor: noise });
    backend.set(alpha, select(atMost(sub(tau, above), noise), 0, sqrt(sub(tau, above))));
    backend.set(B.at(j, j + 1), ratio(coupling, alpha));
    backend.set(above, mul(B.at(j, j + 1), B.at(j, j + 1)));
    backend.stopIf(atMost(above, 0), 'vanished');
    backend.combine(w, [inverse, w]);
  }
}
