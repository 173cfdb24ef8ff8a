// The SVD of diag(δ) + e₁·zᵀ, where 0 = δ₀ < δ₁ < … and no z is zero: its values solve 1 + Σ z_j²/(δ_j² − σ²) = 0.
// Gu and Eisenstat, "A divide-and-conquer algorithm for the bidiagonal SVD" (1995), with the root finder of Li,
// "Solving secular equations stably and efficiently" (1993).
//
// A root is held as μ = σ² − δ_o² from its nearest pole o, so that every δ_j² − σ² has high relative accuracy.

const MAX_STEPS = 300;

/** The sums over the poles on each side of a root, and their derivatives. */
class SecularSums {
  below = 0;
  above = 0;
  slopeBelow = 0;
  slopeAbove = 0;

  /** The secular function at μ, for root i. */
  evaluate(gaps: Float64Array, weights: Float64Array, split: number, mu: number): number {
    let sum = 0;
    let slope = 0;
    for (let j = 0; j <= split; j++) {
      const inverse = 1 / (gaps[j] - mu);
      const term = weights[j] * inverse;
      sum += term;
      slope += term * inverse;
    }
    this.below = sum;
    this.slopeBelow = slope;
    sum = slope = 0;
    for (let j = gaps.length - 1; j > split; j--) {
      const inverse = 1 / (gaps[j] - mu);
      const term = weights[j] * inverse;
      sum += term;
      slope += term * inverse;
    }
    this.above = sum;
    this.slopeAbove = slope;
    return 1 + this.below + sum;
  }
}

function measureFrom(origin: number, poles: Float64Array, gaps: Float64Array): void {
  for (let j = 0; j < poles.length; j++) gaps[j] = (poles[j] - origin) * (poles[j] + origin);
}

/** Root i. It leaves δ_j² − σ² in `gaps`. */
function secularRoot(poles: Float64Array, weights: Float64Array, i: number, gaps: Float64Array): number {
  const isLast = i === poles.length - 1;
  const split = isLast ? i - 1 : i;
  const sums = new SecularSums();
  measureFrom(poles[i], poles, gaps);
  let mu = isLast ? weights.reduce((sum, weight) => sum + weight) : gaps[i + 1] / 2;
  let value = sums.evaluate(gaps, weights, split, mu);
  const origin = !isLast && value < 0 ? i + 1 : i;
  if (origin > i) {
    measureFrom(poles[origin], poles, gaps);
    mu = -mu;
  }
  const far = gaps[origin === split ? split + 1 : split];
  let [low, high] = mu < 0 ? [mu, 0] : [0, isLast ? 2 * mu : mu];
  for (let step = 0, ownWeight = true; step < MAX_STEPS; step++) {
    if (Math.abs(value) <= 2 * Number.EPSILON * (1 + Math.abs(sums.below) + Math.abs(sums.above))) break;
    if (value < 0) low = mu;
    else high = mu;
    // Fit c − near/x + other/(far − x) to the value and slope. The origin gets its own weight, or that of its side.
    const sideSlope = origin === split ? sums.slopeBelow : sums.slopeAbove;
    const near = ownWeight ? weights[origin] : sideSlope * mu * mu;
    const otherSlope = origin === split ? sums.slopeAbove : sums.slopeBelow;
    const other = (otherSlope + Math.max(0, sideSlope - near / (mu * mu))) * (far - mu) ** 2;
    const c = value + near / mu - other / (far - mu);
    const a = c * far + near + other;
    const root = (isLast ? -1 : 1) * Math.sqrt((c * far - near + other) ** 2 + 4 * near * other);
    let next = a * root > 0 ? (2 * near * far) / (a + root) : (a - root) / (2 * c);
    if (Math.abs(next - mu) <= 2 * Number.EPSILON * Math.abs(mu)) break;
    if (!(next > low && next < high) || (step > 30 && step % 2 === 0)) next = (low + high) / 2;
    if (next === low || next === high) break;
    const before = value;
    mu = next;
    value = sums.evaluate(gaps, weights, split, mu);
    if (Math.abs(value) > Math.abs(before) / 10) ownWeight = !ownWeight;
  }
  for (let j = 0; j < gaps.length; j++) gaps[j] -= mu;
  return Math.sqrt(poles[origin] ** 2 + mu);
}

export class SecularSvd {
  /** Ascending, once `solve` has been called for each. */
  readonly values: Float64Array;
  private readonly poles: Float64Array;
  private readonly z: Float64Array;
  private readonly weights: Float64Array;
  /** Column i holds δ_j² − σ_i². */
  private readonly gaps: Float64Array;
  /** The squares of the z for which the computed roots are exact (Löwner). Its vectors are orthogonal. */
  private readonly exactWeights: Float64Array;
  private exactZ?: Float64Array;

  /** The entries must be at most about 1, and the z and the gaps between poles at least about ε. */
  constructor(poles: Float64Array, z: Float64Array) {
    this.poles = poles;
    this.z = z;
    this.weights = z.map((entry) => entry * entry);
    this.values = new Float64Array(z.length);
    this.gaps = new Float64Array(z.length ** 2);
    this.exactWeights = new Float64Array(z.length).fill(1);
  }

  solve(i: number): void {
    const { poles, exactWeights } = this;
    const n = poles.length;
    const gaps = this.gaps.subarray(i * n, (i + 1) * n);
    this.values[i] = secularRoot(poles, this.weights, i, gaps);
    // Each root is paired with a pole beside it, so that every factor lies between 0 and 1.
    for (let j = 0; j < n; j++) {
      const pole = poles[j > i ? i : Math.min(i + 1, n - 1)];
      exactWeights[j] *= i === n - 1 ? -gaps[j] : gaps[j] / ((poles[j] - pole) * (poles[j] + pole));
    }
  }

  /** Writes entry j of the vectors of root i to position `places[j]` of u and v. */
  vectors(i: number, places: Int32Array, u: Float64Array, v: Float64Array): void {
    const { poles, gaps } = this;
    const n = poles.length;
    this.exactZ ??= this.z.map((entry, j) => Math.sign(entry) * Math.sqrt(this.exactWeights[j]));
    const z = this.exactZ;
    let squareOfU = 1;
    let squareOfV = 0;
    for (let j = 0; j < n; j++) {
      const entry = z[j] / gaps[j + i * n];
      v[places[j]] = entry;
      squareOfV += entry * entry;
      squareOfU += (poles[j] * entry) ** 2;
    }
    const scaleOfU = 1 / Math.sqrt(squareOfU);
    const scaleOfV = 1 / Math.sqrt(squareOfV);
    for (let j = 0; j < n; j++) {
      u[places[j]] = scaleOfU * (j === 0 ? -1 : poles[j] * v[places[j]]);
      v[places[j]] *= scaleOfV;
    }
  }
}
