// The family of Brezinski and Redivo-Zaglia ("Transpose-free Lanczos-type algorithms for nonsymmetric linear systems",
// 1998). CGS or BiCGStab supplies the coefficients of BiCG, so one more product with A gives the Lanczos iterate
// beside that of this companion, without Aᴴ.

import { checkChoice } from '../../../../core/validate.ts';
import { less, min, not, sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { orthodirBicgstab, orthominBicgstab, orthoresBicgstab } from './bicgstab-companions.ts';
import { orthodirCgs, orthominCgs, orthoresCgs } from './cgs-companions.ts';
import { clear } from './companion.ts';
import { Guard } from './guard.ts';
import { checkRecurrence, orthodir, orthomin, orthores, type RecurrenceOptions } from './recurrences.ts';
import { checkShadow, type ShadowOptions, shadowVectors } from './shadow.ts';

export interface TransposeFreeOptions extends ShadowOptions, RecurrenceOptions {
  /** The product method inside 'transpose-free'. The default is 'bicgstab'. */
  companion?: 'cgs' | 'bicgstab';
  /** Which of its two iterates 'transpose-free' returns: by default 'either', the one with the smaller residual. */
  follow?: 'either' | 'lanczos' | 'companion';
}

export const transposeFree: LinearMethod<TransposeFreeOptions> = {
  erratic: true,
  options: {
    shadow: checkShadow,
    recurrence: checkRecurrence,
    companion: (name, value) => checkChoice(name, value, ['cgs', 'bicgstab']),
    follow: (name, value) => checkChoice(name, value, ['either', 'lanczos', 'companion']),
  },
  prepare(system, options) {
    const { backend, A, r } = system;
    const { recurrence = 'orthomin', companion: kind = 'bicgstab', follow = 'either' } = options;
    const [fillShadow, guard] = [shadowVectors(system, options), new Guard(system)];
    const [shadow, R] = system.vectors(2);
    const [x, X] = (['lanczos', 'companion'] as const).map((name) =>
      follow === name ? system.x : system.vectors(1)[0],
    );
    const [squares, ofCompanion, isAhead, isBehind] = system.scalars(4);
    const companions = {
      cgs: { orthomin: orthominCgs, orthores: orthoresCgs, orthodir: orthodirCgs },
      bicgstab: { orthomin: orthominBicgstab, orthores: orthoresBicgstab, orthodir: orthodirBicgstab },
    };
    const companion = companions[kind][recurrence]({ system, guard, shadow, R, X, squares: ofCompanion });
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
