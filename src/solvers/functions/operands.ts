// Checks of the arguments that the functions of a matrix share.

import { refuseOption } from '../../core/validate.ts';
import { type Complex, complexOf } from '../../linalg/host/complex.ts';
import { isMatrix } from '../../matrix/input.ts';
import { checkSquare } from '../../matrix/operands.ts';
import { checkHermitian, isHermitian } from '../../matrix/symmetry.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { toOperatorSource } from '../../runtime/operator.ts';

export function toSquareSource(input: unknown): OperatorSource {
  const source = toOperatorSource(input, 'A');
  checkSquare(source, 'A');
  return source;
}

/** Whether A may be taken for Hermitian. A stored one is refused if the caller says so, or names a method that needs it, in vain. */
export function isHermitianSource(source: OperatorSource, declared: boolean | undefined, method?: string): boolean {
  if (!isMatrix(source)) return declared ?? method !== undefined;
  if (declared || method) checkHermitian(source, 'A', "Leave out 'hermitian' and 'method'.");
  return isHermitian(source);
}

/** One number, real or `{ re, im }`; a list of them; or `{ re, im }` with two lists. */
export function toScalars(input: unknown, name: string): { list: Complex[]; isList: boolean; complex: boolean } {
  const { re = input, im } = Object(input);
  const isList = Array.isArray(re) || ArrayBuffer.isView(re);
  const items: unknown[] = !isList
    ? [input]
    : Array.from(re as ArrayLike<unknown>, (item, at) => (im ? { re: item, im: im[at] } : item));
  const list = items.map((item) => (typeof item === 'number' ? complexOf(item) : (item as Complex)));
  if (
    list.length === 0 ||
    (isList && im && im.length !== list.length) ||
    !list.every((z) => Number.isFinite(z?.re) && Number.isFinite(z.im))
  )
    refuseOption(name, 'a finite number, { re, im }, or a list of at least one of those', input);
  return { list, isList, complex: items.some((item) => typeof item !== 'number') };
}
