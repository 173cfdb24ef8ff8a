// True residuals, computed in the same way for every side of a comparison.

const parts = (x) => (x.re ? [x.re, x.im] : [x]);

export const norm = (x) => Math.hypot(...parts(x).map((part) => Math.sqrt(part.reduce((sum, v) => sum + v * v, 0))));

/** ‖y − (re + i·im)·x‖. */
export function distance(y, x, re = 1, im = 0) {
  const [[yr, yi], [xr, xi]] = [parts(y), parts(x)];
  let sum = 0;
  for (let i = 0; i < yr.length; i++) {
    const imaginary = xi?.[i] ?? 0;
    sum += (yr[i] - re * xr[i] + im * imaginary) ** 2 + ((yi?.[i] ?? 0) - re * imaginary - im * xr[i]) ** 2;
  }
  return Math.sqrt(sum);
}

/** The largest ‖Ax − λBx‖ / (max|λ|·‖Bx‖) over the pairs. Dividing by the largest λ keeps λ = 0 meaningful. */
export function eigenResidual(A, { values, vectors }, B) {
  const [re, im] = parts(values);
  const scale = re.reduce((most, value, j) => Math.max(most, Math.hypot(value, im?.[j] ?? 0)), 0) || 1;
  return re.reduce((worst, value, j) => {
    const x = vectors.column(j);
    const Bx = B ? B.multiply(x) : x;
    return Math.max(worst, distance(A.multiply(x), Bx, value, im?.[j]) / (scale * norm(Bx)));
  }, 0);
}

/** The largest of ‖Av − σu‖ and ‖Aᴴu − σv‖ over the triplets, divided by the largest σ. */
export function singularResidual(A, { u, s, v }) {
  const adjoint = A.adjoint();
  const sides = (sigma, j) => [
    distance(A.multiply(v.column(j)), u.column(j), sigma),
    distance(adjoint.multiply(u.column(j)), v.column(j), sigma),
  ];
  return Math.max(...Array.from(s, sides).flat()) / (Math.max(...s) || 1);
}

/** ‖b − Ax‖ / ‖b‖. */
export const linearResidual = (A, x, b) => distance(A.multiply(x), b) / norm(b);
