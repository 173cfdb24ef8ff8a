// Approximate minimum degree on a quotient graph: Amestoy, Davis and Duff, "An approximate minimum degree ordering
// algorithm", SIAM J. Matrix Anal. Appl. 17 (1996). An eliminated variable becomes an element, which stands for the
// clique of its neighbours. Held vertices count in degrees but are never eliminated.
import { Ints, ints } from './factor/arrays';

const NONE = -1;
/** In `previous`, marks a held vertex. */
const HELD = -2;

@unmanaged
class Vertex {
  /** Its list: for a variable `elements` elements and then variables, and for an element its variables. */
  start: i32;
  length: i32;
  elements: i32;
  /** The vertices that a variable stands for. It is negated within the new element, and 0 once gone. */
  weight: i32;
  degree: i32;
  /** For an element, `clock` plus its weight outside the new element. It is 0 once absorbed. */
  outside: i32;
  /** Links among the variables of one degree. Within the new element: the hash chain, and the hash. */
  next: i32;
  previous: i32;
}

let count = 0;
let totalWeight = 0;
let vertices: usize = 0;
let lists = ints(0);
let capacity = 0;
let used = 0;
let firstOfDegree = ints(0);
let firstOfHash = ints(0);
let hashMask = 0;
/** Rings of the vertices merged into each variable. */
let merged = ints(0);
let order = ints(0);
let placed = 0;
/** The weight of the variables left, with and without the held ones. */
let remaining = 0;
let eligible = 0;
let lowest = 0;
let clock = 0;
let largestElement = 0;
/** The flops of the factor so far, and the entries of lists that the ordering has read. */
let flops: f64 = 0;
let scans: f64 = 0;

function vertex(i: i32): Vertex {
  return changetype<Vertex>(vertices + <usize>i * offsetof<Vertex>());
}

function link(i: i32, v: Vertex): void {
  const first = firstOfDegree[v.degree];
  if (first !== NONE) vertex(first).previous = i;
  v.next = first;
  v.previous = NONE;
  firstOfDegree[v.degree] = i;
  lowest = min(lowest, v.degree);
}

function unlink(v: Vertex): void {
  if (v.next !== NONE) vertex(v.next).previous = v.previous;
  if (v.previous === NONE) firstOfDegree[v.degree] = v.next;
  else vertex(v.previous).next = v.next;
}

function place(i: i32, weight: i32): void {
  let member = i;
  do {
    order[placed++] = member;
    member = merged[member];
  } while (member !== i);
  remaining -= weight;
  eligible -= weight;
}

/** Moves the live lists together. Each is found by a negative tag that stands in for its first entry. */
function compact(): void {
  for (let i = 0; i < count; i++) {
    const v = vertex(i);
    if (v.length === 0) continue;
    const start = v.start;
    v.start = lists[start];
    lists[start] = ~i;
  }
  let to = 0;
  for (let from = 0; from < used; from++) {
    if (lists[from] >= 0) continue;
    const v = vertex(~lists[from]);
    lists[to] = v.start;
    v.start = to;
    for (let k = 1; k < v.length; k++) lists[to + k] = lists[from + k];
    to += v.length;
    from += v.length - 1;
  }
  used = to;
}

/** Makes the pivot's list the union of its variables and those of its elements, and its degree their weight. */
function formElement(pivot: Vertex): void {
  if (used + pivot.degree > capacity) compact();
  const all = lists;
  const start = pivot.elements === 0 ? pivot.start : used;
  let end = start;
  let total = 0;
  for (let k = 0; k <= pivot.elements; k++) {
    const own = k === pivot.elements;
    const source = own ? pivot : vertex(all[pivot.start + k]);
    for (let p = source.start + (own ? k : 0), last = source.start + source.length; p < last; p++) {
      const v = vertex(all[p]);
      if (v.weight <= 0) continue;
      total += v.weight;
      v.weight = -v.weight;
      all[end++] = all[p];
      if (v.previous !== HELD) unlink(v);
    }
    source.outside = 0;
    source.length = 0;
  }
  used = max(used, end);
  pivot.start = start;
  pivot.length = end - start;
  pivot.degree = total;
}

function weighOutsides(members: Ints, length: i32): void {
  const now = clock;
  for (let k = 0; k < length; k++) {
    const v = vertex(members[k]);
    const list = lists.from(v.start);
    for (let p = 0, last = v.elements, weight = v.weight; p < last; p++) {
      const element = vertex(list[p]);
      const outside = element.outside;
      if (outside !== 0) element.outside = (outside >= now ? outside : element.degree + now) + weight;
    }
  }
}

/** Prunes a member's list, bounds its degree outside the new element p, and hashes it. */
function updateMember(i: i32, p: i32): void {
  const v = vertex(i);
  const list = lists.from(v.start);
  let kept = 0;
  let degree = 0;
  let hash = 0;
  scans += <f64>v.length;
  for (let k = 0, last = v.elements; k < last; k++) {
    const e = list[k];
    const element = vertex(e);
    if (element.outside > clock) {
      degree = min(totalWeight, degree + element.outside - clock);
      hash += e;
      list[kept++] = e;
    } else {
      element.outside = 0;
      element.length = 0;
    }
  }
  const elements = kept;
  for (let k = v.elements, last = v.length; k < last; k++) {
    const j = list[k];
    const weight = vertex(j).weight;
    degree += max(weight, 0);
    hash += weight > 0 ? j : 0;
    list[kept] = j;
    kept += <i32>(weight > 0);
  }
  if (kept === 0 && v.previous !== HELD) {
    // It has no neighbour outside the new element, so it goes with the pivot at no cost.
    vertex(p).degree += v.weight;
    place(i, -v.weight);
    v.weight = 0;
    v.length = 0;
    return;
  }
  // The pivot or one of its elements was pruned, so there is room.
  list[kept] = list[elements];
  list[elements] = list[0];
  list[0] = p;
  v.length = kept + 1;
  v.elements = elements + 1;
  v.degree = min(v.degree, degree);
  if (v.previous === HELD) return;
  v.previous = hash & hashMask;
  v.next = firstOfHash[v.previous];
  firstOfHash[v.previous] = i;
}

function hasMarkedList(v: Vertex): bool {
  for (let k = 1; k < v.length; k++) if (vertex(lists[v.start + k]).outside !== clock) return false;
  return true;
}

/** Merges the variables of one hash chain that have the same list. */
function mergeTwins(first: i32): void {
  for (let i = first; i !== NONE && vertex(i).next !== NONE; i = vertex(i).next) {
    const v = vertex(i);
    for (let k = 1; k < v.length; k++) vertex(lists[v.start + k]).outside = clock;
    for (let before = v, j = v.next; j !== NONE; j = before.next) {
      const twin = vertex(j);
      if (twin.length !== v.length || twin.elements !== v.elements || !hasMarkedList(twin)) {
        before = twin;
        continue;
      }
      v.weight += twin.weight;
      twin.weight = 0;
      twin.length = 0;
      before.next = twin.next;
      const after = merged[i];
      merged[i] = merged[j];
      merged[j] = after;
    }
    clock++;
  }
}

function eliminate(p: i32): void {
  const pivot = vertex(p);
  const before = remaining;
  unlink(pivot);
  place(p, pivot.weight);
  pivot.weight = 0;
  formElement(pivot);
  const members = lists.from(pivot.start);
  const length = pivot.length;
  largestElement = max(largestElement, pivot.degree);
  weighOutsides(members, length);
  for (let k = 0; k < length; k++) updateMember(members[k], p);
  clock += largestElement + 1;
  for (let k = 0; k < length; k++) {
    const v = vertex(members[k]);
    if (v.weight === 0 || v.previous === HELD) continue;
    const first = firstOfHash[v.previous];
    firstOfHash[v.previous] = NONE;
    if (first !== NONE && vertex(first).next !== NONE) mergeTwins(first);
  }
  let kept = 0;
  for (let k = 0; k < length; k++) {
    const i = members[k];
    const v = vertex(i);
    if (v.weight === 0) continue;
    v.weight = -v.weight;
    v.degree = min(v.degree + pivot.degree, remaining) - v.weight;
    if (v.previous !== HELD) link(i, v);
    members[kept++] = i;
  }
  pivot.length = kept;
  pivot.outside = 1;
  flops += <f64>(before - remaining) * <f64>pivot.degree * <f64>(pivot.degree + before - remaining);
  if (clock < 1 << 30) return;
  for (let i = 0; i < count; i++) vertex(i).outside = min(vertex(i).outside, 1);
  clock = 2;
}

/**
 * Begins to order a graph of n vertices, which weigh `total`, into `result`. Vertices with held[i] ≠ 0 are left out of
 * it, and those with more than `denseDegree` neighbours come last. `work` has `words` integers: at least
 * 11n + 2·total + 1 and the graph's entries.
 */
export function startMinimumDegree(
  n: i32,
  total: i32,
  startsAt: usize,
  neighbours: usize,
  weightsAt: usize,
  heldAt: usize,
  denseDegree: i32,
  result: usize,
  work: usize,
  words: i32,
): void {
  const starts = ints(startsAt);
  const weights = ints(weightsAt);
  const held = ints(heldAt);
  count = n;
  totalWeight = total;
  vertices = work;
  firstOfDegree = ints(work + <usize>n * offsetof<Vertex>()).reset(total + 1 + n, NONE);
  firstOfHash = firstOfDegree.from(total + 1);
  // A small table stays in cache, and only the members of one element are ever in it.
  hashMask = min(4096, 1 << (31 - clz(n | 1))) - 1;
  merged = firstOfHash.from(n);
  lists = merged.from(n);
  capacity = words - 10 * n - total - 1;
  used = starts[n];
  memory.copy(changetype<usize>(lists), neighbours, (<usize>used) << 2);
  order = ints(result);
  placed = remaining = eligible = lowest = largestElement = 0;
  flops = scans = 0;
  clock = 2;
  let last = 0;
  for (let i = 0; i < n; i++) last += <i32>(held[i] === 0);
  for (let i = 0; i < n; i++) {
    const v = vertex(i);
    const length = starts[i + 1] - starts[i];
    const dense = length > denseDegree;
    v.start = starts[i];
    v.length = dense ? 0 : length;
    v.elements = 0;
    v.weight = dense ? 0 : weights[i];
    v.degree = 0;
    for (let k = 0; k < length; k++) v.degree += weights[lists[v.start + k]];
    v.outside = 1;
    v.previous = HELD;
    merged[i] = i;
    remaining += v.weight;
    if (held[i] !== 0) continue;
    eligible += v.weight;
    if (dense) order[--last] = i;
    else link(i, v);
  }
}

/**
 * Eliminates variables for about `slice` scans. Gives 1 if any are left, and otherwise 0. Once the factor must take more
 * than `maxFlops`, or the ordering has taken `maxScans`, it places the rest by their present degrees and gives −1.
 */
export function continueMinimumDegree(slice: f64, maxFlops: f64, maxScans: f64): i32 {
  for (const pause = scans + slice; eligible > 0; ) {
    if (scans > pause) return 1;
    while (firstOfDegree[lowest] === NONE) lowest++;
    const pivot = firstOfDegree[lowest];
    eliminate(pivot);
    // The new element is a clique, which will be eliminated as a dense matrix at best.
    const clique = <f64>vertex(pivot).degree;
    if (eligible === 0 || (flops + (clique * clique * clique) / 3 <= maxFlops && scans <= maxScans)) continue;
    for (; eligible > 0; lowest++) {
      for (let i = firstOfDegree[lowest]; i !== NONE; i = vertex(i).next) place(i, vertex(i).weight);
    }
    return -1;
  }
  return 0;
}
