// A chain of small sparse products with one workgroup to a column, so that a barrier takes the place of a dispatch.
// The layout of `structure` is that of src/kernels/layered-product/.
import type { Shader } from '../shader.ts';

/** The most that a device in compatibility mode allows. */
const THREADS = 128;

export const layeredProductShader: Shader = {
  name: 'layered-product',
  threads: THREADS,
  source: () => /* wgsl */ `
fn kernel(group: u32, thread: u32) {
  for (var i = thread; i < p.inputs; i += ${THREADS}u) { set_pool(i, group, get_x(i, group)); }
  let first_index = p.layers + p.rows + 1u;
  var top = p.inputs;
  for (var layer = 0u; layer < p.layers; layer++) {
    storageBarrier();
    let bottom = get_structure(layer);
    for (var row = top + thread; row < bottom; row += ${THREADS}u) {
      var sum = T();
      let end = get_structure(p.layers + row + 1u);
      for (var at = get_structure(p.layers + row); at < end; at++) {
        sum = add(sum, scale(re(get_values(at, 0u)), get_pool(get_structure(first_index + at), group)));
      }
      if (layer + 1u < p.layers) { set_pool(row, group, sum); } else { set_y(row + p.outputs - p.rows, group, sum); }
    }
    top = bottom;
  }
}`,
};
