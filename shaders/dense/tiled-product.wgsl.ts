// c ← alpha·op(a)·op(b) + beta·c for large matrices. A workgroup of 8×8 threads makes one square of c, and each
// thread keeps tile×tile of its sums in registers. Panels of both factors pass through workgroup memory, so an
// entry is read from storage once for every 8·tile products.
import { type Shader, unroll } from '../shader.ts';

/** The depth of a panel. Two panels of 64 f32 lines, or of 16 complex double-float ones, take 8 KiB. */
const DEPTH = 16;

/**
 * Fills `panel_NAME` with lines `first…` and depths `start…` of a factor, and zeros past its edges. `linesAreRows`
 * tells which index is contiguous in storage, so that neighbouring threads read neighbouring entries.
 */
const stagePanel = (
  name: string,
  side: number,
  lines: string,
  linesAreRows: boolean,
  adjoint: boolean,
): string => /* wgsl */ `
var<workgroup> panel_${name}: array<T, ${side * DEPTH}>;

fn stage_${name}(thread: u32, first: u32, start: u32) {
  for (var at = thread; at < ${side * DEPTH}u; at += 64u) {
    let line = ${linesAreRows ? `at % ${side}u` : `at / ${DEPTH}u`};
    let k = ${linesAreRows ? `at / ${side}u` : `at % ${DEPTH}u`};
    let place = min(vec2u(first + line, start + k), vec2u(${lines}, p.depth) - 1u);
    let entry = ${adjoint ? 'conj' : ''}(get_${name}(${linesAreRows ? 'place.x, place.y' : 'place.y, place.x'}));
    panel_${name}[line + k * ${side}u] = select(T(), entry, start + k < p.depth);
  }
}`;

/** `c` is p.rows × p.cols, and the sums have p.depth terms. */
export const tiledProductShader = (tile: number, adjointA: boolean, adjointB: boolean): Shader => ({
  name: `tiled-product ${tile} ${adjointA} ${adjointB}`,
  threads: 64,
  source: () => /* wgsl */ `
${stagePanel('a', 8 * tile, 'p.rows', !adjointA, adjointA)}
${stagePanel('b', 8 * tile, 'p.cols', adjointB, adjointB)}

fn kernel(group: u32, thread: u32) {
  let squares = (p.rows + ${8 * tile - 1}u) / ${8 * tile}u;
  let corner = vec2u(group % squares, group / squares) * ${8 * tile}u;
  // A thread's rows, and its columns, lie 8 apart.
  let own = vec2u(thread % 8u, thread / 8u);
  ${unroll(tile * tile, (s) => `var sum${s} = T();`)}
  for (var start = 0u; start < p.depth; start += ${DEPTH}u) {
    stage_a(thread, corner.x, start);
    stage_b(thread, corner.y, start);
    workgroupBarrier();
    for (var k = 0u; k < min(${DEPTH}u, p.depth - start); k++) {
      ${unroll(tile, (i) => `let a${i} = panel_a[own.x + ${8 * i}u + k * ${8 * tile}u];`)}
      ${unroll(tile, (j) => `let b${j} = panel_b[own.y + ${8 * j}u + k * ${8 * tile}u];`)}
      ${unroll(tile * tile, (s) => `sum${s} = mul_add(sum${s}, a${s % tile}, b${Math.floor(s / tile)});`)}
    }
    workgroupBarrier();
  }
  var sums = array(${unroll(tile * tile, (s) => `sum${s},`)});
  for (var s = 0u; s < ${tile * tile}u + p.zero; s++) {
    let at = corner + own + 8u * vec2u(s % ${tile}u, s / ${tile}u);
    if (at.x >= p.rows || at.y >= p.cols) { continue; }
    var value = scale(get_alpha(), sums[s]);
    if (r_head(get_beta()) != 0.0) { value = add(value, scale(get_beta(), get_c(at.x, at.y))); }
    set_c(at.x, at.y, value);
  }
}`,
});
