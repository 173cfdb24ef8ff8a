// The preconditioner of LOBPCG, for a pencil whose units may have been changed.

import { inUnits, inverseUnits } from '../../drivers/units.ts';
import { spreadOf } from '../../matrix/properties.ts';
import type { PreconditionerInput } from '../../precondition/build.ts';
import { buildPreconditioner, checkPreconditioner } from '../../precondition/build.ts';
import { inGroupsOf } from '../../precondition/preconditioner.ts';
import type { Operator, OperatorSource, ScaledOperator } from '../../runtime/operator.ts';
import { bindOperator } from '../../runtime/operator.ts';
import type { EigshProblem } from './problem.ts';

/** Units that differ by less than this come from uneven masses, not from the way in which A was written. */
const NATURAL_SPREAD = 2 ** 12;

export async function preconditionerFor(
  problem: EigshProblem,
  choice: PreconditionerInput,
  width: number,
): Promise<Operator | null> {
  const { session, backend, sources, user, order } = problem;
  // Each pass costs a device its dispatches, but the CPU does best on the few columns that stay in cache.
  const group = backend.traits.advantage > 1 ? width : 4;
  const build = (input: PreconditionerInput, source: OperatorSource, A: ScaledOperator) =>
    buildPreconditioner(session, input, source, A, { definite: true, width: group });
  const { operator, settings } = checkPreconditioner(choice, order);
  if (user && operator) return build(inUnits(operator, inverseUnits(user.units)), sources.A, problem.A);
  const isNatural = user && settings?.type === 'amg' && spreadOf(user.units.cols) <= NATURAL_SPREAD;
  if (!isNatural) return build(choice, sources.A, problem.A);
  // Multigrid relies on constants being smooth, which they are in the user's units: (D·A·D)⁻¹ = D⁻¹·A⁻¹·D⁻¹.
  const M = (await build(choice, user.A, await bindOperator(session, user.A))) as Operator;
  const [work, inverse] = [backend.block(order, group), user.weights[1]];
  const apply = inGroupsOf(work.cols, (y, x) => {
    backend.combine(work.columns(0, x.cols), [1, x, inverse]);
    M.apply(y, work.columns(0, x.cols));
    backend.combine(y, [1, y, inverse]);
  });
  return { rows: order, cols: order, apply };
}
