// An orthonormal basis V with A·V = V·H + v·bᵀ, which grows by Arnoldi steps at one readback for all of them.

import { arnoldiColumn, finishNorm, normalizeInto, orthogonalize } from '../../../krylov/arnoldi-step.ts';
import { projectOut, rotate, rotationStrip } from '../../../krylov/basis.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { placeInto } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import type { Backend, Program } from '../../../runtime/backend.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import { add, atMost, type Expression, mul, sqrt } from '../../../runtime/expression.ts';
import { iterate } from '../../../runtime/scheduler.ts';
import type { Session } from '../../../runtime/session.ts';
import type { SearchOperator } from '../search.ts';

/** Under this order a second pass of Gram-Schmidt costs too little to be worth avoiding. */
const QUICK_ORDER = 400;
/** Quick steps that may fail before they are given up. */
const QUICK_FAILURES = 2;

export class ArnoldiBasis {
  readonly V: Block;
  readonly capacity: number;
  /** Columns whose products are known. Column `size` is v. */
  size = 0;
  /** [H; bᵀ], in the leading size + 1 rows. */
  H: AnyDense;

  private readonly session: Session;
  private readonly backend: Backend;
  private readonly operator: SearchOperator;
  private readonly coefficients: Block;
  private readonly correction: Block;
  private readonly rotation: Block;
  private readonly strip: Block;
  private readonly scalars: Scalar[];
  private readonly programs = new Map<number, Program>();
  private quickFailures: number;

  constructor(session: Session, backend: Backend, operator: SearchOperator, capacity: number) {
    this.session = session;
    this.backend = backend;
    this.operator = operator;
    this.capacity = capacity;
    this.V = backend.block(operator.rows, capacity + 1);
    this.H = DenseMatrix.zeros(capacity + 1, capacity, backend.complex);
    this.coefficients = backend.coefficients(capacity + 1, capacity);
    this.correction = backend.coefficients(capacity + 1, 2);
    this.rotation = backend.block(capacity + 1, capacity + 1);
    this.strip = rotationStrip(backend, operator.rows, capacity + 1);
    this.scalars = backend.scalars(3);
    this.quickFailures = operator.rows < QUICK_ORDER ? QUICK_FAILURES : 0;
  }

  /** A basis with more room and the same contents. */
  grown(capacity: number): ArnoldiBasis {
    const larger = new ArnoldiBasis(this.session, this.backend, this.operator, capacity);
    this.backend.copy(larger.V.columns(0, this.size + 1), this.V.columns(0, this.size + 1));
    placeInto(larger.H, this.H, 0, 0);
    larger.size = this.size;
    return larger;
  }

  /** Makes v orthogonal to V and of unit length, after filling it at random if asked. */
  admit(random: boolean): void {
    const { backend, size, V, correction } = this;
    const [inverse, norm] = this.scalars;
    const w = V.column(size);
    if (random) backend.fillRandom(w);
    orthogonalize(backend, w, {
      basis: V.columns(0, size),
      h: correction.view(0, 1, size, 1),
      correction: correction.column(0),
    });
    normalizeInto(backend, w, w, { norm, inverse });
  }

  /** Takes steps up to size `end`. Past an invariant subspace it goes on from a random vector. */
  async extend(end: number): Promise<void> {
    const { session, programs } = this;
    for (let quick = this.quickFailures < QUICK_FAILURES; this.size < end; quick = false) {
      const first = this.size;
      const count = this.operator.prepare ? 1 : end - first;
      await this.operator.prepare?.(this.V.column(first));
      const isQuick = (j: number): boolean => quick && j > first;
      const { steps, reason, watched } = await iterate(session, {
        backend: this.backend,
        first,
        count,
        batch: count,
        programs,
        key: (j) => 2 * j + Number(isQuick(j)),
        step: (j) => (isQuick(j) ? this.quickStep(j) : this.thoroughStep(j)),
        watch: [this.coefficients.view(0, first, end + 1, end - first)],
      });
      const failed = Number(reason === 'cancellation');
      placeInto(this.H, watched[0].submatrix(0, 0, end + 1, steps - failed), 0, first);
      this.size += steps - failed;
      this.quickFailures += failed;
      session.iterations -= failed;
      if (reason === 'invariant' && this.size < this.V.rows) this.admit(true);
    }
  }

  /** Columns `from` on of [V v] become themselves times Y, and [H; bᵀ] becomes `reduced`. */
  restart(from: number, Y: AnyDense, reduced: AnyDense): void {
    const { backend, V } = this;
    const rotation = this.rotation.view(0, 0, Y.rows, Y.cols);
    backend.write(rotation, Y);
    rotate(backend, V.columns(from, from + Y.cols), V.columns(from, from + Y.rows), rotation, this.strip);
    this.H = padded(reduced, this.capacity + 1, this.capacity);
    this.size = reduced.cols;
  }

  /** A norm under this is rounding beside that of the operator, and its square might underflow in f32. */
  private get negligible(): number {
    return this.backend.unitRoundoff / 1024;
  }

  /** Two passes against the whole basis. */
  private thoroughStep(j: number): void {
    const { backend } = this;
    const [inverse, removed] = this.scalars;
    const step = arnoldiColumn(this.V, this.coefficients, j);
    this.operator.apply(step.w, step.input);
    orthogonalize(backend, step.w, { ...step, correction: this.correction.column(0) });
    backend.dot(removed, step.h, step.h);
    const floor: Expression = add(mul(4 * backend.unitRoundoff, sqrt(removed)), this.negligible);
    normalizeInto(backend, step.w, step.w, { norm: step.norm, inverse, floor });
    backend.stopIf(atMost(step.norm, 0), 'invariant');
  }

  /**
   * For a nearly normal operator almost all that cancels lies along the last two vectors. Once they are taken off, one
   * pass is enough, as the test of Daniel, Gragg, Kaufman and Stewart (1976) confirms. If it fails, the step is void.
   */
  private quickStep(j: number): void {
    const { backend, V } = this;
    const [inverse, removed] = this.scalars;
    const { w, input, basis, h, norm } = arnoldiColumn(V, this.coefficients, j);
    const local = this.correction.view(0, 0, 2, 1);
    this.operator.apply(w, input);
    projectOut(backend, w, V.columns(j - 1, j + 1), local);
    projectOut(backend, w, basis, h);
    backend.dot(removed, h, h);
    backend.axpy(h.rowRange(j - 1), 1, local);
    backend.dot(norm, w, w);
    backend.stopIf(atMost(norm, add(mul(2, removed), this.negligible ** 2)), 'cancellation');
    finishNorm(backend, { norm, inverse });
    backend.combine(w, [inverse, w]);
  }
}
