/** A binary heap of the whole numbers below a bound, whose keys can change. */
export class MinHeap {
  size = 0;
  private readonly items: Int32Array;
  private readonly keys: Float64Array;
  /** The place of each item, or −1. */
  private readonly places: Int32Array;

  constructor(bound: number) {
    this.items = new Int32Array(bound);
    this.keys = new Float64Array(bound);
    this.places = new Int32Array(bound).fill(-1);
  }

  /** The item with the least key. */
  get first(): number {
    return this.items[0];
  }

  /** Adds an item, or changes its key. */
  set(item: number, key: number): void {
    this.settle(this.places[item] < 0 ? this.size++ : this.places[item], item, key);
  }

  /** Removes an item if it is there. */
  remove(item: number): void {
    const place = this.places[item];
    if (place < 0) return;
    this.places[item] = -1;
    if (place < --this.size) this.settle(place, this.items[this.size], this.keys[this.size]);
  }

  clear(): void {
    while (this.size > 0) this.places[this.items[--this.size]] = -1;
  }

  /** Moves a hole up or down until the item can fill it. */
  private settle(start: number, item: number, key: number): void {
    const { keys, size } = this;
    let hole = start;
    while (hole > 0 && keys[(hole - 1) >> 1] > key) hole = this.fill(hole, (hole - 1) >> 1);
    for (let child = 2 * hole + 1; child < size; child = 2 * hole + 1) {
      if (child + 1 < size && keys[child + 1] < keys[child]) child++;
      if (keys[child] >= key) break;
      hole = this.fill(hole, child);
    }
    this.items[hole] = item;
    keys[hole] = key;
    this.places[item] = hole;
  }

  private fill(hole: number, from: number): number {
    this.items[hole] = this.items[from];
    this.keys[hole] = this.keys[from];
    this.places[this.items[hole]] = hole;
    return from;
  }
}
