import type { Block, Table } from '../../runtime/block.ts';

/**
 * `structure` opens with the row starts of A↑ and then A↓, as one matrix in compressed rows, and `values` with their
 * entries. The other parts start at the offsets here.
 */
export interface HubbardLayout {
  readonly sites: number;
  /** Of spin up. */
  readonly electrons: number;
  readonly upStates: number;
  readonly downStates: number;
  /** In `structure`: the columns of the entries, and the occupied sites of each up state. */
  readonly targets: number;
  readonly occupied: number;
  /** In `values`: for each down state, the energy that an up electron has from it on each site. */
  readonly fields: number;
}

/** Y ← A↑·X + X·A↓ᵀ + D∘X, for each column of x read as an upStates×downStates matrix. D is summed from the fields. */
export interface HubbardArgs {
  readonly y: Block;
  readonly x: Block;
  readonly structure: Table;
  readonly values: Block;
  readonly layout: HubbardLayout;
}
