// QMR on the simplified Lanczos process (Freund and Zha; see Freund and Nachtigal, "Software for simplified Lanczos and
// QMR algorithms", 1995). If AᵀP = P·A, the left vectors are P times the right ones, so half of the work falls away.
// P is the identity for a symmetric A, real or complex, and the reversal for a Toeplitz one. With a preconditioner M
// of the same kind, which may be indefinite, P·M serves for A·M.

import { finishNorm } from '../../../../krylov/arnoldi-step.ts';
import { SparseMatrix } from '../../../../matrix/sparse.ts';
import { abs, atMost, mul, neg, ratio, sqrt } from '../../../../runtime/expression.ts';
import type { LinearSystem, MethodRun } from '../../method.ts';
import { clear } from './companion.ts';
import { collapse } from './guard.ts';
import { QuasiMinimizer } from './quasi-minimizer.ts';
import { randomRestart } from './shadow.ts';

export type Structure = 'symmetric' | 'toeplitz';

function reversal(order: number): SparseMatrix {
  const { indptr, indices, values } = SparseMatrix.identity(order);
  return new SparseMatrix(order, order, indptr, indices.reverse(), values);
}

export function simplifiedQmr(system: LinearSystem, structure: Structure): MethodRun {
  const { backend, A, M, r } = system;
  const P = structure === 'toeplitz' ? backend.sparse(reversal(r.rows)) : null;
  const [minimizer, moveStart] = [new QuasiMinimizer(system, 3), randomRestart(system)];
  // z = M·v and w = P·z, with δ = wᵀv.
  const V = system.vectors(3);
  const Z = M ? system.vectors(3) : V;
  const W = P ? system.vectors(1).flatMap((w) => [w, w, w]) : Z;
  const [alpha, gamma, delta, next, rho, inverse] = system.scalars(6);

  /** Makes z and w for the vector in a slot, and takes its length. */
  const measure = (slot: number): void => {
    M?.apply(Z[slot], V[slot]);
    if (P) backend.product(W[slot], P, Z[slot]);
    backend.dot(rho, V[slot], V[slot]);
    backend.dot(next, W[slot], V[slot], false);
    finishNorm(backend, { norm: rho, inverse });
    backend.set(next, mul(next, inverse, inverse));
  };
  const normalize = (slot: number): void => {
    for (const vector of new Set([V[slot], Z[slot], W[slot]])) backend.combine(vector, [inverse, vector]);
  };
  const prepareStep = (): void => {
    system.breakIf(atMost(abs(next), mul(collapse(system), abs(delta))));
    backend.set(gamma, mul(rho, ratio(next, delta)));
    backend.set(delta, next);
  };
  const step = (n: number): void => {
    const [now, slot, before] = [0, 1, 2].map((shift) => (n + shift) % 3);
    A.apply(V[slot], Z[now]);
    backend.axpy(V[slot], neg(gamma), V[before]);
    backend.dot(alpha, W[now], V[slot], false);
    system.divide(alpha, alpha, delta);
    backend.axpy(V[slot], neg(alpha), V[now]);
    measure(slot);
    minimizer.rotate(n, [gamma, alpha, rho]);
    normalize(slot);
    minimizer.move(n, 3, Z[now], V[slot]);
    prepareStep();
  };

  return () => {
    moveStart(V[0]);
    backend.copy(V[0], r);
    clear(system, V[2]);
    measure(0);
    normalize(0);
    minimizer.begin(rho);
    backend.dot(delta, Z[0], Z[0]);
    backend.set(delta, sqrt(delta));
    prepareStep();
    backend.set(gamma, 0);
    return system.iterate({ step, key: (index) => index % 3 });
  };
}
