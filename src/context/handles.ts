// What users hold in place of the runtime's blocks and expressions, and the checks that turn one back into the other.

import { invariant, RitzkitError } from '../core/errors.ts';
import { show } from '../core/validate.ts';
import type { Block } from '../runtime/block.ts';
import type { Expression, ScalarOperator } from '../runtime/expression.ts';
import * as formulas from '../runtime/expression.ts';
import { STACK_DEPTH } from '../runtime/scalar-program.ts';

/** One allocation of a context. Views share it. */
export interface Holding {
  readonly owner: object;
  /** Null once it has been released. */
  free: (() => void) | null;
}

const insides = new WeakMap<object, { readonly block: Block; readonly holding: Holding }>();

const LONGEST_FORMULA = 200;

export const misuse = (message: string): RitzkitError => new RitzkitError('invalid-argument', message);

function partOf<Handle extends DeviceBlock | DeviceScalar>(whole: Handle, cut: (block: Block) => Block): Handle {
  const inside = insides.get(whole);
  invariant(inside, 'a handle has no block');
  return new (whole.constructor as new (block: Block, holding: Holding) => Handle)(cut(inside.block), inside.holding);
}

function checkSpan(what: string, from: number, to: number, length: number): void {
  if (Number.isInteger(from) && Number.isInteger(to) && from >= 0 && from <= to && to <= length) return;
  throw misuse(`There are ${length} ${what}, so ${show(from)} up to ${show(to)} is out of range.`);
}

/** A matrix in a context's memory, or a view of a part of one. A vector is a block of one column. */
export class DeviceBlock {
  readonly rows: number;
  readonly cols: number;

  /** @internal */
  constructor(block: Block, holding: Holding) {
    [this.rows, this.cols] = [block.rows, block.cols];
    insides.set(this, { block, holding });
  }

  column(j: number): DeviceBlock {
    return this.columns(j, j + 1);
  }

  /** Columns `from` to `to − 1`. */
  columns(from: number, to = this.cols): DeviceBlock {
    checkSpan('columns', from, to, this.cols);
    return partOf(this, (block) => block.columns(from, to));
  }

  /** Rows `from` to `to − 1`. */
  rowRange(from: number, to = this.rows): DeviceBlock {
    checkSpan('rows', from, to, this.rows);
    return partOf(this, (block) => block.rowRange(from, to));
  }
}

/** A number in a context's memory, or one for each column of a block: those are its lanes. */
export class DeviceScalar {
  readonly lanes: number;

  /** @internal */
  constructor(block: Block, holding: Holding) {
    this.lanes = block.cols;
    insides.set(this, { block, holding });
  }

  lane(j: number): DeviceScalar {
    checkSpan('lanes', j, j + 1, this.lanes);
    return partOf(this, (block) => block.column(j));
  }
}

export const holdingOf = (handle: unknown): Holding | undefined => insides.get(handle as object)?.holding;

/** The block behind a handle of one of these kinds. `use` sees its allocation first. */
export function blockOf(
  handle: unknown,
  name: string,
  kind: 'block' | 'scalar' | 'block or scalar',
  use: (holding: Holding, name: string) => void,
): Block {
  const inside = insides.get(handle as object);
  const actual = handle instanceof DeviceBlock ? 'block' : 'scalar';
  if (!inside || !kind.includes(actual))
    throw misuse(`${name} must be a ${kind} of this context, but is ${inside ? `a ${actual}` : show(handle)}.`);
  use(inside.holding, name);
  return inside.block;
}

/** Arithmetic on scalars that the device will do. Build it with {@link expr}. */
export interface ScalarFormula {
  readonly operator: string;
  readonly operands: readonly ScalarValue[];
}
export type ScalarValue = number | DeviceScalar | ScalarFormula;

type OfOne = (a: ScalarValue) => ScalarFormula;
type OfTwo = (a: ScalarValue, b: ScalarValue) => ScalarFormula;
type OfMany = (first: ScalarValue, ...rest: ScalarValue[]) => ScalarValue;

export interface ScalarFunctions
  extends Record<'neg' | 'conj' | 'real' | 'imag' | 'abs' | 'sqrt' | 'not', OfOne>,
    Record<'sub' | 'div' | 'ratio' | 'complex' | 'less' | 'atMost', OfTwo>,
    Record<'add' | 'mul' | 'min' | 'max' | 'hypot' | 'and' | 'or', OfMany> {
  select(condition: ScalarValue, ifTrue: ScalarValue, ifFalse: ScalarValue): ScalarFormula;
}

const { UNARY_OPERATORS, BINARY_OPERATORS, ...functions } = formulas;

/**
 * Builds formulas, lane by lane. Conditions are 0 and 1. `div` stops the queue with the reason 'breakdown' at a zero
 * divisor, where `ratio` gives 0.
 */
// The runtime's functions only gather their operands, so they serve for handles too.
export const expr = functions as unknown as ScalarFunctions;

const OPERAND_COUNTS = new Map<string, number>([
  ...UNARY_OPERATORS.map((name) => [name, 1] as const),
  ...BINARY_OPERATORS.map((name) => [name, 2] as const),
  ['select', 3],
]);

/** The expression for a value whose scalars `open` checks. Gives its lanes too. */
export function expressionOf(
  value: unknown,
  open: (scalar: unknown) => Block,
): { expression: Expression; lanes: number } {
  let [lanes, size] = [1, 0];
  const convert = (part: unknown, depth: number): Expression => {
    // A statement, with the two instructions around it, must fit the interpreter's stack and its parameters.
    if (depth >= STACK_DEPTH || ++size > LONGEST_FORMULA)
      throw misuse('The formula is too long. Set a scalar to a part of it first.');
    if (typeof part === 'number') {
      if (Number.isFinite(part)) return part;
      throw new RitzkitError('not-finite', `A formula holds ${part}.`);
    }
    const { operator = '', operands } = (part ?? {}) as Partial<ScalarFormula>;
    if (operands && OPERAND_COUNTS.get(operator) === operands.length)
      return {
        operator: operator as ScalarOperator,
        operands: operands.map((operand, at) => convert(operand, depth + at)),
      };
    const scalar = open(part);
    if (scalar.cols > 1 && lanes > 1 && scalar.cols !== lanes)
      throw new RitzkitError('size-mismatch', `A formula mixes scalars of ${lanes} and ${scalar.cols} lanes.`);
    lanes = Math.max(lanes, scalar.cols);
    return scalar;
  };
  return { expression: convert(value, 0), lanes };
}
