// The Golub-Kahan process with the QR factorisation of its bidiagonal matrix, a column at a time. LSQR, LSMR, LSLQ and
// CRAIG are all built on it. The symbols are those of Paige and Saunders ("LSQR: an algorithm for sparse linear
// equations and sparse least squares", 1982).

import { adjointOf, golubKahanHalfStep, normalizeVector } from '../../krylov/golub-kahan-step.ts';
import { newRotation, type Rotation, setRotation } from '../../krylov/rotation.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { abs, add, atMost, type Expression, hypot, less, mul, neg, ratio, sqrt } from '../../runtime/expression.ts';
import type { LstsqTask } from './method.ts';
import { imageOf, type Mapping, type Space, sourceOf } from './space.ts';

/** The process from r. Only the newest u, v, β and α are kept. */
export class Bidiagonalization {
  readonly v: Block;
  readonly alpha: Scalar;
  readonly beta: Scalar;
  private readonly mapping: Mapping;
  private readonly u: Block;
  private readonly work: Block[];
  private readonly inverse: Scalar;

  constructor(mapping: Mapping, r: Block) {
    const { A, left, right } = mapping;
    const { backend } = left;
    this.mapping = mapping;
    [this.u, this.v] = [...left.vectors(1), ...right.vectors(1)];
    this.work = [backend.block(left.rows), backend.block(right.rows)];
    [this.alpha, this.beta, this.inverse] = backend.scalars(3);
    normalizeVector(backend, { ...this.target(left, this.u, this.beta), w: sourceOf(r) });
    golubKahanHalfStep(backend, adjointOf(A), {
      ...this.target(right, this.v, this.alpha),
      w: this.work[1],
      input: this.u,
    });
  }

  step(): void {
    const { mapping, u, v, alpha, beta, work } = this;
    const { A, left, right } = mapping;
    golubKahanHalfStep(left.backend, A, {
      ...this.target(left, u, beta),
      w: work[0],
      input: v,
      previous: { vector: sourceOf(u), coefficient: alpha },
    });
    golubKahanHalfStep(left.backend, adjointOf(A), {
      ...this.target(right, v, alpha),
      w: work[1],
      input: u,
      previous: { vector: sourceOf(v), coefficient: beta },
    });
  }

  private target({ weight }: Space, vector: Block, norm: Scalar) {
    const weighted = weight ? { M: weight, product: imageOf(vector) } : undefined;
    return { next: sourceOf(vector), norm, inverse: this.inverse, weight: weighted };
  }
}

/** R has ρ on its diagonal and θ above it, and the rotated right-hand side is φ₁ … φₖ, φ̄. */
export class BidiagonalQr {
  readonly rho: Scalar;
  readonly rhoBar: Scalar;
  readonly theta: Scalar;
  readonly phi: Scalar;
  readonly phiBar: Scalar;
  /** ‖Aᴴr‖ at the LSQR iterate, whose ‖r‖ is φ̄. */
  readonly gradient: Expression;
  private readonly backend: Backend;
  private readonly process: Bidiagonalization;
  private readonly rotation: Rotation;

  constructor(backend: Backend, process: Bidiagonalization, lanes = 1) {
    this.backend = backend;
    this.process = process;
    this.rotation = newRotation(backend, lanes);
    this.rho = this.rotation.length;
    [this.rhoBar, this.theta, this.phi, this.phiBar] = backend.scalars(4, lanes);
    this.gradient = abs(mul(this.rhoBar, this.phiBar));
    backend.set(this.rhoBar, process.alpha);
    backend.set(this.phiBar, process.beta);
  }

  /** Takes in the column that the last step of the process made. */
  extend(): void {
    const { backend, process, rotation } = this;
    const { c, s } = rotation;
    setRotation(backend, rotation, this.rhoBar, process.beta);
    backend.set(this.theta, mul(s, process.alpha));
    backend.set(this.rhoBar, neg(mul(c, process.alpha)));
    backend.set(this.phi, mul(c, this.phiBar));
    backend.set(this.phiBar, mul(s, this.phiBar));
  }
}

const DEFAULT_WINDOW = 5;

/** The estimates of the condition number and of the error, and the stops that the options ask of them. */
export class BidiagonalEstimates {
  /** ‖A‖₂·‖R⁻¹‖_F */
  readonly condition: Expression;
  /** The length of the last `window` increments, and of all of them. */
  readonly recent: Scalar;
  readonly total: Scalar;
  private readonly task: LstsqTask;
  private readonly qr: BidiagonalQr;
  /** The squared length of the next column of R⁻¹ times its ρ², and the sum over the columns so far. */
  private readonly column: Scalar;
  private readonly squares: Scalar;
  private readonly increments: Scalar[];

  constructor(task: LstsqTask, qr: BidiagonalQr, withWindow = task.options.errorTol !== undefined) {
    const { backend, options, problem, damping } = task;
    this.task = task;
    this.qr = qr;
    [this.recent, this.total, this.column, this.squares] = backend.scalars(4);
    this.increments = withWindow ? backend.scalars(options.window ?? DEFAULT_WINDOW) : [];
    this.condition = mul(Math.hypot(problem.norm, damping.damp), sqrt(this.squares));
    backend.set(this.column, 1);
  }

  /** `increment` is the length of the last step, in the norm in which the method's steps are orthogonal. */
  update(increment: Scalar): void {
    const { column, squares, increments, qr } = this;
    const { backend } = this.task;
    backend.set(column, ratio(ratio(column, qr.rho), qr.rho));
    backend.set(squares, add(squares, column));
    backend.set(column, add(1, mul(column, qr.theta, qr.theta)));
    if (increments.length === 0) return;
    for (const [at, slot] of increments.entries()) backend.set(slot, increments[at + 1] ?? increment);
    backend.set(this.recent, hypot(...increments));
    backend.set(this.total, hypot(this.total, increment));
  }

  stops(withWindow = true): Record<string, Expression> {
    const { maxCondition = Infinity, errorTol } = this.task.options;
    return {
      ...(maxCondition < 1e30 && { condition: atMost(maxCondition, this.condition) }),
      ...(withWindow && errorTol !== undefined && { 'error-estimate': less(this.recent, mul(errorTol, this.total)) }),
    };
  }
}
