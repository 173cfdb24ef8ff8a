// Factors of a matrix polynomial Σ ρⁱ·Aᵢ, for any number of shifts ρ on one ordering. A pencil is the case (A, −B).
import { RitzkitError } from '../../core/errors.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { complexOf, separation, times, timesReal } from '../../linalg/host/complex.ts';
import { analyzeLdl, factorLdl } from '../../linalg/sparse/ldl.ts';
import type { LuFactor } from '../../linalg/sparse/lu.ts';
import { analyzeLu, factorLu } from '../../linalg/sparse/lu.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { scaleRows } from '../../matrix/equilibration.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { firstNonFinite, reciprocals } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';

export interface Factorizer<Factor = LuFactor> {
  /** About the memory of one factor. */
  readonly bytes: number;
  /** The caller closes the factor. */
  at(shift: Complex): Promise<Factor>;
}

/** Σ ρⁱ·Aᵢ, on a pattern that does not depend on ρ. */
function polynomialAt([first, ...rest]: readonly AnySparse[], shift: Complex): AnySparse {
  let power = complexOf(1);
  return rest.reduce((sum, term) => {
    power = times(power, shift);
    return addSparse(sum, term, power.re, power.im);
  }, first);
}

/** Whether the polynomial is Hermitian at `typical`, and so at every real shift. */
export const isHermitianAt = (coefficients: readonly AnySparse[], typical: Complex): boolean =>
  typical.im === 0 && coefficients.every((matrix) => isHermitian(matrix));

/**
 * Null if the factors would not fit in memory, or would cost over `maxFlops`. `typical` guides the choice of pivots.
 * With `hermitian` they are LDLᴴ, at half the cost of LU, and every shift must be real.
 */
export async function polynomialFactorizer(
  session: Session,
  coefficients: readonly AnySparse[],
  typical: Complex,
  hermitian = isHermitianAt(coefficients, typical),
  maxFlops = Infinity,
): Promise<Factorizer | null> {
  const { checkpoint } = session;
  let unused: AnySparse | null = polynomialAt(coefficients, typical);
  const general = hermitian ? null : await analyzeLu(unused, checkpoint, { maxFlops });
  const analysis = general ?? (await analyzeLdl(unused, checkpoint, { maxFlops }));
  if (!analysis.fits || analysis.flops > maxFlops) return null;
  return {
    bytes: analysis.bytes,
    async at(shift) {
      const matrix = (separation(shift, typical) === 0 && unused) || polynomialAt(coefficients, shift);
      unused = null;
      session.runsOnHost('sparse LU factors and their solves');
      if (general) return factorLu(general, matrix, checkpoint);
      const factor = await factorLdl(analysis, matrix, checkpoint);
      return { ...factor, singular: factor.inertia.zero > 0, solveAdjoint: factor.solve };
    },
  };
}

/** From the factors of P(ρ), those of diag(rows)·P(ρ·stretch)·diag(cols). */
export function rescaledFactorizer(given: Factorizer, { rows, cols }: Units, stretch = 1): Factorizer {
  const [before, after] = [rows, cols].map(reciprocals);
  return {
    bytes: given.bytes,
    async at(shift) {
      const factor = await given.at(timesReal(shift, stretch));
      const between =
        (side: 'solve' | 'solveAdjoint', first: Float64Array, last: Float64Array) =>
        (B: AnyDense, overwrite?: boolean) => {
          const own = overwrite ? B : B.scaled(1);
          scaleRows(own, first);
          const X = factor[side](own, true);
          scaleRows(X, last);
          return X;
        };
      return {
        ...factor,
        solve: between('solve', before, after),
        solveAdjoint: between('solveAdjoint', after, before),
      };
    },
  };
}

/** The same, except that the factor at `shift` is made once and lasts as long as the session. */
export function keepingFactor(session: Session, given: Factorizer, shift: Complex): Factorizer {
  let kept: LuFactor | undefined;
  return {
    bytes: given.bytes,
    async at(wanted) {
      if (separation(wanted, shift) > 0) return given.at(wanted);
      kept ??= session.own(await given.at(shift));
      return { ...kept, close() {} };
    },
  };
}

export function checkSolution(X: AnyDense): AnyDense {
  if (firstNonFinite(X.data) < 0) return X;
  const message =
    'A solve with the shifted matrix overflowed. The matrix is highly defective near the shift, or A and B share a null vector. Move the shift, or use eig.';
  throw new RitzkitError('singular', message);
}
