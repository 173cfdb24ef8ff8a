// The matrix polynomial inside a linearised pencil, such as the state-space form of a damped structure.
//
// A row with one entry in each of A and B says a·x_p = λ·b·x_q. Such links make each unknown a power of λ times a root
// unknown, and the other rows are then Σ λⁱ·Sᵢ·y = 0 in the roots y. So A − σB is solved by a factor of Σ σⁱ·Sᵢ alone,
// as in Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009), for the block companion.

import type { Complex } from '../../linalg/host/complex.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { padded } from '../../linalg/host/padded.ts';
import type { LuFactor } from '../../linalg/sparse/lu.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { ones } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import { adjointProduct } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { addScaled, firstIndices, mapParts, partsOf, scaledValues } from '../../matrix/values.ts';
import type { Factorizer } from './factorizer.ts';

/** A longer chain, as in a shift matrix, is no linearisation, and the powers of σ along it would swamp the rest. */
const LONGEST_CHAIN = 8;

export interface Links {
  /** Sᵢ */
  readonly coefficients: readonly AnySparse[];
  /** The rows that are no links, and the root unknowns. */
  readonly kept: Int32Array;
  readonly roots: Int32Array;
  /** For each unknown: its row, or −1 for a root; then x = weight·λ^depth·y[origin]. */
  readonly row: Int32Array;
  readonly origin: Int32Array;
  readonly depth: Int32Array;
  readonly weight: Float64Array;
  /** The links as matrices: x = D·r + λ·W·x off the roots, where r = (A − λB)·x. */
  readonly D: SparseMatrix;
  readonly W: SparseMatrix;
  /** The kept rows of A and of B, without the columns of the roots. */
  readonly tails: readonly [AnySparse, AnySparse];
}

/** Where row i has its only nonzero entry, if that is real, or else −1. */
function loneEntry({ indptr, re, im }: AnySparse, i: number): number {
  let found = -1;
  for (let at = indptr[i]; at < indptr[i + 1]; at++) {
    if (im?.[at] || (re[at] !== 0 && found >= 0)) return -1;
    if (re[at] !== 0) found = at;
  }
  return found;
}

/** Some rows of M, with column j weighted and moved to `places[j]`, or dropped where that is negative. */
function folded(M: AnySparse, rows: Int32Array, cols: number, places: Int32Array, weight: Float64Array): AnySparse {
  const [indptr, indices] = [new Int32Array(rows.length + 1), new Int32Array(M.nnz)];
  let count = 0;
  const values = mapParts(M.values, (part) => {
    const moved = new Float64Array(M.nnz);
    count = 0;
    for (let r = 0; r < rows.length; r++) {
      for (let at = M.indptr[rows[r]], end = M.indptr[rows[r] + 1]; at < end; at++) {
        const j = M.indices[at];
        if (places[j] < 0) continue;
        indices[count] = places[j];
        moved[count++] = part[at] * weight[j];
      }
      indptr[r + 1] = count;
    }
    return moved.subarray(0, count);
  });
  return SparseMatrix.fromCSR({ rows: rows.length, cols, indptr, indices: indices.subarray(0, count), values });
}

/** Null unless at least a quarter of the rows are links, so that it pays. Only the first `most` rows may be. */
export function linksOf(A: AnySparse, B: AnySparse, most = A.rows, longest = LONGEST_CHAIN): Links | null {
  const order = A.rows;
  const [row, parent] = [new Int32Array(order).fill(-1), new Int32Array(order)];
  const [inverse, ratio] = [new Float64Array(order), new Float64Array(order)];
  const isLink = new Uint8Array(order);
  for (let i = 0; i < most; i++) {
    const [a, b] = [loneEntry(A, i), loneEntry(B, i)];
    const p = A.indices[a];
    if (a < 0 || b < 0 || p === B.indices[b] || row[p] >= 0) continue;
    [row[p], parent[p], inverse[p], ratio[p], isLink[i]] = [i, B.indices[b], 1 / A.re[a], B.re[b] / A.re[a], 1];
  }
  const all = new Int32Array(order).map((_, i) => i);
  const [kept, roots, linked] = [
    all.filter((i) => !isLink[i]),
    all.filter((j) => row[j] < 0),
    all.filter((j) => row[j] >= 0),
  ];
  if (4 * linked.length < order) return null;
  const [origin, depth, weight] = [new Int32Array(order), new Int32Array(order), ones(order)];
  for (const [at, root] of roots.entries()) origin[root] = at;
  for (const p of linked) {
    let q = p;
    for (; row[q] >= 0; q = parent[q]) {
      if (++depth[p] > longest) return null;
      weight[p] *= ratio[q];
    }
    origin[p] = origin[q];
  }
  const degree = depth.reduce((deepest, own) => Math.max(deepest, own)) + 1;
  const negated = scaledValues(weight, -1);
  const part = (M: AnySparse, power: number, weights: Float64Array): AnySparse =>
    folded(
      M,
      kept,
      roots.length,
      origin.map((at, j) => (depth[j] === power ? at : -1)),
      weights,
    );
  const coefficients = firstIndices(degree + 1).map((power) => {
    const [ofA, ofB] = [part(A, power, weight), part(B, power - 1, negated)];
    return pinned(ofA.nnz && ofB.nnz ? addSparse(ofA, ofB, 1) : ofA.nnz ? ofA : ofB) as AnySparse;
  });
  const matrixOf = (columns: Int32Array, values: Float64Array): SparseMatrix =>
    SparseMatrix.fromTriplets({
      rows: order,
      cols: order,
      i: linked,
      j: linked.map((p) => columns[p]),
      values: Float64Array.from(linked, (p) => values[p]),
    });
  const tail = (M: AnySparse): AnySparse =>
    folded(
      M,
      kept,
      order,
      all.map((j) => (row[j] < 0 ? -1 : j)),
      ones(order),
    );
  const [D, W] = [matrixOf(row, inverse), matrixOf(parent, ratio)];
  return { coefficients, kept, roots, row, origin, depth, weight, D, W, tails: [tail(A), tail(B)] };
}

/** From the factors of the polynomial, those of A − σB. */
export function linkedFactorizer({ coefficients, kept, roots, D, W, tails }: Links, inner: Factorizer): Factorizer {
  const order = W.rows;
  const at = async (shift: Complex): Promise<LuFactor> => {
    const factor = await inner.at(shift);
    const L = addSparse(W.scaled(0), W, shift.re, shift.im);
    const tail = modulus(shift) === 0 ? tails[0] : addSparse(tails[0], tails[1], -shift.re, -shift.im);
    const isComplex = shift.im !== 0 || coefficients.some(({ complex }) => complex);
    const sum = (fresh: Values, factor: number, other: Values): Values => {
      addScaled(fresh, factor, other);
      return fresh;
    };
    /** (I + M + M² + …)·v, which ends since the chains do. */
    const series = (product: (x: Values) => Values, v: Values): Values =>
      coefficients.slice(2).reduce((total: Values) => sum(product(total), 1, v), v);
    const gather = (v: Values, places: Int32Array): Values =>
      mapParts(v, (part) => new Float64Array(places.length).map((_, k) => part[places[k]]));
    const scatter = (into: Values, y: Values, places: Int32Array): Values =>
      mapParts(into, (part, p) => {
        const source = partsOf(y)[p];
        for (let k = 0; k < places.length; k++) part[places[k]] = source[k];
        return part;
      });
    const column = (v: Values): AnyDense => new DenseMatrix(kept.length, 1, v);
    const byColumns = (solve: (r: Values) => Values) => (R: AnyDense) =>
      DenseMatrix.fromColumns(columnsOf(isComplex && !R.complex ? padded(R, order, R.cols, true) : R).map(solve));
    const [forward, backward] = [(x: Values) => L.multiply(x), (x: Values) => adjointProduct(L, x)];
    return {
      ...factor,
      solve: byColumns((r) => {
        const d = D.multiply(r);
        const y = factor.solve(column(sum(gather(r, kept), -1, tail.multiply(series(forward, d)))), true).data;
        return series(forward, scatter(d, y, roots));
      }),
      solveAdjoint: byColumns((r) => {
        const y = factor.solveAdjoint(column(gather(series(backward, r), roots)), true).data;
        const rest = sum(scaledValues(adjointProduct(tail, y), -1), 1, r);
        return scatter(adjointProduct(D, series(backward, rest)), y, kept);
      }),
    };
  };
  return { bytes: inner.bytes, at };
}
