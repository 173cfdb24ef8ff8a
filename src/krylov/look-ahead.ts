// The two-sided Lanczos process with look-ahead, which steps over breakdowns by making its vectors biorthogonal in
// blocks. Freund, Gutknecht and Nachtigal, "An implementation of the look-ahead Lanczos algorithm for non-Hermitian
// matrices" (1993).
//
// The right vectors Q have unit length, and A·Q = Q·H with H upper Hessenberg and block tridiagonal. When a block
// closes, its left vectors W give way to their duals P = W·D⁻ᴴ, D = WᴴQ, so that PᴴQ = I over all closed blocks.
// The host decides when to close, so each step costs one readback.

import { type Complex, entryOf, modulus } from '../linalg/host/complex.ts';
import { gaussianSolve } from '../linalg/host/gaussian.ts';
import { smallProduct } from '../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { norm2 } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import type { Operator } from '../runtime/operator.ts';
import { normalizeInto } from './arnoldi-step.ts';
import { adjointOf } from './golub-kahan-step.ts';
import { doubleStep, type LookAheadRule, type Moments } from './look-ahead-rules.ts';

/** The default of `longestBlock`. */
export const LONGEST_BLOCK = 8;
/** A block closes if its coefficients are at most this many times ‖A‖. A block that runs out of room raises it. */
const FIRST_GROWTH_LIMIT = 1000;
/** A double step must be this much better in its cosine than a single one. */
const DOUBLE_STEP_BIAS = 0.5;

export interface LookAheadOptions {
  readonly rule: LookAheadRule;
  readonly longestBlock?: number;
  /** Stores this many pairs, and one block more, and keeps them all biorthogonal. By default two blocks are stored. */
  readonly keep?: number;
}

export interface LookAheadStep {
  /** The right vector that was multiplied. It is valid until the next step. */
  readonly vector: Block;
  /** The new column of H, from row `first` down to the subdiagonal. */
  readonly column: AnyDense;
  readonly first: number;
  /** Whether the next right vector, or the next left one, is zero. */
  readonly invariant: boolean;
  readonly leftInvariant: boolean;
  /** If the step closed a block: how much of the next left vector is in Aᴴ times each dual of that block, as a row. */
  readonly leftCoupling: AnyDense | null;
}

/** r ← r − Q·h with h = Pᴴr, and s ← s − P·Qᴴs, for biorthogonal Q and P. */
export function biorthogonalize(backend: Backend, r: Block, s: Block, Q: Block, P: Block, h: Block): void {
  if (Q.cols === 0) return;
  for (const [vector, basis, dual] of [
    [s, P, Q],
    [r, Q, P],
  ]) {
    backend.gemm(h, dual, vector, { adjointA: true });
    backend.gemm(vector, basis, h, { alpha: -1, beta: 1 });
  }
}

export class LookAheadLanczos {
  /** The right and the left vectors. */
  readonly Q: Block;
  readonly P: Block;
  /** The sizes of the closed blocks. */
  readonly blockSizes: number[] = [];
  /** The smallest cosine between a right vector and its dual. */
  leastCosine = 1;

  private readonly backend: Backend;
  private readonly operators: readonly Operator[];
  private readonly rule: LookAheadRule;
  private readonly longestBlock: number;
  private readonly keepsAll: boolean;
  /** Small blocks: the column of H in the making and when done, one pass's coefficients, the moments, and two norms. */
  private readonly h: Block;
  private readonly column: Block;
  private readonly pass: Block;
  private readonly squares: Block[];
  private readonly norms: Block;
  private readonly inverse: Scalar;
  private readonly spare: Block;
  /** Columns: the first that new vectors are projected against, the first of the open block, and the last. */
  private window = 0;
  private open = 0;
  private current = 0;
  /** Vectors that are no longer stored. */
  private dropped = 0;
  private moments: Moments | null = null;
  /** About the largest ‖A·q‖ so far, and the size of the last product's part in the closed blocks. */
  private normOfA = 0;
  private closedPart = 0;
  private growthLimit = FIRST_GROWTH_LIMIT;

  constructor(backend: Backend, A: Operator, { rule, longestBlock = LONGEST_BLOCK, keep }: LookAheadOptions) {
    this.backend = backend;
    this.operators = [A, adjointOf(A)];
    this.rule = rule;
    this.longestBlock = rule === 'none' ? 1 : longestBlock;
    this.keepsAll = keep !== undefined;
    const columns = (keep ?? this.longestBlock + 2) + this.longestBlock + 1;
    [this.Q, this.P] = [0, 1].map(() => backend.block(A.rows, columns));
    [this.h, this.column, this.pass] = [0, 1, 2].map(() => backend.coefficients(columns));
    this.squares = [0, 1, 2].map(() => backend.coefficients(this.longestBlock + 1, this.longestBlock + 1));
    this.norms = backend.coefficients(2);
    this.inverse = backend.scalar();
    this.spare = backend.block(A.rows, this.longestBlock);
  }

  /** The last right vector. Before `begin`, the place for the start vector. */
  get right(): Block {
    return this.Q.column(this.current);
  }

  get left(): Block {
    return this.P.column(this.current);
  }

  /** Takes `right` and `left` as the next pair, after making them biorthogonal to the stored ones and of unit length. */
  begin(): void {
    for (let pass = 0; pass < 2; pass++) this.project(this.window, this.open, this.current);
    this.normalize(this.current, [0, 0]);
    this.moments = null;
  }

  /** Goes on from the last pair, after the caller has put `count` biorthogonal pairs in the first columns. */
  resumeAt(count: number): void {
    for (const basis of [this.Q, this.P]) this.backend.copy(basis.column(count), basis.column(this.current));
    [this.window, this.open, this.current] = [0, count, count];
    this.moments = null;
  }

  /** One step, or null at a breakdown that the rule cannot cure. Unless `last`, the next products are made with it. */
  async step(last = false): Promise<LookAheadStep | null> {
    const { backend, window, open, current } = this;
    const moments = this.moments ?? this.takeMoments(await backend.read(...this.expand()));
    const size = current + 1 - open;
    const inverse = gaussianSolve(moments.cross.submatrix(0, 0, size, size), DenseMatrix.identity(size));
    const choice = this.choose(moments, inverse);
    if (choice === 'breakdown') return null;
    const closes = choice === 'close';
    if (closes) this.close(moments, inverse);
    else this.stepInside(moments, choice === 'inner' ? null : choice);
    if (this.keepsAll) this.project(0, closes ? current + 1 : open, current + 1);
    const noise = ({ re }: AnyDense): number =>
      16 * backend.unitRoundoff * Math.max(this.normOfA, Math.sqrt(re[re.length - 1]) + this.closedPart);
    this.normalize(current + 1, [moments.right, moments.left].map(noise));

    const first = this.dropped + window;
    const stored = this.column.rowRange(window, current + 2);
    backend.copy(stored, this.h.rowRange(window, current + 2));
    backend.set(this.column.at(current + 1), this.norms.at(0));
    this.advance(closes);
    const [column, norms, ...next] = await backend.read(stored, this.norms, ...(last && closes ? [] : this.expand()));
    this.moments = next.length ? this.takeMoments(next) : null;
    return {
      vector: this.Q.column(this.current - 1),
      column,
      first,
      invariant: norms.re[0] === 0,
      leftInvariant: norms.re[1] === 0,
      leftCoupling: closes
        ? inverse
            .selectColumns([size - 1])
            .adjoint()
            .scaled(norms.re[1])
        : null,
    };
  }

  /** Makes the pair in `column` biorthogonal to the closed pairs `from` to `to − 1`, and adds the coefficients to h. */
  private project(from: number, to: number, column: number): void {
    const { backend, Q, P } = this;
    const pass = this.pass.rowRange(from, to);
    biorthogonalize(backend, Q.column(column), P.column(column), Q.columns(from, to), P.columns(from, to), pass);
    backend.axpy(this.h.rowRange(from, to), 1, pass);
  }

  private normalize(column: number, floors: readonly number[]): void {
    [this.Q, this.P].forEach((basis, side) => {
      const normalization = { norm: this.norms.at(side), inverse: this.inverse, floor: floors[side] };
      normalizeInto(this.backend, basis.column(column), basis.column(column), normalization);
    });
  }

  /** Queues the next products and their moments, and gives the blocks to read. */
  private expand(): Block[] {
    const { backend, window, open, current } = this;
    [this.Q, this.P].forEach((basis, side) => {
      this.operators[side].apply(basis.column(current + 1), basis.column(current));
    });
    backend.combine(this.h);
    this.project(window, open, current + 1);
    const [R, S] = [this.Q, this.P].map((basis) => basis.columns(open, current + 2));
    const [cross, right, left] = this.squares.map((square) => square.view(0, 0, R.cols, R.cols));
    backend.gemm(cross, S, R, { adjointA: true });
    backend.gemm(right, R, R, { adjointA: true });
    backend.gemm(left, S, S, { adjointA: true });
    return [cross, right, left, this.h];
  }

  private takeMoments([cross, right, left, h]: AnyDense[]): Moments {
    this.closedPart = norm2(h.data);
    const length = Math.sqrt(right.re[right.re.length - 1]);
    this.normOfA = Math.max(this.normOfA, length);
    return { cross, right, left };
  }

  /** Whether to close the block, to extend it, or to extend it with the x of a double step. */
  private choose(moments: Moments, inverse: AnyDense): 'close' | 'inner' | 'breakdown' | Complex {
    const { rule, backend } = this;
    const { cross } = moments;
    const size = inverse.rows;
    const u = backend.unitRoundoff;
    // This is within a factor √size of the smallest singular value of D.
    const cosine = size === 1 ? modulus(entryOf(cross, 0, 0)) : 1 / norm2(inverse.data);
    const growth = Math.max(
      norm2(smallProduct(inverse, cross.submatrix(0, size, size, 1)).data),
      norm2(smallProduct(cross.submatrix(size, 0, 1, size), inverse).data),
    );
    if (size === this.longestBlock || (this.keepsAll && this.current + 1 === this.Q.rows)) {
      if (!(cosine > 16 * u)) return 'breakdown';
      this.growthLimit = Math.max(this.growthLimit, growth / this.normOfA || 0);
      return 'close';
    }
    const isRegular = cosine > u ** 0.75;
    if (rule !== 'blocks' && size === 1) {
      const double = doubleStep(moments, rule === 'maximal', u, this.normOfA);
      if (double && double.cosine > Math.max(u ** 0.75, DOUBLE_STEP_BIAS * cosine)) return double.x;
    }
    const isModerate = growth <= this.growthLimit * this.normOfA || (rule !== 'blocks' && cosine > Math.sqrt(u));
    return isRegular && isModerate ? 'close' : 'inner';
  }

  private close({ left }: Moments, inverse: AnyDense): void {
    const { backend, open, current } = this;
    const size = inverse.rows;
    const [W, copy] = [this.P.columns(open, current + 1), this.spare.columns(0, size)];
    const [dual, square] = [inverse.adjoint(), this.squares[0].view(0, 0, size, size)];
    backend.write(square, dual);
    backend.copy(copy, W);
    backend.gemm(W, copy, square);
    this.project(open, current + 1, current + 1);
    const gram = smallProduct(inverse, smallProduct(left.submatrix(0, 0, size, size), dual));
    for (let i = 0; i < size; i++) this.leastCosine = Math.min(this.leastCosine, gram.re[i + i * size] ** -0.5);
    this.blockSizes.push(size);
  }

  /** An inner vector may take off any part of its block. Unless x says otherwise, it is made orthogonal to it. */
  private stepInside({ right, left }: Moments, x: Complex | null): void {
    const { backend, open, current } = this;
    const size = current + 1 - open;
    const [ofRight, ofLeft] = [right, left].map((G) =>
      gaussianSolve(G.submatrix(0, 0, size, size), G.submatrix(0, size, size, 1)),
    );
    if (x) ofRight.re[0] = x.re;
    if (x && ofRight.im) ofRight.im[0] = x.im;
    const subtract = (basis: Block, small: Block, coefficients: AnyDense): void => {
      const rows = small.rowRange(open, current + 1);
      backend.write(rows, coefficients);
      backend.gemm(basis.column(current + 1), basis.columns(open, current + 1), rows, { alpha: -1, beta: 1 });
    };
    subtract(this.Q, this.h, ofRight);
    subtract(this.P, this.pass, ofLeft);
  }

  private advance(closes: boolean): void {
    this.current++;
    if (!closes) return;
    [this.window, this.open] = [this.keepsAll ? 0 : this.open, this.current];
    const shift = this.window;
    if (shift === 0 || this.current + this.longestBlock < this.Q.cols) return;
    for (let j = shift; j <= this.current; j++) {
      for (const basis of [this.Q, this.P]) this.backend.copy(basis.column(j - shift), basis.column(j));
    }
    this.dropped += shift;
    [this.window, this.open, this.current] = [0, this.open - shift, this.current - shift];
  }
}
