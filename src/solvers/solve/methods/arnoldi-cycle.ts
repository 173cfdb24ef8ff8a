// What GMRES, FOM and IOM share: a stored Arnoldi factorisation A·V = V·H whose residual is watched on the device,
// and the update x = V·y from a y that the host finds once a cycle.
//
// The residual needs no triangular factor. If qᴴ is the last row of the product of the rotations so far, the next
// column h of H meets the diagonal at u = qᴴh. So a step costs one short inner product, however long the cycle is.

import { checkInteger } from '../../../core/validate.ts';
import { normalizeInto, orthogonalize } from '../../../krylov/arnoldi-step.ts';
import { setRotation } from '../../../krylov/rotation.ts';
import { firstUnitVector, solveHessenberg } from '../../../linalg/host/hessenberg-solve.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import { abs, conj, type Expression, max, mul, neg, ratio, sqrt } from '../../../runtime/expression.ts';
import type { LinearSystem } from '../method.ts';

export interface ArnoldiOptions {
  /** 'gmres', 'fom', 'iom': the steps between restarts. The default is 30, and 100 for 'iom'. */
  restart?: number;
  /** 'gmres': allows a preconditioner that changes from call to call, for twice the memory. */
  flexible?: boolean;
  /** 'gmres', 'fom': false saves the second pass of Gram-Schmidt, at the risk of more iterations. */
  reorthogonalize?: boolean;
  /** 'iom', 'diom': how many earlier vectors a new one is made orthogonal to. The default is 8. */
  window?: number;
  /** 'iom': ends each cycle with the correction that gives FOM's iterate. */
  correction?: boolean;
  /** 'iom': restarts if the residual has risen over this many steps. The default is 10, and 0 never does. */
  testPeriod?: number;
}

export const checkRestart = (name: string, value: unknown): unknown =>
  value === Infinity || checkInteger(name, value, 1);
export const checkWindow = (name: string, value: unknown): unknown => checkInteger(name, value, 1);

export interface CycleShape {
  readonly length: number;
  /** Whether the residual is orthogonal to the basis, and not the least. */
  readonly galerkin: boolean;
  readonly twice: boolean;
  readonly window?: number;
  /** Queues more at the end of step j, given the residual norm. */
  afterStep?(j: number, residual: Expression): void;
}

/** Scales w to length 1. If it is only the rounding error of taking h out of it, it becomes zero. */
export function normalizeRemainder(
  { backend }: LinearSystem,
  next: Block,
  w: Block,
  h: Block,
  norm: Scalar,
  work: Scalar,
): void {
  backend.dot(work, h, h);
  normalizeInto(backend, next, w, { norm, inverse: work, floor: mul(4 * backend.unitRoundoff, sqrt(work)) });
}

/** The Galerkin residual, from the least one and the cosine of the last rotation. It is finite if H is singular. */
export const galerkinResidual = ({ backend }: LinearSystem, least: Expression, cos: Scalar): Expression =>
  ratio(least, max(abs(cos), 2 * backend.unitRoundoff));

export class ArnoldiCycle {
  readonly V: Block;
  private readonly system: LinearSystem;
  /** What A multiplied, which is V unless the method preconditions flexibly. */
  private readonly Z: Block;
  private readonly H: Block;
  private readonly q: Block;
  private readonly least: Scalar;
  private readonly step: (j: number) => void;

  constructor(system: LinearSystem, { length, galerkin, twice, window = Infinity, afterStep }: CycleShape) {
    const { backend, A, M, x } = system;
    const steps = Math.min(
      length,
      x.rows * (window < x.rows ? 10 : 1),
      system.session.options.maxIterations || Infinity,
    );
    const V = backend.block(x.rows, steps + 1);
    const Z = M ? backend.block(x.rows, steps) : V;
    const [H, q] = [backend.coefficients(steps + 1, steps), backend.coefficients(steps + 1)];
    const correction = twice ? backend.coefficients(steps) : undefined;
    const [least, diagonal, inverse, cos, sin] = system.scalars(5);
    [this.system, this.V, this.Z, this.H, this.q, this.least] = [system, V, Z, H, q, least];
    this.step = (j) => {
      const first = Math.max(0, j + 1 - window);
      const [w, h, below] = [V.column(j + 1), H.view(first, j, j + 1 - first, 1), H.at(j + 1, j)];
      const row = q.rowRange(first, j + 1);
      M?.apply(Z.column(j), V.column(j));
      A.apply(w, Z.column(j));
      orthogonalize(backend, w, { basis: V.columns(first, j + 1), h, correction });
      backend.dot(diagonal, row, h);
      normalizeRemainder(system, w, w, h, below, inverse);
      setRotation(backend, { c: cos, s: sin, length: inverse }, diagonal, below);
      backend.set(least, mul(least, sin));
      backend.set(q.at(j + 1), conj(cos));
      const residual = galerkin ? galerkinResidual(system, least, cos) : least;
      system.monitor(residual);
      afterStep?.(j, residual);
      backend.combine(row, [neg(sin), row]);
    };
  }

  /** Runs a cycle from r, and gives its Hessenberg matrix, which has one more row than columns. */
  async expand(): Promise<AnyDense> {
    const { system, V, H, q, least, step } = this;
    const { backend } = system;
    backend.copy(V.column(0), system.r);
    for (const scalar of [q.at(0), least]) backend.set(scalar, 1);
    const { steps, watched } = await system.iterate({ step, key: (j) => j, count: H.cols, watch: [H] });
    return watched[0].submatrix(0, 0, steps + 1, steps);
  }

  /** x ← the iterate of least residual. */
  minimize(H: AnyDense): void {
    this.update(this.solveProjected(H));
  }

  /** x ← the Galerkin iterate: the latest that exists. */
  project(H: AnyDense): void {
    for (let order = H.cols; order > 0; ) {
      const y = this.solveProjected(H.submatrix(0, 0, order, order));
      if (y.rows === order) this.update(y);
      order = y.rows === order ? 0 : y.rows;
    }
  }

  private solveProjected(H: AnyDense): AnyDense {
    return solveHessenberg(H, firstUnitVector(), 4 * this.system.backend.unitRoundoff);
  }

  private update(y: AnyDense): void {
    const { backend, x } = this.system;
    const coefficients = this.q.rowRange(0, y.rows);
    backend.write(coefficients, y);
    backend.gemm(x, this.Z.columns(0, y.rows), coefficients);
  }
}
