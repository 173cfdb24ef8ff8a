// The inputs of the jobs suite: irregular, in their own units, and the same on every run.
import { DenseMatrix, laplacian, meshLaplacian, SparseMatrix } from 'ritzkit';

/** Uniform and normal numbers, from Marsaglia's xorshift and his polar method. */
export function randomSource(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const uniform = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const normal = () => {
    const [x, y] = [2 * uniform() - 1, 2 * uniform() - 1];
    const square = x * x + y * y;
    return square < 1 ? x * Math.sqrt((-2 * Math.log(square)) / square) : normal();
  };
  return { uniform, normal };
}

/** The square matrix of the entries that `fill` passes to its argument, summed. */
function assemble(order, fill) {
  let [count, i, j, values] = [0, new Int32Array(64), new Int32Array(64), new Float64Array(64)];
  const doubled = (array) => {
    const longer = new array.constructor(2 * count);
    longer.set(array);
    return longer;
  };
  fill((row, column, value) => {
    if (count === i.length) [i, j, values] = [i, j, values].map(doubled);
    i[count] = row;
    j[count] = column;
    values[count++] = value;
  });
  [i, j, values] = [i, j, values].map((array) => array.subarray(0, count));
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values });
}

/** Numbers keys in the order in which they are first seen, and calls `onNew` for each. */
function numbering(onNew) {
  const numbers = new Map();
  return (...key) => {
    const name = key.join();
    if (!numbers.has(name)) {
      numbers.set(name, numbers.size);
      onNew(...key);
    }
    return numbers.get(name);
  };
}

/** The Laplacian and mass of a lumpy pebble: an octahedron with 8·side² triangles, pushed outwards. */
export function pebble(side) {
  const { uniform } = randomSource(1);
  const [position, index] = [[], []];
  const vertex = numbering((...lattice) => {
    const point = lattice.map((value) => value + 0.3 * (uniform() - 0.5));
    const [x, y, z] = point.map((value) => value / Math.hypot(...point));
    const radius = 1 + 0.2 * Math.sin(3 * x + y) * Math.cos(4 * z - 1) + 0.1 * x * y;
    position.push(1.4 * radius * x, radius * y, 0.8 * radius * z);
  });
  for (let face = 0; face < 8; face++) {
    const at = (a, b) => vertex(...[a, b, side - a - b].map((value, axis) => ((face >> axis) & 1 ? -value : value)));
    for (let a = 0; a < side; a++) {
      for (let b = 0; a + b < side; b++) {
        index.push(at(a, b), at(a + 1, b), at(a, b + 1));
        if (a + b + 1 < side) index.push(at(a + 1, b), at(a + 1, b + 1), at(a, b + 1));
      }
    }
  }
  return meshLaplacian({ position: Float32Array.from(position), index });
}

const ALUMINIUM = { lambda: 51e9, mu: 26e9, density: 2700 };
const cross = (a, b) => a.map((_, c) => a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The volume of a tetrahedron, and the gradients of its four linear shape functions. */
function shapeOf([origin, ...others]) {
  const edges = others.map((point) => point.map((value, axis) => value - origin[axis]));
  const normals = edges.map((_, k) => cross(edges[(k + 1) % 3], edges[(k + 2) % 3]));
  const determinant = dot(edges[0], normals[0]);
  const slopes = normals.map((normal) => normal.map((value) => value / determinant));
  const first = origin.map((_, axis) => -slopes[0][axis] - slopes[1][axis] - slopes[2][axis]);
  return { volume: Math.abs(determinant) / 6, slopes: [first, ...slopes] };
}

/**
 * An L-shaped bracket of tetrahedra, in SI units, clamped at the end of one leg and loaded by its weight. Its sizes
 * are in cells of 2 mm, each of which is cut into the six paths along its edges from one corner to the opposite.
 */
export function bracket({ leg, thickness, width }) {
  const { uniform } = randomSource(2);
  const [points, free, elements] = [[], [], []];
  const node = numbering((...lattice) => {
    if (lattice[0] < leg) free.push(...[0, 1, 2].map((axis) => 3 * points.length + axis));
    points.push(lattice.map((value) => 0.002 * (value + 0.25 * (uniform() - 0.5))));
  });
  for (let x = 0; x < leg; x++) {
    for (let y = 0; y < (x < thickness ? leg : thickness); y++) {
      for (let cell = 0; cell < 6 * width; cell++) {
        const [z, first] = [Math.floor(cell / 6), cell % 3];
        const path = [0, 1 << first, (1 << first) | (1 << ((first + 1 + (cell % 2)) % 3)), 7];
        elements.push(path.map((bits) => node(x + (bits & 1), y + ((bits >> 1) & 1), z + (bits >> 2))));
      }
    }
  }
  const { lambda, mu, density } = ALUMINIUM;
  const shapes = elements.map((nodes) => shapeOf(nodes.map((v) => points[v])));
  const overPairs = (entries) =>
    assemble(3 * points.length, (add) => {
      for (const [e, nodes] of elements.entries()) {
        for (let pair = 0; pair < 16; pair++) {
          const [a, b] = [pair >> 2, pair & 3];
          entries(shapes[e], a, b, (r, c, value) => add(3 * nodes[a] + r, 3 * nodes[b] + c, value));
        }
      }
    })
      .hermitianPart()
      .select(free);
  const K = overPairs(({ volume, slopes }, a, b, add) => {
    const [p, q] = [slopes[a], slopes[b]];
    for (let r = 0; r < 3; r++) {
      for (let c = 0; c < 3; c++)
        add(r, c, volume * (lambda * p[r] * q[c] + mu * (p[c] * q[r] + (r === c ? dot(p, q) : 0))));
    }
  });
  const M = overPairs(({ volume }, a, b, add) => {
    for (let r = 0; r < 3; r++) add(r, r, (density * volume) / (a === b ? 10 : 20));
  });
  const weight = M.multiply(free.map((unknown) => (unknown % 3 === 1 ? -9.81 : 0)));
  return {
    K,
    M,
    weight,
    coordinates: Float64Array.from(free, (unknown) => points[Math.floor(unknown / 3)][unknown % 3]),
  };
}

/** The companion pencil of a bracket with Rayleigh damping and a dashpot at its free end. */
export function dampedBracket(sizes) {
  const { K, M, coordinates } = bracket(sizes);
  const dashpot = new Float64Array(K.rows);
  dashpot[coordinates.indexOf(Math.max(...coordinates.filter((_, at) => at % 3 === 1))) - 1] = 20;
  const [C, I] = [M.scaled(30).plus(K, 1e-7).plus(SparseMatrix.fromDiagonal(dashpot)), SparseMatrix.identity(K.rows)];
  return {
    A: SparseMatrix.fromBlocks([
      [null, I],
      [K.scaled(-1), C.scaled(-1)],
    ]),
    B: SparseMatrix.fromBlocks([
      [I, null],
      [null, M],
    ]),
  };
}

const undirected = (W) => {
  const both = W.plus(W.transpose());
  both.values.fill(1);
  return both;
};

/** The normalised Laplacian of the ten nearest neighbours of points scattered around a helix in six dimensions. */
export function neighbourGraph(order) {
  const [{ uniform, normal }, axes, wanted] = [randomSource(3), 6, 10];
  const points = new Float64Array(order * axes);
  for (let v = 0; v < order; v++) {
    const turn = 7 * uniform();
    const centre = [turn / 2, Math.cos(turn), Math.sin(turn), 0, 0, 0];
    for (let axis = 0; axis < axes; axis++) points[v * axes + axis] = centre[axis] + 0.5 * normal();
  }
  const W = assemble(order, (add) => {
    for (let v = 0; v < order; v++) {
      const nearest = [];
      for (let u = 0, bound = Infinity; u < order; u++) {
        let square = 0;
        for (let axis = 0; axis < axes; axis++) {
          const gap = points[u * axes + axis] - points[v * axes + axis];
          square += gap * gap;
        }
        if (u === v || square >= bound) continue;
        nearest.splice(nearest.findLastIndex((other) => other.square < square) + 1, 0, { u, square });
        if (nearest.length > wanted) nearest.pop();
        bound = nearest[wanted - 1]?.square ?? Infinity;
      }
      for (const { u } of nearest) add(v, u, 1);
    }
  });
  return laplacian(undirected(W), { normalized: true });
}

/** Links with hubs: each newcomer has 2 to 8, and copies most of them from earlier links (Kleinberg and others, 1999). */
function copiedLinks(order) {
  const { uniform } = randomSource(4);
  const [below, targets] = [(count) => Math.floor(count * uniform()), [0]];
  return assemble(order, (add) => {
    for (let v = 1; v < order; v++) {
      for (let left = 2 + below(7), known = targets.length; left > 0; left--) {
        targets.push(uniform() < 0.6 ? targets[below(known)] : below(v));
        add(v, targets.at(-1), 1);
        if (uniform() < 0.25) add(targets.at(-1), v, 1);
      }
    }
  });
}

export const socialGraph = (order) => laplacian(undirected(copiedLinks(order)));

/** PageRank with damping 0.85, as a linear system. */
export function pageRank(order) {
  const links = copiedLinks(order);
  const rows = links.multiply(new Float64Array(order).fill(1)).map((count) => count && 1 / count);
  const A = SparseMatrix.identity(order).plus(links.scaledBy({ rows }).transpose(), -0.85);
  return { A, b: new Float64Array(order).fill(0.15 / order) };
}

/** A tall table of correlated columns with their own scales and offsets, and a noisy response. */
export function table(rows, cols) {
  const { uniform, normal } = randomSource(5);
  const [X, b] = [DenseMatrix.zeros(rows, cols), new Float64Array(rows).map(normal)];
  const latent = new Float64Array(rows).map(normal);
  for (let j = 0; j < cols; j++) {
    const [column, scale, offset, effect] = [X.column(j), 10 ** (uniform() - 1), normal(), normal()];
    for (let i = 0; i < rows; i++) {
      latent[i] = 0.9 * latent[i] + 0.44 * normal();
      column[i] = scale * (offset + latent[i]);
      b[i] += effect * column[i];
    }
  }
  return { X, b };
}

/** A ring of spins ½ with frustrating second neighbours, with half of them up. */
export function frustratedRing(sites) {
  const ups = (mask) => mask && 1 + ups(mask & (mask - 1));
  const masks = Array.from({ length: 2 ** sites }, (_, mask) => mask).filter((mask) => 2 * ups(mask) === sites);
  const numbers = new Map(masks.map((mask, state) => [mask, state]));
  return assemble(masks.length, (add) => {
    for (const [state, mask] of masks.entries()) {
      let energy = 0;
      for (let bond = 0; bond < 2 * sites; bond++) {
        const [site, reach] = [bond >> 1, 1 + (bond & 1)];
        const [pair, J] = [(1 << site) | (1 << ((site + reach) % sites)), reach === 1 ? 1 : 0.35];
        const flips = ups(mask & pair) === 1;
        energy += flips ? -J / 4 : J / 4;
        if (flips) add(state, numbers.get(mask ^ pair), J / 2);
      }
      add(state, state, energy);
    }
  });
}

/** z − H for Anderson's disordered cubic lattice, with z inside the band, and a source at one site. */
export function greenFunction(side) {
  const [{ uniform }, order] = [randomSource(6), side ** 3];
  const negated = assemble(order, (add) => {
    for (let v = 0; v < order; v++) {
      add(v, v, 4 * (uniform() - 0.5));
      for (const step of [1, side, side ** 2]) {
        const u = Math.floor(v / step) % side === side - 1 ? v - (side - 1) * step : v + step;
        add(u, v, 1);
        add(v, u, 1);
      }
    }
  });
  const b = new Float64Array(order);
  b[0] = 1;
  return { A: negated.plus(SparseMatrix.identity(order), { re: -4, im: 0.15 }), b };
}
