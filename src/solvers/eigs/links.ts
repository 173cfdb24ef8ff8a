// The matrix polynomial inside a linearised pencil, such as the state-space form of a damped structure.
//
// A row with one entry in each of A and B says a·x_p = λ·b·x_q. Such links make each unknown a power of λ times a root
// unknown, and the other rows are then Σ λⁱ·Sᵢ·y = 0 in the roots y. So A − σB is solved by a factor of Σ σⁱ·Sᵢ alone,
// as in Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009), for the block companion.

import type { Complex } from '../../linalg/host/complex.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { padded } from '../../linalg/host/padded.ts';
import type { LuFactor } from '../../linalg/sparse/lu.ts';
import { storeMatrix } from '../../linalg/sparse/stored-matrix.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import { adjointProduct } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { addScaled, firstIndices, mapParts, partsOf, scaledValues, zeros } from '../../matrix/values.ts';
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
  /** The other unknowns, each after its parent q: x_p = inverse·r[row] + λ·ratio·x_q, where r = (A − λB)·x. */
  readonly linked: Int32Array;
  readonly parent: Int32Array;
  readonly inverse: Float64Array;
  readonly ratio: Float64Array;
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
  return SparseMatrix.fromUnsortedRows(rows.length, cols, indptr, indices.subarray(0, count), values);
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
  const tail = (M: AnySparse): AnySparse =>
    folded(
      M,
      kept,
      order,
      all.map((j) => (row[j] < 0 ? -1 : j)),
      ones(order),
    );
  if (degree > 2) linked.sort((p, q) => depth[p] - depth[q]);
  const tails = [tail(A), tail(B)] as const;
  return { coefficients, kept, roots, row, origin, depth, weight, linked, parent, inverse, ratio, tails };
}

/** x_p ← inverse·r[row] + σ·ratio·x_q down every chain. x is complex if σ is. */
function descend(
  { linked, row, parent, inverse, ratio }: Links,
  { re: a, im: b }: Complex,
  x: Values,
  r: Values,
): void {
  const [[re, im], [ofRe, ofIm]] = [partsOf(x), partsOf(r)];
  for (let at = 0; at < linked.length; at++) {
    const p = linked[at];
    const q = parent[p];
    re[p] = inverse[p] * ofRe[row[p]] + ratio[p] * (a * re[q] - (im ? b * im[q] : 0));
    if (im) im[p] = inverse[p] * ofIm[row[p]] + ratio[p] * (a * im[q] + b * re[q]);
  }
}

/** The adjoint: x_q ← x_q + σ̄·ratio·x_p up every chain. */
function ascend({ linked, parent, ratio }: Links, { re: a, im: b }: Complex, x: Values): Values {
  const [re, im] = partsOf(x);
  for (const p of linked.toReversed()) {
    re[parent[p]] += ratio[p] * (a * re[p] + (im ? b * im[p] : 0));
    if (im) im[parent[p]] += ratio[p] * (a * im[p] - b * re[p]);
  }
  return x;
}

/** y ← x[places] + factor·y, as a column. */
function gatherInto(y: Values, factor: number, x: Values, places: Int32Array): AnyDense {
  partsOf(y).forEach((target, p) => {
    const source = partsOf(x)[p];
    for (let k = 0; k < places.length; k++) target[k] = source[places[k]] + factor * target[k];
  });
  return new DenseMatrix(places.length, 1, y);
}

/** x[places] ← y */
function scatterInto(x: Values, places: Int32Array, y: Values): void {
  partsOf(x).forEach((target, p) => {
    const source = partsOf(y)[p];
    for (let k = 0; k < places.length; k++) target[places[k]] = source[k];
  });
}

/** From the factors of the polynomial, those of A − σB. */
export function linkedFactorizer(links: Links, inner: Factorizer): Factorizer {
  const { coefficients, kept, roots, linked, row, inverse, tails } = links;
  const at = async (shift: Complex): Promise<LuFactor> => {
    const tail = modulus(shift) === 0 ? tails[0] : addSparse(tails[0], tails[1], -shift.re, -shift.im);
    const stored = await storeMatrix(tail);
    const factor = await inner.at(shift).catch((error: unknown) => {
      stored.close();
      throw error;
    });
    const isComplex = shift.im !== 0 || coefficients.some(({ complex }) => complex);
    const byColumns = (solve: (x: Values, r: Values) => void) => (given: AnyDense) => {
      const R = isComplex && !given.complex ? padded(given, given.rows, given.cols, true) : given;
      const X = DenseMatrix.zeros(R.rows, R.cols, R.complex);
      for (let j = 0; j < R.cols; j++) solve(X.column(j), R.column(j));
      return X;
    };
    return {
      ...factor,
      close() {
        stored.close();
        factor.close();
      },
      // With the roots at zero the links give a part of x, and what that leaves of the kept rows gives the roots.
      solve: byColumns((x, r) => {
        descend(links, shift, x, r);
        scatterInto(x, roots, factor.solve(gatherInto(stored.multiply(x), -1, r, kept), true).data);
        descend(links, shift, x, r);
      }),
      solveAdjoint: byColumns((x, r) => {
        const right = gatherInto(
          zeros(roots.length, partsOf(r).length > 1),
          0,
          ascend(links, shift, scaledValues(r, 1)),
          roots,
        );
        const y = factor.solveAdjoint(right, true).data;
        const rest = scaledValues(r, 1);
        addScaled(rest, -1, adjointProduct(tail, y));
        scatterInto(x, kept, y);
        partsOf(ascend(links, shift, rest)).forEach((part, p) => {
          const target = partsOf(x)[p];
          for (const j of linked) target[row[j]] = inverse[j] * part[j];
        });
      }),
    };
  };
  return { bytes: inner.bytes, at };
}
