// GPMR (Montoison and Orban, "GPMR: an iterative method for unsymmetric partitioned linear systems", 2023), restarted:
// the least residual of [λI A; B μI] over the two bases of their orthogonal Hessenberg reduction. The inverses of E
// and F, applied from the right, bring a system to that form. As in GMRES, the device keeps only the last rows of Qᴴ,
// here two, and the host solves the projected problem once a cycle.

import { normalizeInto } from '../../../krylov/arnoldi-step.ts';
import { montoisonOrbanStep } from '../../../krylov/montoison-orban-step.ts';
import { solveHessenberg } from '../../../linalg/host/hessenberg-solve.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { mapParts, partsOf } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { add, conj, hypot, less, mul, select } from '../../../runtime/expression.ts';
import type { Operator } from '../../../runtime/operator.ts';
import type { LinearMethod } from '../../solve/method.ts';
import { eliminate, newRotations } from '../rotations.ts';
import type { PartitionedSystem } from '../system.ts';

/** The projected matrix in the basis v₁, u₁, v₂, u₂, …. A zero vector's unknown gets an equation of its own. */
function interleave(hessenbergs: AnyDense[], starts: AnyDense, shifts: number[], steps: number): AnyDense {
  const S = DenseMatrix.zeros(2 * steps + 2, 2 * steps, starts.complex);
  hessenbergs.forEach((H, at) => {
    for (let j = 0; j < steps; j++) {
      const norm = j === 0 ? starts.re[at] : H.re[j + (j - 1) * H.rows];
      S.re[(2 * j + at) * (S.rows + 1)] = norm > 0 ? shifts[at] : 1;
      partsOf(H.column(j)).forEach((part, p) => {
        for (let i = 0; i <= j + 1; i++) partsOf(S.data)[p][2 * i + at + (2 * j + 1 - at) * S.rows] = part[i];
      });
    }
  });
  return S;
}

/** `inverses` are those of the sides' bound diagonal blocks, or null for a zero block. */
export const gpmr = (
  { sides }: PartitionedSystem,
  inverses: readonly (Operator | null)[],
  restart: number,
): LinearMethod => ({
  prepare(system) {
    const { backend, x, r } = system;
    const length = Math.min(restart, x.rows);
    const shifts = sides.map(({ diagonal }) => diagonal?.weight ?? 0);
    const bases = sides.map(({ rows }) => backend.block(rows, length + 1));
    const hessenbergs = sides.map(() => backend.coefficients(length + 1, length));
    const [unscaled] = system.vectors(1);
    const [A, B] = sides.map((side, at) => ({
      apply(y: Block, input: Block): void {
        const [inverse, solved] = [inverses[1 - at], sides[1 - at].of(unscaled)];
        inverse?.apply(solved, input);
        side.coupling.apply(y, inverse ? solved : input);
      },
    }));
    // The two columns of Q, with the rows for v above those for u.
    const [Q, nextQ] = [0, 1].map(() => backend.coefficients(2 * length + 2, 2));
    const halfOf = (at: number): Block => Q.rowRange(at * (length + 1), (at + 1) * (length + 1));
    // The lanes are the two new columns, the right-hand side, and the identity.
    const [W, work, rotations] = [backend.coefficients(4, 7), backend.coefficients(1, 7), newRotations(backend)];
    const [starts, correction, inverse] = [backend.coefficients(2), backend.coefficients(length), backend.scalar()];
    const pair = {
      V: bases[0],
      U: bases[1],
      H: hessenbergs[0],
      F: hessenbergs[1],
      inverse,
      correction,
      floor: 4 * backend.unitRoundoff,
    };

    const step = (j: number): void => {
      montoisonOrbanStep(backend, A, B, pair, j);
      hessenbergs.forEach((H, at) => {
        backend.gemm(W.view(0, 1 - at, 2, 1), halfOf(at).rowRange(0, j + 1), H.view(0, j, j + 1, 1), {
          adjointA: true,
        });
      });
      for (const at of [0, 1]) backend.set(W.at(at, 2), W.at(2 + at, 2));
      for (let i = 0; i < 4; i++) {
        backend.set(W.view(i, i < 2 ? 3 : 0, 1, i < 2 ? 4 : 7), 0);
        backend.set(W.at(i, 3 + i), 1);
      }
      hessenbergs.forEach((H, at) => {
        const shift = select(less(0, j === 0 ? starts.at(at) : H.at(j, j - 1)), shifts[at], 1);
        for (const i of [0, 1]) backend.set(W.at(i, at), add(W.at(i, at), mul(shift, conj(halfOf(at).at(j, i)))));
        backend.set(W.at(2 + at, 1 - at), H.at(j + 1, j));
      });
      eliminate(backend, W, rotations, work);
      system.monitor(hypot(W.at(2, 2), W.at(3, 2)));
      backend.gemm(nextQ, Q, W.view(2, 3, 2, 2), { adjointB: true });
      backend.copy(Q, nextQ);
      for (const at of [0, 1]) for (const i of [0, 1]) backend.set(halfOf(at).at(j + 1, i), conj(W.at(2 + i, 5 + at)));
    };

    return async () => {
      backend.combine(Q);
      sides.forEach((side, at) => {
        normalizeInto(backend, bases[at].column(0), side.of(r), { norm: starts.at(at), inverse });
        backend.set(W.at(2 + at, 2), starts.at(at));
        backend.set(halfOf(at).at(0, at), 1);
      });
      const { steps, watched } = await system.iterate({
        step,
        key: (j) => j,
        count: length,
        watch: [starts, ...hessenbergs],
      });
      const [g, ...small] = watched;
      const y = solveHessenberg(interleave(small, g, shifts, steps), g, 4 * backend.unitRoundoff, 3);
      sides.forEach((side, at) => {
        const own = mapParts(y.data, (part) => part.filter((_, i) => i % 2 === at));
        const coefficients = correction.rowRange(0, partsOf(own)[0].length);
        backend.write(coefficients, own);
        backend.gemm(side.of(inverses[at] ? unscaled : x), bases[at].columns(0, coefficients.rows), coefficients);
        inverses[at]?.apply(side.of(x), side.of(unscaled));
      });
    };
  },
});
