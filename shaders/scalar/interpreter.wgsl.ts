// One workgroup that finishes the dot products of a sweep and then runs a scalar stack program.
// p.list holds p.dots entries (partial sums, result, result stride, -), then p.instructions instructions
// (opcode, address or count, lane stride, -). A constant has its two f32 words in the last two places.
import type { Shader } from '../shader.ts';

export interface InstructionSet {
  readonly opcodes: readonly string[];
  readonly stackDepth: number;
  readonly breakdown: number;
}

export const interpreterShader = ({ opcodes, stackDepth, breakdown }: InstructionSet): Shader => ({
  name: 'scalar-interpreter',
  threads: 64,
  source: () => /* wgsl */ `
${opcodes.map((name, code) => `const OP_${name.toUpperCase()} = ${code}u;`).join('\n')}
const LARGEST_QUOTIENT = 1e30f;

var<workgroup> team_sums: array<T, 64>;
var<private> stack: array<T, ${stackDepth}>;

// Each result is summed by a team of p.team threads, in a fixed order.
fn finish_dots(thread: u32) {
  let member = thread % p.team;
  let results = p.dots * p.lanes;
  for (var first = 0u; first < results; first += 64u / p.team) {
    let result = first + thread / p.team;
    let entry = p.list[min(result / p.lanes, p.dots - 1u)];
    let lane = result % p.lanes;
    var sum = T();
    for (var at = member; at < p.partials && result < results; at += p.team) {
      sum = add(sum, get_small(entry.x + lane * p.partials + at, 0u));
    }
    team_sums[thread] = sum;
    workgroupBarrier();
    if (member == 0u && result < results) {
      for (var other = 1u; other < p.team; other++) { sum = add(sum, team_sums[thread + other]); }
      set_small(entry.y + lane * entry.z, 0u, sum);
    }
    workgroupBarrier();
  }
}

fn truth(condition: bool) -> T { return from_real(r_from(select(0.0, 1.0, condition))); }
fn is_true(a: T) -> bool { return r_head(re(a)) != 0.0; }
fn can_divide(a: T, b: T) -> bool { return magnitude(b) > 1e-37 && magnitude(a) / LARGEST_QUOTIENT <= magnitude(b); }

fn unary(opcode: u32, a: T) -> T {
  switch (opcode) {
    case OP_NEG: { return -a; }
    case OP_CONJ: { return conj(a); }
    case OP_REAL: { return from_real(re(a)); }
    case OP_IMAG: { return from_real(im(a)); }
    case OP_ABS: { return from_real(modulus(a)); }
    default: { return from_real(r_sqrt(re(a))); }
  }
}

fn binary(opcode: u32, a: T, b: T) -> T {
  switch (opcode) {
    case OP_ADD, OP_SUB: { return add(a, select(b, -b, opcode == OP_SUB)); }
    case OP_MUL: { return mul(a, b); }
    case OP_DIV, OP_RATIO: {
      if (can_divide(a, b)) { return divide(a, b); }
      return T();
    }
    case OP_MIN: { return from_real(r_min(re(a), re(b))); }
    case OP_MAX: { return from_real(r_max(re(a), re(b))); }
    case OP_LESS: { return truth(r_less(re(a), re(b))); }
    case OP_HYPOT: { return from_real(r_hypot(re(a), re(b))); }
    default: { return make(re(a), re(b)); }
  }
}

// Gives the stop code that the program raises, or 0.
fn interpret() -> u32 {
  var statement = 0u;
  var lanes = 0u;
  var lane = 0u;
  var top = 0u;
  var all_hold = true;
  for (var at = p.dots; at < p.dots + p.instructions; at++) {
    let word = p.list[at];
    let opcode = word.x;
    if (opcode == OP_BEGIN) {
      statement = at;
      lanes = word.y;
      lane = 0u;
      all_hold = true;
    } else if (opcode == OP_STORE || opcode == OP_STOP) {
      let value = stack[0];
      top = 0u;
      all_hold = all_hold && is_true(value);
      if (opcode == OP_STORE) {
        if (!(r_is_finite(re(value)) && r_is_finite(im(value)))) { return ${breakdown}u; }
        set_small(word.y + lane * word.z, 0u, value);
      }
      lane++;
      if (lane < lanes) { at = statement; } else if (opcode == OP_STOP && all_hold) { return word.y; }
    } else if (opcode == OP_CONSTANT) {
      stack[top] = from_real(r_from_pair(bitcast<f32>(word.z), bitcast<f32>(word.w)));
      top++;
    } else if (opcode == OP_LOAD) {
      stack[top] = get_small(word.y + lane * word.z, 0u);
      top++;
    } else if (opcode == OP_SELECT) {
      top -= 2u;
      stack[top - 1u] = select(stack[top + 1u], stack[top], is_true(stack[top - 1u]));
    } else if (opcode < OP_ADD) {
      stack[top - 1u] = unary(opcode, stack[top - 1u]);
    } else {
      top--;
      if (opcode == OP_DIV && !can_divide(stack[top - 1u], stack[top])) { return ${breakdown}u; }
      stack[top - 1u] = binary(opcode, stack[top - 1u], stack[top]);
    }
  }
  return 0u;
}

fn kernel(group: u32, thread: u32) {
  finish_dots(thread);
  storageBarrier();
  if (thread != 0u) { return; }
  let code = interpret();
  if (code != 0u && p.heeds_stop != 0u) {
    set_small(0u, 0u, from_real(r_from(f32(code))));
    set_small(1u, 0u, from_real(r_from(f32(p.serial))));
  }
}`,
});
