// Dense problems across ranks: bisection split by index, and the one-sided bidiagonalisation split by rows.

import { RitzkitError } from '../core/errors.ts';
import { checkOptions } from '../drivers/options.ts';
import { bisect, tridiagonalNorm } from '../linalg/device/bisection.ts';
import { dqds } from '../linalg/host/dqds.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { toMatrix } from '../matrix/input.ts';
import type { RealInput } from '../matrix/values.ts';
import { norm2, scaledValues, unitScale } from '../matrix/values.ts';
import type { Executor } from '../runtime/operations.ts';
import type { SharedOptions } from '../runtime/options.ts';
import { runSession } from '../runtime/session.ts';
import { SplitExecutor } from '../runtime/split/executor.ts';
import { ownRows } from '../runtime/split/layout.ts';
import { evenStarts, fromEach, largestOverRanks, startsOf } from '../runtime/split/world.ts';
import { toTridiagonal } from '../solvers/eigh/eigh-tridiagonal.ts';
import { reduceOneSided } from '../solvers/svd/methods/one-sided.ts';
import type { OnRanks } from './call.ts';
import { onRanks } from './call.ts';
import type { World } from './world.ts';
import { agreed, checkSame } from './world.ts';

/** All eigenvalues of a symmetric tridiagonal matrix that every rank holds. Each finds its share by bisection. */
export function eigvalsTridiagonal(
  world: World,
  d: RealInput,
  e: RealInput,
  options: SharedOptions = {},
): Promise<OnRanks<{ values: Float64Array }>> {
  return onRanks(world, options, 0, async (shared, transport) => {
    const T = await agreed(transport, () => {
      checkOptions('eigvalsTridiagonal', options, {});
      return toTridiagonal(d, e);
    });
    await checkSame(transport, 'The order and norm of the matrix', `${T.d.length} and ${tridiagonalNorm(T)}`);
    const [first, end] = evenStarts(T.d.length, world.size).slice(world.rank);
    return runSession(shared, { complex: false, size: 0 }, async (session) => {
      session.method = 'bisection';
      const values = new Float64Array(T.d.length);
      values.set(await bisect(session.backend, T, first, end - 1), first);
      transport.sum(values);
      return { values };
    });
  });
}

/**
 * The singular values, descending, of a tall dense matrix of which each rank gives some rows. The modified reduction of
 * Barlow, Bosner and Drmač takes one sum for each column.
 */
export function svdvals(
  world: World,
  rows: MatrixInput,
  options: SharedOptions = {},
): Promise<OnRanks<{ s: Float64Array }>> {
  return onRanks(world, options, 0, async (shared, transport) => {
    const local = await agreed(transport, () => {
      checkOptions('svdvals', options, {});
      return toMatrix(rows, 'rows').toDense();
    });
    const { cols } = local;
    await checkSame(transport, 'The number of columns', String(cols));
    const starts = startsOf(fromEach(transport, local.rows));
    if (!(starts[world.size] >= cols && cols > 0))
      throw new RitzkitError(
        'size-mismatch',
        `The matrix is ${starts[world.size]}×${cols}, and must have a column, and as many rows. Give its adjoint.`,
      );
    // A row of zeros changes no value, and tells the long vectors from the short ones of a square matrix.
    starts[world.size]++;
    const scale = unitScale(largestOverRanks(transport, norm2(local.data)) * Math.sqrt(world.size));
    const complex = largestOverRanks(transport, Number(local.complex)) > 0;
    const wrap = (own: Executor): Executor => new SplitExecutor(own, transport, [starts]);
    return runSession(shared, { complex, size: 0, wrap }, async (session) => {
      const { backend } = session;
      session.method = 'modified-barlow';
      const A = backend.block(starts[world.size], cols);
      backend.write(ownRows(A).rowRange(0, local.rows), local, scale);
      const afterPanel = async (fraction: number): Promise<void> => {
        await backend.flush();
        session.report({ phase: 'bidiagonalising', fraction });
      };
      return { s: scaledValues(dqds(await reduceOneSided(backend, A, afterPanel, 'modified-barlow')), 1 / scale) };
    });
  });
}
