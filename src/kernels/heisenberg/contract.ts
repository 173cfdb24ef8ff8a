import type { Block, Table } from '../../runtime/block.ts';

/** A mask is numbered by two tables, of its low `lowBits` bits and of the rest: Lin, Phys. Rev. B 42 (1990). */
export interface SpinLayout {
  readonly bonds: number;
  readonly lowBits: number;
  /** Offsets in `structure`, which opens with the mask of each state: the two tables, and the mask of each bond. */
  readonly lows: number;
  readonly highs: number;
  readonly pairs: number;
}

/** y ← H·x. `values` holds, for each bond, the amplitude of a swap and then the energy of two equal spins. */
export interface HeisenbergArgs {
  readonly y: Block;
  readonly x: Block;
  readonly structure: Table;
  readonly values: Block;
  readonly layout: SpinLayout;
}
