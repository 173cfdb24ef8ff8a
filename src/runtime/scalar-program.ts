// Turns scalar statements into the stack program that both back ends interpret. One interpreter kernel serves
// every recurrence, so a new solver costs the GPU no shader compilation.
import { invariant } from '../core/errors.ts';
import { Block, type Scalar } from './block.ts';
import { BINARY_OPERATORS, type Expression, UNARY_OPERATORS } from './expression.ts';
import type { Statement } from './operations.ts';

/** `begin` opens a statement; `store` or `stop` closes it. The position in this list is the opcode. */
export const OPCODES = [
  'begin',
  'store',
  'stop',
  'constant',
  'load',
  'select',
  ...UNARY_OPERATORS,
  ...BINARY_OPERATORS,
] as const;
export const STACK_DEPTH = 12;
/** The stop code that a failed division raises. */
export const BREAKDOWN = 1;

export interface Instruction {
  readonly opcode: (typeof OPCODES)[number];
  /** What `load` reads and `store` writes. */
  readonly scalar?: Scalar;
  /** The lanes of `begin`, the value of `constant`, or the code of `stop`. */
  readonly value?: number;
}

/** All instructions have one shape, which keeps the CPU's interpreter fast. */
const instruction = (opcode: Instruction['opcode'], scalar?: Scalar, value?: number): Instruction => ({
  opcode,
  scalar,
  value,
});

function emit(expression: Expression, depth: number, program: Instruction[]): void {
  invariant(depth < STACK_DEPTH, 'a scalar expression is nested too deeply');
  if (typeof expression === 'number') {
    invariant(Number.isFinite(expression), 'a scalar constant is not finite');
    program.push(instruction('constant', undefined, expression));
  } else if (expression instanceof Block) {
    program.push(instruction('load', expression));
  } else {
    expression.operands.forEach((operand, at) => {
      emit(operand, depth + at, program);
    });
    program.push(instruction(expression.operator));
  }
}

export function compileStatement(statement: Statement): Instruction[] {
  const isSet = statement.kind === 'set';
  const begin = { opcode: 'begin' as const, scalar: undefined, value: isSet ? statement.target.cols : 1 };
  const program: Instruction[] = [begin];
  emit(statement.value, 0, program);
  program.push(isSet ? instruction('store', statement.target) : instruction('stop', undefined, statement.code));
  for (const { scalar } of program) {
    if (!scalar) continue;
    if (!isSet && begin.value === 1) begin.value = scalar.cols;
    const hasLanes = scalar.cols === 1 || scalar.cols === begin.value;
    invariant(scalar.storage.small && scalar.rows === 1 && hasLanes, 'an expression needs scalars of equal lanes');
  }
  return program;
}
