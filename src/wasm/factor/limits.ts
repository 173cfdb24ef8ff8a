// Sizes that the symbolic phase and the numerical phase must agree on.

/** A panel of at most this many entries is stored as triplets, which a solve runs through with no branch. */
export const TRIPLET_ENTRIES = 40;

/** A front's memory begins with room to pack this many real rows of a panel, which stay in the second cache level. */
export const PACKED_ROWS = 128;
export const PACKING_BYTES = 140_000;

/** The pivots of one panel: more make the update faster, and the search for pivots slower. */
export function panelWidth(size: i32): i32 {
  return size < 400 ? 32 : 64;
}

/** The entries below the diagonal in the first `pivots` columns of a front. */
export function trapezoid(pivots: i32, size: i32): f64 {
  return <f64>pivots * (<f64>size - 0.5 * <f64>(pivots + 1));
}
