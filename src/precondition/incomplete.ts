// Incomplete factors as preconditioners. Triangular solves are serial, so the host does them.

import { RitzkitError } from '../core/errors.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { checkHermitian } from '../matrix/symmetry.ts';
import { partsOf } from '../matrix/values.ts';
import type { Block } from '../runtime/block.ts';
import { type Dropping, factorIncompletely, type IncompleteFactors } from './incomplete-lu.ts';
import type { Preconditioner, Setting } from './preconditioner.ts';
import { type Pivoting, pivotStatically } from './static-pivoting.ts';

/** The shifts that IC(0) tries: none, then this one, multiplied by 4 each time. */
const FIRST_SHIFT = 1e-3;
const LAST_SHIFT = 1e3;

interface Substitution {
  /** A strict triangle. */
  readonly triangle: AnySparse;
  readonly backwards: boolean;
  /** The inverse of the diagonal, if that is not 1. */
  readonly inverse?: IncompleteFactors['inverse'];
}

function substituteReal({ triangle, backwards, inverse }: Substitution, x: Float64Array): void {
  const { rows, indptr, indices, re } = triangle;
  const weights = inverse?.re;
  for (let count = 0, i = backwards ? rows - 1 : 0; count < rows; count++, i += backwards ? -1 : 1) {
    let sum = x[i];
    for (let at = indptr[i], end = indptr[i + 1]; at < end; at++) sum -= re[at] * x[indices[at]];
    x[i] = weights ? sum * weights[i] : sum;
  }
}

function substituteComplex(
  { triangle, backwards, inverse }: Substitution,
  im: Float64Array,
  [x, y]: Float64Array[],
): void {
  const { rows, indptr, indices, re } = triangle;
  for (let count = 0, i = backwards ? rows - 1 : 0; count < rows; count++, i += backwards ? -1 : 1) {
    let a = x[i];
    let b = y[i];
    for (let at = indptr[i], end = indptr[i + 1]; at < end; at++) {
      a -= re[at] * x[indices[at]] - im[at] * y[indices[at]];
      b -= re[at] * y[indices[at]] + im[at] * x[indices[at]];
    }
    x[i] = inverse ? a * inverse.re[i] - b * inverse.im[i] : a;
    y[i] = inverse ? a * inverse.im[i] + b * inverse.re[i] : b;
  }
}

/** Overwrites X, which is the host's own copy. */
function substitute(stages: readonly Substitution[], X: AnyDense): AnyDense {
  for (let j = 0; j < X.cols; j++) {
    const parts = partsOf(X.column(j));
    for (const stage of stages) {
      if (stage.triangle.im) substituteComplex(stage, stage.triangle.im, parts);
      else for (const part of parts) substituteReal(stage, part);
    }
  }
  return X;
}

/** With `pivoting`, the factors are those of left·A·right. */
function asPreconditioner(
  { session, backend, adjoint }: Setting,
  factors: IncompleteFactors,
  pivoting?: Pivoting,
): Preconditioner {
  const { lower, upper, inverse, replaced } = factors;
  if (replaced) session.notes.push(`The incomplete factorisation replaced ${replaced} pivots that were near zero.`);
  const times = (M: SparseMatrix | undefined, X: AnyDense): AnyDense =>
    M ? DenseMatrix.fromColumns(Array.from({ length: X.cols }, (_, j) => M.multiply(X.column(j)))) : X;
  const solving =
    ([before, after]: (SparseMatrix | undefined)[], ...stages: Substitution[]) =>
    (y: Block, x: Block) =>
      backend.onHost(y, x, (X) => times(after, substitute(stages, times(before, X))));
  return {
    rows: lower.rows,
    cols: lower.cols,
    apply: solving(
      [pivoting?.left, pivoting?.right],
      { triangle: lower, backwards: false },
      { triangle: upper, backwards: true, inverse },
    ),
    applyAdjoint: adjoint
      ? solving(
          [pivoting?.right, pivoting?.left.transpose()],
          {
            triangle: upper.adjoint(),
            backwards: false,
            inverse: { re: inverse.re, im: inverse.im.map((value) => -value) },
          },
          { triangle: lower.adjoint(), backwards: true },
        )
      : undefined,
  };
}

/** ILU(0), or ILUT with `dropping`. ILUT first moves large entries onto a diagonal that has zeros. */
export async function incompleteLu(setting: Setting, matrix: AnySparse, dropping?: Dropping): Promise<Preconditioner> {
  const { session, A } = setting;
  session.runsOnHost('the incomplete factors');
  const pivoting = dropping && (await pivotStatically(matrix, A.scale, session.checkpoint));
  const factors = await factorIncompletely(
    pivoting?.matrix ?? matrix,
    { scale: pivoting ? 1 : A.scale, dropping },
    session.checkpoint,
  );
  return asPreconditioner(setting, factors as IncompleteFactors, pivoting);
}

/**
 * IC(0), which is ILU(0) of a Hermitian matrix. It can meet a negative pivot although A is definite; the diagonal is
 * then raised until it does not (Manteuffel, "An incomplete factorization technique for positive definite linear
 * systems", 1980).
 */
export async function incompleteCholesky(setting: Setting, matrix: AnySparse): Promise<Preconditioner> {
  const { session, A } = setting;
  session.runsOnHost('the incomplete factors');
  checkHermitian(matrix, 'A', "The preconditioner 'ic0' needs that: use 'ilu0'.");
  for (let shift = 0; shift < LAST_SHIFT; shift = 4 * shift || FIRST_SHIFT) {
    const factors = await factorIncompletely(matrix, { scale: A.scale, shift, definite: true }, session.checkpoint);
    if (!factors) continue;
    if (shift) session.notes.push(`IC(0) needed the diagonal multiplied by ${1 + shift}.`);
    return asPreconditioner(setting, factors);
  }
  throw new RitzkitError(
    'not-definite',
    "A is far from definite, so 'ic0' fails. Use 'ilut' with 'gmres', or 'direct'.",
  );
}
