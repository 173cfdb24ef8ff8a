// The sparse product with one thread to a row, as a function that a sweep calls before its other steps.
// Rows come in slices of 2^p.slice_bits, whose entries are interleaved so that neighbouring threads read neighbouring
// words. Slices of one row are plain CSR. `structure` holds the slices' starts and, from p.first_index, the columns.
import { unroll } from '../shader.ts';

/**
 * Declares `row_product`, which leaves row `row` of A·x in `products`, for `width` columns from `first` with one
 * pass over the row. It gives false for a long row, which long-rows.wgsl.ts has already done.
 */
export const shortRowProduct = (width: number): string => /* wgsl */ `
var<private> products: array<T, ${width}>;

fn row_product(row: u32, first: u32) -> bool {
  let height = 1u << p.slice_bits;
  let slice = (p.first_row + row) >> p.slice_bits;
  let start = get_structure(slice);
  let end = get_structure(slice + 1u);
  let is_short = end - start <= p.longest_short_row * height;
  ${unroll(width, (j) => `var sum${j} = T(); let col${j} = min(first + ${j}u, p.cols - 1u);`)}
  for (var at = start + ((p.first_row + row) & (height - 1u)); at < select(start, end, is_short); at += height) {
    let value = get_values(at, 0u);
    let index = get_structure(p.first_index + at);
    ${unroll(width, (j) => `sum${j} = mul_add(sum${j}, value, get_x(index, col${j}));`)}
  }
  ${unroll(width, (j) => `products[${j}] = sum${j};`)}
  return is_short;
}`;
