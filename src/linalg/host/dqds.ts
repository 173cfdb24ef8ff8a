// Singular values of a bidiagonal matrix to high relative accuracy, by the differential qd algorithm with shifts.
// Fernando and Parlett, "Accurate singular values and differential qd algorithms" (1994).
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import { type Bidiagonal, bidiagonalQr } from './bidiagonal-qr.ts';

const TOLERANCE = Number.EPSILON ** 2;
/** Entries are squared, and their quotients must stay in range. A wider matrix goes to the QR iteration. */
const NARROWEST = 1e-70;
const STEPS_PER_VALUE = 100;

/** A stretch of the arrays, whose eigenvalues have been lowered by shift + rounding. */
interface Segment {
  first: number;
  last: number;
  shift: number;
  rounding: number;
}

/** Laguerre's step from 0, which never passes the smallest eigenvalue, from the traces of (BᵀB)⁻¹ and (BᵀB)⁻². */
function safeShift(q: Float64Array, e: Float64Array, { first, last }: Segment): number {
  const unit = q[last];
  let [diagonal, square, trace, traceOfSquare] = [0, 0, 0, 0];
  for (let i = first; i <= last; i++) {
    const inverse = 1 / q[i];
    const carry = i > first ? e[i - 1] * inverse : 0;
    const before = diagonal;
    diagonal = unit * inverse + carry * before;
    square = diagonal * diagonal + carry * (square + before * before);
    trace += diagonal;
    traceOfSquare += square;
  }
  const n = last - first + 1;
  const spread = Math.sqrt((n - 1) * Math.max(0, n * traceOfSquare - trace * trace));
  return ((unit * n) / (trace + spread)) * (1 - 4 * n * Number.EPSILON) || 0;
}

/** One transform into (nextQ, nextE). It fails if the shift was too large. */
function transform(arrays: Float64Array[], { first, last }: Segment, shift: number): boolean {
  const [q, e, nextQ, nextE] = arrays;
  let d = q[first] - shift;
  for (let i = first; i < last && d >= 0; i++) {
    nextQ[i] = d + e[i];
    const ratio = q[i + 1] / nextQ[i];
    nextE[i] = e[i] * ratio;
    d = d * ratio - shift;
  }
  nextQ[last] = d;
  return d >= 0;
}

/** The singular values, descending. */
export function dqds(matrix: Bidiagonal): Float64Array {
  const n = matrix.d.length;
  const scale = unitScale(Math.max(largestMagnitude(matrix.d), largestMagnitude(matrix.e)));
  const entries = [matrix.d, matrix.e];
  if (entries.some((part) => part.some((entry) => entry !== 0 && Math.abs(entry * scale) < NARROWEST))) {
    return bidiagonalQr(matrix).s;
  }
  const arrays = [...entries, ...entries].map((part) => part.map((entry) => (entry * scale) ** 2));
  const [q, e, nextQ, nextE] = arrays;
  const values: number[] = [];
  const pending: Segment[] = n > 0 ? [{ first: 0, last: n - 1, shift: 0, rounding: 0 }] : [];
  for (let budget = STEPS_PER_VALUE * n; pending.length > 0; ) {
    const segment = pending[pending.length - 1];
    const { first, last } = segment;
    if (last === first || e[last - 1] <= TOLERANCE * (segment.shift + q[last])) {
      values.push(segment.shift + (segment.rounding + q[last]));
      if (segment.last-- === first) pending.pop();
      continue;
    }
    let split = last - 1;
    while (split >= first && e[split] > TOLERANCE * segment.shift) split--;
    if (split >= first) {
      pending.push({ ...segment, first: split + 1 });
      segment.last = split;
      continue;
    }
    let shift = safeShift(q, e, segment);
    for (let tries = 0; !transform(arrays, segment, shift); tries++) {
      if (shift === 0) return bidiagonalQr(matrix).s;
      shift = tries < 2 ? shift / 2 : 0;
    }
    q.set(nextQ.subarray(first, last + 1), first);
    e.set(nextE.subarray(first, last), first);
    const total = segment.shift + shift;
    segment.rounding += Math.max(segment.shift, shift) - total + Math.min(segment.shift, shift);
    segment.shift = total;
    if (budget-- === 0) return bidiagonalQr(matrix).s;
  }
  // A determinant can be tiny though no entry is: a square that underflowed has lost its digits.
  const lost = values.some((value) => value < 1e-290) && !matrix.d.includes(0);
  if (lost) return bidiagonalQr(matrix).s;
  return Float64Array.from(values, (value) => Math.sqrt(value) / scale).sort((a, b) => b - a);
}
