// Extends an orthonormal Lanczos basis by one vector or one block a step, with full reorthogonalisation.
// Block steps: Golub and Underwood, "The block Lanczos method for computing eigenvalues" (1977).
//
// The usual step removes the large components first, so one more Gram-Schmidt pass is enough. If that pass cancels
// much of a vector (the test of Daniel, Gragg, Kaufman and Stewart, 1976), the space is nearly invariant or the block
// has lost rank. The device then stops, and later steps take a careful form that needs no decision from the host.

import { RitzkitError } from '../core/errors.ts';
import type { AnyDense } from '../matrix/dense.ts';
import type { Backend, Program } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { atMost, less, mul, not, ratio, sqrt } from '../runtime/expression.ts';
import { iterate } from '../runtime/scheduler.ts';
import type { Session } from '../runtime/session.ts';
import { projectOut } from './basis.ts';
import { lanczosStep } from './lanczos-step.ts';
import { type HermitianSpace, weigh } from './recurrence.ts';

/** The least share of its squared norm that a vector may keep in the last pass against the basis. */
const KEPT_IN_LAST_PASS = 0.5;
/** The same within a block, where each lost digit is a digit of orthogonality to the basis. */
const KEPT_IN_BLOCK = 1e-2;
/** A squared norm under this is too near the underflow of f32 to divide by. */
const SMALLEST_SQUARE = 1e-28;

export interface ExpansionSpace extends Omit<HermitianSpace, 'locked'> {
  readonly basis: Block;
  /** Columns in a block. */
  readonly width: number;
  /** The most orthonormal vectors that exist: the order, or the rank of a semidefinite metric. */
  readonly dimension: number;
}

export class LanczosExpansion {
  private readonly session: Session;
  private readonly backend: Backend;
  private readonly space: ExpansionSpace;
  /** Entry (i, j) is the coefficient of basis vector i in the product with vector j. */
  private readonly H: Block;
  private readonly discarded: Block;
  private readonly weighted: Block;
  private readonly scalars: Scalar[];
  private readonly programs = new Map<number, Program>();
  private readonly random: Block;
  private careful = false;

  constructor(session: Session, space: ExpansionSpace) {
    const { backend } = session;
    const { basis, width, metric } = space;
    this.session = session;
    this.backend = backend;
    this.space = space;
    this.H = backend.coefficients(basis.cols, basis.cols);
    this.discarded = backend.coefficients(basis.cols, width);
    this.weighted = backend.block(basis.rows, metric ? width : 0);
    this.random = backend.block(basis.rows);
    this.scalars = backend.scalars(4, width);
  }

  /** Makes a block orthonormal to the columns before it, replacing dependent columns by random ones. */
  orthonormalize(first: number): void {
    for (let at = first; at < first + this.space.width; at++) this.carefulColumn(at, this.H.column(first));
  }

  /**
   * Multiplies `steps` blocks, starting with the one at column `first`, which may be coupled to any earlier column.
   * Gives the coefficients from row and column `first`. Only the diagonal blocks and those under them are set.
   */
  async extend(first: number, steps: number, continues: boolean): Promise<AnyDense> {
    const { width } = this.space;
    const watch = [this.H.view(first, first, (steps + 1) * width, steps * width)];
    for (let done = 0; ; ) {
      const columnOf = (step: number): number => first + step * width;
      const isCoupledToAll = (step: number): boolean => step === 0 && !continues;
      const {
        steps: ran,
        reason,
        watched,
      } = await iterate(this.session, {
        first: done,
        count: steps - done,
        batch: steps,
        watch,
        // A careful step draws new random numbers each time, so it is never replayed.
        ...(!this.careful && {
          key: (step) => 2 * columnOf(step) + Number(isCoupledToAll(step)),
          programs: this.programs,
        }),
        step: (step) => this.step(columnOf(step), isCoupledToAll(step)),
      });
      if (!reason) return watched[0];
      if (reason === 'breakdown')
        throw new RitzkitError('not-finite', 'A product with the matrix overflowed or gave NaN.');
      this.careful = true;
      done += ran - 1;
    }
  }

  private weigh(x: Block): Block {
    return weigh(this.space.metric, x, this.weighted);
  }

  private step(at: number, coupledToAll: boolean): void {
    const { backend, H, discarded } = this;
    const { basis, width, operator, dimension } = this.space;
    const next = at + width;
    const [current, W, earlier] = [basis.columns(at, next), basis.columns(next, next + width), basis.columns(0, next)];
    if (this.careful || next + width > dimension) {
      operator.apply(W, current);
      for (let i = 0; i < width; i++) this.carefulColumn(next + i, H.column(at + i));
      return;
    }
    if (width === 1 && !coupledToAll) {
      const previous = { vector: basis.column(at - 1), beta: H.at(at, at - 1) };
      lanczosStep(backend, operator, { w: W, current, previous, alpha: H.at(at, at), dual: this.weigh(current) });
    } else {
      const from = coupledToAll ? 0 : at - width;
      operator.apply(W, current);
      projectOut(backend, W, basis.columns(from, next), H.view(from, at, next - from, width), this.weigh(W));
    }
    const [before] = this.scalars;
    const weighted = this.weigh(W);
    backend.dot(before, W, weighted);
    projectOut(backend, W, earlier, discarded.rowRange(0, next), weighted);
    for (let i = 0; i < width; i++) this.finishColumn(next, i, H.view(next, at + i, i + 1, 1), before.column(i));
  }

  /** Column i of the QR factorisation of the block at `first`. */
  private finishColumn(first: number, i: number, coefficients: Block, squareBefore: Scalar): void {
    const { backend } = this;
    const { basis } = this.space;
    const [w, norm, inverse] = [basis.column(first + i), coefficients.at(i), this.scalars[1].column(0)];
    if (i > 0) projectOut(backend, w, basis.columns(first, first + i), coefficients.rowRange(0, i), this.weigh(w));
    backend.dot(norm, w, this.weigh(w));
    backend.stopIf(atMost(norm, mul(i > 0 ? KEPT_IN_BLOCK : KEPT_IN_LAST_PASS, squareBefore)), 'cancelled');
    backend.stopIf(less(norm, SMALLEST_SQUARE), 'cancelled');
    backend.set(norm, sqrt(norm));
    backend.set(inverse, ratio(1, norm));
    backend.combine(w, [inverse, w]);
  }

  /** Orthonormalises column `at` in four passes. If only rounding noise is left of it, it restarts as a random vector. */
  private carefulColumn(at: number, coefficients: Block): void {
    const { backend, random } = this;
    const { basis, dimension } = this.space;
    const [w, earlier, norm] = [basis.column(at), basis.columns(0, at), coefficients.at(at)];
    const [h, correction] = [coefficients.rowRange(0, at), this.discarded.view(0, 0, at, 1)];
    const [before, inverse, vanished, last] = this.scalars.map((scalar) => scalar.column(0));
    const pass = (into: Block): void => projectOut(backend, w, earlier, into, this.weigh(w));
    backend.dot(before, w, this.weigh(w));
    pass(h);
    pass(correction);
    backend.axpy(h, 1, correction);
    if (at >= dimension) {
      backend.combine(w);
      backend.set(norm, 0);
      return;
    }
    backend.fillRandom(random);
    backend.dot(norm, w, this.weigh(w));
    backend.set(norm, sqrt(norm));
    backend.set(vanished, atMost(norm, mul(4 * backend.unitRoundoff, sqrt(before))));
    backend.set(norm, mul(not(vanished), norm));
    backend.set(inverse, ratio(1, norm));
    backend.combine(w, [inverse, w], [vanished, random]);
    pass(correction);
    pass(correction);
    backend.dot(last, w, this.weigh(w));
    backend.set(inverse, ratio(1, sqrt(last)));
    backend.combine(w, [inverse, w]);
  }
}
