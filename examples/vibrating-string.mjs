// The tones of a guitar string, from linear finite elements: K·x = ω²·M·x.
import { eigsh, gallery, SparseMatrix } from 'ritzkit';

const [length, tension, density] = [0.65, 71, 4e-4]; // m, N, kg/m
const nodes = 2000;
const h = length / (nodes + 1);

const K = gallery.laplace1d(nodes).scaled(tension / h);
// The mass matrix has the same pattern, with ρh·(1, 4, 1)/6 along each row.
const M = SparseMatrix.fromCSR({ ...K, values: K.values.map((entry) => ((entry > 0 ? 4 : 1) * density * h) / 6) });

const { values, stats } = await eigsh(K, { k: 4, which: 'smallest', B: M });
console.log(`Found by ${stats.method}`);
values.forEach((value, at) => {
  console.log(`Harmonic ${at + 1}: ${(Math.sqrt(value) / (2 * Math.PI)).toFixed(2)} Hz`);
});
