// A binary heap of vertices, whose keys can change.
import { Ints, ints } from '../factor/arrays';

export let heapSize = 0;
let items = ints(0);
let keys = ints(0);
/** The place of each vertex that is in the heap. */
let places = ints(0);

/** `work` has 3n integers. */
export function startHeap(n: i32, work: Ints): void {
  heapSize = 0;
  places = work;
  items = work.from(n);
  keys = items.from(n);
}

function fill(hole: i32, item: i32, key: i32): void {
  items[hole] = item;
  keys[hole] = key;
  places[item] = hole;
}

/** Moves a hole up or down until the item can fill it. */
function settle(hole: i32, item: i32, key: i32): void {
  for (let parent = (hole - 1) >> 1; hole > 0 && keys[parent] > key; parent = (hole - 1) >> 1) {
    fill(hole, items[parent], keys[parent]);
    hole = parent;
  }
  for (let child = 2 * hole + 1; child < heapSize; child = 2 * hole + 1) {
    child += <i32>(child + 1 < heapSize && keys[child + 1] < keys[child]);
    if (keys[child] >= key) break;
    fill(hole, items[child], keys[child]);
    hole = child;
  }
  fill(hole, item, key);
}

export function insert(item: i32, key: i32): void {
  settle(heapSize++, item, key);
}

export function lowerKey(item: i32, amount: i32): void {
  settle(places[item], item, keys[places[item]] - amount);
}

/** Removes the vertex with the least key. */
export function takeFirst(): i32 {
  const first = items[0];
  heapSize--;
  settle(0, items[heapSize], keys[heapSize]);
  return first;
}

export function clearHeap(): void {
  heapSize = 0;
}
