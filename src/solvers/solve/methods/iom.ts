// The incomplete orthogonalisation method (Saad, "Krylov subspace methods for solving large unsymmetric linear
// systems", 1981, algorithms 3.3 to 3.5): FOM with each vector made orthogonal to the last few only.

import { checkBoolean, checkInteger } from '../../../core/validate.ts';
import { generalizedInverse } from '../../../linalg/host/generalized-inverse.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { addScaled } from '../../../matrix/values.ts';
import { type Expression, less } from '../../../runtime/expression.ts';
import type { LinearMethod, LinearSystem } from '../method.ts';
import { ArnoldiCycle, type ArnoldiOptions, checkRestart, checkWindow } from './arnoldi-cycle.ts';

/** Makes H the true Galerkin matrix, by adding to its last column the s that minimises ‖V·s − h·v₊‖. */
async function correct({ backend }: LinearSystem, V: ArnoldiCycle['V'], H: AnyDense): Promise<void> {
  const m = H.cols;
  const [gram] = await backend.scope(() => {
    const products = backend.coefficients(m, m + 1);
    backend.gemm(products, V.columns(0, m), V.columns(0, m + 1), { adjointA: true });
    return backend.read(products);
  });
  const inverse = generalizedInverse(gram.submatrix(0, 0, m, m), 100 * backend.unitRoundoff);
  const s = smallProduct(inverse, gram.submatrix(0, m, m, 1));
  addScaled(H.column(m - 1), H.re[H.re.length - 1], s.data);
}

export const iom: LinearMethod<ArnoldiOptions> = {
  options: {
    restart: checkRestart,
    window: checkWindow,
    correction: checkBoolean,
    testPeriod: (name, value) => checkInteger(name, value, 0),
  },
  prepare(system, { restart = 100, window = 8, correction = false, testPeriod = 10 }) {
    const { backend } = system;
    const [earlier] = system.scalars(1);
    const afterStep = (j: number, residual: Expression): void => {
      if (testPeriod === 0 || (j + 1) % testPeriod !== 0) return;
      if (j >= testPeriod) backend.stopIf(less(earlier, residual), 'restart');
      backend.set(earlier, residual);
    };
    const cycle = new ArnoldiCycle(system, { length: restart, galerkin: true, twice: false, window, afterStep });
    return async () => {
      const H = await cycle.expand();
      if (correction && H.cols > window) await correct(system, cycle.V, H);
      cycle.project(H);
    };
  },
};
