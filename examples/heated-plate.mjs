// The steady temperature of a square plate that is heated evenly and held at zero along its edges: −Δu = 1.
import { gallery, solve } from 'ritzkit';

const side = 199;
const h = 1 / (side + 1);
const A = gallery.laplace2d(side);

const { x, residual, stats } = await solve(A, new Float64Array(A.rows).fill(h * h));
console.log(`${stats.method}: ${stats.iterations} iterations, residual ${residual.toExponential(1)}`);
console.log(`At the centre: ${x[(A.rows - 1) / 2].toFixed(5)}`);
