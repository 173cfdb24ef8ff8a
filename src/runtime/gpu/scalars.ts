// Encodes the second stage of a sweep's dot products, and its scalar statements, for the interpreter kernel.

import { LIST_LENGTH } from '../../../shaders/module.wgsl.ts';
import { interpreterShader } from '../../../shaders/scalar/interpreter.wgsl.ts';
import type { Block, Scalar } from '../block.ts';
import type { Statement } from '../operations.ts';
import { BREAKDOWN, compileStatement, type Instruction, OPCODES, STACK_DEPTH } from '../scalar-program.ts';
import { type GpuContext, pushConstant } from './context.ts';

/** Lane j of result d is the sum of column d·lanes + j of `partials`. */
export interface PartialSums {
  readonly partials: Block;
  readonly results: readonly Scalar[];
}

/** Some drivers silently end a thread's loops after 65,535 iterations. */
const MAX_EXECUTED = 30_000;

function pushInstruction(context: GpuContext, list: number[], { opcode, scalar, value = 0 }: Instruction): void {
  list.push(OPCODES.indexOf(opcode));
  if (opcode === 'constant') {
    list.push(0);
    pushConstant(list, value);
  } else if (scalar) {
    const { offset, stride } = context.place(scalar);
    list.push(offset, stride, 0);
  } else list.push(value, 0, 0);
}

function launchInterpreter(context: GpuContext, program: readonly Instruction[], sums?: PartialSums): void {
  const { results = [], partials } = sums ?? {};
  if (program.length + results.length === 0) return;
  const lanes = results[0]?.cols ?? 1;
  const count = partials?.rows ?? 0;
  const list: number[] = [];
  results.forEach((result, at) => {
    const { offset, stride } = context.place(result);
    list.push(partials ? context.place(partials.column(at * lanes)).offset : 0, offset, stride, 0);
  });
  for (const instruction of program) pushInstruction(context, list, instruction);
  // A team of √count threads balances the two serial sums.
  const team = Math.min(64, 2 ** Math.floor(Math.log2(Math.max(1, count)) / 2));
  context.launch({
    shader: interpreterShader({ opcodes: OPCODES, stackDepth: STACK_DEPTH, breakdown: BREAKDOWN }),
    groups: 1,
    writes: { small: context.memory.wholeHeap },
    numbers: { dots: results.length, lanes, partials: count, team, instructions: program.length },
    list,
  });
}

export function launchScalars(context: GpuContext, statements: readonly Statement[], sums?: PartialSums): void {
  let unfinished = sums;
  let program: Instruction[] = [];
  let executed = 0;
  for (const next of statements.map(compileStatement)) {
    const cost = next.length * (next[0].value ?? 1);
    if (
      (unfinished?.results.length ?? 0) + program.length + next.length > LIST_LENGTH ||
      executed + cost > MAX_EXECUTED
    ) {
      launchInterpreter(context, program, unfinished);
      [unfinished, program, executed] = [undefined, [], 0];
    }
    program.push(...next);
    executed += cost;
  }
  launchInterpreter(context, program, unfinished);
}
