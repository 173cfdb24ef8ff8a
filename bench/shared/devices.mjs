// The same solves on the CPU and in both GPU precisions. The `devices` suite and the demo's benchmark tab both run this
// file, so it uses nothing of Node's, and its types are checked with the demo's.
import { describeGpu, eigsh, gallery, requestDevice, solve } from 'ritzkit';
import { wholeCalls } from './whole-calls.mjs';

/**
 * @typedef {{ signal?: AbortSignal }} Control
 * @typedef {{ name: string, options: import('ritzkit').SharedOptions, bytes: number, tol: number }} Device
 * @typedef {{ unknowns: number, seconds: number, gigabytesPerSecond: number }} Step
 * @typedef {{ name: string, error: number, limit: number, passed: boolean }} Check
 * @typedef {Check & { method: string, cold: number, warm: number, stats: import('ritzkit').Stats }} TimedCall
 * @typedef {{ name: string, adapter: string | null, steps: Step[], checks: Check[], calls: TimedCall[],
 *   winsFrom?: number | null, failure?: string }} Measured
 */

/** @type {Device[]} */
const DEVICES = [
  { name: 'CPU', options: { backend: 'cpu' }, bytes: 8, tol: 1e-10 },
  { name: 'GPU single', options: { backend: 'gpu', precision: 'single' }, bytes: 4, tol: 1e-4 },
  { name: 'GPU double', options: { backend: 'gpu', precision: 'double' }, bytes: 8, tol: 1e-10 },
];
const SOFTWARE_LARGEST = 2000;
const GRID_SIDES = [32, 100, 316, 1000];
/** A device is given no larger problem once one has taken this many seconds. */
const PATIENCE = 2;
/** Residuals here are relative to the wanted values, and the floor of rounding to the far larger norm of the matrix. */
const ERROR_PER_TOL = 100;
/** Passes over a vector in a step of conjugate gradients: 2 for the product, 6 to update x and r, and 3 to update p. */
const VECTOR_PASSES = 11;

/**
 * The time of one step, from the difference of a long and a short solve, which cancels the set-up.
 * @param {number} side @param {Device} device @param {Control} control @returns {Promise<Step>}
 */
async function timeStep(side, { options, bytes }, control) {
  const A = gallery.laplace2d(side);
  const b = new Float64Array(A.rows).map((_, at) => Math.sin(at * at));
  /** @param {number} maxIterations */
  const run = async (maxIterations) =>
    (await solve(A, b, { method: 'cg', tol: 0, maxIterations, ...options, ...control })).stats;
  let [short, long] = [await run(2), await run(42)];
  for (let repeat = 0; repeat < 8 && (repeat * long.seconds < 0.5 || long.seconds <= short.seconds); repeat++) {
    const again = [await run(2), await run(42)];
    [short, long] = [short, long].map((best, at) => (again[at].seconds < best.seconds ? again[at] : best));
  }
  // Where the clock is too coarse to show a difference, the whole solve gives an upper bound.
  const seconds =
    (long.seconds > short.seconds ? long.seconds - short.seconds : long.seconds) / (long.iterations - short.iterations);
  const traffic = A.nnz * (bytes + 4) + A.rows * (4 + VECTOR_PASSES * bytes);
  return { unknowns: A.rows, seconds, gigabytesPerSecond: traffic / seconds / 1e9 };
}

/** @param {Float64Array} found @param {ArrayLike<number>} exact */
const worstError = (found, exact) =>
  found.reduce((worst, value, at) => Math.max(worst, Math.abs(value / exact[at] - 1)), 0);

/**
 * Errors against closed forms, each with the limit that the tolerance implies.
 * @param {Device} device @param {Control} control
 */
async function checkAccuracy({ options, tol }, control) {
  const side = 8;
  const A = gallery.laplace2d(side);
  const line = Array.from({ length: side }, (_, j) => 2 - 2 * Math.cos(((j + 1) * Math.PI) / (side + 1)));
  const spectrum = line.flatMap((x) => line.map((y) => x + y)).sort((x, y) => y - x);
  const lanczos = () => eigsh(A, { k: 3, method: 'lanczos', tol, ...options, ...control });
  const [first, second] = [await lanczos(), await lanczos()];
  const exact = new Float64Array(A.rows).map((_, at) => 2 + Math.sin(at));
  const { x } = await solve(A, A.multiply(exact), { method: 'cg', tol, ...options, ...control });
  const condition = spectrum[0] / spectrum[A.rows - 1];
  const changes = first.vectors.data.map((entry, at) => Math.abs(entry - second.vectors.data[at]));
  const checks = [
    { name: 'Eigenvalue error', error: worstError(first.values, spectrum), limit: tol },
    { name: 'Solution error', error: worstError(x, exact), limit: condition * tol },
    { name: 'Change between runs', error: Math.max(...changes), limit: 0 },
  ].map((check) => ({ ...check, passed: check.error <= check.limit }));
  return checks;
}

/**
 * The seconds of a first call, which on a GPU has a new device and so compiles its kernels, and of the best later one.
 * @param {ReturnType<ReturnType<typeof wholeCalls>[0]>} call @param {Device} device @param {Control} control
 * @returns {Promise<TimedCall>}
 */
async function timeCall({ name, run, close }, { options }, control) {
  const device = options.backend === 'gpu' ? await requestDevice() : undefined;
  const tol = options.precision === 'single' ? 1e-4 : 1e-8;
  const timed = async () => {
    const began = performance.now();
    const answer = await run({ ...options, ...control, device, tol });
    return { ...answer, seconds: (performance.now() - began) / 1000 };
  };
  try {
    const cold = await timed();
    let warm = await timed();
    for (let repeat = 1; repeat < 5 && repeat * warm.seconds < PATIENCE / 4; repeat++) {
      const again = await timed();
      if (again.seconds < warm.seconds) warm = again;
    }
    const [{ stats, converged, seconds }, error, limit] = [warm, warm.error(), ERROR_PER_TOL * tol];
    return {
      name,
      method: stats.method,
      cold: cold.seconds,
      warm: seconds,
      stats,
      error,
      limit,
      passed: converged && error <= limit,
    };
  } finally {
    close?.();
    device?.destroy();
  }
}

/**
 * The least size from which a device beats the CPU at every size that both ran, or null.
 * @param {Step[]} steps @param {Step[]} cpuSteps
 */
export function winsFrom(steps, cpuSteps) {
  const lastLoss = steps.findLastIndex(({ seconds }, at) => seconds >= (cpuSteps[at]?.seconds ?? Infinity));
  return lastLoss + 1 < cpuSteps.length ? (steps[lastLoss + 1]?.unknowns ?? null) : null;
}

/**
 * Measures every device there is, and calls `onUpdate` with the report so far before each measurement.
 * @param {{ largest?: number, withGpu?: boolean, calls?: boolean, signal?: AbortSignal,
 *   onUpdate?: (devices: Measured[], phase: string, fraction: number) => void }} settings
 */
export async function compareDevices({ largest = Infinity, withGpu = true, calls = true, signal, onUpdate }) {
  const gpu = withGpu ? await describeGpu().catch(() => null) : null;
  const adapter = gpu && `${gpu.adapter}${gpu.software ? ' (software)' : ''}`;
  const sides = GRID_SIDES.filter((side) => side * side <= largest);
  // A software adapter would take minutes over the full sizes.
  const makers = calls ? wholeCalls(gpu?.software ? Math.min(largest, SOFTWARE_LARGEST) : largest) : [];
  const chosen = gpu ? DEVICES : DEVICES.slice(0, 1);
  /** @type {Measured[]} */
  const devices = chosen.map(({ name }, at) => ({
    name,
    adapter: at ? adapter : null,
    steps: [],
    checks: [],
    calls: [],
  }));
  for (const [at, device] of chosen.entries()) {
    const measured = devices[at];
    /** @param {string} phase @param {number} part */
    const announce = (phase, part) =>
      onUpdate?.(devices, `${device.name}: ${phase}`, (at + part / (sides.length + makers.length + 1)) / chosen.length);
    try {
      announce('accuracy', 0);
      measured.checks = await checkAccuracy(device, { signal });
      for (const [part, side] of sides.entries()) {
        announce(`${side}×${side} grid`, part + 1);
        const step = await timeStep(side, device, { signal });
        measured.steps.push(step);
        if (40 * step.seconds > PATIENCE) break;
      }
      if (at > 0) measured.winsFrom = winsFrom(measured.steps, devices[0].steps);
      for (const [part, make] of makers.entries()) {
        const call = make();
        announce(call.name, sides.length + part + 1);
        measured.calls.push(await timeCall(call, device, { signal }));
      }
    } catch (error) {
      if (signal?.aborted) throw error;
      measured.failure = error instanceof Error ? error.message : String(error);
    }
  }
  return { gpu, devices };
}
