import { expect, test } from 'vitest';
import { embedGraph } from '../../demo/graph/spectral.ts';

const embed = (source, clusters) => embedGraph({ source, clusters, backend: 'cpu' }, {});

function graphFile(order, edges) {
  const lines = edges.map(([i, j]) => `${i + 1} ${j + 1}\n`).join('');
  return new File(
    [`%%MatrixMarket matrix coordinate pattern general\n${order} ${order} ${edges.length}\n${lines}`],
    'g',
  );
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
  expect([omitted, ends.length]).toEqual([3, 40]);
  expect(values[1]).toBeCloseTo(1 - Math.cos(Math.PI / 10), 10);
  const radii = axes[0].map((x, at) => Math.hypot(x, axes[1][at]));
  expect(Math.max(...radii) - Math.min(...radii)).toBeLessThan(1e-6);
});

test('a graph too small to lay out is refused in words', async () => {
  await expect(embed(graphFile(5, [[0, 1]]), 2)).rejects.toThrow('largest part has 2');
});
