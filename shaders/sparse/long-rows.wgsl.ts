// The sparse product for a list of long rows, with a team of threads to each, so that reads are coalesced and one
// dense row does not hold up its neighbours. The list is in `structure`, from p.first_listed: each row's number, start and end.
import { type Shader, unroll } from '../shader.ts';

/** Sets, or with p.accumulate adds to, p.listed rows of `y`, whose row 0 is row p.first_row of the matrix. */
export const longRowsShader = (width: number): Shader => ({
  name: `long-rows ${width}`,
  threads: 64,
  source: () => /* wgsl */ `
var<workgroup> shares: array<T, ${64 * width}>;

fn kernel(group: u32, thread: u32) {
  let tiles = (p.cols + ${width - 1}u) / ${width}u;
  let first = group % tiles * ${width}u;
  let item = (group / tiles * 64u + thread) / p.team;
  let member = thread % p.team;
  let listed = p.first_listed + 3u * min(item, p.listed - 1u);
  let row = get_structure(listed);
  let end = select(0u, get_structure(listed + 2u), item < p.listed);
  ${unroll(width, (j) => `var sum${j} = T(); let col${j} = min(first + ${j}u, p.cols - 1u);`)}
  for (var at = get_structure(listed + 1u) + member; at < end; at += p.team) {
    let value = get_values(at, 0u);
    let index = get_structure(p.first_index + at);
    ${unroll(width, (j) => `sum${j} = mul_add(sum${j}, value, get_x(index, col${j}));`)}
  }
  ${unroll(width, (j) => `shares[thread * ${width}u + ${j}u] = sum${j};`)}
  workgroupBarrier();
  // Member j of the team totals column j.
  if (item >= p.listed || member >= min(${width}u, p.cols - first)) { return; }
  var total = T();
  if (p.accumulate != 0u) { total = get_y(row - p.first_row, first + member); }
  for (var other = thread - member; other < thread - member + p.team; other++) {
    total = add(total, shares[other * ${width}u + member]);
  }
  set_y(row - p.first_row, first + member, total);
}`,
});
