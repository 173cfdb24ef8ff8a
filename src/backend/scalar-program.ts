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

function emit(expression: Expression, depth: number, program: Instruction[]): void {
  invariant(depth < STACK_DEPTH, 'a scalar expression is nested too deeply');
  if (typeof expression === 'number') {
    invariant(Number.isFinite(expression), 'a scalar constant is not finite');
    program.push({ opcode: 'constant', value: expression });
  } else if (expression instanceof Block) {
    program.push({ opcode: 'load', scalar: expression });
  } else {
    expression.operands.forEach((operand, at) => {
      emit(operand, depth + at, program);
    });
    program.push({ opcode: expression.operator });
  }
}

export function compileStatement(statement: Statement): Instruction[] {
  const body: Instruction[] = [];
  emit(statement.value, 0, body);
  body.push(
    statement.kind === 'set'
      ? { opcode: 'store', scalar: statement.target }
      : { opcode: 'stop', value: statement.code },
  );
  const scalars = body.flatMap(({ scalar }) => scalar ?? []);
  const lanes = statement.kind === 'set' ? statement.target.cols : Math.max(1, ...scalars.map(({ cols }) => cols));
  for (const { storage, rows, cols } of scalars) {
    invariant(
      storage.small && rows === 1 && (cols === 1 || cols === lanes),
      'an expression needs scalars of equal lanes',
    );
  }
  return [{ opcode: 'begin', value: lanes }, ...body];
}
