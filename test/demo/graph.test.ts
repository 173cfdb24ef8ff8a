import { expect, test } from 'vitest';
import { clusterTable } from '../../demo/graph/clusters.ts';
import { layOut } from '../../demo/graph/layout.ts';
import { embedGraph } from '../../demo/graph/spectral.ts';

const embed = (source, clusters) => embedGraph({ source, clusters, backend: 'cpu' }, {});

const upload = (text, reading = {}) => ({ file: new File([text], 'g'), reading });

function graphFile(order, edges) {
  const lines = edges.map(([i, j]) => `${i + 1} ${j + 1}\n`).join('');
  return upload(`%%MatrixMarket matrix coordinate pattern general\n${order} ${order} ${edges.length}\n${lines}`);
}

test('the planted communities are found', async () => {
  const { labels } = await embed('Five communities', 5);
  const majority = (community) => {
    const found = labels.filter((_, vertex) => vertex % 5 === community).sort();
    return found[found.length / 2];
  };
  const expected = [0, 1, 2, 3, 4].map(majority);
  expect(new Set(expected).size).toBe(5);
  expect(labels.filter((label, vertex) => label !== expected[vertex % 5]).length).toBeLessThan(6);
});

test('a directed cycle beside a stray edge is laid out as a circle', async () => {
  const cycle = Array.from({ length: 20 }, (_, at) => [at, (at + 1) % 20]);
  const { axes, values, omitted, ends } = await embed(graphFile(23, [...cycle, [1, 0], [20, 21]]), 2);
  expect([omitted, ends.length]).toEqual([['21', '22', '23'], 40]);
  expect(values[1]).toBeCloseTo(1 - Math.cos(Math.PI / 10), 10);
  const radii = axes[0].map((x, at) => Math.hypot(x, axes[1][at]));
  expect(Math.max(...radii) - Math.min(...radii)).toBeLessThan(1e-6);
});

test('a graph too small to lay out is refused in words', async () => {
  await expect(embed(graphFile(5, [[0, 1]]), 2)).rejects.toThrow('largest part has 2');
});

test.each([
  [[0, 1, 2, 3]],
  [[1, 2, 3, 4]],
  [[0, 5, 7, 90]],
  [[101, 102, 204, 310]],
  [[3, 400_000_001, 500_000_002, 900_000_003]],
])('the vertices of an edge list are its numbers %j, and no others', async (ids) => {
  const cycle = ids.map((id, at) => `${id} ${ids[(at + 1) % 4]}\n`).join('');
  const { names, omitted, notes } = await embed(upload(cycle), 2);
  expect([names, omitted]).toEqual([ids.map(String), []]);
  expect(notes.join()).toContain('undirected');
});

test("a star's leaves, which share their coordinates, are drawn apart and on the canvas", () => {
  const heap = (first) => Float64Array.from({ length: 500 }, (_, at) => (at === 0 ? first : 0));
  const { xs, ys, radius } = layOut([heap(1), heap(-1), heap(0)], 0, { width: 1400, height: 840 });
  const nearest = xs.map((x, i) =>
    Math.min(...xs.map((other, j) => (i === j ? 1e9 : Math.hypot(x - other, ys[i] - ys[j])))),
  );
  expect(Math.min(...nearest)).toBeGreaterThanOrEqual(2 * radius);
  expect(Math.min(...xs, ...ys, ...xs.map((x) => 1400 - x), ...ys.map((y) => 840 - y))).toBeGreaterThanOrEqual(radius);
});

test('the table of clusters quotes names, and lets no spreadsheet run them', () => {
  const axes = [0, 1, 2].map(() => [0, 0.5]);
  expect(clusterTable({ names: ['=1+1', 'Lee, "A"'], labels: [0, 1], axes, omitted: ['-3'] }).split('\n')).toEqual([
    'vertex,cluster,x,y,z',
    "'=1+1,1,0.000000,0.000000,0.000000",
    '"Lee, ""A""",2,0.500000,0.500000,0.500000',
    '-3,,,,',
    '',
  ]);
});
