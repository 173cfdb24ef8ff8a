// A matrix-free product with one thread for each row.
import type { Shader } from '../shader.ts';

export const ROW_THREADS = 64;

/**
 * `code` defines the function `entry(i: u32) -> T`, which gives row i of the product and reads its input as `x(j)`.
 * It comes first, so that a compiler's line numbers are its own. `name` must tell one code from another.
 */
export const rowsShader = (name: string, code: string, entry: string): Shader => ({
  name: `rows ${entry} ${name}`,
  threads: ROW_THREADS,
  source: () => /* wgsl */ `${code}

var<private> current_column: u32;
fn x(j: u32) -> T { return get_operand(j, current_column); }

fn kernel(group: u32, thread: u32) {
  let row = group / p.cols * ${ROW_THREADS}u + thread;
  if (row >= p.rows) { return; }
  current_column = group % p.cols;
  // The factor is a power of two.
  set_product(row, current_column, ${entry}(p.first_row + row) * r_head(get_product_factor()));
}`,
});
