// Graphs to try, as lists of edges. Nothing about where their vertices lie is kept.

export interface EdgeList {
  order: number;
  edges: [number, number][];
}

/** The same numbers in (0, 1) on every visit: the minimal standard generator of Park and Miller. */
export function randomStream(): () => number {
  let state = 20_250_101;
  return () => {
    state = (state * 16_807) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Joins each pair of vertices for which `joined` holds. */
function joinPairs(order: number, joined: (i: number, j: number) => boolean): EdgeList {
  const edges: EdgeList['edges'] = [];
  for (let i = 0; i < order; i++) for (let j = 0; j < i; j++) if (joined(i, j)) edges.push([i, j]);
  return { order, edges };
}

function joinNear(points: number[][], radius: number): EdgeList {
  const squaredDistance = (p: number[], q: number[]) => p.reduce((sum, x, axis) => sum + (x - q[axis]) ** 2, 0);
  return joinPairs(points.length, (i, j) => squaredDistance(points[i], points[j]) < radius * radius);
}

function perforatedPlate(): EdgeList {
  const holes = [
    [0, 0, 0.2],
    ...[0, 1, 2, 3, 4].map((at) => [0.62 * Math.cos(at * 1.2566), 0.62 * Math.sin(at * 1.2566), 0.22]),
  ];
  const step = 0.045;
  const points: number[][] = [];
  for (let row = -26; row <= 26; row++) {
    for (let column = -23; column <= 23; column++) {
      const [x, y] = [(column + (row & 1) / 2) * step, row * step * Math.sqrt(0.75)];
      if (Math.hypot(x, y) < 1 && holes.every(([a, b, radius]) => Math.hypot(x - a, y - b) > radius))
        points.push([x, y]);
    }
  }
  return joinNear(points, 1.1 * step);
}

/** Vertex i belongs to community i mod 5. */
function communities(): EdgeList {
  const random = randomStream();
  return joinPairs(600, (i, j) => random() < (i % 5 === j % 5 ? 0.1 : (i - j + 1) % 5 < 3 ? 0.007 : 0.001));
}

function globe(): EdgeList {
  const points = Array.from({ length: 900 }, (_, at) => {
    const [z, angle] = [(2 * at + 1) / 900 - 1, at * Math.PI * (3 - Math.sqrt(5))];
    return [Math.sqrt(1 - z * z) * Math.cos(angle), Math.sqrt(1 - z * z) * Math.sin(angle), z];
  });
  return joinNear(points, 0.16);
}

function scattered(): EdgeList {
  const random = randomStream();
  return joinNear(
    Array.from({ length: 1500 }, () => [1.3 * random(), random()]),
    0.055,
  );
}

export const GENERATORS: Record<string, () => EdgeList> = {
  'Plate with holes': perforatedPlate,
  'Five communities': communities,
  Globe: globe,
  'Random neighbours': scattered,
};
