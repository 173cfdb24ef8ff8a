// TriMR (Montoison and Orban, "TriCG and TriMR: two iterative methods for symmetric quasi-definite systems", 2021): the
// least residual of [τI A; Aᴴ νI] over the two bases of the Saunders-Simon-Yip process, by short recurrences. Diagonal
// blocks E and F are brought to that form by scaling.

import { normalizeInto } from '../../../krylov/arnoldi-step.ts';
import { saundersSimonYipStep } from '../../../krylov/two-sided-step.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import type { Matrix } from '../../../matrix/input.ts';
import { isDiagonal } from '../../../matrix/properties.ts';
import { largestMagnitude, realPart } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { hypot, less, neg, select } from '../../../runtime/expression.ts';
import type { Operator } from '../../../runtime/operator.ts';
import type { LinearMethod } from '../../solve/method.ts';
import { applyRotations, eliminate, newRotations } from '../rotations.ts';
import type { PartitionedSystem } from '../system.ts';

/** Whether TriMR can take this block: it is zero, or real, diagonal and definite. */
export function suitsTrimr(block: Matrix | null): boolean {
  if (!block) return true;
  const diagonal = realPart(block.diagonal());
  const signs = diagonal.every((entry) => Math.sign(entry) === Math.sign(diagonal[0]));
  return signs && isDiagonal(block) && !block.im?.some(Boolean);
}

export const trimr = ({ sides, scale }: PartitionedSystem): LinearMethod => ({
  prepare(system) {
    const { backend, x, r } = system;
    // S·E·S = τI with S ≥ 1, so that the scaled residual bounds the true one.
    const weights = new DenseMatrix(x.rows, 1, new Float64Array(x.rows).fill(1));
    const shifts = sides.map((side, at) => {
      if (!side.diagonal) return 0;
      const entries = realPart(side.diagonal.matrix.diagonal());
      const largest = largestMagnitude(entries);
      weights.data.set(
        entries.map((entry) => Math.sqrt(largest / Math.abs(entry))),
        at * sides[0].rows,
      );
      return Math.sign(entries[0]) * largest * scale;
    });
    const S = backend.upload(weights);
    const isScaled = weights.data.some((weight) => weight !== 1);
    const [scaled, ...basis] = system.vectors(4);
    const directions = system.vectors(4);
    const [couple, coupleBack] = sides.map((side, at) => (y: Block, input: Block) => {
      const other = sides[1 - at];
      if (isScaled) backend.combine(other.of(scaled), [1, input, other.of(S)]);
      side.coupling.apply(y, isScaled ? other.of(scaled) : input);
      if (isScaled) backend.combine(y, [1, y, side.of(S)]);
    });
    const A: Operator = { rows: sides[0].rows, cols: sides[1].rows, apply: couple, applyAdjoint: coupleBack };
    // Lanes 0 and 1 are the two new columns, from block row k − 2 down. Lane 2 is the right-hand side.
    const [W, work] = [backend.coefficients(8, 3), backend.coefficients(1, 3)];
    const rotations = [0, 1].map(() => newRotations(backend));
    const [norms, alphas, pivots, inverses] = [0, 1, 2, 3].map(() => system.scalars(2));

    const normalize = (stacked: Block, floor: number): void => {
      sides.forEach((side, at) => {
        normalizeInto(backend, side.of(stacked), side.of(stacked), { norm: norms[at], inverse: inverses[at], floor });
      });
    };
    const step = (k: number): void => {
      const [previous, current, next] = [2, 0, 1].map((offset) => basis[(k + offset) % 3]);
      for (const at of [0, 1]) {
        backend.set(W.at(4 + at, 2), W.at(6 + at, 2));
        backend.set(W.at(6 + at, 2), 0);
      }
      for (let i = 0; i < 8; i++) backend.set(W.view(i, 0, 1, 2), 0);
      for (const at of [0, 1]) {
        if (k > 0) backend.set(W.at(3 - at, at), norms[at]);
        // A side that has ended has a zero vector, whose unknown is given an equation of its own.
        backend.set(W.at(4 + at, at), select(less(0, norms[at]), shifts[at], 1));
      }
      const [right, left] = sides.map((side, at) => ({
        w: side.of(next),
        current: side.of(current),
        previous: { vector: side.of(previous), coefficient: norms[1 - at] },
        alpha: alphas[at],
      }));
      saundersSimonYipStep(backend, A, { right, left });
      // Rounding errors in the local orthogonality grow by β/γ at each step, unless they are taken out.
      for (const { w, current: vector, previous: earlier } of [right, left]) {
        backend.dot(inverses[0], earlier.vector, w);
        backend.dot(inverses[1], vector, w);
        backend.combine(w, [1, w], [neg(inverses[0]), earlier.vector], [neg(inverses[1]), vector]);
      }
      normalize(next, 4 * backend.unitRoundoff * Math.min(1, ...shifts.filter(Boolean).map(Math.abs)));
      for (const at of [0, 1]) {
        backend.set(W.at(4 + at, 1 - at), alphas[at]);
        backend.set(W.at(6 + at, 1 - at), norms[at]);
      }
      applyRotations(backend, W.view(0, 0, 4, 2), rotations[k % 2], work);
      applyRotations(backend, W.view(2, 0, 4, 2), rotations[(k + 1) % 2], work);
      eliminate(backend, W.rowRange(4), rotations[k % 2], work);
      for (const at of [0, 1]) system.divide(pivots[at], 1, W.at(4 + at, at));
      // Direction i takes the place of direction i − 4, and row at + j of W belongs to direction i − 4 + j.
      sides.forEach((side, at) => {
        const earlier = [0, 1, 2, 3].map((j) => directions[(2 * k + at + j) % 4]);
        const [d] = earlier;
        backend.combine(d, ...earlier.map((direction, j) => [neg(W.at(at + j, at)), direction] as const));
        backend.axpy(side.of(d), 1, side.of(current));
        backend.combine(d, [pivots[at], d]);
        backend.combine(x, [1, x], [W.at(4 + at, 2), d, isScaled ? S : undefined]);
      });
      system.monitor(hypot(W.at(6, 2), W.at(7, 2)));
    };

    return () => {
      for (const block of [basis[2], ...directions]) backend.combine(block);
      for (const block of rotations) backend.write(block, [1, 1, 1, 1, 0, 0, 0, 0]);
      backend.combine(basis[0], [1, r, S]);
      normalize(basis[0], 0);
      for (const at of [0, 1]) backend.set(W.at(6 + at, 2), norms[at]);
      return system.iterate({ step, key: (k) => k && 1 + (k % 6) });
    };
  },
});
