// What happens around every call across ranks: agreement on the input and the back end, and the count of traffic.

import { refuseOption } from '../core/validate.ts';
import { padded } from '../linalg/host/padded.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { isMatrix, isTable, toColumns } from '../matrix/input.ts';
import type { Values, ValuesInput } from '../matrix/values.ts';
import { mapParts, realPart, toValues } from '../matrix/values.ts';
import { findGpu, gpuOf, requireGpu } from '../runtime/gpu/device.ts';
import type { Executor } from '../runtime/operations.ts';
import type { DeviceOperator } from '../runtime/operator.ts';
import type { OutputOptions, SharedOptions, Stats } from '../runtime/options.ts';
import { SplitExecutor } from '../runtime/split/executor.ts';
import { gatherRows, Layout } from '../runtime/split/layout.ts';
import { fromEach, largestOverRanks, startsOf } from '../runtime/split/world.ts';
import type { SharedOperator } from './matrix.ts';
import type { Transport } from './transport.ts';
import type { World } from './world.ts';
import { agreed, checkSame, together, transportOf } from './world.ts';

export interface SharedStats extends Stats {
  ranks: number;
  /** Sums over all ranks. */
  sums: number;
  /** What all ranks together sent to single others. */
  messages: number;
  messageBytes: number;
}

/** A result whose vectors are this rank's rows. */
export type OnRanks<R> = Omit<R, 'stats'> & { stats: SharedStats };

/** Batches must end alike on every rank, so their length cannot follow a clock. */
const TUNING = { batchLength: 32, runAhead: false };
/** Entries on a rank from which its GPU repays a readback for every sum and exchange. */
const GPU_WORTHWHILE = 2e6;

/** Options that steer a solve must agree. Vectors and callbacks are each rank's own. */
const describe = (options: object): string =>
  JSON.stringify(
    Object.fromEntries(
      Object.entries(options)
        .filter(
          ([name, value]) =>
            (typeof value !== 'object' && typeof value !== 'function') ||
            ['interval', 'sigma', 'tuning'].includes(name),
        )
        .sort(),
    ),
  );

/** Runs `body` with options that make every rank take the same steps. */
export async function onRanks<O extends SharedOptions, R extends { stats: Stats }>(
  given: World,
  options: O,
  entries: number,
  body: (options: O, world: Transport) => Promise<R>,
): Promise<OnRanks<R>> {
  const world = transportOf(given);
  return together(world, async () => {
    await checkSame(world, 'The options', describe(Object(options)));
    if ((options as OutputOptions).output === 'gpu') refuseOption('output', "'host' across ranks", 'gpu');
    const { backend = 'auto', device } = options;
    const wantsGpu =
      entries >= GPU_WORTHWHILE * world.size && (device !== undefined || typeof (await findGpu(false)) !== 'string');
    // With a back end by name, no rank moves to the CPU by itself.
    const chosen = backend !== 'auto' ? backend : largestOverRanks(world, Number(!wantsGpu)) ? 'cpu' : 'gpu';
    if (chosen === 'gpu') {
      const { name } = await agreed(world, () => (device ? gpuOf(device) : requireGpu()));
      await checkSame(world, 'The kind of GPU', name);
    }
    const before = { ...world.traffic };
    const result = await body({ ...options, backend: chosen, tuning: { ...TUNING, ...options.tuning } }, world);
    const [sums, ...sent] = (['sums', 'messages', 'messageBytes'] as const).map(
      (name) => world.traffic[name] - before[name],
    );
    const totals = Float64Array.from(sent);
    world.sum(totals);
    return {
      ...result,
      stats: { ...result.stats, ranks: world.size, sums, messages: totals[0], messageBytes: totals[1] },
    };
  });
}

/** A shared operator as the solvers of one process take it. */
export function asOperator(A: SharedOperator): DeviceOperator {
  const { rows, cols, complex, norm } = A;
  const wrap = (own: Executor): Executor => new SplitExecutor(own, transportOf(A.world), [A.rowStarts, A.colStarts]);
  return { rows, cols, complex, norm, wrap, bind: (backend, scale) => A.bind(backend, scale) };
}

/** The rows of all ranks, one under another, on every rank. It has the form of `local`: one vector, or columns. */
export async function gather<X extends Values | AnyDense>(world: World, local: X): Promise<X> {
  const transport = transportOf(world);
  return together(transport, async () => (await gatherChecked(transport, local, 'The argument of gather')) as X);
}

/** `gather`, where this rank must have `rows` rows. */
export async function gatherChecked(
  world: Transport,
  input: ValuesInput | MatrixInput,
  name: string,
  rows?: number,
): Promise<Values | AnyDense> {
  const given = await agreed(world, () =>
    toColumns(
      input,
      rows ?? (isMatrix(input) ? input.rows : realPart(toValues(input as ValuesInput, name)).length),
      name,
    ),
  );
  await checkSame(world, `The number of columns of ${name}`, String(given.cols));
  const local = padded(given, given.rows, given.cols, largestOverRanks(world, Number(given.complex)) > 0);
  const layout = new Layout([startsOf(fromEach(world, local.rows))], world.rank);
  const whole = gatherRows(world, local, layout.sharesOf(0, layout.rows));
  return isTable(input) ? whole : whole.data;
}

/** This rank's part of a whole vector or matrix. */
export function partFor<X extends Values | AnyDense>({ rank }: World, starts: readonly number[], whole: X): X {
  const [from, to] = starts.slice(rank);
  if (!(whole instanceof DenseMatrix)) return mapParts(whole as Values, (part) => part.slice(from, to)) as X;
  return (whole.rows === to - from ? whole : whole.submatrix(from, 0, to - from, whole.cols)) as X;
}
