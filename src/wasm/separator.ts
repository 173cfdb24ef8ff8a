// Improves a set of vertices that cuts a graph in two, by moves that may climb out of a local minimum: Hendrickson and
// Rothberg, "Improving the run time and quality of nested dissection ordering", SIAM J. Sci. Comput. 20 (1998).
import { clearHeap, heapSize, insert, lowerKey, startHeap, takeFirst } from './dissect/heap';
import { Graph, SEPARATOR } from './dissect/part';
import { Ints, ints } from './factor/arrays';

/** The most that one half may weigh, as a share of the whole. */
const LARGEST_SHARE = 0.62;
const MOST_PASSES = 10;
/** A pass ends after this many moves that bring no gain. */
const PATIENCE = 300;

let graph = changetype<Graph>(0);
let sides = ints(0);
/** The weights of the two halves and the separator. */
let totals = ints(0);
/** The vertices of the separator, and in a pass those that have been in it. */
let members = ints(0);
let memberCount = 0;

/** |S|·(1/|A| + 1/|B|), which favours balance a little. */
function cost(): f64 {
  return (<f64>totals[SEPARATOR] + 0.5) * (1 / (<f64>totals[0] + 0.5) + 1 / (<f64>totals[1] + 0.5));
}

function place(v: i32, side: i32): void {
  totals[sides[v]] -= graph.weights[v];
  totals[side] += graph.weights[v];
  sides[v] = side;
}

/**
 * Queues a vertex of the separator by how much that grows if it moves. If it has just left the far side, its neighbours
 * in the separator become cheaper to move.
 */
function enqueue(v: i32, far: i32, isNew: bool): void {
  const weights = graph.weights;
  let loss = -weights[v];
  for (let at = graph.starts[v], end = graph.starts[v + 1]; at < end; at++) {
    const u = graph.neighbours[at];
    loss += select<i32>(weights[u], 0, sides[u] === far);
    if (isNew && sides[u] === SEPARATOR) lowerKey(u, weights[v]);
  }
  insert(v, loss);
}

/** Moves vertices from the separator to one half, which draws their neighbours out of the other. Keeps the best. */
function pushInto(near: i32, changed: Ints): bool {
  const far = 1 - near;
  const limit = <i32>(LARGEST_SHARE * <f64>(totals[0] + totals[1] + totals[SEPARATOR]));
  const patience = min(PATIENCE, 3 * memberCount);
  for (let k = 0; k < memberCount; k++) enqueue(members[k], far, false);
  let changes = 0;
  let kept = 0;
  for (let idle = 0, best = cost(); heapSize > 0 && idle < patience; idle++) {
    const v = takeFirst();
    if (totals[near] + graph.weights[v] > limit) break;
    place(v, near);
    changed[changes++] = v;
    for (let at = graph.starts[v], end = graph.starts[v + 1]; at < end; at++) {
      const u = graph.neighbours[at];
      if (sides[u] !== far) continue;
      place(u, SEPARATOR);
      changed[changes++] = u;
      members[memberCount++] = u;
      enqueue(u, far, true);
    }
    if (cost() >= best) continue;
    best = cost();
    kept = changes;
    idle = 0;
  }
  clearHeap();
  for (let k = changes - 1; k >= kept; k--) place(changed[k], sides[changed[k]] === near ? SEPARATOR : far);
  const listed = memberCount;
  memberCount = 0;
  for (let k = 0; k < listed; k++) if (sides[members[k]] === SEPARATOR) members[memberCount++] = members[k];
  return kept > 0;
}

/** Improves the side of each vertex in place, and gives the cost of the cut. `work` has 6n + 3 integers. */
export function improveCut(graphAt: usize, sidesAt: usize, work: usize): f64 {
  graph = changetype<Graph>(graphAt);
  sides = ints(sidesAt);
  const n = graph.order;
  totals = ints(work).reset(3, 0);
  members = totals.from(3);
  memberCount = 0;
  startHeap(n, members.from(n));
  for (let v = 0; v < n; v++) {
    totals[sides[v]] += graph.weights[v];
    if (sides[v] === SEPARATOR) members[memberCount++] = v;
  }
  for (let pass = 0, idle = 0, lighter = <i32>(totals[0] >= totals[1]); pass < MOST_PASSES && idle < 2; pass++)
    idle = pushInto((lighter + pass) & 1, members.from(4 * n)) ? 0 : idle + 1;
  return cost();
}

/** Grows half 0 breadth first from a vertex. Its frontier is the separator. `work` has n integers. */
export function growCut(graphAt: usize, total: i32, seed: i32, sidesAt: usize, work: usize): void {
  const own = changetype<Graph>(graphAt);
  const marks = ints(sidesAt);
  const queue = ints(work);
  for (let v = 0; v < own.order; v++) marks[v] = 1;
  for (let head = 0, tail = 0, inside = 0, outside = total; inside < outside; head++) {
    if (head === tail) {
      while (marks[seed] !== 1) seed = (seed + 1) % own.order;
      queue[tail++] = seed;
      outside -= own.weights[seed];
    }
    const v = queue[head];
    marks[v] = 0;
    inside += own.weights[v];
    for (let at = own.starts[v]; at < own.starts[v + 1]; at++) {
      const u = own.neighbours[at];
      if (marks[u] !== 1) continue;
      marks[u] = SEPARATOR;
      outside -= own.weights[u];
      queue[tail++] = u;
    }
  }
}

/** to[k] ← from[order[k]] */
export function gatherInts(n: i32, to: usize, from: usize, order: usize): void {
  for (let k = 0; k < n; k++) ints(to)[k] = ints(from)[ints(order)[k]];
}
