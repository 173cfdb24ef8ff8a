// The graph that is ordered. Unknowns with the same neighbours, such as the displacements of one point of a solid, become
// one node: Ashcraft, "Compressed graphs and the minimum degree algorithm", SIAM J. Sci. Comput. 16 (1995).
import { Ints, ints } from './factor/arrays';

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

/** Whether the neighbours u < v, whose sorted lists are equally long, have all their other neighbours in common. */
function areTwins(starts: Ints, neighbours: Ints, u: i32, v: i32): bool {
  for (let p = starts[u], q = starts[v], end = starts[u + 1]; p < end; p++) {
    if (neighbours[p] === v) continue;
    q += <i32>(neighbours[q] === u);
    if (neighbours[p] !== neighbours[q++]) return false;
  }
  return true;
}

/** Merges twins in place, and gives the number of nodes. `work` has n integers. */
export function mergeIntoNodes(
  n: i32,
  startsAt: usize,
  neighboursAt: usize,
  nodeOfAt: usize,
  weightsAt: usize,
  work: usize,
): i32 {
  const starts = ints(startsAt);
  const neighbours = ints(neighboursAt);
  const nodeOf = ints(nodeOfAt);
  const weights = ints(weightsAt).reset(n, 0);
  // For the first unknown of a node, a sum over it and its neighbours that is not negative. For the others, −1.
  const hashes = ints(work);
  let nodes = 0;
  for (let v = 0; v < n; v++) {
    const first = starts[v];
    const end = starts[v + 1];
    let hash = v * v;
    for (let p = first; p < end; p++) hash += neighbours[p] * neighbours[p];
    hash &= i32.MAX_VALUE;
    let twin = -1;
    for (let p = first; p < end && neighbours[p] < v && twin < 0; p++) {
      const u = neighbours[p];
      if (hashes[u] === hash && starts[u + 1] - starts[u] === end - first && areTwins(starts, neighbours, u, v))
        twin = u;
    }
    hashes[v] = twin < 0 ? hash : -1;
    const node = twin < 0 ? nodes++ : nodeOf[twin];
    nodeOf[v] = node;
    weights[node] += 1;
  }
  if (nodes === n) return n;
  let count = 0;
  for (let v = 0; v < n; v++) {
    if (hashes[v] < 0) continue;
    let p = starts[v];
    starts[nodeOf[v]] = count;
    for (const end = starts[v + 1]; p < end; p++)
      if (hashes[neighbours[p]] >= 0) neighbours[count++] = nodeOf[neighbours[p]];
  }
  starts[nodes] = count;
  return nodes;
}
