// Eigenvalues of a symmetric tridiagonal matrix by the implicit QL iteration with Wilkinson's shift.
// Bowdler, Martin, Reinsch and Wilkinson, Numer. Math. 11 (1968); Dubrulle, Martin and Wilkinson, 12 (1968).
import { RitzkitError } from '../../core/errors.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';

/** Convergence is cubic, and takes two or three sweeps an eigenvalue. */
const MAX_SWEEPS = 60;
/** After scaling to norm 1, entries under this are dropped, so that their squares never underflow. */
const NEGLIGIBLE = 1e-150;

function rotateColumns({ data, rows }: DenseMatrix, j: number, c: number, s: number): void {
  for (let left = j * rows, right = left + rows, end = right; left < end; left++, right++) {
    const x = data[left];
    const y = data[right];
    data[left] = c * x - s * y;
    data[right] = s * x + c * y;
  }
}

/** Chases the bulge of one shifted step from row `last` up to row `first`. */
function sweep(d: Float64Array, e: Float64Array, first: number, last: number, Z: DenseMatrix): void {
  const half = (d[first + 1] - d[first]) / (2 * e[first]);
  const shift = d[first] - e[first] / (half + (half < 0 ? -1 : 1) * Math.hypot(half, 1));
  let pivot = d[last] - shift;
  let [c, s, correction] = [1, 1, 0];
  for (let i = last - 1; i >= first; i--) {
    const bulge = s * e[i];
    const coupling = c * e[i];
    const square = bulge * bulge + pivot * pivot;
    const radius = square > 1e-280 ? Math.sqrt(square) : Math.hypot(bulge, pivot);
    if (i + 1 < last) e[i + 1] = radius;
    if (radius === 0) {
      d[i + 1] -= correction;
      return;
    }
    s = bulge / radius;
    c = pivot / radius;
    const lower = d[i + 1] - correction;
    const mixed = (d[i] - lower) * s + 2 * c * coupling;
    correction = s * mixed;
    d[i + 1] = lower + correction;
    pivot = c * mixed - coupling;
    rotateColumns(Z, i, c, s);
  }
  d[first] -= correction;
  e[first] = pivot;
}

type Eigenpairs = { values: Float64Array; vectors: DenseMatrix };

/** The iteration, which pauses after each sweep. */
function* iterateQl(
  diagonal: Float64Array,
  offDiagonal: Float64Array,
  rows: DenseMatrix = new DenseMatrix(0, diagonal.length),
): Generator<void, Eigenpairs> {
  const n = diagonal.length;
  const couplings = offDiagonal.subarray(0, Math.max(0, n - 1));
  const scale = unitScale(Math.max(largestMagnitude(diagonal), largestMagnitude(couplings)));
  const [d, e] = [diagonal, couplings].map((entries) => entries.map((entry) => entry * scale));
  const Z = new DenseMatrix(rows.rows, n, rows.data.slice());
  const isCoupled = (i: number): boolean =>
    Math.abs(e[i]) > 0.5 * Number.EPSILON * (Math.abs(d[i]) + Math.abs(d[i + 1])) + NEGLIGIBLE;
  for (let first = 0, budget = MAX_SWEEPS * n; first < n; ) {
    let last = first;
    while (last < n - 1 && isCoupled(last)) last++;
    if (last < n - 1) e[last] = 0;
    if (last === first) first++;
    else if (budget-- > 0) yield sweep(d, e, first, last, Z);
    else throw new RitzkitError('no-convergence', 'The tridiagonal QL iteration did not converge.');
  }
  const order = [...d.keys()].sort((i, j) => d[i] - d[j]);
  return { values: Float64Array.from(order, (i) => d[i] / scale), vectors: Z.selectColumns(order) };
}

/**
 * The eigenvalues, ascending, and `rows`·Z, where Z holds the eigenvectors. Pass the identity for Z itself, its
 * last row for the Lanczos residual bounds, or nothing for the eigenvalues alone. No input is modified.
 */
export function tridiagonalEigen(diagonal: Float64Array, offDiagonal: Float64Array, rows?: DenseMatrix): Eigenpairs {
  for (const iteration = iterateQl(diagonal, offDiagonal, rows); ; ) {
    const step = iteration.next();
    if (step.done) return step.value;
  }
}

/** The same for a large matrix: `checkpoint` is called between sweeps, and awaited if it gives a promise. */
export async function tridiagonalEigenPaced(
  diagonal: Float64Array,
  offDiagonal: Float64Array,
  rows: DenseMatrix | undefined,
  checkpoint: () => Promise<void> | undefined,
): Promise<Eigenpairs> {
  for (const iteration = iterateQl(diagonal, offDiagonal, rows); ; ) {
    const step = iteration.next();
    if (step.done) return step.value;
    await checkpoint();
  }
}
