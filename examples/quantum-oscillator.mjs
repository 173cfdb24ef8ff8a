// The energy levels of −½·ψ″ + ½·x²·ψ, from an operator that is never stored, with progress and a time limit.
import { eigsh } from 'ritzkit';

const points = 600;
const h = 14 / (points + 1);

const hamiltonian = {
  rows: points,
  cols: points,
  apply(psi, result) {
    for (let i = 0; i < points; i++) {
      const x = (i + 1) * h - 7;
      const curvature = ((psi[i - 1] ?? 0) - 2 * psi[i] + (psi[i + 1] ?? 0)) / h ** 2;
      result[i] = (x * x * psi[i] - curvature) / 2;
    }
  },
};

const phases = new Set();
const { values, stats } = await eigsh(hamiltonian, {
  k: 4,
  which: 'smallest',
  signal: AbortSignal.timeout(60_000),
  onProgress: ({ phase }) => phases.add(phase),
});
console.log(`Levels: ${Array.from(values, (value) => value.toFixed(2)).join(', ')}`);
console.log(`${stats.matvecs} products, through the phases: ${[...phases].join(', ')}`);
