// Multiple relatively robust representations: k eigenpairs of a symmetric tridiagonal matrix in O(nk), with no
// orthogonalisation. An eigenvalue with a large relative gap gets its vector from one twisted factorisation. A
// cluster gets a new representation, shifted to its edge, in which its relative gaps are larger.
// Dhillon and Parlett, Multiple representations to compute orthogonal eigenvectors of symmetric tridiagonal matrices
// (2004). It runs on the host: it branches at every eigenvalue, and needs the exponent range of binary64.

import { randomStream } from '../../core/random.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { Representation } from '../host/representation.ts';
import { countUpTo, tridiagonalNorm } from './bisection.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

const EPSILON = Number.EPSILON;
/** Eigenvalues with a smaller relative gap are a cluster. */
const LEAST_GAP = 1e-3;
/** The relative width of brackets that is enough to tell clusters apart. */
const COARSE = 1e-5;
const MAX_DEPTH = 12;

/** Eigenvalue number `index` of a representation lies between `low` and `high`. */
interface Bracket {
  readonly index: number;
  low: number;
  high: number;
  /** Where its vector goes, if it is wanted. */
  column?: number;
}

const sizeOf = ({ low, high }: Bracket): number => Math.max(Math.abs(low), Math.abs(high));
const middleOf = ({ low, high }: Bracket): number => (low + high) / 2;

/** Bisects until the bracket is at most `relative` times its size wide, or `absolute` wide. */
function narrow(count: (x: number) => number, bracket: Bracket, relative: number, absolute = 1e-140): void {
  while (bracket.high - bracket.low > Math.max(relative * sizeOf(bracket), absolute)) {
    const middle = middleOf(bracket);
    if (count(middle) > bracket.index) bracket.high = middle;
    else bracket.low = middle;
  }
}

/** The bracket in a representation that is shifted by a further `shift`, widened until it holds its eigenvalue. */
function carried(child: Representation, bracket: Bracket, shift: number): Bracket {
  const moved = { ...bracket, low: bracket.low - shift, high: bracket.high - shift };
  const slack = 4 * EPSILON * sizeOf(bracket) + 1e-140;
  for (let step = slack; step < 16 && child.count(moved.low) > moved.index; step *= 4) moved.low -= step;
  for (let step = slack; step < 16 && child.count(moved.high) <= moved.index; step *= 4) moved.high += step;
  return moved;
}

/** One unreduced block of the matrix, and the tree of its representations. */
class Tree {
  readonly T: Tridiagonal;
  readonly firstRow: number;
  readonly root: Representation;
  private readonly norm: number;

  constructor(T: Tridiagonal, firstRow: number) {
    this.T = T;
    this.firstRow = firstRow;
    this.norm = tridiagonalNorm(T) || 1;
    // Just below the spectrum the factors are definite, and so determine every eigenvalue to high relative accuracy.
    const lowest = { index: 0, low: -1.001 * this.norm, high: 1.001 * this.norm };
    narrow((x) => countUpTo(T, x), lowest, 0, 4 * EPSILON * this.norm);
    const exact = Representation.of(T.d, T.e, lowest.low - 16 * EPSILON * this.norm);
    // Changes of an ulp or two part eigenvalues that agree to many more digits than any shift could resolve.
    const random = randomStream(firstRow);
    const [d, l] = [exact.d, exact.l].map((entries) => entries.map((entry) => entry * (1 + 2 * EPSILON * random())));
    this.root = new Representation(exact.shift, d, l);
  }

  /** A coarse bracket in the root representation. */
  bracket(index: number): Bracket {
    const bracket = { index, low: 0, high: 2.01 * this.norm };
    narrow((x) => this.root.count(x), bracket, COARSE);
    return bracket;
  }

  /** A representation shifted to one end of a cluster, whose pivots grow little, in all and on the cluster's vectors. */
  childFor(parent: Representation, cluster: Bracket[], work: Float64Array): { child: Representation; shift: number } {
    const [left, right] = [cluster[0], cluster[cluster.length - 1]];
    for (const end of [left, right]) narrow((x) => parent.count(x), end, 2 * EPSILON);
    const spacing = (right.high - left.low) / cluster.length;
    const z = new Float64Array(parent.d.length);
    let best = { child: parent, shift: 0, growth: Infinity };
    for (const fraction of [0, 1 / 64, 1 / 8, 1]) {
      const distance = 4 * EPSILON * sizeOf(left) + fraction * Math.min(spacing, (LEAST_GAP / 4) * sizeOf(left));
      for (const shift of [left.low - distance, right.high + distance]) {
        const child = parent.shifted(shift);
        const sensitivities = [left, right].map((end) => {
          child.twistedVector(middleOf(end) - shift, z, work);
          return child.sensitivity(z) / Math.max(Math.abs(middleOf(end) - shift), spacing);
        });
        const growth = Math.max(largestMagnitude(child.d) / this.norm, ...sensitivities);
        if (growth < best.growth) best = { child, shift, growth };
      }
      if (best.growth <= 8) break;
    }
    return best;
  }
}

/** Rayleigh quotient iteration inside the bracket. It gives the eigenvalue of the representation. */
function singleton(parent: Representation, bracket: Bracket, gap: number, z: Float64Array, work: Float64Array): number {
  for (let x = middleOf(bracket), step = 0; step < 6 && x >= bracket.low && x <= bracket.high; step++) {
    const { residual, correction } = parent.twistedVector(x, z, work);
    if (residual <= 4 * EPSILON * gap || Math.abs(correction) <= EPSILON * Math.abs(x)) return x + correction;
    x += correction;
  }
  narrow((x) => parent.count(x), bracket, EPSILON);
  parent.twistedVector(middleOf(bracket), z, work);
  return middleOf(bracket);
}

function unreducedBlocks({ d, e }: Tridiagonal, negligible: number): Tree[] {
  const trees: Tree[] = [];
  for (let first = 0, end = 1; end <= d.length; end++) {
    if (end < d.length && Math.abs(e[end - 1]) > negligible) continue;
    trees.push(new Tree({ d: d.subarray(first, end), e: e.subarray(first, end - 1) }, first));
    first = end;
  }
  return trees;
}

/** For each block, the indices [from, to) of its eigenvalues that are numbers `first` to `last` of the whole. */
function shares(trees: Tree[], first: number, last: number, norm: number): number[][] {
  const counts = (x: number): number[] => trees.map(({ T }) => countUpTo(T, x));
  const total = (x: number): number => counts(x).reduce((sum, count) => sum + count);
  const [starts, ends] = [first, last + 1].map((index) => {
    const bracket = { index, low: -1.001 * norm, high: 1.001 * norm };
    narrow(total, bracket, 0, 2 * EPSILON * norm);
    // Eigenvalues inside the bracket are equal to rounding, and are dealt out block by block.
    const [below, upTo] = [counts(bracket.low), counts(bracket.high)];
    let missing = index - total(bracket.low);
    return below.map((count, at) => {
      const taken = Math.min(missing, upTo[at] - count);
      missing -= taken;
      return count + taken;
    });
  });
  return starts.map((from, at) => [from, ends[at]]);
}

/**
 * Eigenpairs `first` to `last` of a T of norm near 1. On rare matrices no robust representation is found and the
 * vectors are not orthogonal, so the caller must check them.
 */
export async function mrrr(
  T: Tridiagonal,
  first: number,
  last: number,
  checkpoint: Checkpoint,
  report?: (fraction: number) => void,
): Promise<{ values: Float64Array; vectors: DenseMatrix }> {
  const [n, count, norm] = [T.d.length, last - first + 1, tridiagonalNorm(T) || 1];
  const [values, vectors, work] = [new Float64Array(count), new DenseMatrix(n, count), new Float64Array(3 * n)];
  let [assigned, finished] = [0, 0];

  async function resolve(tree: Tree, parent: Representation, brackets: Bracket[], depth: number): Promise<void> {
    const gapAfter = (k: number): number => (brackets[k + 1]?.low ?? Infinity) - (brackets[k]?.high ?? -Infinity);
    for (let from = 0, to = 1; to <= brackets.length; to++) {
      if (depth < MAX_DEPTH && gapAfter(to - 1) < LEAST_GAP * sizeOf(brackets[to - 1])) continue;
      const cluster = brackets.slice(from, to);
      const [{ column }] = cluster;
      if (cluster.length > 1 && cluster.some((bracket) => bracket.column !== undefined)) {
        const { child, shift } = tree.childFor(parent, cluster, work);
        const moved = cluster.map((bracket) => carried(child, bracket, shift));
        for (const bracket of moved) {
          narrow((x) => child.count(x), bracket, COARSE);
          await checkpoint();
        }
        await resolve(tree, child, moved, depth + 1);
      } else if (column !== undefined) {
        const z = vectors.column(column).subarray(tree.firstRow, tree.firstRow + parent.d.length);
        const gap = Math.min(gapAfter(from - 1), gapAfter(from), sizeOf(cluster[0]));
        const value = parent.shift + singleton(parent, cluster[0], gap, z, work);
        values[column] = z.length === 1 ? tree.T.d[0] : value;
        if (++finished % 64 === 0) report?.(finished / count);
        await checkpoint();
      }
      from = to;
    }
  }

  const trees = unreducedBlocks(T, EPSILON * norm);
  for (const [at, [from, to]] of shares(trees, first, last, norm).entries()) {
    const tree = trees[at];
    const brackets: Bracket[] = [];
    // One neighbour on each side shows whether the outermost wanted eigenvalues belong to clusters.
    for (let index = Math.max(0, from - 1); from < to && index <= Math.min(to, tree.T.d.length - 1); index++) {
      brackets.push({ ...tree.bracket(index), column: index >= from && index < to ? assigned++ : undefined });
      await checkpoint();
    }
    await resolve(tree, tree.root, brackets, 0);
  }
  const order = [...values.keys()].sort((i, j) => values[i] - values[j]);
  const isSorted = order.every((j, at) => j === at);
  return { values: values.sort(), vectors: isSorted ? vectors : vectors.selectColumns(order) };
}
