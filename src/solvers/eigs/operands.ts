// The other operands of a general eigenproblem, which must have the order of A.

import { RitzkitError } from '../../core/errors.ts';
import { asDiagonal } from '../../matrix/input.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { toOperatorSource } from '../../runtime/operator.ts';

export function ofOrder(order: number, source: OperatorSource, name: string): OperatorSource {
  if (source.rows === order && source.cols === order) return source;
  throw new RitzkitError('size-mismatch', `A has order ${order}, but ${name} is ${source.rows}×${source.cols}.`);
}

export const toMassSource = (B: unknown, order: number): OperatorSource =>
  ofOrder(order, toOperatorSource(asDiagonal(B), 'B'), 'B');
