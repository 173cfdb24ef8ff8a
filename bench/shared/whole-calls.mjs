// Default calls as users make them, each with a check of its answer. Like devices.mjs, it uses nothing of Node's.
import { DenseMatrix, eigh, eigsh, gallery, meshLaplacian, prepareSolver, SparseMatrix, solve, svds } from 'ritzkit';

/**
 * @typedef {import('ritzkit').SharedOptions & { tol: number }} CallOptions
 * @typedef {{ stats: import('ritzkit').Stats, converged: boolean, error: () => number }} Answer
 * @typedef {{ name: string, run: (options: CallOptions) => Promise<Answer> }} WholeCall
 */

/** A fixed stream of numbers in [0, 1). @param {number} at */
const noise = (at) => Math.abs(Math.sin(1 + at * 12.9898) * 43758.5453) % 1;
/** @param {Float64Array} x */
const length = (x) => Math.sqrt(x.reduce((sum, entry) => sum + entry * entry, 0));
/** @param {Float64Array} x @param {number} factor @param {Float64Array} y */
const gap = (x, factor, y) => length(x.map((entry, at) => entry - factor * y[at]));

/**
 * The largest ‖A·x − λ·B·x‖ of a few pairs, over the largest |λ|·‖B·x‖.
 * @param {SparseMatrix | DenseMatrix} A @param {SparseMatrix | null} B @param {{ values: Float64Array, vectors: DenseMatrix }} pairs
 */
function pairError(A, B, { values, vectors }) {
  const top = Math.max(...values.map(Math.abs));
  const errors = [0, values.length >> 1, values.length - 1].map((j) => {
    const x = vectors.column(j);
    const right = B ? B.multiply(x) : x;
    return gap(A.multiply(x), values[j], right) / (top * length(right));
  });
  return Math.max(...errors);
}

/** @param {string} name @param {SparseMatrix} A @param {SparseMatrix | null} B @returns {WholeCall} */
const lowestModes = (name, A, B) => ({
  name: `${name}, ${A.rows} unknowns`,
  async run(options) {
    const result = await eigsh(A, { B: B ?? undefined, k: 10, which: 'smallest', ...options });
    return { ...result, error: () => pairError(A, B, result) };
  },
});

/** @param {number} tube */
function torus(tube) {
  const around = 2 * tube;
  /** @type {[number[], number[]]} */
  const [position, index] = [[], []];
  for (let at = 0; at < around * tube; at++) {
    const [i, j] = [at % around, Math.floor(at / around)];
    const [u, v] = [(2 * Math.PI * i) / around, (2 * Math.PI * j) / tube];
    const radius = 1 + 0.2 * Math.sin(3 * u + v);
    position.push(
      (3 + radius * Math.cos(v)) * Math.cos(u),
      (2.5 + radius * Math.cos(v)) * Math.sin(u),
      radius * Math.sin(v),
    );
    const [right, up] = [(i + 1) % around, ((j + 1) % tube) * around];
    index.push(at, j * around + right, up + right, at, up + right, up + i);
  }
  return meshLaplacian({ position, index });
}

/** A block of masses, joined to their 26 neighbours by springs and clamped at one end. @param {number} side */
function springSolid(side) {
  const sizes = [2 * side, side, side + 1];
  const nodes = sizes[0] * sizes[1] * sizes[2];
  /** @type {[number[], number[], number[]]} */
  const [i, j, values] = [[], [], []];
  for (let node = 0; node < nodes; node++) {
    const place = [node % sizes[0], Math.floor(node / sizes[0]) % sizes[1], Math.floor(node / (sizes[0] * sizes[1]))];
    const own = new Float64Array(9);
    for (let way = 0; way < 27; way++) {
      const step = [(way % 3) - 1, (Math.floor(way / 3) % 3) - 1, Math.floor(way / 9) - 1];
      const [x, y, z] = place.map((coordinate, axis) => coordinate + step[axis]);
      if (way === 13 || x >= sizes[0] || y < 0 || y >= sizes[1] || z < 0 || z >= sizes[2]) continue;
      for (let at = 0; at < 9; at++) {
        const stiffness = (step[at % 3] * step[Math.floor(at / 3)]) / Math.hypot(...step) ** 3;
        own[at] += stiffness;
        if (x < 0 || stiffness === 0) continue;
        i.push(3 * node + (at % 3));
        j.push(3 * (x + sizes[0] * (y + sizes[1] * z)) + Math.floor(at / 3));
        values.push(-stiffness);
      }
    }
    own.forEach((stiffness, at) => {
      i.push(3 * node + (at % 3));
      j.push(3 * node + Math.floor(at / 3));
      values.push(stiffness);
    });
  }
  const K = SparseMatrix.fromTriplets({ rows: 3 * nodes, cols: 3 * nodes, i, j, values }).hermitianPart();
  return { K, M: SparseMatrix.fromDiagonal(new Float64Array(3 * nodes).map((_, at) => 1 + noise(Math.floor(at / 3)))) };
}

/** @param {number} side @returns {WholeCall} */
function poisson(side) {
  const A = gallery.laplace2d(side, side + 1);
  const b = new Float64Array(A.rows).map((_, at) => noise(at) - 0.5);
  return {
    name: `Poisson, ${side}×${side + 1}`,
    async run(options) {
      const result = await solve(A, b, options);
      return { ...result, error: () => gap(A.multiply(result.x), 1, b) / length(b) };
    },
  };
}

/** @param {number} order @returns {WholeCall} */
function graphWithHubs(order) {
  const i = Array.from({ length: 10 * order }, (_, at) => at % order);
  const j = i.map((_, at) => Math.floor(order * noise(at) ** 3));
  const A = SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values: i.map(() => 1) });
  return {
    name: `svds of a graph with hubs, ${order} nodes`,
    async run(options) {
      const result = await svds(A, { k: 20, ...options });
      const { u, s, v } = result;
      return {
        ...result,
        error: () => Math.max(...s.map((value, at) => gap(A.multiply(v.column(at)), value, u.column(at)) / s[0])),
      };
    },
  };
}

/** @param {number} order @returns {WholeCall} */
function dense(order) {
  const A = new DenseMatrix(
    order,
    order,
    new Float64Array(order ** 2).map((_, at) => noise(at) - 0.5),
  ).hermitianPart();
  return {
    name: `eigh, order ${order}`,
    async run(options) {
      const result = await eigh(A, options);
      return { ...result, error: () => pairError(A, null, result) };
    },
  };
}

/** The first run prepares the solver. Each later one is a warm frame. @param {number} side @returns {WholeCall & { close(): void }} */
function frames(side) {
  const A = gallery.laplace2d(side);
  /** @type {import('ritzkit').PreparedSolver | undefined} */
  let solver;
  let frame = 0;
  /** @type {Float64Array} */
  let x = new Float64Array(A.rows);
  return {
    name: `A frame of a prepared solver, ${side}×${side}`,
    async run(options) {
      solver ??= await prepareSolver(A, { ...options, method: 'cg', preconditioner: 'amg' });
      frame++;
      const b = x.map((_, at) => Math.sin(at / 5 + frame / 100));
      const result = await solver.solve(b, { x0: x });
      x = result.x;
      return { ...result, error: () => gap(A.multiply(result.x), 1, b) / length(b) };
    },
    close: () => solver?.close(),
  };
}

/**
 * Makers of the calls, at their full sizes or with at most about `largest` unknowns.
 * @param {number} largest @returns {(() => WholeCall & { close?(): void })[]}
 */
export function wholeCalls(largest) {
  /** @param {number} side @param {number} unknowns @param {number} axes @param {number} least */
  const shrunk = (side, unknowns, axes, least) =>
    Math.max(least, Math.floor(side * Math.min(1, largest / unknowns) ** (1 / axes)));
  return [
    () => {
      const side = shrunk(40, 68_880, 3, 4);
      return lowestModes('Lowest modes of a 3-D grid', gallery.laplace3d(side, side + 1, side + 2), null);
    },
    () => {
      const { L, M } = torus(shrunk(150, 45_000, 2, 6));
      return lowestModes("Lowest modes of a mesh's pencil", L, M);
    },
    () => {
      const { K, M } = springSolid(shrunk(14, 17_640, 3, 2));
      return lowestModes('Lowest modes of an elastic solid', K, M);
    },
    () => poisson(shrunk(500, 250_500, 2, 8)),
    () => graphWithHubs(shrunk(60_000, 60_000, 1, 100)),
    () => dense(shrunk(1000, 1e6, 2, 30)),
    () => frames(shrunk(256, 65_536, 2, 8)),
  ];
}
