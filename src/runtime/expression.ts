// Scalar recurrences as data. Expressions act lane by lane; a number, or a scalar of one lane, serves every lane.
// Conditions are the numbers 0 and 1. Comparisons, `sqrt`, `min` and `max` look at real parts only.
import type { Scalar } from './block.ts';

export const UNARY_OPERATORS = ['neg', 'conj', 'real', 'imag', 'abs', 'sqrt'] as const;
export const BINARY_OPERATORS = [
  'add',
  'sub',
  'mul',
  'div',
  'ratio',
  'min',
  'max',
  'less',
  'hypot',
  'complex',
] as const;
export type ScalarOperator = (typeof UNARY_OPERATORS)[number] | (typeof BINARY_OPERATORS)[number] | 'select';

export interface Formula {
  readonly operator: ScalarOperator;
  readonly operands: readonly Expression[];
}
export type Expression = number | Scalar | Formula;

/** −s, which may also stand as a coefficient of a vector. */
export interface Negated<E extends Expression = Scalar> extends Formula {
  readonly operator: 'neg';
  readonly operands: readonly [E];
}

const formula = (operator: ScalarOperator, ...operands: Expression[]): Formula => ({ operator, operands });
const fold = (operator: ScalarOperator, operands: Expression[]): Expression =>
  operands.reduce((left, right) => formula(operator, left, right));

export const neg = <E extends Expression>(a: E): Negated<E> => ({ operator: 'neg', operands: [a] });
export const conj = (a: Expression): Formula => formula('conj', a);
export const real = (a: Expression): Formula => formula('real', a);
export const imag = (a: Expression): Formula => formula('imag', a);
export const abs = (a: Expression): Formula => formula('abs', a);
/** The root of max(Re a, 0). */
export const sqrt = (a: Expression): Formula => formula('sqrt', a);
export const add = (...terms: Expression[]): Expression => fold('add', terms);
export const sub = (a: Expression, b: Expression): Formula => formula('sub', a, b);
export const mul = (...factors: Expression[]): Expression => fold('mul', factors);
/** a/b. If b is zero or the quotient would overflow, the queue stops with the reason 'breakdown'. */
export const div = (a: Expression, b: Expression): Formula => formula('div', a, b);
/** a/b, or 0 where `div` would break down. */
export const ratio = (a: Expression, b: Expression): Formula => formula('ratio', a, b);
export const min = (...values: Expression[]): Expression => fold('min', values);
export const max = (...values: Expression[]): Expression => fold('max', values);
/** √(|a|² + |b|² + …), safe from overflow and underflow. */
export const hypot = (...values: Expression[]): Expression => fold('hypot', values.map(abs));
/** re + i·im on a complex back end, and re on a real one. */
export const complex = (re: Expression, im: Expression): Formula => formula('complex', re, im);
export const less = (a: Expression, b: Expression): Formula => formula('less', a, b);
export const not = (condition: Expression): Formula => sub(1, condition);
export const atMost = (a: Expression, b: Expression): Formula => not(less(b, a));
export const and = (...conditions: Expression[]): Expression => min(...conditions);
export const or = (...conditions: Expression[]): Expression => max(...conditions);
/** Both branches are evaluated, so divide with `ratio` inside them. */
export const select = (condition: Expression, ifTrue: Expression, ifFalse: Expression): Formula =>
  formula('select', condition, ifTrue, ifFalse);
