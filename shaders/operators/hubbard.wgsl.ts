// (I⊗A↑ + A↓⊗I + D)·x. The layout of `structure` and `values` is that of src/kernels/hubbard/.
import { rowsShader } from './rows.wgsl.ts';

const code = /* wgsl */ `
fn add_hops(start: T, row: u32, base: u32, step: u32) -> T {
  var sum = start;
  for (var at = get_structure(row); at < get_structure(row + 1u); at++) {
    sum = add(sum, scale(re(get_values(at, 0u)), x(base + step * get_structure(p.targets + at))));
  }
  return sum;
}

fn hubbard_row(i: u32) -> T {
  let up = i % p.up_states;
  let down = i / p.up_states;
  var energy = R();
  for (var k = 0u; k < p.electrons; k++) {
    let site = get_structure(p.occupied + up * p.electrons + k);
    energy = r_add(energy, re(get_values(p.fields + down * p.sites + site, 0u)));
  }
  return add_hops(add_hops(scale(energy, x(i)), up, i - up, 1u), p.up_states + down, up, p.up_states);
}`;

export const hubbardShader = /* @__PURE__ */ rowsShader('hubbard', code, 'hubbard_row');
