/** The eigenvalues of `gallery.laplace2d(nx, ny)`, ascending. */
export function gridSpectrum(nx, ny = nx) {
  const line = (n) => Array.from({ length: n }, (_, j) => 2 - 2 * Math.cos(((j + 1) * Math.PI) / (n + 1)));
  return line(nx)
    .flatMap((x) => line(ny).map((y) => x + y))
    .sort((a, b) => a - b);
}
