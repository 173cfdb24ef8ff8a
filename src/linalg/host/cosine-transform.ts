// Chebyshev coefficients from samples, by a fast Fourier transform. Makhoul, "A fast cosine transform in one and two
// dimensions", IEEE Trans. ASSP 28 (1980).

/** The discrete Fourier transform in place, for a length that is a power of two. */
function transform(re: Float64Array, im: Float64Array): void {
  const n = re.length;
  for (let i = 1, j = 0; i < n; i++) {
    let bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < n; half *= 2) {
    for (let k = 0; k < half; k++) {
      const c = Math.cos((Math.PI * k) / half);
      const s = -Math.sin((Math.PI * k) / half);
      for (let i = k; i < n; i += 2 * half) {
        const x = c * re[i + half] - s * im[i + half];
        const y = c * im[i + half] + s * re[i + half];
        re[i + half] = re[i] - x;
        im[i + half] = im[i] - y;
        re[i] += x;
        im[i] += y;
      }
    }
  }
}

/** The zeros of Tₙ, descending. */
export const chebyshevNodes = (n: number): Float64Array =>
  new Float64Array(n).map((_, j) => Math.cos((Math.PI * (j + 0.5)) / n));

/** The c_k of the Σ c_k·T_k that takes these values at `chebyshevNodes`, whose number is a power of two. */
export function chebyshevCoefficients(samples: Float64Array): Float64Array {
  const n = samples.length;
  const [re, im] = [samples.map((_, j) => samples[2 * j < n ? 2 * j : 2 * (n - j) - 1]), new Float64Array(n)];
  transform(re, im);
  return re.map((x, k) => {
    const angle = (Math.PI * k) / (2 * n);
    return ((k ? 2 : 1) / n) * (x * Math.cos(angle) + im[k] * Math.sin(angle));
  });
}
