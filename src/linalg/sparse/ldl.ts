// Sparse P·S·A·S·Pᵀ = L·D·Lᴴ of a Hermitian matrix, definite or not, where S equilibrates and D has 1×1 and 2×2
// blocks: Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear equations", ACM TOMS 9 (1983).

import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type Analysis, type AnalysisOptions, analyze } from './analysis.ts';
import { eliminate, type Inertia } from './multifrontal.ts';
import type { StoredFactors } from './stored-factors.ts';

export type LdlAnalysis = Analysis;
export type { Inertia };

export interface LdlFactor {
  /**
   * By Sylvester's law, the signs of the eigenvalues of a matrix within rounding of A. A pivot of the equilibrated
   * matrix counts as zero when it is at most max(m, 16)·2⁻⁵², where m variables have a part in it.
   */
  readonly inertia: Inertia;
  readonly stored: StoredFactors;
  /**
   * A⁻¹·B. A pivot whose whole column vanishes is raised to 2⁻⁵², so for a singular A this solves with a regular matrix
   * within rounding of it. The result is finite, with its part in the null space magnified by about 10¹⁶, as inverse
   * iteration wants. The rest of that result is then lost to rounding, unless B is orthogonal to the null space.
   * With `overwrite`, the result may take the memory of B.
   */
  solve(B: AnyDense, overwrite?: boolean): AnyDense;
  close(): void;
}

/** Orders a pattern and predicts the cost. The result serves every matrix within that pattern, and needs no closing. */
export function analyzeLdl(
  pattern: AnySparse,
  checkpoint?: Checkpoint,
  options?: AnalysisOptions,
): Promise<LdlAnalysis> {
  return analyze(pattern, true, checkpoint, options);
}

async function eliminateLdl(analysis: LdlAnalysis, matrix: AnySparse, keepsFactor: boolean, checkpoint?: Checkpoint) {
  const { tree } = analysis.isRough ? await analyzeLdl(matrix, checkpoint) : analysis;
  return eliminate({ tree, matrix, hermitian: true, keepsFactor }, checkpoint);
}

/** Factors a Hermitian matrix that is stored with both its triangles. */
export async function factorLdl(analysis: LdlAnalysis, matrix: AnySparse, checkpoint?: Checkpoint): Promise<LdlFactor> {
  const { inertia, factors } = await eliminateLdl(analysis, matrix, true, checkpoint);
  return {
    inertia,
    stored: factors,
    solve: (B, overwrite) => factors.solve(B, false, overwrite),
    close: () => factors.close(),
  };
}

/** The inertia alone, which takes less time and far less memory since no factor is kept. */
export async function inertiaOf(analysis: LdlAnalysis, matrix: AnySparse, checkpoint?: Checkpoint): Promise<Inertia> {
  const { inertia, factors } = await eliminateLdl(analysis, matrix, false, checkpoint);
  factors.close();
  return inertia;
}
