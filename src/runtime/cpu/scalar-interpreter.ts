// Evaluates scalar statements in binary64. It is the reference for shaders/scalar/interpreter.wgsl.ts.
import type { Scalar } from '../block.ts';
import { BREAKDOWN, type Instruction, STACK_DEPTH } from '../scalar-program.ts';
import type { CpuContext } from './context.ts';

/** A quotient past this size is a breakdown. */
const LARGEST_QUOTIENT = 1e290;

const re = new Float64Array(STACK_DEPTH);
const im = new Float64Array(STACK_DEPTH);

const modulus = (at: number): number => (im[at] === 0 ? Math.abs(re[at]) : Math.hypot(re[at], im[at]));

function put(at: number, real: number, imaginary = 0): void {
  re[at] = real;
  im[at] = imaginary;
}

/** Replaces entry a by a/b, or by 0 if that fails. */
function divide(a: number, b: number): boolean {
  const size = modulus(b);
  if (!(modulus(a) / LARGEST_QUOTIENT <= size && size > 0)) {
    put(a, 0);
    return false;
  }
  const [c, s] = [re[b] / size, im[b] / size];
  put(a, (re[a] * c + im[a] * s) / size, (im[a] * c - re[a] * s) / size);
  return true;
}

/** Applies an operator to the entries under `top`, and gives the new top, or −1 for a breakdown. */
function applyOperator(opcode: Instruction['opcode'], top: number): number {
  const a = top - 2;
  const b = top - 1;
  switch (opcode) {
    case 'neg':
      put(b, -re[b], -im[b]);
      return top;
    case 'conj':
      put(b, re[b], -im[b]);
      return top;
    case 'real':
      put(b, re[b]);
      return top;
    case 'imag':
      put(b, im[b]);
      return top;
    case 'abs':
      put(b, modulus(b));
      return top;
    case 'sqrt':
      put(b, Math.sqrt(Math.max(re[b], 0)));
      return top;
    case 'add':
      put(a, re[a] + re[b], im[a] + im[b]);
      return b;
    case 'sub':
      put(a, re[a] - re[b], im[a] - im[b]);
      return b;
    case 'mul':
      put(a, re[a] * re[b] - im[a] * im[b], re[a] * im[b] + im[a] * re[b]);
      return b;
    case 'div':
      return divide(a, b) ? b : -1;
    case 'ratio':
      divide(a, b);
      return b;
    case 'min':
      put(a, Math.min(re[a], re[b]));
      return b;
    case 'max':
      put(a, Math.max(re[a], re[b]));
      return b;
    case 'less':
      put(a, re[a] < re[b] ? 1 : 0);
      return b;
    case 'hypot':
      put(a, Math.hypot(re[a], re[b]));
      return b;
    case 'complex':
      put(a, re[a], re[b]);
      return b;
    default: {
      const chosen = re[a - 1] !== 0 ? a : b;
      put(a - 1, re[chosen], im[chosen]);
      return a;
    }
  }
}

/** Runs one compiled statement, and gives the stop code that it raises, or 0. */
export function runStatement(context: CpuContext, program: readonly Instruction[]): number {
  const { f64 } = context.workspace;
  const indexOf = (scalar: Scalar, lane: number): number => context.address(scalar, 0, scalar.cols > 1 ? lane : 0) / 8;
  const lanes = program[0].value ?? 0;
  const last = program[program.length - 1];
  for (let lane = 0; lane < lanes; lane++) {
    let top = 0;
    for (let at = 1; at < program.length - 1; at++) {
      const { opcode, scalar, value } = program[at];
      if (scalar) {
        const index = indexOf(scalar, lane);
        put(top++, f64[index], context.complex ? f64[index + 1] : 0);
      } else if (value !== undefined) put(top++, value);
      else top = applyOperator(opcode, top);
      if (top < 0) return BREAKDOWN;
      if (!context.complex) im[top - 1] = 0;
    }
    if (!last.scalar) {
      if (re[0] === 0) return 0;
      continue;
    }
    if (!Number.isFinite(re[0] + im[0])) return BREAKDOWN;
    const index = indexOf(last.scalar, lane);
    f64[index] = re[0];
    if (context.complex) f64[index + 1] = im[0];
  }
  return last.value ?? 0;
}
