// Random problems with known answers, written in random units and held by penalties. Each draw makes an evenly scaled
// problem, takes its answer from a planted solution or a dense solve, and then disguises it.
import { randomStream } from '../../src/core/random.ts';
import {
  eig,
  eigh,
  eigs,
  eigsh,
  lstsq,
  prepareSolver,
  SparseMatrix,
  solve,
  solvePartitioned,
  svd,
  svds,
} from '../../src/index.ts';

function dice(seed) {
  const stream = randomStream(seed);
  const between = (low, high) => low + ((stream() + 1) / 2) * (high - low);
  const whole = (low, high) => Math.floor(between(low, high + 1));
  return {
    between,
    whole,
    chance: (share) => between(0, 1) < share,
    pick: (...list) => list[whole(0, list.length - 1)],
    list: (length, entry) => Array.from({ length }, (_, i) => entry(i)),
    units(length) {
      const decades = this.pick(2, 5, 12, 12);
      return this.list(length, () => 10 ** between(-decades, decades));
    },
  };
}

/** Entries are [i, j, re, im]. */
function matrixOf(entries, rows, cols, complex) {
  const [i, j, re, im] = [0, 1, 2, 3].map((at) => entries.map((entry) => entry[at]));
  return SparseMatrix.fromTriplets({ rows, cols, i, j, values: complex ? { re, im } : re });
}
const scaled = (entries, left, right) =>
  entries.map(([i, j, re, im]) => [i, j, re * (left[i] * right[j]), im * (left[i] * right[j])]);
const partsOf = (vector) => (vector.re ? [vector.re, vector.im] : [vector, Array.from(vector, () => 0)]);
const vectorOf = ([re, im], complex, factors = null) => {
  const [a, b] = [re, im].map((part) => Array.from(part, (entry, i) => entry * (factors?.[i] ?? 1)));
  return complex ? { re: a, im: b } : a;
};

/** A chain, a mesh of triangles or a graph with a hub, with random conductances and a little ground. */
function network(draw, { complex, order, skew = 0 }) {
  const [shape, width] = [draw.pick('chain', 'mesh', 'mesh', 'hub'), Math.ceil(Math.sqrt(order))];
  const [K, M] = [[], []];
  const link = (p, q) => {
    if (q >= order || p === q) return;
    const [weight, angle] = [draw.between(0.5, 2), complex ? draw.between(-0.3, 0.3) : 0];
    const [re, im, lean] = [-weight * Math.cos(angle), weight * Math.sin(angle), skew * draw.between(-1, 1)];
    K.push([p, p, weight, 0], [q, q, weight, 0], [p, q, re * (1 + lean), im], [q, p, re * (1 - lean), -im]);
    M.push([p, p, 0.2, 0], [q, q, 0.2, 0], [p, q, 0.1, 0], [q, p, 0.1, 0]);
  };
  for (let p = 0; p < order; p++) {
    link(p, p + 1);
    if (shape === 'mesh') for (const step of [width, width + 1]) link(p, p + step);
    if (shape === 'hub') link(p, p % 3 ? draw.whole(0, order - 1) : 0);
    K.push([p, p, draw.between(0.001, 0.01) + skew, 0]);
  }
  return { K, M };
}

/** Holds some unknowns by penalties, and gives the way to remove them instead. */
function hold(draw, order, share = draw.pick(0.02, 0.2, 0.6)) {
  const isHeld = draw.list(order, (i) => i === 0 || (i >= 8 && draw.chance(share)));
  const common = draw.chance(0.7) && 10 ** draw.between(12, 36);
  const places = [];
  let free = 0;
  for (const held of isHeld) places.push(held ? -1 : free++);
  return {
    isHeld,
    free,
    penalties: [...isHeld.keys()].filter((i) => isHeld[i]).map((i) => [i, i, common || 10 ** draw.between(12, 36), 0]),
    remove: (entries) =>
      entries.filter(([i, j]) => !isHeld[i] && !isHeld[j]).map(([i, j, re, im]) => [places[i], places[j], re, im]),
  };
}
const holdNone = (order) => ({ isHeld: [], free: order, penalties: [], remove: (entries) => entries });

const relativeError = (got, want) =>
  got.length === want.length ? Math.max(0, ...Array.from(want, (value, j) => Math.abs(got[j] / value - 1))) : Infinity;
function vectorError(got, [re, im], units) {
  const [a, b] = partsOf(got);
  return (
    Math.hypot(...re.map((entry, i) => Math.hypot(a[i] * units[i] - entry, b[i] * units[i] - im[i]))) /
    Math.hypot(...re, ...im)
  );
}

async function hermitian(draw, options, complex) {
  const order = draw.pick(12, 40, 130, 220);
  const { K, M } = network(draw, { complex, order });
  const request = draw.pick('smallest', 'smallest', 'sigma', 'interval', 'largest');
  const held = request !== 'largest' && draw.chance(0.6) ? hold(draw, order) : holdNone(order);
  const isPencil = held.free === order || draw.chance(0.5);
  const mass =
    isPencil && draw.chance(0.5) ? M : draw.list(order, (i) => [i, i, isPencil ? draw.between(0.5, 2) : 1, 0]);
  const even = [K, mass].map((entries) => matrixOf(held.remove(entries), held.free, held.free, complex));
  const all = [...(await eigh(even[0], { B: even[1], backend: 'cpu' })).values];
  const D = isPencil ? draw.units(order) : draw.list(order, () => 1);
  const [A, B] = [[...K, ...held.penalties], mass].map((entries) =>
    matrixOf(scaled(entries, D, D), order, order, complex),
  );
  const [k, at] = [draw.whole(1, 4), draw.whole(1, 2)];
  const sigma = 0.7 * all[at] + 0.3 * all[at + 1];
  const [wish, want] = {
    smallest: [{ k, which: 'smallest' }, all.slice(0, k)],
    largest: [{ k }, all.toReversed().slice(0, k)],
    sigma: [{ k, sigma }, all.toSorted((a, b) => Math.abs(a - sigma) - Math.abs(b - sigma)).slice(0, k)],
    interval: [{ interval: [(all[0] + all[1]) / 2, (all[k] + all[k + 1]) / 2] }, all.slice(1, k + 1)],
  }[request];
  const { dense, ...rest } = options;
  const subset = request === 'interval' ? wish : { range: request === 'largest' ? [order - k, order - 1] : [0, k - 1] };
  if (dense) {
    const result = await eigh(A, { ...(isPencil && { B }), ...subset, ...rest });
    return {
      result,
      error: relativeError(result.values, subset.range ? all.slice(subset.range[0], subset.range[1] + 1) : want),
    };
  }
  const result = await eigsh(A, { ...(isPencil && { B }), ...wish, ...rest });
  return { result, error: relativeError(result.values, want) };
}

async function general(draw, options, complex) {
  const order = draw.pick(8, 40, 110, 110, 320);
  const { K } = network(draw, { complex, order, skew: 0.2 });
  if (draw.chance(0.5))
    for (let i = 0; i < order; i++) K.push([i, draw.whole(0, order - 1), draw.between(-0.3, 0.3), 0]);
  const request = draw.pick('largest-magnitude', 'smallest-magnitude', 'smallest-real', 'largest-real');
  const held = request.startsWith('smallest') && order > 8 && draw.chance(0.4) ? hold(draw, order) : holdNone(order);
  const mass = draw.chance(0.3) ? draw.list(order, () => draw.between(0.5, 2)) : null;
  const standard = mass
    ? scaled(
        K,
        mass.map((entry) => 1 / entry),
        mass.map(() => 1),
      )
    : K;
  const { re, im } = (
    await eig(matrixOf(held.remove(standard), held.free, held.free, complex), { vectors: false, backend: 'cpu' })
  ).values;
  const right = draw.units(order);
  const left = mass ? draw.units(order) : right.map((unit) => 1 / unit);
  const A = matrixOf(scaled([...K, ...held.penalties], left, right), order, order, complex);
  const B =
    mass &&
    matrixOf(
      scaled(
        mass.map((entry, i) => [i, i, entry, 0]),
        left,
        right,
      ),
      order,
      order,
      false,
    );
  const k = draw.whole(1, 3);
  const result = await eigs(A, { k, which: request, ...(B && { B }), ...options });
  const score = (x, y) => (request.startsWith('largest') ? -1 : 1) * (request.endsWith('real') ? x : Math.hypot(x, y));
  const scores = ({ re, im }) => Array.from(re, (x, j) => score(x, im[j])).sort((a, b) => a - b);
  const distances = Array.from(result.values.re, (x, j) =>
    Math.min(...re.map((other, at) => Math.hypot(other - x, im[at] - result.values.im[j]) / Math.hypot(other, im[at]))),
  );
  return {
    result,
    error: Math.max(relativeError(scores(result.values), scores({ re, im }).slice(0, k)), ...distances),
  };
}

/** A planted x, and its right-hand side. */
function planted(draw, entries, rows, cols, complex) {
  const x = [draw.list(cols, () => draw.between(0.5, 2)), draw.list(cols, () => (complex ? draw.between(-1, 1) : 0))];
  return [x, partsOf(matrixOf(entries, rows, cols, complex).multiply(vectorOf(x, complex)))];
}

async function linear(draw, { call, symmetric, order = draw.pick(20, 150, 400), ...options }, complex) {
  const kind = symmetric ? 'definite' : draw.pick('definite', 'definite', 'general', 'general', 'saddle');
  const { K } = network(draw, { complex, order, skew: kind === 'general' ? 0.3 : 0 });
  for (let i = 0; i < order; i++) K.push([i, i, 0.05, 0]);
  const held = draw.chance(0.5) ? hold(draw, order) : holdNone(order);
  // Each constraint ties two unknowns that no penalty holds.
  const ties = kind === 'saddle' ? [1, 3, 5] : [];
  const total = order + ties.length;
  for (const [at, i] of ties.entries())
    K.push([order + at, i, 1, 0], [i, order + at, 1, 0], [order + at, i + 1, -1, 0], [i + 1, order + at, -1, 0]);
  const entries = [...K, ...held.penalties];
  const [x, b] = planted(draw, entries, total, total, complex);
  const right = held.free < order && draw.chance(0.5) ? draw.list(total, () => 1) : draw.units(total);
  const left = symmetric || draw.chance(0.5) ? right : draw.units(total);
  const [whole, rhs] = [scaled(entries, left, right), vectorOf(b, complex, left)];
  let result = null;
  if (call === 'prepared') {
    const solver = await prepareSolver(matrixOf(whole, total, total, complex), options);
    result = await solver.solve(rhs);
    await solver.close();
  } else if (call === 'partitioned') {
    const cut = total - 3;
    const part = (p, q) =>
      matrixOf(
        whole
          .filter(([i, j]) => i >= cut === p && j >= cut === q)
          .map(([i, j, ...entry]) => [p ? i - cut : i, q ? j - cut : j, ...entry]),
        p ? 3 : cut,
        q ? 3 : cut,
        complex,
      );
    const half = (from, to) =>
      vectorOf(
        partsOf(rhs).map((list) => list.slice(from, to)),
        complex,
      );
    const blocks = {
      E: part(false, false),
      A: part(false, true),
      B: part(true, false),
      F: ties.length ? 0 : part(true, true),
    };
    result = await solvePartitioned(blocks, half(0, cut), half(cut), options);
    result.x = vectorOf(
      partsOf(result.x).map((list, p) => [...list, ...partsOf(result.y)[p]]),
      complex,
    );
  } else result = await solve(matrixOf(whole, total, total, complex), rhs, options);
  return { result, error: vectorError(result.x, x, right) };
}

async function fit(draw, { cols = draw.pick(3, 12, 60, 350), ...options }, complex) {
  const half = 2 * cols + 5;
  const entries = [];
  for (let i = 0; i < half; i++) {
    for (const j of [i % cols, ...draw.list(3, () => draw.whole(0, cols - 1))]) {
      const entry = [j, draw.between(-1, 1) + (j === i ? 3 : 0), complex ? draw.between(-1, 1) : 0];
      entries.push([i, ...entry], [half + i, ...entry]);
    }
  }
  const penalties = draw.chance(0.4)
    ? draw.list(Math.ceil(cols / 5), (j) => [2 * half + j, j, 10 ** draw.between(6, 36), 0])
    : [];
  const rows = 2 * half + penalties.length;
  const [x, b] = planted(draw, [...entries, ...penalties], rows, cols, complex);
  // Each row comes twice, so opposite errors in the two leave the planted x the best fit.
  const noise = draw.pick(0, 0.1, 1);
  for (let i = 0; i < half; i++) {
    const error = noise * draw.between(-1, 1);
    [b[0][i], b[0][half + i]] = [b[0][i] + error, b[0][half + i] - error];
  }
  const D = draw.units(cols);
  const A = matrixOf(
    scaled(
      [...entries, ...penalties],
      draw.list(rows, () => 1),
      D,
    ),
    rows,
    cols,
    complex,
  );
  const result = await lstsq(cols < 100 && draw.chance(0.5) ? A.toDense() : A, vectorOf(b, complex), options);
  return { result, error: vectorError(result.x, x, D) };
}

async function singular(draw, options, complex) {
  const order = draw.pick(14, 60, 160);
  const { K } = network(draw, { complex, order, skew: draw.pick(0, 0.2) });
  const held = hold(draw, order);
  const k = draw.whole(1, 4);
  const { s } = await svd(matrixOf(held.remove(K), held.free, held.free, complex), { vectors: false, backend: 'cpu' });
  const result = await svds(matrixOf([...K, ...held.penalties], order, order, complex), {
    k,
    which: 'smallest',
    ...options,
  });
  return { result, error: relativeError(result.s, s.toReversed().slice(0, k)) };
}

export const FAMILIES = { eigsh: hermitian, eigs: general, solve: linear, lstsq: fit, svds: singular };

/** These problems have condition numbers up to some thousands, which a residual of 1e-8 turns into this error. */
const RIGHT = 1e-5;

/** Runs the problems of these seeds, half of them complex. A refusal of a named method counts as not converged. */
export async function tally(family, options, seeds) {
  const counts = { right: 0, open: [], wrong: [], methods: new Set() };
  for (const seed of seeds) {
    const outcome = await FAMILIES[family](dice(seed), options, seed % 2 === 1).catch((error) => {
      if (error.name !== 'RitzkitError') throw error;
      return { result: { status: error.message, stats: {} } };
    });
    const { result, error } = outcome;
    const what = `seed ${seed}: ${result.status} by ${result.stats.method}, error ${error?.toExponential(1)}`;
    if (!result.converged) counts.open.push(what);
    else if (!(error <= RIGHT)) counts.wrong.push(what);
    else {
      counts.right++;
      counts.methods.add(result.stats.method);
    }
  }
  return counts;
}
