// Tikhonov's solution with few equations and very many unknowns: x = x̄ + Aᵀ·y, where (A·Aᵀ + damp²·I)·y = b − A·x̄.
// The small system is sampled, and any entry of x then takes one column of A.
// Polydorides, Wang and Bertsekas (2009), section 3.

import { callUser } from '../../core/errors.ts';
import { checkInteger } from '../../core/validate.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { FreshArray } from '../../matrix/values.ts';
import { norm2, type RealInput } from '../../matrix/values.ts';
import { type IndexRange, jackknife } from './estimates.ts';
import { noiseLevel, sampleGram, scaledEigenvectors } from './gram.ts';
import {
  checkEntryMatrix,
  checkSampling,
  constantVector,
  type EntryMatrix,
  type EntryVector,
  MOST_UNKNOWNS,
  type MonteCarloOptions,
  type MonteCarloResult,
  realVector,
  runSampling,
  toEntryVector,
} from './options.ts';

export interface MonteCarloUnderdeterminedOptions extends MonteCarloOptions {
  /** The expected x. The default is 0. */
  prior?: EntryVector | RealInput;
}

export interface MonteCarloUnderdeterminedResult extends MonteCarloResult {
  /** x = prior + Aᵀ·y */
  y: FreshArray;
  /** The damping that was used. By default it is the least that keeps the sampling noise down. */
  damp: number;
  /** The sampled F = A·Aᵀ and d = b − A·prior, and the standard error of each entry. */
  system: { F: DenseMatrix<FreshArray>; d: FreshArray; errors: { F: DenseMatrix<FreshArray>; d: FreshArray } };
}

/** (F + damp²·I)⁻¹·d. Negative eigenvalues of F are noise and count as 0; what is singular to rounding is left out. */
export function dampedSolve(F: DenseMatrix, d: Float64Array, damp: number): Float64Array {
  const floor = Number.EPSILON * norm2(F.data);
  const root = scaledEigenvectors(F, (value) => {
    const shifted = Math.max(0, value) + damp * damp;
    return shifted > floor ? shifted ** -0.5 : 0;
  });
  return root.multiply(root.transpose().multiply(d));
}

/**
 * Minimises ‖A·x − b‖² + damp²·‖x − prior‖² for a matrix of few rows, from samples of its columns. Time and memory do
 * not depend on the number of columns.
 */
export async function monteCarloUnderdetermined(
  A: EntryMatrix,
  b: RealInput,
  options: MonteCarloUnderdeterminedOptions = {},
): Promise<MonteCarloUnderdeterminedResult> {
  const { rows, cols } = checkEntryMatrix(A, 'A');
  checkInteger('A.rows', rows, 1, MOST_UNKNOWNS);
  const data = realVector(b, rows, 'b');
  const sampling = checkSampling('monteCarloUnderdetermined', options, { prior: {} });
  const prior = options.prior === undefined ? constantVector(0) : toEntryVector(options.prior, cols, 'prior');
  return runSampling(options, sampling, rows ** 2 / 2, { A, prior }, async (session, estimator) => {
    session.method = 'few-equations';
    const singles = Array.from(data, (_, i): IndexRange => [i, 1]);
    const sampled = await sampleGram(
      estimator,
      { matrix: A, vector: prior, transposed: true, cols: rows },
      cols,
      singles,
      'sampling',
    );
    const noise = noiseLevel(sampled.errors);
    const { damp = Math.sqrt(2 * noise) } = options;
    if (damp * damp < noise)
      session.notes.push(`The sampling noise calls for a damp of ${Math.sqrt(2 * noise).toExponential(1)} or more.`);
    const misfit = (c: Float64Array): Float64Array => data.map((value, i) => value - c[i]);
    const solutions: Float64Array[] = [];
    for (const { G, c } of [sampled, ...sampled.replicas]) {
      solutions.push(dampedSolve(G, misfit(c), damp));
      await session.checkpoint();
    }
    const [y, ...replicas] = solutions;
    const entries = (j: number, multipliers: Float64Array[]): number[] => {
      checkInteger('j', j, 0, cols - 1);
      const [start, column] = callUser(
        'An entry function',
        () => [prior.entry(j), data.map((_, i) => A.entry(i, j))] as const,
      );
      return multipliers.map((weights) => column.reduce((sum, entry, i) => sum + entry * weights[i], start));
    };
    return {
      x: (j: number) => entries(j, [y])[0],
      standardError: (j: number) => jackknife(entries(j, replicas)),
      y,
      damp,
      system: { F: sampled.G, d: misfit(sampled.c), errors: { F: sampled.errors.G, d: sampled.errors.c } },
    };
  });
}
