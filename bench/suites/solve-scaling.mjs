// How multigrid grows with the grid, and what a CG step asks of the GPU, counted at the WebGPU interface.
import { gallery, requestDevice, solve } from 'ritzkit';

export const title = 'solve: the growth of multigrid, and the cost of a CG step on the GPU';

const rightHandSide = ({ rows }) => Float64Array.from({ length: rows }, (_, i) => Math.sin(i * i));

/** Runs in a process of its own. A small solve comes first, so that compiled code is not counted. */
export async function solveGrid({ side, options }) {
  const run = (A) => solve(A, rightHandSide(A), { method: 'cg', preconditioner: 'amg', ...options });
  await run(gallery.laplace2d(40));
  return async () => (await run(gallery.laplace2d(side))).stats;
}

function measureGrowth(bench) {
  const [small, middle, large] = [100, 316, 1000].map((side) =>
    bench.inChild(import.meta.url, 'solveGrid', { side, options: bench.options }),
  );
  const growth = (name, from, to, value, show, atMost) =>
    bench.figure(`Multigrid, ${name}`, value(to) / value(from), '×', {
      atMost,
      remark: `${show(value(from))} to ${show(value(to))}`,
    });
  growth('iterations from 100² to 1000²', small, large, ({ result }) => result.iterations, String, 1.5);
  growth(
    'memory from 316² to 1000²',
    middle,
    large,
    ({ added }) => added,
    (bytes) => `${(bytes / 1e6).toFixed(0)} MB`,
    10,
  );
  growth(
    'time from 316² to 1000²',
    middle,
    large,
    ({ result }) => result.seconds,
    (seconds) => `${seconds.toFixed(2)} s`,
  );
}

/** Calls `observe(result, ...args)` after each call of a method. */
function tap(object, name, observe) {
  const original = object[name].bind(object);
  object[name] = (...args) => {
    const result = original(...args);
    observe(result, ...args);
    return result;
  };
}

/** Counts each storage buffer of a dispatch once if it is read, and twice if it may be written. */
function countTraffic(device, smallest) {
  const totals = { bytes: 0 };
  const [types, bytesOf] = [new WeakMap(), new WeakMap()];
  tap(device, 'createBindGroupLayout', (layout, { entries }) =>
    types.set(
      layout,
      entries.map(({ buffer }) => buffer.type),
    ),
  );
  tap(device, 'createBindGroup', (group, { layout, entries }) => {
    const passes = (at) => ({ storage: 2, 'read-only-storage': 1 })[types.get(layout)[at]] ?? 0;
    const sizes = entries.map(({ resource: { buffer } }, at) =>
      buffer.size < smallest ? 0 : passes(at) * buffer.size,
    );
    bytesOf.set(
      group,
      sizes.reduce((sum, size) => sum + size),
    );
  });
  tap(device, 'createCommandEncoder', (encoder) =>
    tap(encoder, 'beginComputePass', (pass) =>
      tap(pass, 'setBindGroup', (_, __, group) => {
        totals.bytes += bytesOf.get(group);
      }),
    ),
  );
  return totals;
}

async function measureStep(bench, device) {
  const A = gallery.laplace2d(200);
  const totals = countTraffic(device, 4 * A.rows);
  for (const preconditioner of ['none', 'jacobi']) {
    const run = async (maxIterations) => {
      totals.bytes = 0;
      const options = {
        device,
        backend: 'gpu',
        precision: 'single',
        method: 'cg',
        preconditioner,
        maxIterations,
        keep: 'last',
      };
      return { ...(await solve(A, rightHandSide(A), options)).stats, ...totals };
    };
    const [short, long] = [await run(10), await run(110)];
    const { adapter, iterations } = long;
    const perStep = (name) => (long[name] - short[name]) / (iterations - short.iterations);
    // Textbook CG, fused as far as its two reductions allow, moves 2 + 3 + 5 vectors, and a diagonal twice.
    const least = 8 * A.nnz + 4 * A.rows * (1 + (preconditioner === 'none' ? 10 : 12));
    const name = `GPU CG with preconditioner '${preconditioner}'`;
    bench.figure(`${name}: dispatches`, perStep('dispatches'), 'a step', { atMost: 4, adapter });
    bench.figure(`${name}: iterations`, iterations / long.readbacks, 'a readback', { atLeast: 12, adapter });
    bench.figure(`${name}: bytes a step`, perStep('bytes') / least, '× the least', { atMost: 1.25, adapter });
  }
}

export async function run(bench) {
  if (bench.wants('Multigrid')) measureGrowth(bench);
  if (!bench.wants('GPU CG')) return;
  const device = await requestDevice().catch((error) => bench.note('GPU CG', `not measured: ${error.message}`) && null);
  if (!device) return;
  await measureStep(bench, device);
  device.destroy();
}
