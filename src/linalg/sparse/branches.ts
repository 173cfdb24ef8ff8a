// Cuts the tree of fronts into branches that threads can eliminate and solve with at once, and a trunk that is left.
// Geist and Ng, "Task scheduling for parallel sparse Cholesky factorization", Int. J. Parallel Program. 18 (1989).
// The cut depends on the tree alone, so the bits do not depend on the threads.

/** A branch has between these shares of the work. */
const SHARE = { least: 1 / 100, most: 1 / 8 };
/** Work is counted in entries of the factor, and each front costs this many more. */
const WORK_OF_A_FRONT = 12;
const LEAST_SHARED_WORK = 100_000;

/** The fronts in postorder, each with its parent or −1. See `FrontTree` for the rest. */
interface Fronts {
  readonly parent: Int32Array;
  readonly firstPivot: Int32Array;
  readonly below: Int32Array;
  readonly rows: Int32Array;
}

/** Whole subtrees that follow each other: fronts `first` to `end − 1`. */
export interface Branch {
  readonly first: number;
  readonly end: number;
  /** Where its fronts start in `rows`. */
  readonly firstRow: number;
  /** The later variables that it touches, ascending. */
  readonly boundary: Int32Array;
}

function subtreeWork({ parent, firstPivot, below }: Fronts): { work: Float64Array; total: number } {
  const work = new Float64Array(parent.length);
  let total = 0;
  for (let f = 0; f < parent.length; f++) {
    const pivots = firstPivot[f + 1] - firstPivot[f];
    work[f] += pivots * (below[f] + pivots / 2) + WORK_OF_A_FRONT;
    if (parent[f] < 0) total += work[f];
    else work[parent[f]] += work[f];
  }
  return { work, total };
}

export function findBranches(fronts: Fronts): Branch[] {
  const { parent, below, rows } = fronts;
  const { work, total } = subtreeWork(fronts);
  if (total < LEAST_SHARED_WORK) return [];
  const most = SHARE.most * total;
  const branches: Branch[] = [];
  /** The subtrees gathered so far end at `next`, where the one being passed begins. */
  let open = { first: 0, firstRow: 0, work: 0, boundary: new Set<number>() };
  let next = { first: 0, firstRow: 0 };
  const close = (): void => {
    const { first, firstRow, boundary } = open;
    if (open.work < SHARE.least * total) return;
    branches.push({ first, firstRow, end: next.first, boundary: Int32Array.from(boundary).sort() });
  };
  for (let f = 0, row = 0; f < parent.length; row += below[f++]) {
    if (parent[f] >= 0 && work[parent[f]] <= most) continue;
    const after = { first: f + 1, firstRow: row + below[f] };
    if (open.work + work[f] > most) {
      close();
      open = { ...(work[f] > most ? after : next), work: 0, boundary: new Set() };
    }
    next = after;
    if (work[f] > most) continue;
    open.work += work[f];
    for (let at = row; at < row + below[f]; at++) open.boundary.add(rows[at]);
  }
  close();
  return branches.length > 1 ? branches : [];
}
