// The vibration modes and the buckling loads of a steel bar, clamped at one end, beside the theory of beams.
import { eigsh, SparseMatrix } from 'ritzkit';

const [E, nu, density] = [210e9, 0.3, 7850];
const size = [1, 0.06, 0.04];
const cells = [100, 4, 4];

// One trilinear brick, by Gauss's rule: stiffness, mass, and the geometric stiffness of 1 N of compression along x.
const h = size.map((length, axis) => length / cells[axis]);
const [lambda, mu] = [(E * nu) / ((1 + nu) * (1 - 2 * nu)), E / (2 * (1 + nu))];
const [area, weight] = [size[1] * size[2], (h[0] * h[1] * h[2]) / 8];
const corners = Array.from({ length: 8 }, (_, c) => [c >> 2, (c >> 1) & 1, c & 1]);
const brick = { K: new Float64Array(576), M: new Float64Array(576), G: new Float64Array(576) };
for (const point of corners.map((corner) => corner.map((bit) => 0.5 + (bit - 0.5) / Math.sqrt(3)))) {
  const factors = corners.map((corner) => corner.map((bit, axis) => (bit ? point[axis] : 1 - point[axis])));
  const N = factors.map(([x, y, z]) => x * y * z);
  const dN = corners.map((corner, a) => corner.map((bit, axis) => ((2 * bit - 1) * N[a]) / factors[a][axis] / h[axis]));
  for (let at = 0; at < 576; at++) {
    const [row, col] = [Math.floor(at / 24), at % 24];
    const [a, r, b, c] = [Math.floor(row / 3), row % 3, Math.floor(col / 3), col % 3];
    brick.K[at] += weight * (lambda * dN[a][r] * dN[b][c] + mu * dN[a][c] * dN[b][r]);
    if (r !== c) continue;
    brick.K[at] += weight * mu * dN[a].reduce((sum, slope, axis) => sum + slope * dN[b][axis], 0);
    brick.M[at] += weight * density * N[a] * N[b];
    brick.G[at] += (weight * dN[a][0] * dN[b][0]) / area;
  }
}

// Unknown 3·node + axis. The nodes of the clamped face x = 0 come first, and are left out.
const node = (x, y, z) => (x * (cells[1] + 1) + y) * (cells[2] + 1) + z;
const [held, order] = [3 * node(1, 0, 0), 3 * node(cells[0] + 1, 0, 0)];
const free = Array.from({ length: order - held }, (_, at) => held + at);
function assemble(element) {
  const [i, j, values] = [[], [], []];
  for (let cell = 0; cell < cells[0] * cells[1] * cells[2]; cell++) {
    const [x, y, z] = [Math.floor(cell / cells[1] / cells[2]), Math.floor(cell / cells[2]) % cells[1], cell % cells[2]];
    const unknowns = corners.flatMap(([p, q, r]) => [0, 1, 2].map((axis) => 3 * node(x + p, y + q, z + r) + axis));
    element.forEach((entry, at) => {
      if (entry === 0) return;
      i.push(unknowns[Math.floor(at / 24)]);
      j.push(unknowns[at % 24]);
      values.push(entry);
    });
  }
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values }).select(free);
}
const [K, M, G] = [brick.K, brick.M, brick.G].map(assemble);

const modes = await eigsh(K, { B: M, k: 2, which: 'smallest' });
const loads = await eigsh(K, { B: G, k: 2, mode: 'buckling', side: 'above' });

// The bar bends across its thickness first, and then across its width. Bricks are a little too stiff in bending.
[size[2], size[1]].forEach((depth, j) => {
  const bending = (E * area * depth ** 2) / 12;
  const frequency = (1.8751 ** 2 * Math.sqrt(bending / (density * area))) / (2 * Math.PI * size[0] ** 2);
  const euler = (Math.PI ** 2 * bending) / (4 * size[0] ** 2);
  const hertz = Math.sqrt(modes.values[j]) / (2 * Math.PI);
  console.log(`mode ${j + 1}: ${hertz.toFixed(1)} Hz; a beam has ${frequency.toFixed(1)}`);
  console.log(`buckling ${j + 1}: ${(loads.values[j] / 1e3).toFixed(0)} kN; Euler gives ${(euler / 1e3).toFixed(0)}`);
});
console.log(`${K.rows} unknowns; no value was skipped: ${modes.certified && loads.certified}`);
