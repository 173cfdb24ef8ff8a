// A shifted tridiagonal matrix held as LDLᵀ, and the differential transforms that MRRR applies to it. Their errors
// amount to relative changes of a few ulps in L and D. Dhillon and Parlett, Orthogonal eigenvectors and relative gaps
// (2004).

const MINIMUM_PIVOT = 1e-150;

const guarded = (pivot: number): number => (Math.abs(pivot) < MINIMUM_PIVOT ? -MINIMUM_PIVOT : pivot);

export class Representation {
  /** LDLᵀ = T − shift·I */
  readonly shift: number;
  readonly d: Float64Array;
  /** The subdiagonal of L, and a zero. */
  readonly l: Float64Array;
  private readonly lld: Float64Array;

  constructor(shift: number, d: Float64Array, l: Float64Array) {
    this.shift = shift;
    this.d = d;
    this.l = l;
    this.lld = l.map((entry, i) => entry * entry * d[i]);
  }

  /** The factors of T − shift·I. */
  static of(diagonal: Float64Array, offDiagonal: Float64Array, shift: number): Representation {
    const [d, l] = [new Float64Array(diagonal.length), new Float64Array(diagonal.length)];
    for (let i = 0; i < d.length; i++) {
      d[i] = guarded(diagonal[i] - shift - (i > 0 ? l[i - 1] * offDiagonal[i - 1] : 0));
      if (i < offDiagonal.length) l[i] = offDiagonal[i] / d[i];
    }
    return new Representation(shift, d, l);
  }

  /** The number of eigenvalues below x. */
  count(x: number): number {
    const { d, lld } = this;
    let below = 0;
    for (let i = 0, s = -x; i < d.length; i++) {
      const pivot = guarded(d[i] + s);
      if (pivot < 0) below++;
      s = lld[i] * (s / pivot) - x;
    }
    return below;
  }

  /** Σ|d_i|·(Lᵀz)_i²: how far relative changes of the factors can move the Rayleigh quotient of the unit vector z. */
  sensitivity(z: Float64Array): number {
    const { d, l } = this;
    let sum = 0;
    for (let i = 0; i < d.length; i++) sum += Math.abs(d[i]) * (z[i] + (i + 1 < d.length ? l[i] * z[i + 1] : 0)) ** 2;
    return sum;
  }

  /** The factors of LDLᵀ − x·I, by the stationary transform. */
  shifted(x: number): Representation {
    const [d, l] = [new Float64Array(this.d.length), new Float64Array(this.d.length)];
    for (let i = 0, s = -x; i < d.length; i++) {
      d[i] = guarded(this.d[i] + s);
      l[i] = (this.d[i] * this.l[i]) / d[i];
      s = this.lld[i] * (s / d[i]) - x;
    }
    return new Representation(this.shift + x, d, l);
  }

  /**
   * Puts in z the unit vector that solves (LDLᵀ − x)z = γe_r, twisted at the row r with the least |γ|. It gives the
   * size of that residual, and the change of x to the Rayleigh quotient. `work` has three times the order.
   */
  twistedVector(x: number, z: Float64Array, work: Float64Array): { residual: number; correction: number } {
    const { d, l, lld } = this;
    const n = d.length;
    const [lower, upper, sums] = [0, 1, 2].map((part) => work.subarray(part * n, (part + 1) * n));
    for (let i = 0, sum = 0; i < n; i++) {
      const pivot = guarded(d[i] + (sum - x));
      sums[i] = sum;
      lower[i] = (d[i] * l[i]) / pivot;
      sum = lld[i] * ((sum - x) / pivot);
    }
    let p = d[n - 1] - x;
    let [twist, gamma] = [n - 1, sums[n - 1] + p];
    for (let i = n - 2; i >= 0; i--) {
      const ratio = d[i] / guarded(lld[i] + p);
      upper[i] = l[i] * ratio;
      p = p * ratio - x;
      if (!(Math.abs(sums[i] + p) < Math.abs(gamma))) continue;
      twist = i;
      gamma = sums[i] + p;
    }
    let squares = 1;
    z[twist] = 1;
    for (let i = twist - 1; i >= 0; i--) {
      z[i] = -lower[i] * z[i + 1];
      squares += z[i] * z[i];
    }
    for (let i = twist + 1; i < n; i++) {
      z[i] = -upper[i - 1] * z[i - 1];
      squares += z[i] * z[i];
    }
    const inverse = 1 / Math.sqrt(squares);
    for (let i = 0; i < n; i++) z[i] *= inverse;
    return { residual: Math.abs(gamma) * inverse, correction: gamma / squares };
  }
}
