// Pencils whose matrices are not stored: the check of the caller's inverse, and B⁻¹A by inner iteration.

import { RitzkitError } from '../../core/errors.ts';
import { pairFloor, ROUNDINGS } from '../../drivers/acceptance.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { residualNorm } from '../../linalg/host/eigenpairs.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { addScaled, norm2, unitScale } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator, OperatorInput, OperatorSource } from '../../runtime/operator.ts';
import { solve } from '../solve/solve.ts';
import type { EigsProblem } from './problem.ts';
import { product } from './problem.ts';
import type { SearchOperator } from './search.ts';

/** An inverse may be this inexact along the wanted vectors. One for another shift would find that shift's values. */
const ROUGHEST_INVERSE = 1e-2;

/** Refuses an operator that is not scale·(A − σB)⁻¹. A first product with it brings out the wanted vectors. */
export function checkInverse(problem: EigsProblem, inverse: Operator, scale: number, sigma: Complex): Promise<void> {
  const { backend, order, A, B } = problem;
  return backend.scope(async () => {
    const start = backend.block(order);
    backend.fillRandom(start);
    const x = product(problem, B, product(problem, inverse, start));
    const y = product(problem, inverse, x);
    const [given, solved, image, massed] = await backend.read(x, y, product(problem, A, y), product(problem, B, y));
    addScaled(image.data, -scale, given.data);
    const sizes = {
      value: modulus(sigma),
      norm: A.norm,
      normOfB: B?.norm,
      weighted: Infinity,
      length: norm2(solved.data),
    };
    const allowed = ROUGHEST_INVERSE * scale * norm2(given.data) + pairFloor(backend.unitRoundoff, sizes);
    if (sizes.length > 0 && residualNorm(image.data, sigma, massed.data) <= allowed) return;
    throw new RitzkitError(
      'invalid-option',
      'inverse is not (A − sigma·B)⁻¹ on a test vector. Check its sign and its shift.',
    );
  });
}

/** scale·B⁻¹A, by a call of `solve` for each product. */
export async function iteratedQuotient(
  problem: EigsProblem,
  source: OperatorSource,
): Promise<{ operator: SearchOperator; scale: number }> {
  const { session, backend, order, options, A, B } = problem;
  if (problem.twoSided)
    throw new RitzkitError('invalid-option', 'Left vectors need a stored B, or sigma and your own inverse.');
  const { signal, device, precision, tuning } = options;
  // The errors of the solves add up in the residual of a pair.
  const tol = Math.max(session.tol / 1000, ROUNDINGS * backend.unitRoundoff);
  const [image, solved] = [backend.block(order), backend.block(order)];
  const solveAfter = async (x: Block): Promise<AnyDense> => {
    A.apply(image, x);
    const [{ data }] = await backend.read(image);
    const inner = await solve(source as OperatorInput, data, {
      backend: options.backend,
      signal,
      device,
      precision,
      tuning,
      tol,
    });
    session.counters.matvecs += inner.stats.matvecs;
    if (inner.converged || inner.residual <= Math.sqrt(tol))
      return DenseMatrix.fromColumns([inner.x]).scaled(1 / (B?.scale ?? 1));
    const message =
      'A solve with the operator B did not converge, so it may be singular. Give sigma and your own inverse, or a stored B.';
    throw new RitzkitError('no-convergence', message);
  };
  backend.fillRandom(solved);
  const scale = unitScale(norm2((await solveAfter(solved)).data) / Math.sqrt(order / 3));
  const prepare = async (x: Block): Promise<void> => backend.write(solved, await solveAfter(x), scale);
  return { operator: { rows: order, cols: order, prepare, apply: (y) => backend.copy(y, solved) }, scale };
}
