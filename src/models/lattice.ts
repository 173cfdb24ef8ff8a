// What the lattice models share: their bonds, numbers for each bond or site, and the operator that they give.

import { RitzkitError } from '../core/errors.ts';
import { MAX_ORDER } from '../core/limits.ts';
import { checkInteger, checkNumber, refuseOption } from '../core/validate.ts';
import type { Fresh, ValuesInput, ValuesOf } from '../matrix/values.ts';
import { copyValues, firstIndices, mapParts, toValues } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { DeviceOperator, Operator } from '../runtime/operator.ts';

export const MOST_SITES = 64;

/** Two sites, the lesser first. */
export type Bond = readonly [low: number, high: number];

/** A real symmetric operator that solvers run on either back end, and that can also be applied to a state. */
export interface Hamiltonian extends DeviceOperator<Float64Array> {
  /** H·x, for a real or a complex state. */
  multiply<I extends ValuesInput>(x: I): Fresh<ValuesOf<I>>;
  /** Writes H·x into y. */
  apply(x: Float64Array, y: Float64Array): void;
}

/** The given pairs of sites, or else those of a ring. */
export function checkBonds(bonds: unknown, sites: number): Bond[] {
  const pairs = bonds === undefined ? firstIndices(sites).map((i) => [i, (i + 1) % sites]) : bonds;
  if (!Array.isArray(pairs)) refuseOption('bonds', 'an array of pairs of sites', bonds);
  return Array.from(pairs, (pair: ArrayLike<unknown> | undefined, at): Bond => {
    if (pair?.length !== 2 || pair[0] === pair[1]) refuseOption(`bonds[${at}]`, 'a pair of two different sites', pair);
    const [a, b] = [0, 1].map((end) => checkInteger(`bonds[${at}][${end}]`, pair[end], 0, sites - 1));
    return a < b ? [a, b] : [b, a];
  });
}

export function numberForEach(name: string, value: unknown, count: number): Float64Array {
  if (typeof value === 'number') return new Float64Array(count).fill(checkNumber(name, value));
  const list = value as ArrayLike<unknown> | undefined;
  if (list?.length !== count) refuseOption(name, `a number or an array of ${count} numbers`, value);
  return Float64Array.from(list, (entry, at) => checkNumber(`${name}[${at}]`, entry));
}

export function checkStateCount(states: number): void {
  if (states <= MAX_ORDER) return;
  throw new RitzkitError(
    'too-large',
    `This model has ${states} states, and the limit is ${MAX_ORDER}. Use fewer sites.`,
  );
}

/** `product` writes H·x into y on the host, and `bind` gives the same product, scaled, on a back end. */
export function hamiltonianOf(
  order: number,
  norm: number,
  product: (x: Float64Array, y: Float64Array) => void,
  bind: (backend: Backend, scale: number) => Operator['apply'],
): Hamiltonian {
  if (!Number.isFinite(norm))
    throw new RitzkitError('not-finite', 'The energies overflow. Use a larger unit of energy.');
  const multiply = <I extends ValuesInput>(x: I) =>
    mapParts(toValues(x, 'x'), (part) => {
      if (part.length !== order)
        throw new RitzkitError('size-mismatch', `x has ${part.length} entries, but the model has ${order} states.`);
      const y = new Float64Array(order);
      product(part, y);
      return y;
    }) as Fresh<ValuesOf<I>>;
  return {
    rows: order,
    cols: order,
    complex: false,
    norm,
    multiply,
    apply: (x, y) => copyValues(y, multiply(x)),
    bind(backend, scale) {
      const apply = bind(backend, scale);
      return { rows: order, cols: order, apply, applyAdjoint: apply };
    },
  };
}
