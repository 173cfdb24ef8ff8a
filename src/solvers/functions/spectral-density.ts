// The density of states and traces of functions, from Lanczos runs on a batch of random signs. Each run gives a Gauss
// rule for vᴴ·f(A)·v, whose mean is the trace: Ubaru, Chen and Saad, "Fast estimation of tr(f(A)) via stochastic Lanczos
// quadrature", SIMAX 38 (2017). The density is the Chebyshev series of those rules under Jackson's kernel: Weiße,
// Wellein, Alvermann and Fehske, "The kernel polynomial method", Rev. Mod. Phys. 78 (2006).

import { callUser, RitzkitError } from '../../core/errors.ts';
import { randomStream } from '../../core/random.ts';
import { refuseOption } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix, toVector } from '../../matrix/input.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import type { FreshArray, RealInput } from '../../matrix/values.ts';
import { norm2 } from '../../matrix/values.ts';
import type { OperatorInput, OperatorSource, ScaledOperator } from '../../runtime/operator.ts';
import { bindOperator, needsOf } from '../../runtime/operator.ts';
import type { SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { gaussRule, type LanczosCoefficients, LanczosRun, snapped } from './lanczos-run.ts';
import { checkDefined } from './methods/lanczos.ts';
import { toSquareSource } from './operands.ts';

export interface DensityOptions extends SharedOptions {
  /** Where the density is wanted. The default is 513 even points across the spectrum. */
  energies?: RealInput;
  /** Lanczos steps on each vector. The density is blurred by about 0.8/steps of the spectrum's width. The default is 128. */
  steps?: number;
  /** Random vectors. The standard errors fall as the root of this. The default is 32. */
  samples?: number;
  /** Functions f for which the trace of f(A) is wanted, such as `Math.log` for a log-determinant. */
  functions?: readonly ((value: number) => number)[];
}

export interface DensityResult extends SharedResult {
  energies: FreshArray;
  /** Eigenvalues per unit of energy, so that its integral is the order of A. */
  density: FreshArray;
  /** Its integral: the number of eigenvalues under each energy. */
  counts: FreshArray;
  /** One for each of `functions`. */
  traces: FreshArray;
  standardErrors: { density: FreshArray; counts: FreshArray; traces: FreshArray };
  /** The standard deviation of the blur at the middle of the spectrum. It is less towards the ends. */
  resolution: number;
}

export const DENSITY_OPTIONS: OptionTable = {
  method: { choices: ['lanczos'] },
  energies: {},
  steps: { integer: [4, 4096], flag: ['n', 'Lanczos steps, which set the resolution (default: 128)'] },
  samples: { integer: [2, 1e6], flag: ['n', 'random vectors (default: 32)'] },
  functions: {
    check: (name, value) =>
      (Array.isArray(value) && value.every((f) => typeof f === 'function')) ||
      refuseOption(name, 'a list of functions', value),
  },
  tol: IDLE,
  maxIterations: IDLE,
};

/** Vectors that share a pass over A, unless they would hold more than this many entries. */
const BATCH = { width: 16, entries: 2 ** 22 };
const POINTS = 513;

type GaussRule = ReturnType<typeof gaussRule>;

/** The coefficients of a Lanczos run from each random vector. */
async function runSamples(
  session: Session,
  A: ScaledOperator,
  samples: number,
  steps: number,
): Promise<LanczosCoefficients[]> {
  const { backend, options } = session;
  const [random, size] = [randomStream(options.seed ?? 0), 1 / Math.sqrt(A.rows)];
  const width = Math.max(1, Math.min(BATCH.width, Math.floor(BATCH.entries / A.rows)));
  const lanes: LanczosCoefficients[] = [];
  while (lanes.length < samples) {
    const signs = new DenseMatrix(A.rows, Math.min(width, samples - lanes.length));
    for (let at = 0; at < signs.data.length; at++) signs.data[at] = random() < 0 ? -size : size;
    await backend.scope(async () => {
      const run = new LanczosRun({ session, A, v: backend.upload(signs), limit: Infinity });
      while (run.steps < steps && !run.isExact) {
        session.report({ phase: 'sampling', fraction: (lanes.length + (signs.cols * run.steps) / steps) / samples });
        await run.advanceTo(Math.min(steps, run.steps + 16));
      }
      lanes.push(...run.lanes);
    });
  }
  return lanes;
}

/** The mean of some samples of a list, and its standard error. */
function averaged(samples: readonly Float64Array[]): [mean: Float64Array, error: Float64Array] {
  const { length } = samples;
  const mean = samples[0].map((_, at) => samples.reduce((sum, sample) => sum + sample[at] / length, 0));
  return [
    mean,
    mean.map(
      (centre, at) =>
        norm2(Float64Array.from(samples, (sample) => sample[at] - centre)) / Math.sqrt(length * (length - 1)),
    ),
  ];
}

/** The damped Chebyshev moments of a rule whose nodes are mapped to [−1, 1], with those past the first doubled. */
function momentsOf({ nodes, weights }: GaussRule, toUnit: (node: number) => number, count: number): Float64Array {
  const moments = new Float64Array(count);
  nodes.forEach((node, at) => {
    const x = toUnit(node);
    for (let k = 0, current = 1, previous = x; k < count; k++) {
      moments[k] += weights[at] * current;
      const next = 2 * x * current - previous;
      previous = current;
      current = next;
    }
  });
  const angle = Math.PI / (count + 1);
  const jackson = (k: number): number =>
    ((count + 1 - k) * Math.cos(k * angle) + Math.sin(k * angle) / Math.tan(angle)) / (count + 1);
  return moments.map((moment, k) => (k ? 2 : 1) * jackson(k) * moment);
}

/** The density at x = cos θ, and the share of the spectrum under x. */
function seriesAt(moments: Float64Array, x: number): [density: number, share: number] {
  if (!(Math.abs(x) < 1)) return [0, Number(x > 0)];
  const sine = Math.sqrt(1 - x * x);
  let [density, above] = [moments[0], moments[0] * Math.acos(x)];
  for (let k = 1, c = x, s = sine; k < moments.length; k++) {
    density += moments[k] * c;
    above += (moments[k] * s) / k;
    const next = c * x - s * sine;
    s = s * x + c * sine;
    c = next;
  }
  // The weight has poles at the ends, which lie in the margin and are finer than the series can resolve.
  const weight = Math.PI * Math.max(sine, 1 / moments.length);
  return [Math.max(0, density) / weight, Math.min(1, Math.max(0, 1 - above / Math.PI))];
}

async function estimate(
  session: Session,
  source: OperatorSource,
  options: DensityOptions,
  given: Float64Array | null,
): Promise<Omit<DensityResult, 'stats'>> {
  const { steps = 128, samples = 32, functions = [] } = options;
  const [n, u] = [source.rows, session.backend.unitRoundoff];
  session.method = 'lanczos';
  const A = await bindOperator(session, source);
  const tracesOf = ({ nodes, weights }: GaussRule): Float64Array => {
    const points = snapped(nodes, u);
    return Float64Array.from(functions, (f, j) => {
      const values = callUser(`functions[${j}]`, () => points.map((point) => f(point / A.scale)));
      checkDefined(new DenseMatrix(values.length, 1, values), points, A.scale);
      return n * values.reduce((sum, value, at) => sum + weights[at] * value, 0);
    });
  };
  const [rules, coarser]: [GaussRule[], Float64Array[]] = [[], []];
  for (const lane of await runSamples(session, A, samples, steps)) {
    rules.push(gaussRule(lane));
    coarser.push(
      tracesOf(functions.length && lane.beta.at(-1) ? gaussRule(lane, steps >> 1) : rules[rules.length - 1]),
    );
    await session.checkpoint();
  }
  const low = rules.reduce((least, { nodes }) => Math.min(least, nodes[0]), Infinity);
  const high = rules.reduce((most, { nodes }) => Math.max(most, nodes[nodes.length - 1]), -Infinity);
  // The margin keeps a peak at either end wide enough for the default energies to see.
  const [centre, halfWidth] = [(low + high) / 2, 0.55 * Math.max(high - low, Math.sqrt(u) * (A.norm || 1))];
  const energies =
    given ?? new Float64Array(POINTS).map((_, at) => (centre + halfWidth * ((2 * at) / (POINTS - 1) - 1)) / A.scale);
  const curves: [number, number][][] = [];
  for (const rule of rules) {
    // A rule of m nodes has its first 2m moments right.
    const moments = momentsOf(rule, (node) => (node - centre) / halfWidth, 2 * steps);
    curves.push(Array.from(energies, (energy) => seriesAt(moments, (energy * A.scale - centre) / halfWidth)));
    await session.checkpoint();
  }
  const [density, counts] = [(n * A.scale) / halfWidth, n].map((factor, which) =>
    averaged(curves.map((curve) => Float64Array.from(curve, (pair) => factor * pair[which]))),
  );
  const [traces, [rough]] = [averaged(rules.map(tracesOf)), averaged(coarser)];
  // The standard errors tell the whole error only if that of the quadrature is smaller.
  const converged = traces[0].every(
    (trace, j) => Math.abs(trace - rough[j]) <= traces[1][j] + session.tol * Math.abs(trace),
  );
  if (!converged)
    session.note('A trace still changes with the steps by more than its standard error. Take more steps.');
  session.report({ phase: 'done', fraction: 1 });
  return {
    energies,
    density: density[0],
    counts: counts[0],
    traces: traces[0],
    standardErrors: { density: density[1], counts: counts[1], traces: traces[1] },
    resolution: (Math.PI * halfWidth) / (2 * steps * A.scale),
    converged,
    status: converged ? 'converged' : 'max-iterations',
  };
}

/**
 * Estimates of how the eigenvalues of a Hermitian matrix are spread, and of traces of its functions, each with its
 * standard error. `converged` means that more steps would move no trace by more than that.
 *
 * @example
 * const { energies, density, traces } = await spectralDensity(gallery.laplace2d(50), { functions: [Math.log] });
 */
export async function spectralDensity(A: OperatorInput, options: DensityOptions = {}): Promise<DensityResult> {
  checkOptions('spectralDensity', options, DENSITY_OPTIONS);
  const source = toSquareSource(A);
  if (source.rows === 0) throw new RitzkitError('invalid-argument', 'A is 0×0, so it has no eigenvalues.');
  if (isMatrix(source)) checkHermitian(source, 'A', 'Only a Hermitian matrix has a density on the real line.');
  const energies =
    options.energies === undefined ? null : toVector(options.energies, options.energies?.length, 'energies').re;
  return runCall(DENSITY_OPTIONS, options, { ...needsOf(source), isWide: isTooWideForGpu(source) }, (session) =>
    estimate(session, source, options, energies),
  );
}
