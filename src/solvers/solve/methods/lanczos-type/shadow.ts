// The start of the left Krylov space, and the cures by which a run after a breakdown starts differently.

import { RitzkitError } from '../../../../core/errors.ts';
import { checkChoice, refuseOption } from '../../../../core/validate.ts';
import { toColumns } from '../../../../matrix/input.ts';
import { largestMagnitude, toValues, unitScale, type ValuesInput } from '../../../../matrix/values.ts';
import type { Block } from '../../../../runtime/block.ts';
import { mul, ratio } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';

export interface ShadowOptions {
  /** The start of the left Krylov space: the first residual by default. After a breakdown it is random. */
  shadow?: 'residual' | 'random' | ValuesInput;
}

export function checkShadow(name: string, value: unknown): void {
  if (typeof value === 'string') checkChoice(name, value, ['residual', 'random']);
  else if (largestMagnitude(toValues(value as ValuesInput, name)) === 0) refuseOption(name, 'a nonzero vector', value);
}

/** Gives a function that fills a block with the shadow vectors of this run, each of unit length. */
export function shadowVectors(system: LinearSystem, { shadow = 'residual' }: ShadowOptions): (target: Block) => void {
  const { backend, r } = system;
  const given = typeof shadow === 'string' ? null : toColumns(shadow, r.rows, 'shadow');
  if (given?.complex && !backend.complex) {
    throw new RitzkitError('invalid-option', 'shadow is complex, but the system is real. Pass a real one.');
  }
  const [norm, inverse] = system.scalars(2);
  return (target) => {
    if (system.breakdowns > 0 || shadow === 'random') backend.fillRandom(target);
    else if (!given) backend.copy(target, r);
    else
      for (let j = 0; j < r.cols; j++) backend.write(target.column(j), given, unitScale(largestMagnitude(given.data)));
    backend.normalize(target, target, norm, inverse);
  };
}

/** Where the left vectors follow from the right ones, only another residual is a cure. This moves x at random. */
export function randomRestart(system: LinearSystem): (work: Block) => void {
  const { backend, A, x, r, active } = system;
  const [length] = system.scalars(1);
  return (work) => {
    if (system.breakdowns === 0) return;
    backend.fillRandom(x);
    backend.norm(length, x);
    backend.set(length, mul(active, ratio(1, length)));
    backend.combine(x, [length, x]);
    A.apply(work, x);
    backend.axpy(r, -1, work);
  };
}
