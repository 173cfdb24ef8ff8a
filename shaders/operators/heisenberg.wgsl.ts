// A Heisenberg model times x. The layout of `structure` and `values` is that of src/kernels/heisenberg/.
import { rowsShader } from './rows.wgsl.ts';

const code = /* wgsl */ `
fn heisenberg_row(i: u32) -> T {
  let mask = get_structure(i);
  var sum = T();
  var energy = R();
  for (var bond = 0u; bond < p.bonds; bond++) {
    let pair = get_structure(p.pairs + bond);
    var own = re(get_values(2u * bond + 1u, 0u));
    if (countOneBits(mask & pair) == 1u) {
      let other = mask ^ pair;
      let low = other & ((1u << p.low_bits) - 1u);
      let number = get_structure(p.lows + low) + get_structure(p.highs + (other >> p.low_bits));
      sum = add(sum, scale(re(get_values(2u * bond, 0u)), x(number)));
      own = -own;
    }
    energy = r_add(energy, own);
  }
  return add(sum, scale(energy, x(i)));
}`;

export const heisenbergShader = /* @__PURE__ */ rowsShader('heisenberg', code, 'heisenberg_row');
