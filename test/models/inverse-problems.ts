// The six first-kind integral equations of Polydorides, Wang and Bertsekas, on 10⁹ points.

const { abs, cos, exp, hypot, max, min, PI, sin, sqrt } = Math;
export const POINTS = 1e9;
const gauss = (heights, centres, widths) => (t) =>
  heights.reduce((sum, height, i) => sum + height * exp(-(((t - centres[i]) / widths[i]) ** 2) / 2), 0);
/** The concentration at distance w, a time θ after a unit release. */
const plume = (w, theta, diffusivity, speed) =>
  theta > 0
    ? (w / (theta * sqrt(4 * PI * diffusivity * theta))) * exp(-((w - speed * theta) ** 2) / (4 * diffusivity * theta))
    : 0;
const sinc = (u) => (u === 0 ? 1 : sin(u) / u);

/** `rowAt` places the equations of a problem with few of them. */
export const PROBLEMS = {
  contaminant: {
    ends: [0, 250],
    kernel: (w, t) => plume(w, 300 - t, 0.8, 1),
    solution: gauss([0.5, 0.4, 0.3, 0.5, 0.5], [60, 75, 150, 190, 225], [35, 12, 10, 7, 3]),
    rowAt: (share) => 300 * share,
  },
  gravity: {
    ends: [0, 2 * PI],
    kernel: (w, t) => (2 - cos(t - w)) / (5 - 4 * cos(t - w)) ** 1.5,
    solution: (t) => abs(sin(t)) + abs(sin(2 * t)),
    rowAt: (share) => 2 * PI * share,
  },
  'second derivative': {
    ends: [0, 1],
    kernel: (w, t) => min(w, t) * (max(w, t) - 1),
    solution: (t) => cos(2 * PI * t) - sin(6 * PI * t),
    smoothness: 3,
  },
  'Fox-Goodwin': { ends: [0, 1], kernel: (w, t) => sqrt(w * w + t * t), solution: (t) => t, smoothness: 0 },
  heat: {
    ends: [0, 1],
    kernel: (w, t) => plume(1, w - t, 1, 0),
    solution: gauss([4e-4, 3e-4, 6e-4], [0.3, 0.6, 0.8], [0.1, 0.1, 0.05]),
    smoothness: 1,
  },
  // The paper does not give this solution. Ours has the range of its plot.
  slit: {
    ends: [-PI / 2, PI / 2],
    kernel: (w, t) => ((cos(w) + cos(t)) * sinc(PI * (sin(w) + sin(t)))) ** 2,
    solution: (t) => 0.9 + 0.4 * sin(2 * t),
    smoothness: 3,
  },
};

/** A and b, with b by the midpoint rule. Where there are 10⁹ equations, b is a cubic through the nearest of 1,000. */
export function discretized({ ends: [low, high], kernel, solution, rowAt }, equations = 50) {
  const at = (j, count = POINTS) => low + ((j + 0.5) * (high - low)) / count;
  const nodes = Array.from({ length: 2000 }, (_, j) => at(j, 2000));
  const values = nodes.map(solution);
  const integral = (w) => (nodes.reduce((sum, t, j) => sum + kernel(w, t) * values[j], 0) * (high - low)) / 2000;
  const width = (high - low) / POINTS;
  if (rowAt) {
    const places = Array.from({ length: equations }, (_, i) => rowAt((i + 1) / equations));
    return {
      at,
      A: { rows: equations, cols: POINTS, entry: (i, j) => kernel(places[i], at(j)) * width },
      b: places.map(integral),
    };
  }
  const table = Array.from({ length: 1001 }, (_, k) => integral(low + (k * (high - low)) / 1000));
  const entry = (i) => {
    const place = (1000 * (i + 0.5)) / POINTS;
    const k = max(1, min(998, Math.floor(place)));
    const u = place - k;
    const outer = (u + 1) * table[k + 2] - (u - 2) * table[k - 1];
    const inner = (u - 1) * table[k] - u * table[k + 1];
    return (u * (u - 1) * outer) / 6 + ((u + 1) * (u - 2) * inner) / 2;
  };
  return { at, A: { rows: POINTS, cols: POINTS, entry: (i, j) => kernel(at(i), at(j)) * width }, b: { entry } };
}

/** The relative error of x at the centres of `count` equal cells. */
export function errorOf(x, { ends: [low, high], solution }, count) {
  const shares = Array.from({ length: count }, (_, l) => (l + 0.5) / count);
  const exact = shares.map((share) => solution(low + share * (high - low)));
  return hypot(...shares.map((share, l) => x(Math.floor(share * POINTS)) - exact[l])) / hypot(...exact);
}
