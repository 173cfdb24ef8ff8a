// Eigenpairs of small real symmetric matrices, one after another, by Householder's reduction and the implicit QL
// iteration: Golub and Van Loan, Matrix Computations, §8.3. Each is scaled to a largest entry of 1.
import { largestReal } from '../equilibrate';
import { Reals, reals } from '../factor/arrays';
import { at } from '../factor/entry';
import { addTransposeTimesVector } from '../gemv';
import { rotatePair } from '../secular';
import { combine1, combine2, combine3, dot, setToZero } from '../vector';

/** Lengths under this are far below rounding, and their squares would lose digits to underflow. */
const NEGLIGIBLE = 1e-140;
/** Convergence is cubic, so an eigenvalue takes two or three steps. The residuals show if this was too few. */
const MOST_STEPS = 60;

/** y ← Aᵀ·x for a square block of a matrix of order n. */
function multiply(size: i32, n: i32, block: usize, x: usize, y: usize): void {
  setToZero(size, y);
  addTransposeTimesVector(size, size, 1, block, at<f64>(0, n), x, y);
}

/** Column k of T ends with the vector v of the reflection I − v·vᵀ below its diagonal. `w` is work space. */
function tridiagonalize(n: i32, T: usize, d: Reals, e: Reals, w: usize): void {
  for (let k = 0; k < n; k++) {
    const size = n - k - 1;
    const v = at<f64>(T, k * n + k + 1);
    d[k] = load<f64>(v - 8);
    const length = sqrt(dot(size, v, v));
    e[k] = 0;
    if (length < NEGLIGIBLE) {
      setToZero(size, v);
      continue;
    }
    e[k] = -copysign(length, load<f64>(v));
    store<f64>(v, load<f64>(v) - e[k]);
    combine1(size, v, 1 / sqrt(length * abs(load<f64>(v))), v);
    multiply(size, n, at<f64>(v, n), v, w);
    combine2(size, w, 1, w, -0.5 * dot(size, v, w), v);
    for (let j = 0; j < size; j++) {
      const column = at<f64>(v, (j + 1) * n);
      combine3(size, column, 1, column, -reals(v)[j], w, -reals(w)[j], v);
    }
  }
}

function formReflections(n: i32, T: usize, Q: usize, w: usize): void {
  setToZero(n * n, Q);
  for (let k = n - 1; k >= 0; k--) {
    const size = n - k - 1;
    const v = at<f64>(T, k * n + k + 1);
    const block = at<f64>(Q, (k + 1) * (n + 1));
    multiply(size, n, block, v, w);
    for (let j = 0; j < size; j++) combine2(size, at<f64>(block, j * n), 1, at<f64>(block, j * n), -reals(w)[j], v);
    reals(Q)[k * (n + 1)] = 1;
  }
}

/** One step with Wilkinson's shift on rows `top` to `last`, which chases the bulge upwards. */
function stepQl(n: i32, top: i32, last: i32, d: Reals, e: Reals, Q: usize): void {
  const half = (d[top + 1] - d[top]) / (2 * e[top]);
  let target = d[last] - d[top] + e[top] / (half + copysign(sqrt(half * half + 1), half));
  let s: f64 = 1;
  let c: f64 = 1;
  let change: f64 = 0;
  let i = last - 1;
  for (; i >= top; i--) {
    const bulge = s * e[i];
    const coupling = c * e[i];
    const length = sqrt(bulge * bulge + target * target);
    e[i + 1] = length;
    if (length < NEGLIGIBLE) break;
    s = bulge / length;
    c = target / length;
    const lower = d[i + 1] - change;
    const turned = (d[i] - lower) * s + 2 * c * coupling;
    change = s * turned;
    d[i + 1] = lower + change;
    target = c * turned - coupling;
    rotatePair(n, at<f64>(Q, i * n), at<f64>(Q, (i + 1) * n), c, s);
  }
  d[i + 1] -= change;
  if (i < top) e[top] = target;
  e[last] = 0;
}

function diagonalize(n: i32, d: Reals, e: Reals, Q: usize): void {
  for (let top = 0; top < n; top++) {
    for (let step = 0; step < MOST_STEPS; step++) {
      let last = top;
      while (last < n - 1 && abs(e[last]) > 0.5 * f64.EPSILON * (abs(d[last]) + abs(d[last + 1]) + 0.1)) last++;
      if (last === top) break;
      stepQl(n, top, last, d, e, Q);
    }
  }
}

/**
 * Replaces each of `count` matrices by its eigenvectors. For each, `results` gets the ascending eigenvalues and their
 * residuals, both over the largest entry, and then that entry. `work` has 3n² + 3n numbers.
 */
export function diagonalizeSymmetric(count: i32, n: i32, matrix: usize, results: usize, work: usize): void {
  const A = work;
  const T = at<f64>(A, n * n);
  const Q = at<f64>(T, n * n);
  const w = at<f64>(Q, n * n);
  const d = reals(at<f64>(w, n));
  const e = reals(at<f64>(w, 2 * n));
  for (; count > 0; count--, matrix = at<f64>(matrix, n * n), results = at<f64>(results, 2 * n + 1)) {
    const largest = max(largestReal(n * n, matrix), f64.MIN_NORMAL_VALUE);
    for (let k = 0; k < n * n; k++) reals(A)[k] = reals(matrix)[k] / largest;
    combine1(n * n, T, 1, A);
    tridiagonalize(n, T, d, e, w);
    formReflections(n, T, Q, w);
    diagonalize(n, d, e, Q);
    for (let j = 0; j < n; j++) {
      let rank = 0;
      for (let k = 0; k < n; k++) rank += <i32>(d[k] < d[j]) | (<i32>(d[k] === d[j]) & <i32>(k < j));
      const x = at<f64>(Q, j * n);
      multiply(n, n, A, x, w);
      combine2(n, w, 1, w, -d[j], x);
      combine1(n, at<f64>(matrix, rank * n), 1, x);
      reals(results)[rank] = d[j];
      reals(results)[n + rank] = sqrt(dot(n, w, w));
    }
    reals(results)[2 * n] = largest;
  }
}
