// Chebyshev's iteration on D⁻¹A (Golub and Varga, 1961), as a preconditioner and as the smoother of multigrid. It has
// no inner products, and each step is one fused kernel.

import { type Matrix, toSparse } from '../matrix/input.ts';
import { isHermitian } from '../matrix/symmetry.ts';
import type { Backend, Term } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator } from '../runtime/operator.ts';
import { inverseDiagonal, uploadDiagonal } from './jacobi.ts';
import { inGroupsOf, type Preconditioner, type Setting } from './preconditioner.ts';
import { dominantEigenvalue, jacobiRadius } from './spectral-radius.ts';

export interface Relaxation {
  readonly apply: Operator['apply'];
  /** D⁻¹. The default is the identity. */
  readonly inverse?: Block;
  /** The residual polynomial is least on [lower, upper], and under 1 in size from 0 to lower + upper. */
  readonly lower: number;
  readonly upper: number;
  readonly degree: number;
}

/**
 * Takes `degree` steps on A·x = b, and returns the block that holds x: `into` if given, or else one of the three in
 * `work`. The start is zero, or one of `work`.
 */
export function relax(
  backend: Pick<Backend, 'combine'>,
  { apply, inverse, lower, upper, degree }: Relaxation,
  b: Block,
  work: readonly Block[],
  { start, into }: { start?: Block; into?: Block },
): Block {
  const centre = (upper + lower) / 2;
  const spread = ((upper - lower) / (upper + lower)) ** 2;
  let previous: Block | undefined;
  let current = start;
  for (let step = 0, omega = 1; step < degree; step++) {
    if (step > 0) omega = 1 / (1 - (step === 1 ? spread / 2 : (spread * omega) / 4));
    const next = (step === degree - 1 && into) || work.filter((block) => block !== current && block !== previous)[0];
    // x₊ = ω·(x + D⁻¹(b − A·x)/centre) + (1 − ω)·x₋
    const terms: Term[] = [[omega, current ?? b]];
    if (current) {
      apply(next, current);
      backend.combine(next, [1, b], [-1, next]);
      terms.push([omega / centre, next, inverse]);
      if (previous) terms.push([1 - omega, previous]);
    } else terms[0] = [1 / centre, b, inverse];
    backend.combine(next, ...terms);
    [previous, current] = [current, next];
  }
  return current ?? b;
}

/** Three work blocks in one buffer, so that a step stays within the bindings of one kernel. */
export function relaxationWork(
  backend: Pick<Backend, 'block'>,
  rows: number,
  width: number,
): (cols: number) => Block[] {
  const all = backend.block(rows, 3 * width);
  return (cols) => [0, 1, 2].map((at) => all.columns(at * width, at * width + cols));
}

/** For a definite A. A stored matrix is scaled by its diagonal first. */
export async function chebyshev(setting: Setting, matrix: Matrix | null, degree = 8): Promise<Preconditioner> {
  const { backend, A, width } = setting;
  const inverse = matrix && inverseDiagonal(matrix, A.scale, backend);
  const upper =
    matrix && inverse
      ? (
          await jacobiRadius(
            { matrix: toSparse(matrix), scale: A.scale, inverse, hermitian: () => isHermitian(matrix) },
            (S) => dominantEigenvalue(backend, A, S),
          )
        ).radius
      : await dominantEigenvalue(backend, A);
  const [diagonal, conjugated] = inverse ? uploadDiagonal(setting, inverse) : [];
  const work = relaxationWork(backend, A.rows, width);
  // With this lower end the polynomial's ripple is about the same at every degree.
  const shape = { lower: upper / (1 + degree ** 2), upper, degree };
  const using = (apply: Operator['apply'], scaling?: Block) =>
    inGroupsOf(width, (y, x) => relax(backend, { ...shape, apply, inverse: scaling }, x, work(x.cols), { into: y }));
  return {
    rows: A.rows,
    cols: A.cols,
    apply: using(A.apply, diagonal),
    applyAdjoint: A.applyAdjoint && using(A.applyAdjoint, conjugated),
  };
}
