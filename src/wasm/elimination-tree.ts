// The symbolic phase of a sparse factorisation. The tree is Liu's ("The role of elimination trees in sparse
// factorization", 1990), and the counts are those of Gilbert, Ng and Peyton ("An efficient algorithm to compute row
// and column counts for sparse Cholesky factorization", 1994). Neither costs more than a few passes over the graph.
// The graph is one of nodes (graph.ts), and a node's weight is the number of its variables.
import { Ints, ints, reals } from './factor/arrays';
import { panelWidth, TRIPLET_ENTRIES, trapezoid } from './factor/limits';

const NONE = -1;
/** Fronts up to this size are merged whatever zeros that adds, since a front has a fixed cost. */
const SMALL_FRONT = 6;
/** Larger ones are merged while at most this share of their entries are zeros. */
const ZERO_SHARE = 0.04;

function invert(n: i32, order: Ints, rank: Ints): void {
  for (let k = 0; k < n; k++) rank[order[k]] = k;
}

function findParents(n: i32, starts: Ints, neighbours: Ints, order: Ints, rank: Ints, parent: Ints, top: Ints): void {
  for (let k = 0; k < n; k++) {
    parent[k] = NONE;
    top[k] = k;
    for (let p = starts[order[k]], end = starts[order[k] + 1]; p < end; p++) {
      for (let j = rank[neighbours[p]]; j < k; ) {
        const above = top[j];
        top[j] = k;
        if (above === j) parent[j] = k;
        j = above === j ? k : above;
      }
    }
  }
}

/** Renumbers `order` and `parent` so that each subtree is a range that begins at `first`. `work` has 3n integers. */
function postorder(n: i32, order: Ints, parent: Ints, first: Ints, work: Ints): void {
  const descendants = work.reset(n, 0);
  const label = work.from(n);
  const free = work.from(2 * n);
  for (let k = 0; k < n; k++) if (parent[k] !== NONE) descendants[parent[k]] += descendants[k] + 1;
  for (let k = n - 1, freeAtRoot = n; k >= 0; k--) {
    const above = parent[k];
    const own = (above === NONE ? freeAtRoot : free[above]) - 1;
    label[k] = own;
    free[k] = own;
    first[own] = own - descendants[k];
    if (above === NONE) freeAtRoot = first[own];
    else free[above] = first[own];
  }
  for (let k = 0; k < n; k++) {
    work[label[k]] = order[k];
    free[label[k]] = parent[k] === NONE ? NONE : label[parent[k]];
  }
  memory.copy(changetype<usize>(order), changetype<usize>(work), (<usize>n) << 2);
  memory.copy(changetype<usize>(parent), changetype<usize>(free), (<usize>n) << 2);
}

function rootOf(start: i32, top: Ints): i32 {
  let j = start;
  for (; top[j] !== j; j = top[j]) top[j] = top[top[j]];
  return j;
}

/**
 * Postorders `order`, and finds the parent of each node and the rows of the factor below its variables.
 * `totals` gets the entries and the flops of a Cholesky factor. `work` has 5n integers.
 */
export function countColumns(
  n: i32,
  startsAt: usize,
  neighboursAt: usize,
  weightsAt: usize,
  orderAt: usize,
  parentAt: usize,
  belowAt: usize,
  totalsAt: usize,
  work: usize,
): void {
  const starts = ints(startsAt);
  const neighbours = ints(neighboursAt);
  const order = ints(orderAt);
  const parent = ints(parentAt);
  const weights = ints(weightsAt);
  const counts = ints(belowAt);
  const rank = ints(work);
  const first = rank.from(n);
  const top = rank.from(2 * n);
  invert(n, order, rank);
  findParents(n, starts, neighbours, order, rank, parent, top);
  postorder(n, order, parent, first, top);
  invert(n, order, rank);
  // Row i of the factor is a subtree. Each of its leaves adds its weight, and the meeting point of two takes it away.
  const lastLeaf = top.from(n).reset(n, NONE);
  for (let j = 0; j < n; j++) {
    top[j] = j;
    counts[j] = first[j] === j ? weights[order[j]] : 0;
  }
  let entries: f64 = 0;
  let flops: f64 = 0;
  for (let j = 0; j < n; j++) {
    for (let p = starts[order[j]], end = starts[order[j] + 1]; p < end; p++) {
      const i = rank[neighbours[p]];
      if (i < j || lastLeaf[i] >= first[j]) continue;
      counts[j] += weights[neighbours[p]];
      if (lastLeaf[i] !== NONE) {
        const meeting = rootOf(lastLeaf[i], top);
        counts[meeting] -= weights[neighbours[p]];
      }
      lastLeaf[i] = j;
    }
    for (let left = weights[order[j]]; left > 0; left--) {
      entries += <f64>counts[j];
      flops += <f64>counts[j] * <f64>counts[j];
      counts[j] -= 1;
    }
    if (parent[j] === NONE) continue;
    counts[parent[j]] += counts[j];
    top[j] = parent[j];
  }
  reals(totalsAt)[0] = entries;
  reals(totalsAt)[1] = flops;
}

/**
 * Merges columns into fronts (Ashcraft and Grimes, "The influence of relaxed supernode partitions on the multifrontal
 * method", 1989), and returns their number. Front f has the pivots firstPivot[f] to firstPivot[f + 1] − 1, and
 * `parent` and `below` now describe fronts. `order` now has the first variable of each node. `work` has 5n integers.
 */
export function groupFronts(
  n: i32,
  weightsAt: usize,
  orderAt: usize,
  parentAt: usize,
  belowAt: usize,
  firstPivotAt: usize,
  work: usize,
): i32 {
  const order = ints(orderAt);
  const parent = ints(parentAt);
  const below = ints(belowAt);
  const firstPivot = ints(firstPivotAt);
  const weights = ints(weightsAt);
  const zeros = reals(work);
  const pivots = ints(work)
    .reset(3 * n, 0)
    .from(2 * n);
  const frontOf = pivots.from(n);
  const previousOrder = frontOf.from(n);
  let fronts = 0;
  firstPivot[0] = 0;
  for (let j = 0; j < n; j++) {
    const own = pivots[j] + weights[order[j]];
    const above = parent[j];
    previousOrder[j] = order[j];
    if (above !== NONE) {
      const together = own + pivots[above] + weights[order[above]];
      const size = together + below[above];
      const added = <f64>own * <f64>(size - own - below[j]);
      const total = zeros[j] + zeros[above] + added;
      if (added === 0 || size <= SMALL_FRONT || total <= ZERO_SHARE * trapezoid(together, size)) {
        pivots[above] += own;
        zeros[above] = total;
        frontOf[j] = NONE;
        continue;
      }
    }
    frontOf[j] = fronts++;
    firstPivot[fronts] = firstPivot[fronts - 1] + own;
  }
  const free = ints(work);
  for (let j = n - 1; j >= 0; j--) {
    if (frontOf[j] === NONE) frontOf[j] = frontOf[parent[j]];
    else free[frontOf[j]] = firstPivot[frontOf[j] + 1];
    const slot = free[frontOf[j]] - weights[previousOrder[j]];
    free[frontOf[j]] = slot;
    order[previousOrder[j]] = slot;
  }
  for (let j = 0; j < n; j++) {
    const above = parent[j];
    const f = frontOf[j];
    if (above !== NONE && frontOf[above] === f) continue;
    parent[f] = above === NONE ? NONE : frontOf[above];
    below[f] = below[j];
  }
  return fronts;
}

/**
 * For whole subtrees, counts each front's children, and writes to `totals`: the entries stored for one triangle, the
 * bytes of their indices, the peak of the stack in entries of one triangle, the largest front, and the sum of `below`.
 * `work` has a number for each front.
 */
export function measureFronts(
  first: i32,
  end: i32,
  firstPivotAt: usize,
  parentAt: usize,
  belowAt: usize,
  childrenAt: usize,
  totalsAt: usize,
  work: usize,
): void {
  const firstPivot = ints(firstPivotAt);
  const parent = ints(parentAt);
  const children = ints(childrenAt);
  const waiting = reals(work);
  const totals = reals(totalsAt);
  children.from(first).reset(end - first, 0);
  memory.fill(work + ((<usize>first) << 3), 0, (<usize>(end - first)) << 3);
  memory.fill(totalsAt, 0, 40);
  let stack: f64 = 0;
  for (let f = first; f < end; f++) {
    const pivots = firstPivot[f + 1] - firstPivot[f];
    const below = ints(belowAt)[f];
    const size = pivots + below;
    const entries = trapezoid(pivots, size);
    const panels = <f64>(pivots / panelWidth(size) + 1);
    const contribution = trapezoid(below, below + 1) + <f64>(below + 4);
    stack += (parent[f] === NONE ? 0 : contribution) - waiting[f];
    totals[0] += entries;
    totals[1] += entries <= TRIPLET_ENTRIES ? 8 * entries : panels * <f64>(4 * size + 64) + <f64>(8 * pivots);
    totals[2] = max(totals[2], stack);
    totals[3] = max(totals[3], <f64>size);
    totals[4] += <f64>below;
    if (parent[f] === NONE || parent[f] >= end) continue;
    waiting[parent[f]] += contribution;
    children[parent[f]] += 1;
  }
}

/** Writes the unknown of each variable to `order`, from the first variable of each node, which is used up. */
export function orderUnknowns(n: i32, nodeOf: usize, firstVariables: usize, order: usize): void {
  const next = ints(firstVariables);
  for (let unknown = 0; unknown < n; unknown++) {
    const node = ints(nodeOf)[unknown];
    ints(order)[next[node]] = unknown;
    next[node] += 1;
  }
}

/** Lists the rows below each front's pivots, ascending, front after front. `work` has three integers for each node. */
export function listFrontRows(
  nodes: i32,
  startsAt: usize,
  neighboursAt: usize,
  weightsAt: usize,
  nodeOfAt: usize,
  orderAt: usize,
  fronts: i32,
  firstPivotAt: usize,
  parentAt: usize,
  belowAt: usize,
  rowsAt: usize,
  work: usize,
): void {
  const starts = ints(startsAt);
  const neighbours = ints(neighboursAt);
  const nodeOf = ints(nodeOfAt);
  const order = ints(orderAt);
  const firstPivot = ints(firstPivotAt);
  const parent = ints(parentAt);
  const rows = ints(rowsAt);
  const frontOf = ints(work);
  const free = frontOf.from(nodes);
  const lastRow = free.from(nodes).reset(fronts, NONE);
  for (let f = 0, total = 0; f < fronts; total += ints(belowAt)[f], f++) {
    free[f] = total;
    for (let k = firstPivot[f]; k < firstPivot[f + 1]; k++) frontOf[nodeOf[order[k]]] = f;
  }
  for (let i = 0, weight = 0; i < firstPivot[fronts]; i += weight) {
    const node = nodeOf[order[i]];
    const own = frontOf[node];
    weight = ints(weightsAt)[node];
    for (let p = starts[node], end = starts[node + 1]; p < end; p++) {
      for (let f = frontOf[neighbours[p]]; f < own && lastRow[f] !== i; f = parent[f]) {
        lastRow[f] = i;
        for (let k = 0; k < weight; k++) rows[free[f] + k] = i + k;
        free[f] += weight;
      }
    }
  }
}
