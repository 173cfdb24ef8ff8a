// The permutation that maximises the product of the diagonal, and the scaling that makes those entries 1 and no other
// larger: Duff and Koster, "On algorithms for permuting large entries to the diagonal of a sparse matrix", SIAM J.
// Matrix Anal. Appl. 22 (2001). It is the assignment problem with costs −log₂|aᵢⱼ|, by shortest augmenting paths.

import type { AnySparse } from '../../matrix/sparse.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { MinHeap } from './min-heap.ts';

const FREE = -1;
/** Rows can outbid each other for a long time, so bidding is cut short. A price is a scale, and rises by at most 2⁸. */
const BIDDING = { rounds: 3, chain: 16, rise: 8 };
/** Costs are rounded to this many steps a unit, so that sums are exact and ties stay ties. */
const COST_STEPS = 2 ** 20;

export interface Matching {
  /** The row matched with each column. Rows that cannot be matched fill the gaps. */
  readonly rowOfColumn: Int32Array;
  /** Whether every column got a nonzero entry. If not, the matrix is singular. */
  readonly complete: boolean;
  /** The base-2 logarithms of the scale factors. */
  readonly rowExponents: Float64Array;
  readonly columnExponents: Float64Array;
}

/** Keeps costᵢⱼ − uᵢ − vⱼ ≥ 0, with equality on matched entries. */
class Assignment {
  readonly rowOfColumn: Int32Array;
  readonly columnOfRow: Int32Array;
  readonly u: Float64Array;
  readonly v: Float64Array;

  private readonly matrix: AnySparse;
  private readonly costs: Float64Array;
  private readonly distances: Float64Array;
  private readonly reached: Int32Array;
  private readonly reachedFrom: Int32Array;
  private readonly heap: MinHeap;

  constructor(matrix: AnySparse) {
    const { rows: n, indptr, indices, re, im } = matrix;
    this.matrix = matrix;
    const costs = new Float64Array(re.length);
    for (let at = 0; at < re.length; at++) {
      const size = Math.max(Math.abs(re[at]), im ? Math.abs(im[at]) : 0);
      costs[at] = -Math.round(COST_STEPS * Math.log2(size)) / COST_STEPS;
    }
    const [u, v] = [new Float64Array(n).fill(Infinity), new Float64Array(n).fill(Infinity)];
    for (let i = 0; i < n; i++) {
      for (let at = indptr[i]; at < indptr[i + 1]; at++) u[i] = Math.min(u[i], costs[at]);
      if (u[i] === Infinity) u[i] = 0;
      for (let at = indptr[i]; at < indptr[i + 1]; at++) v[indices[at]] = Math.min(v[indices[at]], costs[at] - u[i]);
    }
    this.costs = costs;
    this.u = u;
    this.v = v.map((value) => (value === Infinity ? 0 : value));
    this.rowOfColumn = new Int32Array(n).fill(FREE);
    this.columnOfRow = new Int32Array(n).fill(FREE);
    this.distances = new Float64Array(n).fill(Infinity);
    this.reached = new Int32Array(n);
    this.reachedFrom = new Int32Array(n);
    this.heap = new MinHeap(n);
  }

  /** Matches a row at once if a free column costs it nothing. */
  matchCheaply(i: number, diagonalOnly: boolean): void {
    const { indptr, indices } = this.matrix;
    for (let at = indptr[i]; at < indptr[i + 1] && this.columnOfRow[i] === FREE; at++) {
      const j = indices[at];
      if ((diagonalOnly && j !== i) || this.rowOfColumn[j] !== FREE || this.costs[at] - this.u[i] > this.v[j]) continue;
      this.rowOfColumn[j] = i;
      this.columnOfRow[i] = j;
    }
  }

  /**
   * A free row takes its cheapest column, and raises its price until the next is as cheap; the row that it displaces does
   * the same. This is the augmenting row reduction of Jonker and Volgenant, Computing 38 (1987), and saves most searches.
   */
  bid(root: number): void {
    const { costs, u, v, rowOfColumn, columnOfRow } = this;
    const { indptr, indices } = this.matrix;
    for (let i = root, bids = 0; i !== FREE && bids < BIDDING.chain; bids++) {
      let best = FREE;
      let least = Infinity;
      let next = Infinity;
      for (let at = indptr[i], end = indptr[i + 1]; at < end; at++) {
        const cost = costs[at] - v[indices[at]];
        if (cost < least || (cost === least && best !== FREE && rowOfColumn[best] !== FREE)) {
          next = least;
          least = cost;
          best = indices[at];
        } else if (cost < next) next = cost;
      }
      if (best === FREE) return;
      const displaced = rowOfColumn[best];
      const rise = displaced === FREE ? 0 : Math.min(next - least, BIDDING.rise);
      v[best] -= rise;
      u[i] = least + rise;
      rowOfColumn[best] = i;
      columnOfRow[i] = best;
      if (displaced !== FREE) columnOfRow[displaced] = FREE;
      i = displaced;
    }
  }

  /** Dijkstra's search from a free row to the nearest free column. */
  augment(root: number): void {
    const { costs, u, v, distances, reached, reachedFrom, rowOfColumn, columnOfRow, heap } = this;
    const { indptr, indices } = this.matrix;
    let count = 0;
    let end = FREE;
    let shortest = Infinity;
    for (let i = root, sofar = 0; ; ) {
      for (let at = indptr[i], last = indptr[i + 1], own = u[i]; at < last; at++) {
        const j = indices[at];
        const reduced = costs[at] - own - v[j];
        const distance = reduced > 0 ? sofar + reduced : sofar;
        if (!(distance < distances[j] && distance < shortest)) continue;
        if (distances[j] === Infinity) reached[count++] = j;
        distances[j] = distance;
        reachedFrom[j] = i;
        if (rowOfColumn[j] === FREE) {
          end = j;
          shortest = distance;
        } else heap.set(j, distance);
      }
      if (heap.size === 0 || distances[heap.first] >= shortest) break;
      sofar = distances[heap.first];
      i = rowOfColumn[heap.first];
      heap.remove(heap.first);
    }
    heap.clear();
    // No later path can leave the columns that a failed search reached, so they are closed for good.
    for (let k = 0; k < count; k++) {
      const j = reached[k];
      const gain = shortest - distances[j];
      distances[j] = end === FREE ? -Infinity : Infinity;
      if (end === FREE || gain <= 0) continue;
      v[j] -= gain;
      u[rowOfColumn[j]] += gain;
    }
    if (end !== FREE) u[root] += shortest;
    for (let j = end; j !== FREE; ) {
      const i = reachedFrom[j];
      rowOfColumn[j] = i;
      const released = columnOfRow[i];
      columnOfRow[i] = j;
      j = released;
    }
  }
}

export async function matchLargeEntries(matrix: AnySparse, checkpoint?: Checkpoint): Promise<Matching> {
  const n = matrix.rows;
  const assignment = new Assignment(matrix);
  const { rowOfColumn, columnOfRow } = assignment;
  for (const diagonalOnly of [true, false]) for (let i = 0; i < n; i++) assignment.matchCheaply(i, diagonalOnly);
  for (let round = 0; round < BIDDING.rounds; round++) {
    for (let i = 0; i < n; i++) if (columnOfRow[i] === FREE) assignment.bid(i);
    await checkpoint?.();
  }
  const unmatched: number[] = [];
  for (let i = 0, searches = 0; i < n; i++) {
    if (columnOfRow[i] !== FREE) continue;
    assignment.augment(i);
    if (columnOfRow[i] === FREE) unmatched.push(i);
    if (++searches % 16 === 0) await checkpoint?.();
  }
  for (let j = 0, next = 0; j < n; j++) if (rowOfColumn[j] === FREE) rowOfColumn[j] = unmatched[next++];
  return { rowOfColumn, complete: unmatched.length === 0, rowExponents: assignment.u, columnExponents: assignment.v };
}
