// Block Lanczos solvers, Hermitian and two-sided: the Galerkin solution over the Krylov space of all right-hand sides
// together (O'Leary, "The block conjugate gradient algorithm and related methods", 1980). The block tridiagonal matrix
// is factored as it grows, by coupled two-term recurrences on orthonormal blocks (Dubrulle, "Retooling the method of
// block conjugate gradients", 2001). The host finds the rank of each block, so a step costs two readbacks.

import { adjointOf } from '../../../../krylov/golub-kahan-step.ts';
import { gaussianSolve } from '../../../../linalg/host/gaussian.ts';
import { hermitianEigen } from '../../../../linalg/host/hermitian-eigen.ts';
import { smallProduct } from '../../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../../matrix/dense.ts';
import { firstNonFinite, largestMagnitude, mapParts, norm2 } from '../../../../matrix/values.ts';
import type { Block } from '../../../../runtime/block.ts';
import { sqrt } from '../../../../runtime/expression.ts';
import type { Operator } from '../../../../runtime/operator.ts';
import type { LinearMethod, LinearSystem, MethodRun } from '../../method.ts';
import { collapse, noiseLevel } from './guard.ts';
import { randomRestart } from './shadow.ts';

/** Q = (Q·inverse)·S, with orthonormal columns in Q·inverse. Directions that Q holds only as noise are left out. */
interface BlockDeflation {
  readonly S: AnyDense;
  readonly inverse: AnyDense;
}

/** From the Gram matrix of a block that was made from unit vectors. */
function deflate(gram: AnyDense, noise: number): BlockDeflation {
  const { values, vectors } = hermitianEigen(gram);
  const floor = noise * Math.max(1, largestMagnitude(values));
  const kept = [...values.keys()].filter((j) => values[j] > floor);
  const { rows, data } = vectors.selectColumns(kept);
  const scaled = (power: number): AnyDense =>
    new DenseMatrix(
      rows,
      kept.length,
      mapParts(data, (part) => part.map((entry, at) => entry * values[kept[Math.floor(at / rows)]] ** power)),
    );
  return { S: scaled(0.5).adjoint(), inverse: scaled(-0.5) };
}

const inverseNorm = (M: AnyDense): number => norm2(gaussianSolve(M, DenseMatrix.identity(M.rows)).data);

/** The blocks of one side: the basis Q of its residuals, its directions P, and Z for their products. */
class BlockSide {
  Q: Block;
  P: Block;
  Z: Block;
  readonly A: Operator;
  private readonly system: LinearSystem;
  private readonly small: Block;

  constructor(system: LinearSystem, A: Operator) {
    this.system = system;
    this.A = A;
    [this.Q, this.P, this.Z] = system.vectors(3);
    this.small = system.backend.coefficients(system.r.cols, system.r.cols);
  }

  /** target ← beta·target + alpha·source·factor, in the leading columns. */
  multiply(target: Block, source: Block, factor: AnyDense, alpha = 1, beta = 0): void {
    const { backend } = this.system;
    const { rows, cols } = factor;
    backend.write(this.small.view(0, 0, rows, cols), factor);
    backend.gemm(target.columns(0, cols), source.columns(0, rows), this.small.view(0, 0, rows, cols), { alpha, beta });
  }

  /** Q ← Q·inverse, then P ← M·Q + P·β, then Z ← A·P. `weighted` receives M·Q. */
  turn(inverse: AnyDense, beta: AnyDense | null, M: Operator | null, weighted: Block): void {
    const head = (block: Block): Block => block.columns(0, inverse.cols);
    this.multiply(this.Z, this.Q, inverse);
    [this.Q, this.Z] = [this.Z, this.Q];
    M?.apply(head(weighted), head(this.Q));
    this.system.backend.copy(head(this.Z), head(M ? weighted : this.Q));
    if (beta) this.multiply(this.Z, this.P, beta, 1, 1);
    [this.P, this.Z] = [this.Z, this.P];
    this.A.apply(head(this.Z), head(this.P));
  }
}

function prepare(system: LinearSystem, isTwoSided: boolean): MethodRun {
  const { backend, A, M, x, r, active } = system;
  const [width, noise] = [r.cols, noiseLevel(system)];
  const right = new BlockSide(system, A);
  const left = isTwoSided ? new BlockSide(system, adjointOf(A)) : right;
  const [weighted] = system.vectors(M ? 1 : 0);
  const squares = Array.from({ length: 6 }, () => backend.coefficients(width, width));
  const [lengths] = system.scalars(1);
  const moveStart = randomRestart(system);
  /** The left partner of Q. */
  const dual = (): Block => (M ? weighted : left.Q);
  const inner = (at: number, rank: number, Y: Block, X: Block): Block => {
    const product = squares[at].view(0, 0, rank, rank);
    backend.gemm(product, Y.columns(0, rank), X.columns(0, rank), { adjointA: true });
    return product;
  };
  /** The Gram matrices of the right and the left Q, and their product with each other. */
  const moments = (rank: number): Block[] => {
    M?.apply(weighted.columns(0, rank), right.Q.columns(0, rank));
    const gram = inner(0, rank, right.Q, right.Q);
    return [
      gram,
      isTwoSided ? inner(1, rank, left.Q, left.Q) : gram,
      isTwoSided || M ? inner(2, rank, dual(), right.Q) : gram,
    ];
  };

  return async () => {
    if (!isTwoSided) moveStart(right.Q);
    for (const side of new Set([right, left])) backend.copy(side.Q, r);
    // The residuals are Q·C, and Δ is the product of the last left and right Q.
    let C: AnyDense = DenseMatrix.identity(width);
    let delta: AnyDense | null = null;
    let grams = await backend.read(...moments(width));
    for (let index = 0; system.remaining > 0; index++) {
      if (grams.some(({ data }) => firstNonFinite(data) >= 0)) return 'breakdown';
      const ofRight = deflate(grams[0], noise);
      const ofLeft = isTwoSided ? deflate(grams[1], noise) : ofRight;
      const rank = ofRight.inverse.cols;
      // The short recurrences need both sides to shrink together. A restart brings them back in step.
      if (ofLeft.inverse.cols < rank) return 'breakdown';
      if (ofLeft.inverse.cols > rank || rank === 0) return;
      C = smallProduct(ofRight.S, C);
      const next = smallProduct(ofLeft.inverse.adjoint(), smallProduct(grams[2], ofRight.inverse));
      if (delta && !(inverseNorm(next) * collapse(system) < inverseNorm(delta))) return 'breakdown';
      right.turn(ofRight.inverse, delta && gaussianSolve(delta, smallProduct(ofLeft.S.adjoint(), next)), M, weighted);
      if (isTwoSided && !delta && system.breakdowns > 0) {
        backend.fillRandom(left.Q);
        left.turn(ofLeft.inverse.scaled(r.rows ** -0.5), null, null, weighted);
      } else if (isTwoSided) {
        const beta = delta && gaussianSolve(delta.adjoint(), smallProduct(next, ofRight.S).adjoint());
        left.turn(ofLeft.inverse, beta, null, weighted);
      }
      const Z = right.Z.columns(0, rank);
      backend.dot(lengths.columns(0, rank), Z, Z);
      const [sigma, cross, sizes] = await backend.read(
        inner(0, rank, left.P, Z),
        inner(1, rank, dual(), right.Q),
        lengths.columns(0, rank),
      );
      delta = cross;
      const alpha = gaussianSolve(sigma, delta);
      const size = Math.sqrt(largestMagnitude(sizes.re));
      if (!(size > 0 && norm2(alpha.data) * size * collapse(system) < 1)) return 'breakdown';
      right.multiply(right.Q, right.Z, alpha, -1, 1);
      if (isTwoSided) left.multiply(left.Q, left.Z, gaussianSolve(sigma.adjoint(), delta.adjoint()), -1, 1);
      const [steps, weights, weightedGram] = squares.slice(3).map((square) => square.rowRange(0, rank));
      backend.write(steps, smallProduct(alpha, C));
      backend.write(weights, C);
      const watch = moments(rank);
      const step = (): void => {
        backend.combine(steps, [active, steps]);
        backend.gemm(x, right.P.columns(0, rank), steps, { beta: 1 });
        backend.gemm(weightedGram, watch[0], weights);
        backend.dot(lengths, weights, weightedGram);
        system.monitor(sqrt(lengths));
      };
      const { reason, watched } = await system.iterate({ step, first: index, count: 1, watch });
      if (reason) return;
      grams = watched;
    }
  };
}

export const blockLanczos: LinearMethod = {
  hermitian: true,
  batched: true,
  erratic: true,
  ownPreconditioning: true,
  prepare: (system) => prepare(system, false),
};

export const blockTwoSided: LinearMethod = {
  adjoint: true,
  batched: true,
  erratic: true,
  prepare: (system) => prepare(system, true),
};
