// The sparse product with one thread to a row, as a function that a sweep calls before its other steps.
// Rows come in slices of 2^p.slice_bits, whose entries are interleaved so that neighbouring threads read neighbouring
// words. Slices of one row are plain CSR. `structure` holds the slices' starts and, from p.first_index, the columns.
// Where rows are uneven the slices are jagged: they have no padding, and a mask for each level tells which rows reach it.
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
  let lane = (p.first_row + row) & (height - 1u);
  var level = get_structure(slice);
  let end = get_structure(slice + 1u);
  var is_short = end - level <= p.longest_short_row * height;
  var masks = p.first_mask;
  if (p.first_mask != 0u) {
    masks += get_structure(p.first_mask + slice);
    is_short = ((get_structure(masks) >> lane) & 1u) != 0u;
  }
  ${unroll(width, (j) => `var sum${j} = T(); let col${j} = min(first + ${j}u, p.cols - 1u);`)}
  while (is_short && level < end) {
    var at = level + lane;
    if (p.first_mask == 0u) { level += height; } else {
      masks++;
      let mask = get_structure(masks);
      if (((mask >> lane) & 1u) == 0u) { break; }
      at = level + countOneBits(mask & ((1u << lane) - 1u));
      level += countOneBits(mask);
    }
    let value = get_values(at, 0u);
    let index = get_structure(p.first_index + at);
    ${unroll(width, (j) => `sum${j} = mul_add(sum${j}, value, get_x(index, col${j}));`)}
  }
  ${unroll(width, (j) => `products[${j}] = sum${j};`)}
  return is_short;
}`;
