// Factorisations of A − ρB, for any number of shifts ρ on one ordering.
import { RitzkitError } from '../../core/errors.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { analyzeLu, factorLu, type LuAnalysis, type LuFactor } from '../../linalg/sparse/lu.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { firstNonFinite } from '../../matrix/values.ts';
import type { EigsProblem } from './problem.ts';

export interface Factorizer<Factor = LuFactor> {
  /** About the memory of one factor. */
  readonly bytes: number;
  /** Factors the scaled A − shift·B. The caller closes the factor. */
  at(shift: Complex): Promise<Factor>;
}

export function factorAnalyzed({ session }: EigsProblem, analysis: LuAnalysis, matrix: AnySparse): Promise<LuFactor> {
  session.usesHost('sparse LU factors and their solves');
  return factorLu(analysis, matrix, session.checkpoint);
}

/** Null if A is not stored, or if its factors would not fit in memory. `typical` guides the choice of pivots. */
export async function sparseFactorizer(problem: EigsProblem, typical: Complex): Promise<Factorizer | null> {
  const { sources, session, order } = problem;
  if (!isMatrix(sources.A)) return null;
  const A = toSparse(sources.A).scaled(problem.A.scale);
  const B = sources.B ? toSparse(sources.B).scaled(problem.B?.scale ?? 1) : SparseMatrix.identity(order);
  const shifted = ({ re, im }: Complex): AnySparse => addSparse(A, B, -re, -im);
  const analysis = await analyzeLu(shifted(typical), session.checkpoint);
  if (!analysis.fits) return null;
  return { bytes: analysis.bytes, at: (shift) => factorAnalyzed(problem, analysis, shifted(shift)) };
}

export function checkSolution(X: AnyDense): AnyDense {
  if (firstNonFinite(X.data) < 0) return X;
  const message =
    'A solve with the shifted matrix overflowed. The matrix is highly defective near the shift, or A and B share a null vector. Move the shift, or use eig.';
  throw new RitzkitError('singular', message);
}
