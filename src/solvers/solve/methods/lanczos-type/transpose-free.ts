// The family of Brezinski and Redivo-Zaglia ("Transpose-free Lanczos-type algorithms for nonsymmetric linear systems",
// 1998). CGS or BiCGStab supplies the coefficients of BiCG, so one more product with A gives the Lanczos iterate
// beside that of this companion, without Aᴴ.

import { checkChoice, refuseOption } from '../../../../core/validate.ts';
import { less, min, not, sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { orthodirBicgstab, orthominBicgstab, orthoresBicgstab } from './bicgstab-companions.ts';
import { orthodirCgs, orthominCgs, orthoresCgs } from './cgs-companions.ts';
import { clear } from './companion.ts';
import { Guard } from './guard.ts';
import { orthodirPowers, orthominPowers, orthoresPowers } from './power-companions.ts';
import { checkRecurrence, orthodir, orthomin, orthores, type RecurrenceOptions } from './recurrences.ts';
import { checkShadow, type ShadowOptions, shadowVectors } from './shadow.ts';

export interface TransposeFreeOptions extends ShadowOptions, RecurrenceOptions {
  /** The product method inside 'transpose-free'. The default is 'bicgstab'. */
  companion?: 'cgs' | 'bicgstab' | 'powers';
  /** The paper's number, where it has several forms of one recurrence and companion. */
  variant?: 1 | 2 | 3 | '1' | '1a' | '1b' | '2' | '3';
  /** Which of its two iterates 'transpose-free' returns: by default 'either', the one with the smaller residual. */
  follow?: 'either' | 'lanczos' | 'companion';
}

const VARIANTS: Readonly<Record<string, readonly string[]>> = {
  'orthores powers': ['1', '2'],
  'orthodir powers': ['1', '2'],
  'orthodir bicgstab': ['1', '2'],
  'orthodir cgs': ['1a', '1b', '2', '3'],
};

export const transposeFree: LinearMethod<TransposeFreeOptions> = {
  erratic: true,
  options: {
    shadow: checkShadow,
    recurrence: checkRecurrence,
    companion: (name, value) => checkChoice(name, value, ['cgs', 'bicgstab', 'powers']),
    variant: (name, value) => checkChoice(name, String(value), ['1', '1a', '1b', '2', '3']),
    follow: (name, value) => checkChoice(name, value, ['either', 'lanczos', 'companion']),
  },
  prepare(system, options) {
    const { backend, A, r } = system;
    const {
      recurrence = 'orthomin',
      companion: kind = 'bicgstab',
      follow = kind === 'powers' ? 'lanczos' : 'either',
    } = options;
    const variant = options.variant?.toString();
    const variants = VARIANTS[`${recurrence} ${kind}`];
    if (variant && !variants)
      refuseOption('variant', `left out for '${recurrence}' with '${kind}', which has one form`, variant);
    if (variant) checkChoice('variant', variant, variants);
    if (kind === 'powers' && follow !== 'lanczos')
      refuseOption('follow', "'lanczos', since the companion 'powers' has no iterate", follow);
    const [fillShadow, guard] = [shadowVectors(system, options), new Guard(system)];
    const [shadow, R] = system.vectors(2);
    const [x, X] = (['lanczos', 'companion'] as const).map((name) =>
      follow === name ? system.x : system.vectors(1)[0],
    );
    const [squares, ofCompanion, isAhead, isBehind] = system.scalars(4);
    const companions = {
      cgs: { orthomin: orthominCgs, orthores: orthoresCgs, orthodir: orthodirCgs },
      bicgstab: { orthomin: orthominBicgstab, orthores: orthoresBicgstab, orthodir: orthodirBicgstab },
      powers: { orthomin: orthominPowers, orthores: orthoresPowers, orthodir: orthodirPowers },
    };
    const companion = companions[kind][recurrence]({ system, guard, shadow, R, X, squares: ofCompanion, variant });
    const outer = follow === 'companion' ? null : { orthomin, orthores, orthodir }[recurrence](system, { A, r, x });

    const step = (): void => {
      companion.move();
      if (outer) {
        outer.multiply();
        outer.move(companion.coefficients);
        backend.dot(squares, r, r);
      }
      if (follow === 'either') {
        backend.set(isAhead, less(squares, ofCompanion));
        backend.set(isBehind, not(isAhead));
        backend.combine(system.x, [isAhead, x], [isBehind, X]);
      }
      system.monitor(sqrt({ either: min(squares, ofCompanion), lanczos: squares, companion: ofCompanion }[follow]));
      companion.turn();
      outer?.turn(companion.coefficients);
    };

    return () => {
      fillShadow(shadow);
      backend.copy(R, r);
      clear(system, x, X);
      guard.reset();
      outer?.begin();
      companion.begin();
      return system.iterate({ step, key: () => 0 });
    };
  },
};
