// Factors of the solutions of Lyapunov equations, found without forming the solutions.
// Hammarling, "Numerical solution of the stable, non-negative definite Lyapunov equation" (1982).

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, norm2, partsOf, unitScale } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import {
  type Complex,
  complexOf,
  conjugate,
  entryOf,
  minus,
  modulus,
  over,
  plus,
  times,
  timesReal,
} from './complex.ts';
import { padded } from './padded.ts';
import { placeInto, smallProduct } from './products.ts';
import { reflectLeft, reflectorOf } from './reflector.ts';

/** After scaling to norm 1, a column under this is dropped before it underflows. */
const NEGLIGIBLE = 1e-150;

function setEntry({ re, im, rows }: AnyDense, i: number, j: number, value: Complex): void {
  re[i + j * rows] = value.re;
  if (im) im[i + j * rows] = value.im;
}

/** Σ t(first + i)·S(first + i, j) over the rows above the diagonal. Both are complex. */
function aboveDiagonal(t: AnyDense, S: AnyDense, first: number, j: number): Complex {
  const [[tRe, tIm], [sRe, sIm]] = [partsOf(t.data), partsOf(S.data)];
  let re = 0;
  let im = 0;
  for (let i = first, at = first + j * S.rows; i < j; i++, at++) {
    re += tRe[i] * sRe[at] - tIm[i] * sIm[at];
    im += tRe[i] * sIm[at] + tIm[i] * sRe[at];
  }
  return { re, im };
}

/** Overwrites the complex row t, from entry `first` on, with t·(a·S + b·I)⁻¹, for an upper triangular complex S. */
export function solveShiftedRow(t: AnyDense, S: AnyDense, a: Complex, b: Complex, first = 0): void {
  for (let j = first; j < S.rows; j++) {
    const rest = minus(entryOf(t, 0, j), times(a, aboveDiagonal(t, S, first, j)));
    setEntry(t, 0, j, over(rest, plus(times(a, entryOf(S, j, j)), b)));
  }
}

/**
 * The upper triangular R for which X = RᴴR solves SᴴX + XS + CᴴC = 0, or in discrete time SᴴXS − X + CᴴC = 0.
 * S must be complex, upper triangular and stable.
 */
export async function lyapunovFactor(
  S: AnyDense,
  C: AnyDense,
  discrete: boolean,
  checkpoint: Checkpoint,
): Promise<AnyDense> {
  const [n, p] = [S.rows, C.rows];
  const scale = unitScale(largestMagnitude(C.data));
  // The right-hand side of the equation that remains. Its last row is work space.
  const Y = padded(C.scaled(scale), p + 1, n, true);
  const R = DenseMatrix.zeros(n, n, true);
  for (let k = 0; k < n; k++) {
    const y = Y.submatrix(0, k, p, 1);
    const length = norm2(y.data);
    if (length < NEGLIGIBLE) continue;
    const lambda = entryOf(S, k, k);
    const decay = Math.sqrt(discrete ? (1 - modulus(lambda)) * (1 + modulus(lambda)) : -2 * lambda.re);
    const rho = length / decay;
    const w = padded(y.scaled(1 / rho), p + 1, 1);
    const [a, b] = discrete ? [conjugate(lambda), complexOf(-1)] : [complexOf(1), conjugate(lambda)];
    // t·(a·S₂ + b·I) = −wᴴ·Y₂ − a·ρ·s
    const t = smallProduct(w.adjoint().scaled(-1), Y);
    for (let j = k + 1; j < n; j++)
      setEntry(t, 0, j, minus(entryOf(t, 0, j), times(timesReal(a, rho), entryOf(S, k, j))));
    solveShiftedRow(t, S, a, b, k + 1);
    setEntry(t, 0, k, complexOf(rho));
    placeInto(R, t.submatrix(0, k, 1, n - k), k, k);
    if (discrete) {
      // [Y₂; ρ·s + t·S₂] loses its component along the unit vector [w; λ], which is turned into row 0 and dropped.
      for (let j = k + 1; j < n; j++)
        setEntry(Y, p, j, plus(aboveDiagonal(t, S, k, j), times(entryOf(t, 0, j), entryOf(S, j, j))));
      setEntry(w, p, 0, lambda);
      reflectLeft(reflectorOf(w.data, 0), Y, k + 1, true);
      placeInto(Y, Y.submatrix(1, 0, p, n), 0, 0);
    } else {
      const change = partsOf(smallProduct(w, t).data);
      partsOf(Y.data).forEach((part, at) => {
        for (let i = (k + 1) * (p + 1); i < part.length; i++) part[i] -= change[at][i];
      });
    }
    await checkpoint();
  }
  return R.scaled(1 / scale);
}
