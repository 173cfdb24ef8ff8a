// Makes matrices, operators and preconditioners resident in a context, and applies them.

import { invariant } from '../core/errors.ts';
import { checkByTable } from '../drivers/options.ts';
import { pinned } from '../matrix/facts.ts';
import { checkSquare, isMatrix } from '../matrix/input.ts';
import { isHermitian } from '../matrix/symmetry.ts';
import type { PreconditionerInput, PreconditionerSettings } from '../precondition/build.ts';
import { buildPreconditioner, checkPreconditioner, residentPreconditioners } from '../precondition/build.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator, OperatorSource } from '../runtime/operator.ts';
import { bindOperator, residentOperators, toOperatorSource } from '../runtime/operator.ts';
import type { Holding } from './handles.ts';
import { misuse } from './handles.ts';
import type { Workplace } from './workplace.ts';

export interface ResidentOptions {
  /** Whether products with the adjoint are wanted too. By default they are unless a stored matrix is square. */
  adjoint?: boolean;
}

/** The product is `factor` times that of `operator`, which is scaled to a norm near 1. */
interface Applicable {
  readonly operator: Operator;
  readonly factor: number;
  readonly holding: Holding;
}

const applicables = new WeakMap<object, Applicable>();

export const holdingOfResident = (key: unknown): Holding | undefined => applicables.get(key as object)?.holding;

export function applicableOf(place: Workplace, key: unknown, name: string): Applicable {
  const applicable = applicables.get(key as object);
  if (!applicable) throw misuse(`${name} is not resident. Pass what context.resident or context.preconditioner gave.`);
  place.use(applicable.holding, name);
  return applicable;
}

/** Runs `bind` in turn, and finishes its uploads. If it fails, nothing of it is left. */
function settle<Key extends object>(
  place: Workplace,
  key: Key,
  bind: () => Promise<{ operator: Operator; factor: number; register(): () => void }>,
): Promise<Key> {
  const { backend } = place;
  return place.inTurn(async () => {
    await backend.read();
    backend.resume();
    try {
      const { register, ...product } = await bind();
      await backend.read();
      applicables.set(key, { ...product, holding: place.hold(register()) });
      return key;
    } catch (error) {
      backend.claim()();
      await backend.recover().catch(() => undefined);
      throw error;
    }
  });
}

export function makeResident(place: Workplace, input: unknown, options: ResidentOptions): Promise<OperatorSource> {
  checkByTable('resident', options, { adjoint: { isSwitch: true } });
  const given = toOperatorSource(input, 'A');
  if (given.complex && !place.backend.complex) throw misuse('A is complex, so the context needs complex: true.');
  // An object of its own, as the caller may change theirs, or make it resident elsewhere too.
  const source = toOperatorSource(isMatrix(given) ? pinned(given.scaled(1)) : Object.create(given), 'A');
  const isOwnAdjoint = isMatrix(source) && source.rows === source.cols && isHermitian(source);
  const { adjoint = isMatrix(source) && source.rows !== source.cols } = options;
  return settle(place, source, async () => {
    const made = await bindOperator(place.session, source, { adjoint: adjoint && !isOwnAdjoint, counted: false });
    const bound = { ...made, applyAdjoint: made.applyAdjoint ?? (isOwnAdjoint ? made.apply : undefined) };
    return {
      operator: bound,
      factor: 1 / bound.scale,
      register: () => residentOperators.add(source, { home: place, bound }),
    };
  });
}

export function makePreconditioner(
  place: Workplace,
  A: unknown,
  input: PreconditionerInput,
  options: ResidentOptions,
): Promise<PreconditionerSettings> {
  checkByTable('preconditioner', options, { adjoint: { isSwitch: true } });
  applicableOf(place, A, 'A');
  const source = A as OperatorSource;
  const bound = residentOperators.on(place.backend, source);
  if (!bound) throw misuse('A must be a matrix or an operator, not a preconditioner.');
  checkSquare(source, 'A');
  const { settings: chosen } = checkPreconditioner(input, source.rows);
  if (!chosen || chosen.type === 'none')
    throw misuse('Name a built-in preconditioner. For one of your own, call context.resident.');
  const { adjoint = false } = options;
  if (adjoint && !bound.applyAdjoint) throw misuse('A must be made resident with adjoint: true as well.');
  const [settings, definite] = [Object.freeze({ ...chosen }), isMatrix(source) && isHermitian(source)];
  return settle(place, settings, async () => {
    const M = await buildPreconditioner(place.session, chosen, source, bound, { adjoint, definite });
    invariant(M, 'no preconditioner was built');
    const register = () => {
      const forget = residentPreconditioners.add(settings, { home: place, bound: { M, source, definite } });
      return () => {
        forget();
        M.close?.();
      };
    };
    // Some multiply by A, which must then outlive them.
    const guarded = (product: Operator['apply']) => (y: Block, x: Block) => {
      applicableOf(place, A, "The preconditioner's matrix");
      product(y, x);
    };
    const operator = {
      rows: M.rows,
      cols: M.cols,
      apply: guarded(M.apply),
      applyAdjoint: M.applyAdjoint && guarded(M.applyAdjoint),
    };
    return { operator, factor: bound.scale, register };
  });
}
