/** Hands out ranges of a linear address space, first fit, and merges neighbours as they come back. */
export class RangeAllocator {
  /** The end of the last range in use. */
  top: number;
  /** Unused ranges below `top`, in order. */
  private readonly gaps: { start: number; size: number }[] = [];
  private readonly sizes = new Map<number, number>();

  constructor(reserved: number) {
    this.top = reserved;
  }

  /** `size` must be positive. */
  take(size: number): number {
    const at = this.gaps.findIndex((gap) => gap.size >= size);
    const start = at < 0 ? this.top : this.gaps[at].start;
    if (at < 0) this.top += size;
    else if (this.gaps[at].size === size) this.gaps.splice(at, 1);
    else this.gaps[at] = { start: start + size, size: this.gaps[at].size - size };
    this.sizes.set(start, size);
    return start;
  }

  give(start: number): void {
    const gap = { start, size: this.sizes.get(start) ?? 0 };
    this.sizes.delete(start);
    let at = this.gaps.findLastIndex((other) => other.start < start) + 1;
    const [before, after] = [this.gaps[at - 1], this.gaps[at]];
    if (after?.start === start + gap.size) gap.size += this.gaps.splice(at, 1)[0].size;
    if (before && before.start + before.size === start) {
      gap.start = before.start;
      gap.size += this.gaps.splice(--at, 1)[0].size;
    }
    if (gap.start + gap.size === this.top) this.top = gap.start;
    else this.gaps.splice(at, 0, gap);
  }
}
