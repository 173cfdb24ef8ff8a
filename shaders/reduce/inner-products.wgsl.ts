// AᴴB for tall blocks, in two stages: partial sums over chunks of rows, then their total.
import { type Shader, unroll, wgsl } from '../shader.ts';
import { workgroupSum } from './workgroup-sum.wgsl.ts';

/**
 * Reads `a` (p.rows × p.a_cols) and `b` (p.rows × p.b_cols). A workgroup takes p.chunk rows and a tile of the
 * result, and writes entry (i, j) to partials(i + j·p.a_cols, chunk).
 */
export const innerProductsShader = (tileOfA: number, tileOfB: number): Shader => ({
  name: `inner-products ${tileOfA} ${tileOfB}`,
  threads: 64,
  source: (type) => /* wgsl */ `
${workgroupSum(tileOfA * tileOfB, type)}

fn kernel(group: u32, thread: u32) {
  let a_tiles = (p.a_cols + ${tileOfA - 1}u) / ${tileOfA}u;
  let b_tiles = (p.b_cols + ${tileOfB - 1}u) / ${tileOfB}u;
  let first_a = group % a_tiles * ${tileOfA}u;
  let first_b = group / a_tiles % b_tiles * ${tileOfB}u;
  let chunk = group / (a_tiles * b_tiles);
  let end = min(p.rows, (chunk + 1u) * p.chunk);
  // A tile that hangs over the edge repeats the last column, and those sums are dropped.
  ${unroll(tileOfA, (i) => `let a_col${i} = min(first_a + ${i}u, p.a_cols - 1u);`)}
  ${unroll(tileOfB, (j) => `let b_col${j} = min(first_b + ${j}u, p.b_cols - 1u);`)}
  for (var row = chunk * p.chunk + thread; row < end; row += 64u) {
    ${unroll(tileOfA, (i) => `let a${i} = conj(get_a(row, a_col${i}));`)}
    ${unroll(tileOfB, (j) => `let b${j} = get_b(row, b_col${j});`)}
    ${unroll(tileOfA * tileOfB, (s) => `sums[${s}] = mul_add(sums[${s}], a${s % tileOfA}, b${Math.floor(s / tileOfA)});`)}
  }
  let total = workgroup_sum(thread);
  let i = first_a + thread % ${tileOfA}u;
  let j = first_b + thread / ${tileOfA}u;
  if (thread < ${tileOfA * tileOfB}u && i < p.a_cols && j < p.b_cols) { set_partials(i + j * p.a_cols, chunk, total); }
}`,
});

/** c ← alpha·(sum of p.chunks partials) + beta·c, for p.rows × p.cols entries. With teams, p.team threads share each. */
export const totalPartialsShader = (hasTeams: boolean): Shader => ({
  name: `total-partials ${hasTeams}`,
  threads: 64,
  source: () => wgsl`
var<workgroup> shares: array<T, 64>;

fn kernel(group: u32, thread: u32) {
  // Neighbouring threads take neighbouring entries.
  let width = 64u / p.team;
  let entry = group * width + thread % width;
  let is_inside = entry < p.rows * p.cols;
  var total = T();
  for (var chunk = thread / width; chunk < p.chunks && is_inside; chunk += p.team) { total = add(total, get_partials(entry, chunk)); }
#if ${hasTeams}
  shares[thread] = total;
  workgroupBarrier();
  for (var other = thread + width; other < 64u && thread < width; other += width) { total = add(total, shares[other]); }
#endif
  if (!is_inside || thread >= width) { return; }
  total = scale(get_alpha(), total);
  let i = entry % p.rows;
  let j = entry / p.rows;
  if (r_head(get_beta()) != 0.0) { total = add(total, scale(get_beta(), get_c(i, j))); }
  set_c(i, j, total);
}`,
});
