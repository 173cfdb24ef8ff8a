// One kernel for sweeps of any shape, which interprets their steps row by row. It serves where a kernel of the sweep's
// own would take longer to compile than it saves. An entry of p.list is (opcode, buffer, offset, column stride).
import { workgroupSum } from '../reduce/workgroup-sum.wgsl.ts';
import { type Shader, unroll } from '../shader.ts';
import { shortRowProduct } from '../sparse/short-rows.wgsl.ts';

/** Besides the small blocks, which are buffer 0. The input of a product lies in buffer 1. */
export const GENERAL_BUFFERS = 5;

/** A value is loaded and multiplied, and then joins the running sum of an update, or the next dot product. */
export const ROW_OPCODES = {
  load: 0,
  times: 1,
  timesScalar: 2,
  /** Its two f32 words take the last two places. */
  timesConstant: 3,
  negate: 4,
  conjugate: 5,
  add: 6,
  dot: 7,
  store: 8,
  /** Stores the row of the product, unless that is a long one, which is there already. */
  storeProduct: 9,
} as const;

/** A workgroup takes p.chunk rows of one column, and leaves its p.dots sums as a sweep's own kernel does. */
export const generalSweepShader: Shader = {
  name: 'general-sweep',
  threads: 64,
  source: (type) => /* wgsl */ `
${Object.entries(ROW_OPCODES)
  .map(([name, code]) => `const OP_${name} = ${code}u;`)
  .join('\n')}
${shortRowProduct(1)}
${workgroupSum(6, type)}

fn get_x(i: u32, j: u32) -> T { return get_b1(p.x_offset + i + j * p.x_stride, 0u); }

fn load(buffer: u32, at: u32) -> T {
  switch (buffer) {
    ${unroll(GENERAL_BUFFERS, (b) => `case ${b + 1}u: { return get_b${b + 1}(at, 0u); }`)}
    default: { return get_b0(at, 0u); }
  }
}

fn store(buffer: u32, at: u32, value: T) {
  switch (buffer) {
    ${unroll(GENERAL_BUFFERS, (b) => `case ${b + 1}u: { set_b${b + 1}(at, 0u, value); }`)}
    default: { set_b0(at, 0u, value); }
  }
}

fn interpret(row: u32, col: u32, has_product: bool) {
  var value = T();
  var sum = T();
  var dot = 0u;
  for (var at = 0u; at < p.instructions; at++) {
    let word = p.list[at];
    let opcode = word.x;
    let place = word.z + col * word.w + select(row, 0u, opcode == OP_timesScalar);
    if (opcode <= OP_timesConstant) {
      var operand = from_real(r_from_pair(bitcast<f32>(word.z), bitcast<f32>(word.w)));
      if (opcode != OP_timesConstant) { operand = load(word.y, place); }
      if (opcode == OP_load) { value = operand; } else { value = mul(operand, value); }
    } else if (opcode == OP_negate) {
      value = -value;
    } else if (opcode == OP_conjugate) {
      value = conj(value);
    } else if (opcode == OP_add) {
      sum = add(sum, value);
    } else if (opcode == OP_dot) {
      sums[dot] = add(sums[dot], value);
      dot++;
    } else if (opcode == OP_store || has_product) {
      store(word.y, place, select(products[0], sum, opcode == OP_store));
      sum = T();
    }
  }
}

fn kernel(group: u32, thread: u32) {
  let chunk = group / p.cols;
  let col = group % p.cols;
  let end = min(p.rows, (chunk + 1u) * p.chunk);
  for (var row = chunk * p.chunk + thread; row < end; row += 64u) {
    interpret(row, col, p.multiplies != 0u && row_product(row, col));
  }
  if (p.dots == 0u) { return; }
  let total = workgroup_sum(thread);
  if (thread < p.dots) { set_partials(chunk, thread * p.cols + col, total); }
}`,
};
