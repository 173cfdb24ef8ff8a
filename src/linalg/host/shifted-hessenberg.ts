// (z·I − H)·y ≈ e₁ for the (m + 1)×m Hessenberg matrix of a Krylov process, by Givens rotations, in time linear in its band.

import { type Complex, complexOf, conjugate, minus, modulus, over, plus, times, timesReal } from './complex.ts';

/** The entries of column k from row `top` to row k + 1. */
export interface BandColumn {
  readonly top: number;
  readonly entries: readonly Complex[];
}

const ZERO: Complex = { re: 0, im: 0 };

/**
 * The y of least residual, from as few columns as bring that under `target`. With `isGalerkin`, a y that takes all the
 * columns solves the square system instead, so that its residual lies along the next vector.
 */
export function shiftedSolution(
  columns: readonly BandColumn[],
  z: Complex,
  { target, isGalerkin = false }: { target: number; isGalerkin?: boolean },
): { y: Complex[]; residual: number } {
  const [R, y, cosines, sines]: [{ top: number; entries: Complex[] }[], Complex[], Complex[], Complex[]] = [
    [],
    [],
    [],
    [],
  ];
  let rest = complexOf(1);
  for (let k = 0; k < columns.length && modulus(rest) > target; k++) {
    // The rotations fill one row above the band.
    const top = Math.max(0, columns[k].top - 1);
    const entries = [
      ...(top < columns[k].top ? [ZERO] : []),
      ...columns[k].entries.map((entry) => timesReal(entry, -1)),
    ];
    entries[k - top] = plus(entries[k - top], z);
    for (let i = top; i < k; i++) {
      const upper = entries[i - top];
      const lower = entries[i + 1 - top];
      entries[i - top] = plus(times(conjugate(cosines[i]), upper), times(conjugate(sines[i]), lower));
      entries[i + 1 - top] = minus(times(cosines[i], lower), times(sines[i], upper));
    }
    const [pivot, below] = entries.slice(-2);
    const length = Math.hypot(modulus(pivot), modulus(below));
    // The shift is an eigenvalue of an invariant subspace, so this column can add nothing.
    if (length === 0) break;
    const [c, s] = [timesReal(pivot, 1 / length), timesReal(below, 1 / length)];
    const isSquare = isGalerkin && k === columns.length - 1 && modulus(times(s, rest)) > target;
    entries[k - top] = isSquare ? pivot : complexOf(length);
    R.push({ top, entries });
    y.push(isSquare ? rest : times(conjugate(c), rest));
    cosines.push(c);
    sines.push(s);
    rest = isSquare ? over(times(s, rest), c) : timesReal(times(s, rest), -1);
  }
  for (let k = y.length - 1; k >= 0; k--) {
    const { top, entries } = R[k];
    y[k] = over(y[k], entries[k - top]);
    for (let i = top; i < k; i++) y[i] = minus(y[i], times(entries[i - top], y[k]));
  }
  return { y, residual: modulus(rest) };
}
