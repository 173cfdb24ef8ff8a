// The SVD of an upper bidiagonal matrix by the implicit QR iteration, shifted or with zero shift, which gets every
// singular value to high relative accuracy. Demmel and Kahan, "Accurate singular values of bidiagonal matrices" (1990).

import { RitzkitError } from '../../core/errors.ts';
import type { HostSteps } from '../../core/steps.ts';
import { runAtOnce } from '../../core/steps.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';

/** Upper bidiagonal: `e[i]` lies to the right of `d[i]`. */
export interface Bidiagonal {
  readonly d: Float64Array;
  readonly e: Float64Array;
}

export interface RealSvd {
  readonly s: Float64Array;
  readonly u: DenseMatrix;
  readonly v: DenseMatrix;
}

/** Dropping a coupling changes the singular values by this much, relatively. */
const TOLERANCE = 2 * Number.EPSILON;
/** After scaling to norm 1, couplings under this are dropped before they underflow. */
const NEGLIGIBLE = 1e-300;
const MAX_SWEEPS = 400;

/** The plane rotation that takes (f, g) to (r, 0). */
export class RealRotation {
  c = 1;
  s = 0;

  /** Returns r. */
  aim(f: number, g: number): number {
    const square = f * f + g * g;
    if (square > 1e-280) {
      const r = Math.sqrt(square);
      this.c = f / r;
      this.s = g / r;
      return r;
    }
    if (f !== 0 || g !== 0) return this.aim(f * 2 ** 400, g * 2 ** 400) / 2 ** 400;
    this.c = 1;
    this.s = 0;
    return 0;
  }

  /** Columns (i, j) ← (c·i + s·j, c·j − s·i) */
  applyTo({ data, rows }: DenseMatrix, i: number, j: number): void {
    const { c, s } = this;
    for (let left = i * rows, right = j * rows, end = left + rows; left < end; left++, right++) {
      const x = data[left];
      const y = data[right];
      data[left] = c * x + s * y;
      data[right] = c * y - s * x;
    }
  }
}

/** An unreduced block, read from its larger end. Read upwards it is the transpose, so U and V change places. */
interface BidiagonalChase extends Bidiagonal {
  readonly from: number;
  readonly to: number;
  readonly step: 1 | -1;
  /** The coupling between entries i and i + step is e[i + offset]. */
  readonly offset: 0 | -1;
  readonly left: DenseMatrix;
  readonly right: DenseMatrix;
}

/** The smaller singular value of [f g; 0 h], without cancellation. */
function smallerValue(f: number, g: number, h: number): number {
  const [a, b] = [Math.abs(f), Math.abs(h)];
  return (a / ((Math.hypot(a + b, g) + Math.hypot(a - b, g)) / 2)) * b;
}

function zeroShiftSweep({ d, e, from, to, step, offset, left, right }: BidiagonalChase): void {
  const [column, row] = [new RealRotation(), new RealRotation()];
  for (let i = from; i !== to; i += step) {
    const r = column.aim(d[i] * column.c, e[i + offset]);
    if (i !== from) e[i - step + offset] = row.s * r;
    d[i] = row.aim(row.c * r, d[i + step] * column.s);
    column.applyTo(right, i, i + step);
    row.applyTo(left, i, i + step);
  }
  const last = d[to] * column.c;
  e[to - step + offset] = last * row.s;
  d[to] = last * row.c;
}

function shiftedSweep({ d, e, from, to, step, offset, left, right }: BidiagonalChase, shift: number): void {
  const turn = new RealRotation();
  let y = (Math.abs(d[from]) - shift) * (Math.sign(d[from]) + shift / d[from]);
  let bulge = e[from + offset];
  for (let i = from; i !== to; i += step) {
    const next = i + step;
    const r = turn.aim(y, bulge);
    if (i !== from) e[i - step + offset] = r;
    turn.applyTo(right, i, next);
    const coupling = turn.c * e[i + offset] - turn.s * d[i];
    const below = turn.c * d[next];
    d[i] = turn.aim(turn.c * d[i] + turn.s * e[i + offset], turn.s * d[next]);
    turn.applyTo(left, i, next);
    y = turn.c * coupling + turn.s * below;
    d[next] = turn.c * below - turn.s * coupling;
    if (next === to) break;
    bulge = turn.s * e[next + offset];
    e[next + offset] *= turn.c;
  }
  e[to - step + offset] = y;
}

/** Drops a negligible coupling if there is one, and otherwise makes a sweep. */
function advance(chase: BidiagonalChase, tolerance: number): void {
  const { d, e, from, to, step, offset } = chase;
  const last = to - step + offset;
  if (Math.abs(e[last]) <= tolerance * Math.abs(d[to])) {
    e[last] = 0;
    return;
  }
  // μ runs through lower bounds on the smallest singular values of the leading blocks, up to a factor of √n.
  let mu = Math.abs(d[from]);
  let [least, most] = [mu, mu];
  for (let i = from; i !== to; i += step) {
    const coupling = Math.abs(e[i + offset]);
    if (coupling <= tolerance * mu) {
      e[i + offset] = 0;
      return;
    }
    mu = Math.abs(d[i + step]) * (mu / (mu + coupling));
    least = Math.min(least, mu);
    most = Math.max(most, coupling, Math.abs(d[i + step]));
  }
  // A shift errs by u·σ_max, which would swamp a much smaller singular value.
  if (10 * d.length * least <= most) zeroShiftSweep(chase);
  else shiftedSweep(chase, smallerValue(d[to - step], e[last], d[to]));
}

/**
 * The singular values, descending, with `left`·U and `right`·V. Pass identities for the vectors themselves, or nothing
 * for the values alone. No input is modified.
 */
export const bidiagonalQr = (matrix: Bidiagonal, left?: DenseMatrix, right?: DenseMatrix): RealSvd =>
  runAtOnce(bidiagonalQrSteps(matrix, left, right));

export function* bidiagonalQrSteps(
  matrix: Bidiagonal,
  left: DenseMatrix = new DenseMatrix(0, matrix.d.length),
  right: DenseMatrix = new DenseMatrix(0, matrix.d.length),
): HostSteps<RealSvd> {
  const n = matrix.d.length;
  const scale = unitScale(Math.max(largestMagnitude(matrix.d), largestMagnitude(matrix.e)));
  const [d, e] = [matrix.d, matrix.e].map((entries) => entries.map((entry) => entry * scale));
  const [U, V] = [left.scaled(1), right.scaled(1)];
  let [top, downwards, sweeps] = [n, true, 0];
  for (let last = n - 1, size = 0; last > 0; ) {
    let first = last;
    while (first > 0 && Math.abs(e[first - 1]) > NEGLIGIBLE) first--;
    if (first === last) {
      last--;
      continue;
    }
    // The direction is chosen once for a block and kept for its parts, so that progress at one end is not undone.
    if (last < top) [top, downwards] = [first, Math.abs(d[first]) >= Math.abs(d[last])];
    sweeps = last - first === size ? sweeps + 1 : 0;
    size = last - first;
    if (sweeps > MAX_SWEEPS + 6 * n)
      throw new RitzkitError('no-convergence', 'The bidiagonal QR iteration did not converge.');
    const chase: BidiagonalChase = downwards
      ? { d, e, from: first, to: last, step: 1, offset: 0, left: U, right: V }
      : { d, e, from: last, to: first, step: -1, offset: -1, left: V, right: U };
    // Values a few units of rounding apart leave the shift no digits to tell them by.
    advance(chase, sweeps < 10 ? TOLERANCE : 8 * TOLERANCE);
    yield;
  }
  d.forEach((value, j) => {
    if (value < 0) V.column(j).set(V.column(j).map((entry) => -entry));
  });
  const order = [...d.keys()].sort((i, j) => Math.abs(d[j]) - Math.abs(d[i]));
  const s = Float64Array.from(order, (i) => Math.abs(d[i]) / scale);
  return { s, u: U.selectColumns(order), v: V.selectColumns(order) };
}
