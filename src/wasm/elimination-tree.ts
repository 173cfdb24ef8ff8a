// The symbolic phase of a sparse factorisation. The tree is Liu's ("The role of elimination trees in sparse
// factorization", 1990), and the counts are those of Gilbert, Ng and Peyton ("An efficient algorithm to compute row
// and column counts for sparse Cholesky factorization", 1994). Neither costs more than a few passes over the graph.
import { Ints, ints, reals } from './factor/arrays';
import { panelWidth, TRIPLET_ENTRIES, trapezoid } from './factor/limits';

const NONE = -1;
/** Fronts up to this size are merged whatever zeros that adds, since a front has a fixed cost. */
const SMALL_FRONT = 6;
/** Larger ones are merged while at most this share of their entries are zeros. */
const ZERO_SHARE = 0.04;

/** Writes the graph of A + Aᵀ, from sorted rows. `work` has n + 2 integers and one for each entry of A. */
export function symmetricGraph(
  n: i32,
  indptrAt: usize,
  indicesAt: usize,
  startsAt: usize,
  neighboursAt: usize,
  work: usize,
): void {
  const indptr = ints(indptrAt);
  const indices = ints(indicesAt);
  const starts = ints(startsAt);
  const neighbours = ints(neighboursAt);
  const columnStarts = ints(work).reset(n + 2, 0);
  const rows = columnStarts.from(n + 2);
  for (let p = 0, end = indptr[n]; p < end; p++) columnStarts[indices[p] + 2] += 1;
  for (let j = 0; j < n; j++) columnStarts[j + 2] += columnStarts[j + 1];
  for (let i = 0; i < n; i++) {
    for (let p = indptr[i], end = indptr[i + 1]; p < end; p++) {
      const slot = indices[p] + 1;
      rows[columnStarts[slot]] = i;
      columnStarts[slot] += 1;
    }
  }
  let count = 0;
  for (let i = 0, p = 0, q = 0; i < n; i++) {
    starts[i] = count;
    for (const rowEnd = indptr[i + 1], columnEnd = columnStarts[i + 1]; p < rowEnd || q < columnEnd; ) {
      const inRow = p < rowEnd ? indices[p] : n;
      const inColumn = q < columnEnd ? rows[q] : n;
      const j = min(inRow, inColumn);
      p += <i32>(inRow === j);
      q += <i32>(inColumn === j);
      if (j !== i) neighbours[count++] = j;
    }
  }
  starts[n] = count;
}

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
 * Postorders `order`, and finds the parent and the entries below the diagonal of each column of the factor.
 * `totals` gets the entries and the flops of a Cholesky factor. `work` has 5n integers.
 */
export function countColumns(
  n: i32,
  startsAt: usize,
  neighboursAt: usize,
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
  const counts = ints(belowAt);
  const rank = ints(work);
  const first = rank.from(n);
  const top = rank.from(2 * n);
  invert(n, order, rank);
  findParents(n, starts, neighbours, order, rank, parent, top);
  postorder(n, order, parent, first, top);
  invert(n, order, rank);
  // Row i of the factor is a subtree. Each of its leaves adds 1, and the meeting point of two leaves takes 1 away.
  const lastLeaf = top.from(n).reset(n, NONE);
  for (let j = 0; j < n; j++) {
    top[j] = j;
    counts[j] = <i32>(first[j] === j);
  }
  let entries: f64 = 0;
  let flops: f64 = 0;
  for (let j = 0; j < n; j++) {
    for (let p = starts[order[j]], end = starts[order[j] + 1]; p < end; p++) {
      const i = rank[neighbours[p]];
      if (i < j || lastLeaf[i] >= first[j]) continue;
      counts[j] += 1;
      if (lastLeaf[i] !== NONE) {
        const meeting = rootOf(lastLeaf[i], top);
        counts[meeting] -= 1;
      }
      lastLeaf[i] = j;
    }
    entries += <f64>counts[j];
    flops += <f64>counts[j] * <f64>counts[j];
    counts[j] -= 1;
    if (parent[j] === NONE) continue;
    counts[parent[j]] += counts[j];
    top[j] = parent[j];
  }
  reals(totalsAt)[0] = entries;
  reals(totalsAt)[1] = flops;
}

/**
 * Merges columns into fronts (Ashcraft and Grimes, "The influence of relaxed supernode partitions on the multifrontal
 * method", 1989), and returns their number. Front f has the pivots firstPivot[f] to firstPivot[f + 1] − 1 of the new
 * `order`, and `parent` and `below` now describe fronts. `work` has 5n integers.
 */
export function groupFronts(
  n: i32,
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
  const zeros = reals(work);
  const pivots = ints(work)
    .reset(3 * n, 0)
    .from(2 * n);
  const frontOf = pivots.from(n);
  const previousOrder = frontOf.from(n);
  let fronts = 0;
  firstPivot[0] = 0;
  for (let j = 0; j < n; j++) {
    const own = pivots[j] + 1;
    const above = parent[j];
    previousOrder[j] = order[j];
    if (above !== NONE) {
      const together = own + pivots[above] + 1;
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
    const slot = free[frontOf[j]] - 1;
    free[frontOf[j]] = slot;
    order[slot] = previousOrder[j];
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

/** Lists the rows below each front's pivots, ascending, front after front. `work` has 3n integers. */
export function listFrontRows(
  n: i32,
  startsAt: usize,
  neighboursAt: usize,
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
  const order = ints(orderAt);
  const firstPivot = ints(firstPivotAt);
  const parent = ints(parentAt);
  const rows = ints(rowsAt);
  const frontOf = ints(work);
  const free = frontOf.from(n);
  const lastRow = free.from(n).reset(fronts, NONE);
  for (let f = 0, total = 0; f < fronts; total += ints(belowAt)[f], f++) {
    free[f] = total;
    for (let k = firstPivot[f]; k < firstPivot[f + 1]; k++) frontOf[order[k]] = f;
  }
  for (let i = 0; i < n; i++) {
    const own = frontOf[order[i]];
    for (let p = starts[order[i]], end = starts[order[i] + 1]; p < end; p++) {
      for (let f = frontOf[neighbours[p]]; f < own && lastRow[f] !== i; f = parent[f]) {
        lastRow[f] = i;
        rows[free[f]] = i;
        free[f] += 1;
      }
    }
  }
}
