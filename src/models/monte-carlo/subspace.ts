// Least squares for x = Φ·r, where Φ holds the indicators of cells of columns. The normal equations ΦᵀAᵀAΦ·r = ΦᵀAᵀb
// are sampled, so the cost does not depend on the size of A.
// Polydorides, Wang and Bertsekas, "Approximate solution of large-scale linear inverse problems with Monte Carlo
// simulation" (2009).

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, checkNumber, checkOptionNames, refuseOption } from '../../core/validate.ts';
import { hermitianEigen } from '../../linalg/host/hermitian-eigen.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { FreshArray, RealInput } from '../../matrix/values.ts';
import { type Box, type Estimator, type IndexRange, jackknife } from './estimates.ts';
import { type Gram, noiseLevel, sampleGram } from './gram.ts';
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
import { type Constraints, constrain, defaultWeight, equationErrors, type Prior, regress } from './regression.ts';

/** The errors of the equations and the default prior depend on r, so the regression is repeated at its own answer. */
const REGRESSION_PASSES = 6;

export interface MonteCarloLstsqOptions extends MonteCarloOptions {
  /** x is constant on each cell: a count of equal cells (50 by default), or their edges, rising from 0 to `A.cols`. */
  cells?: number | ArrayLike<number>;
  /** The expected value on each cell. The default is 0. */
  prior?: RealInput;
  /** The order of the differences of r − prior that `regularization` penalises. The default is 0. */
  smoothness?: number;
  /** 1/variance of those differences. By default it is set from the size of the solution. */
  regularization?: number;
  /** L in the constraint L·x = 0. It may have any number of rows. */
  equality?: EntryMatrix;
  /** The constraint L·x ≤ g, with few rows. */
  inequality?: { L: EntryMatrix; g: RealInput };
}

export interface MonteCarloLstsqResult extends MonteCarloResult {
  /** The value of x on each cell. */
  coefficients: FreshArray;
  standardErrors: FreshArray;
  /** Cell l holds the indices from `edges[l]` to `edges[l + 1] − 1`. */
  edges: FreshArray;
  /** The sampled normal equations G·r = c, and the standard error of each entry. */
  system: { G: DenseMatrix<FreshArray>; c: FreshArray; errors: { G: DenseMatrix<FreshArray>; c: FreshArray } };
  /** The regularization that was used. */
  regularization: number;
}

function edgesOf(cells: number | ArrayLike<number>, cols: number): Float64Array {
  if (typeof cells !== 'object' || cells === null) {
    const count = checkInteger('cells', cells, 1, Math.min(cols, MOST_UNKNOWNS));
    return Float64Array.from({ length: count + 1 }, (_, l) => Math.round((l * cols) / count));
  }
  const edges = Float64Array.from(cells);
  const rises = edges.every((edge, l) => Number.isInteger(edge) && (l === 0 ? edge === 0 : edge > edges[l - 1]));
  if (rises && edges.at(-1) === cols && edges.length <= MOST_UNKNOWNS + 1) return edges;
  return refuseOption('cells', `at most ${MOST_UNKNOWNS + 1} integers that rise from 0 to ${cols}`, cells);
}

function checkInequality(inequality: MonteCarloLstsqOptions['inequality'], cols: number) {
  if (inequality === undefined) return undefined;
  checkOptionNames('inequality', inequality, ['L', 'g']);
  const L = checkEntryMatrix(inequality.L, 'inequality.L', cols);
  checkInteger('inequality.L.rows', L.rows, 1, MOST_UNKNOWNS);
  return { L, g: realVector(inequality.g, L.rows, 'inequality.g') };
}

/** The null space of C = ΦᵀLᵀLΦ, where eigenvalues within the noise count as zero; then the same for each replica. */
async function sampleSpans(estimator: Estimator, L: EntryMatrix, cells: IndexRange[]): Promise<DenseMatrix[]> {
  const source = { matrix: L, vector: constantVector(0), transposed: false, cols: L.cols };
  const C = await sampleGram(estimator, source, L.rows, cells, 'sampling the equality');
  const spectra = [C, ...C.replicas].map(({ G }) => hermitianEigen(G));
  const { values } = spectra[0];
  const floor = Math.max(2 * noiseLevel(C.errors), cells.length * Number.EPSILON * values[cells.length - 1]);
  const nullity = values.filter((value) => value <= floor).length;
  if (nullity === cells.length) {
    const message =
      'The samples of equality are all zero or all noise. It must be dense enough to sample: raise samples.';
    throw new RitzkitError('no-convergence', message);
  }
  return spectra.map(({ vectors }) => vectors.submatrix(0, 0, cells.length, nullity) as DenseMatrix);
}

/** L·Φ, and then the same for each replica. */
async function sampleBounds(estimator: Estimator, L: EntryMatrix, cells: IndexRange[]): Promise<DenseMatrix[]> {
  const source = { matrix: L, vector: constantVector(1), transposed: true, cols: L.rows };
  const boxes = cells.flatMap((cell) => Array.from({ length: L.rows }, (_, r): Box => [cell, [r, 1], [L.rows, 1]]));
  const { values, replicas } = await estimator.estimate(source, boxes, 'sampling the inequality');
  return [values, ...replicas].map((entries) => new DenseMatrix(L.rows, cells.length, entries));
}

/** The normal equations with damp²·‖Φ·(r − prior)‖² added. */
function damped({ G, c }: Gram, damp: number, cells: IndexRange[], mean: Float64Array): Gram {
  const sum = G.scaled(1);
  for (let l = 0; l < cells.length; l++) sum.data[l * (cells.length + 1)] += damp * damp * cells[l][1];
  return { G: sum, c: c.map((value, l) => value + damp * damp * cells[l][1] * mean[l]) };
}

/**
 * Minimises ‖A·x − b‖ over the x that are constant on cells, from samples of the entries. Time and memory do not
 * depend on the size of A. No residual can be recomputed, so the result has standard errors in place of `converged`.
 */
export async function monteCarloLstsq(
  A: EntryMatrix,
  b: EntryVector | RealInput,
  options: MonteCarloLstsqOptions = {},
): Promise<MonteCarloLstsqResult> {
  const { rows, cols } = checkEntryMatrix(A, 'A');
  const vector = toEntryVector(b, rows, 'b');
  const sampling = checkSampling('monteCarloLstsq', options, {
    cells: {},
    prior: {},
    smoothness: {},
    regularization: {},
    equality: {},
    inequality: {},
  });
  const { cells: cut = Math.min(50, cols), smoothness = 0, regularization, damp = 0 } = options;
  const edges = edgesOf(cut, cols);
  const cells = Array.from(edges.subarray(1), (end, l): IndexRange => [edges[l], end - edges[l]]);
  const mean =
    options.prior === undefined ? new Float64Array(cells.length) : realVector(options.prior, cells.length, 'prior');
  checkInteger('smoothness', smoothness, 0, 4);
  if (regularization !== undefined) checkNumber('regularization', regularization, 0);
  const equality = options.equality === undefined ? undefined : checkEntryMatrix(options.equality, 'equality', cols);
  const inequality = checkInequality(options.inequality, cols);
  const operands = { A, b: vector, equality, 'inequality.L': inequality?.L };

  return runSampling(options, sampling, cells.length ** 2 / 2, operands, async (session, estimator) => {
    session.method = 'subspace-regression';
    const sampled = await sampleGram(
      estimator,
      { matrix: A, vector, transposed: false, cols },
      rows,
      cells,
      'sampling',
    );
    const spans = equality && (await sampleSpans(estimator, equality, cells));
    const products = inequality && (await sampleBounds(estimator, inequality.L, cells));
    const systems = [sampled, ...sampled.replicas].map((system) => damped(system, damp, cells, mean));
    const weightsAt = (r: Float64Array): [Float64Array, Prior] => {
      const weight =
        regularization === undefined ? defaultWeight(systems[0], r, mean, smoothness) : Math.sqrt(regularization);
      return [equationErrors(sampled.errors, r), { mean, smoothness, weight }];
    };
    let [errors, prior] = weightsAt(mean);
    for (let pass = 1; pass < REGRESSION_PASSES; pass++)
      [errors, prior] = weightsAt(await regress(systems[0], errors, prior));

    const solutions: Float64Array[] = [];
    for (const [at, system] of systems.entries()) {
      const free = await regress(system, errors, prior);
      const constraints: Constraints = { span: spans?.[at], bounds: products && { M: products[at], g: inequality.g } };
      const r = spans || products ? await constrain(system.G, noiseLevel(sampled.errors), free, constraints) : free;
      if (!r)
        throw new RitzkitError(
          'invalid-argument',
          'No x that is constant on the cells meets the sampled constraints. Relax them.',
        );
      solutions.push(r);
      session.report({ phase: 'regression', fraction: solutions.length / systems.length });
      await session.checkpoint();
    }
    const [coefficients, ...replicas] = solutions;
    const standardErrors = coefficients.map((_, l) => jackknife(replicas.map((r) => r[l])));
    const cellOf = (j: number): number => {
      checkInteger('j', j, 0, cols - 1);
      return edges.findLastIndex((edge) => edge <= j);
    };
    return {
      x: (j: number) => coefficients[cellOf(j)],
      standardError: (j: number) => standardErrors[cellOf(j)],
      coefficients,
      standardErrors,
      edges,
      system: { G: sampled.G, c: sampled.c, errors: sampled.errors },
      regularization: regularization ?? prior.weight ** 2,
    };
  });
}
