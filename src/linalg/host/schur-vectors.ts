// Eigenvectors of a Schur form, by back substitution.
//
// The vectors of a real matrix are kept *packed* in a real one: where values j and j + 1 are a conjugate pair, columns
// j and j + 1 hold the real and imaginary parts of the vector of value j. Products with them then stay real.
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type ComplexArray, largestMagnitude, mapParts, norm2, unitScale } from '../../matrix/values.ts';
import { type Complex, complexOf, entryOf, minus, modulus, over, times } from './complex.ts';
import { padded } from './padded.ts';
import { blockSize, schurValues } from './schur-form.ts';

/** A vector whose entries pass this is scaled down, so that a defective matrix cannot make it overflow. */
export const LARGEST_ENTRY = 2 ** 300;

/** x ← x − x_j·T(0…count − 1, j) */
function subtractColumn({ re: t, im: s, rows }: AnyDense, j: number, count: number, { re, im }: ComplexArray): void {
  const x = re[j];
  const y = im[j];
  const top = j * rows;
  for (let i = 0; i < count; i++) {
    const entry = t[top + i];
    re[i] -= x * entry;
    im[i] -= y * entry;
  }
  for (let i = 0; s && i < count; i++) {
    re[i] += y * s[top + i];
    im[i] -= x * s[top + i];
  }
}

/** Solves for the one or two entries of x at the diagonal block j of T − value·I. */
function solveBlock(T: AnyDense, j: number, size: number, value: Complex, x: ComplexArray): void {
  // Equal eigenvalues are moved apart by a rounding error. Independent vectors stay so, as their numerators are as small.
  const least = Math.max(Number.EPSILON * modulus(value), 2 ** -300);
  const pivot = minus(entryOf(T, j, j), value);
  if (size === 1) {
    const entry = over(complexOf(x.re[j], x.im[j]), modulus(pivot) < least ? complexOf(least) : pivot);
    x.re[j] = entry.re;
    x.im[j] = entry.im;
    return;
  }
  // The block is in standard form, so both of its diagonal entries give the same pivot.
  const [above, below] = [T.re[j + (j + 1) * T.rows], T.re[j + 1 + j * T.rows]];
  const root = Math.sqrt(Math.abs(above)) * Math.sqrt(Math.abs(below));
  const isEqual = Math.hypot(pivot.re, root - Math.abs(value.im)) < 2 * least;
  const diagonal = isEqual ? complexOf(pivot.re - 4 * least, pivot.im) : pivot;
  const rows = [
    [diagonal, complexOf(above), complexOf(x.re[j], x.im[j])],
    [complexOf(below), diagonal, complexOf(x.re[j + 1], x.im[j + 1])],
  ];
  const [top, bottom] = modulus(diagonal) < Math.abs(below) ? rows.reverse() : rows;
  const multiplier = over(bottom[0], top[0]);
  const last = minus(bottom[1], times(multiplier, top[1]));
  const second = over(minus(bottom[2], times(multiplier, top[2])), modulus(last) === 0 ? complexOf(least) : last);
  const first = over(minus(top[2], times(top[1], second)), top[0]);
  x.re[j] = first.re;
  x.im[j] = first.im;
  x.re[j + 1] = second.re;
  x.im[j + 1] = second.im;
}

/** The eigenvector of the diagonal block at k, as its first k + 1 or k + 2 entries. */
function backSubstitute(T: AnyDense, k: number, value: Complex): ComplexArray {
  const own = blockSize(T, k);
  const x = { re: new Float64Array(k + own), im: new Float64Array(k + own) };
  x.re[k] = 1;
  if (own === 2) x.im[k + 1] = value.im / T.re[k + (k + 1) * T.rows];
  for (let j = k, size = own; ; j -= size) {
    if (j < k) solveBlock(T, j, size, value, x);
    const end = j + size - 1;
    const largest = Math.abs(x.re[j]) + Math.abs(x.im[j]) + Math.abs(x.re[end]) + Math.abs(x.im[end]);
    for (let i = 0; largest > LARGEST_ENTRY && i < k + own; i++) {
      x.re[i] /= largest;
      x.im[i] /= largest;
    }
    for (let column = j; column <= end; column++) subtractColumn(T, column, j, x);
    if (j === 0) return x;
    size = j > 1 ? blockSize(T, j - 2) : 1;
  }
}

/** Right eigenvectors of unit length, packed if T is real. */
export function rightSchurVectors(form: AnyDense): AnyDense {
  const T = form.scaled(unitScale(largestMagnitude(form.data)));
  const n = T.rows;
  const values = schurValues(T);
  const X = DenseMatrix.zeros(n, n, T.complex);
  for (let k = 0; k < n; k += blockSize(T, k)) {
    const x = backSubstitute(T, k, values[k]);
    const length = norm2(x);
    const { re, im } = mapParts(x, (part) => part.map((entry) => entry / length));
    X.re.set(re, k * n);
    if (X.im) X.im.set(im, k * n);
    else if (blockSize(T, k) === 2) X.re.set(im, (k + 1) * n);
  }
  return X;
}

export const reversed = ({ rows, cols, data }: AnyDense): AnyDense =>
  new DenseMatrix(
    rows,
    cols,
    mapParts(data, (part) => part.toReversed()),
  );

/**
 * Left eigenvectors, with yᴴT = λyᴴ. Reversing the rows and columns of Tᴴ gives a Schur form again. Reversing a packed
 * pair back exchanges its parts, which gives i times the conjugate: the vector of Tᴴ for λ̄, as wanted.
 */
export const leftSchurVectors = (T: AnyDense): AnyDense => reversed(rightSchurVectors(reversed(T.adjoint())));

/** The first index of each real value and each conjugate pair. With `packed` false, every index. */
export function groupStarts(values: readonly Complex[], packed: boolean): number[] {
  const starts: number[] = [];
  for (let j = 0; j < values.length; j += packed && values[j].im !== 0 ? 2 : 1) starts.push(j);
  return starts;
}

/** One complex vector a column. A complex X is returned as it is. */
export function unpackVectors(values: readonly Complex[], X: AnyDense): DenseMatrix<ComplexArray> {
  const { rows, cols } = X;
  const full = (X.complex ? X : padded(X, rows, cols, true)) as DenseMatrix<ComplexArray>;
  const { re, im } = full.data;
  for (const j of X.complex ? [] : groupStarts(values, true)) {
    for (let at = j * rows; values[j].im !== 0 && at < (j + 1) * rows; at++) {
      im[at] = re[at + rows];
      im[at + rows] = -im[at];
      re[at + rows] = re[at];
    }
  }
  return full;
}

/** The inverse of `unpackVectors`. The second column of a pair is ignored. */
export function packVectors(values: readonly Complex[], { rows, cols, re, im }: AnyDense): DenseMatrix {
  const packed = new DenseMatrix(rows, cols, re.slice());
  for (const j of groupStarts(values, true)) {
    if (im && values[j].im !== 0) packed.data.set(im.subarray(j * rows, (j + 1) * rows), (j + 1) * rows);
  }
  return packed;
}
