// Distances along a surface by the heat method: Crane, Weischedel and Wardetzky, "Geodesics in heat", ACM TOG 32 (2013).
// Two factors serve any number of sources. The surface is a unit sphere, where the distance is the angle.
import { factorize, meshLaplacian, SparseMatrix } from 'ritzkit';

const [rings, around] = [60, 120];
const [position, index] = [[], []];
for (let ring = 0; ring <= rings; ring++) {
  for (let k = 0; k < around; k++) {
    const [polar, azimuth] = [(Math.PI * ring) / rings, (2 * Math.PI * k) / around];
    const radius = ring % rings ? Math.sin(polar) : 0;
    position.push(radius * Math.cos(azimuth), radius * Math.sin(azimuth), Math.cos(polar));
    const [here, next] = [k, (k + 1) % around].map((place) => ring * around + place);
    if (ring > 0 && ring < rings) index.push(here, here + around, next);
    if (ring < rings - 1) index.push(next, here + around, next + around);
  }
}

// Welding joins the copies of each pole, so vertex v is row rowOf[v].
const { L, lumped, rowOf } = meshLaplacian({ position, index }, { weld: true });
const mass = SparseMatrix.fromDiagonal(lumped);
const heat = await factorize(mass.plus(L, (Math.PI / rings) ** 2));
// A trace of mass makes L regular. It only adds a constant to the solution.
const poisson = await factorize(L.plus(mass, 1e-6));

const point = (v) => position.slice(3 * v, 3 * v + 3);
const minus = (a, b) => a.map((value, c) => value - b[c]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((value) => value / Math.hypot(...a));

async function distancesFrom(source) {
  const impulse = new Float64Array(L.rows);
  impulse[rowOf[source]] = 1;
  const { x: warmth } = await heat.solve(impulse);
  const divergence = new Float64Array(L.rows);
  for (let first = 0; first < index.length; first += 3) {
    const corners = index.slice(first, first + 3);
    const edges = [0, 1, 2].map((c) => minus(point(corners[(c + 2) % 3]), point(corners[(c + 1) % 3])));
    const normal = unit(cross(edges[0], edges[1]));
    // Twice the area times the gradient of each corner's hat function.
    const slopes = edges.map((edge) => cross(normal, edge));
    const away = unit(
      [0, 1, 2].map(
        (axis) =>
          -dot(
            corners.map((v) => warmth[rowOf[v]]),
            slopes.map((slope) => slope[axis]),
          ),
      ),
    );
    for (const [c, v] of corners.entries()) divergence[rowOf[v]] += dot(slopes[c], away) / 2;
  }
  const { x } = await poisson.solve(divergence);
  return (v) => x[rowOf[v]] - x[rowOf[source]];
}

const onEquator = (rings / 2) * around;
const [fromPole, fromEquator] = [await distancesFrom(0), await distancesFrom(onEquator)];
console.log(`From the pole to the equator: ${(fromPole(onEquator) / Math.PI).toFixed(2)} π`);
console.log(`A quarter of the way round it: ${(fromEquator(onEquator + around / 4) / Math.PI).toFixed(2)} π`);
await Promise.all([heat.close(), poisson.close()]);
