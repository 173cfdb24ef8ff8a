import { factorCholesky } from '../../linalg/device/triangular.ts';
import type { Matrix } from '../../matrix/input.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { congruent, equilibration, refuseIndefinite } from './pencil.ts';

/** L and the powers of two D with D·M·D = LLᴴ. A matrix that is not definite is refused under `name`. */
export async function equilibratedCholesky(
  backend: Backend,
  M: Matrix,
  name: string,
  cure: string,
): Promise<{ L: Block; D: Float64Array }> {
  const D = equilibration(M, name, cure);
  const [L, failure] = [backend.upload(congruent(M, D)), backend.scalar()];
  // The diagonal is near 1, so a pivot this small is nothing but rounding error.
  factorCholesky(backend, L, failure, 4 * backend.unitRoundoff);
  const [{ re: failed }] = await backend.read(failure);
  return failed[0] ? refuseIndefinite(name, failed[0], cure) : { L, D };
}
