// Real sparse matrices in slices of rows that share one loop, so that SIMD lanes are full and few branches are missed.
// Kreutzer, Hager, Wellein, Fehske and Bishop, "A unified sparse matrix data format", SIAM J. Sci. Comput. 36 (2014).
//
// A band of 256 rows is a run of slices, ended by a header of kind END. Each slice is a header and some steps.
//   DIAGONAL  Eight neighbouring rows whose entries lie on few diagonals, as on a grid. A step is eight values, and
//             reads eight neighbours of x. The steps' byte offsets into x come first.
//   BLOCK     Three neighbouring rows with the same columns, as at a node of a solid. A step is two values of each
//             row, which share two entries of x. The steps' pairs of offsets come first.
//   GATHERED  Four rows of nearly equal length. A step is four offsets and four values.
//   LONG      The same steps, with all four lanes on one row.
//
// A band whose values are all exact in f32, as those of graphs, stencils and Float32 data are, holds them so.

export const BAND = 256;
export const END = 0;
export const DIAGONAL = 1;
export const GATHERED = 2;
export const LONG = 3;
export const BLOCK = 4;
export const HEADER_BYTES: usize = 16;

@unmanaged
export class Header {
  kind: i32;
  steps: i32;
  /** The slice's rows within the band, a byte each. */
  rows: u32;
  isNarrow: bool;
}

export function isEnd(slice: usize): bool {
  return changetype<Header>(slice).kind === END;
}

export function offsetBytes(steps: i32): usize {
  return (<usize>((steps + 3) & ~3)) << 2;
}

/** The address of the entry of a band's vector that belongs to a lane. */
export function rowOf(vector: usize, rows: usize, lane: usize): usize {
  return vector + ((<usize>load<u8>(rows + lane)) << 3);
}

/** Pair k of the values, which are held as V. */
export function pairAt<V>(values: usize, k: usize): v128 {
  if (sizeof<V>() === 4) return f64x2.promote_low_f32x4(v128.load64_zero(values + 8 * k));
  return v128.load(values + 16 * k);
}
