// Least squares for x = Φ·r, with row weights Z. The normal equations ΦᵀAᵀZAΦ·r = ΦᵀAᵀZb are sampled,
// so the cost does not depend on the size of A.
// Polydorides, Wang and Bertsekas, "Approximate solution of large-scale linear inverse problems with Monte Carlo
// simulation" (2009).

import { RitzkitError } from '../../core/errors.ts';
import { checkInteger, checkNumber, checkOptionNames } from '../../core/validate.ts';
import { hermitianEigen } from '../../linalg/host/hermitian-eigen.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { FreshArray, RealInput } from '../../matrix/values.ts';
import { firstIndices } from '../../matrix/values.ts';
import type { EntryBasis, SampledSubspace } from './basis.ts';
import { basisSubspace, cellSubspace, overlapsOf } from './basis.ts';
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
import { type Constraints, constrain, equationErrors, likeliestWeight, type Prior, regress } from './regression.ts';

/** The errors of the equations and the default prior depend on r, so the regression is repeated at its own answer. */
const REGRESSION_PASSES = 6;

export interface MonteCarloLstsqOptions extends MonteCarloOptions {
  /** x is constant on each cell: a count of equal cells (50 by default), or their edges, rising from 0 to `A.cols`. */
  cells?: number | ArrayLike<number>;
  /** In place of cells, any functions Φ, with x = Φ·r. */
  basis?: EntryBasis;
  /** The weight of each squared residual. The default is 1. */
  weights?: EntryVector | RealInput;
  /** The expected r, which is the value on each cell. The default is 0. */
  prior?: RealInput;
  /** The order of the differences of r − prior that `regularization` penalises. The default is 0. */
  smoothness?: number;
  /** 1/variance of those differences. By default it is chosen from the samples. */
  regularization?: number;
  /** L in the constraint L·x = 0. It may have any number of rows. */
  equality?: EntryMatrix;
  /** The constraint L·x ≤ g, with few rows. */
  inequality?: { L: EntryMatrix; g: RealInput };
}

export interface MonteCarloLstsqResult extends MonteCarloResult {
  /** r, which is the value of x on each cell. */
  coefficients: FreshArray;
  standardErrors: FreshArray;
  /** Cell l holds the indices from `edges[l]` to `edges[l + 1] − 1`. Empty with a `basis`. */
  edges: FreshArray;
  /** The sampled normal equations G·r = c, and the standard error of each entry. */
  system: { G: DenseMatrix<FreshArray>; c: FreshArray; errors: { G: DenseMatrix<FreshArray>; c: FreshArray } };
  /** The regularization that was used. */
  regularization: number;
}

function checkInequality(inequality: MonteCarloLstsqOptions['inequality'], cols: number) {
  if (inequality === undefined) return undefined;
  checkOptionNames('inequality', inequality, ['L', 'g']);
  const L = checkEntryMatrix(inequality.L, 'inequality.L', cols);
  checkInteger('inequality.L.rows', L.rows, 1, MOST_UNKNOWNS);
  return { L, g: realVector(inequality.g, L.rows, 'inequality.g') };
}

/** The null space of C = ΦᵀLᵀLΦ, where eigenvalues within the noise count as zero; then the same for each replica. */
async function sampleSpans(
  estimator: Estimator,
  L: EntryMatrix,
  { ranges: cells, basis }: SampledSubspace,
): Promise<DenseMatrix[]> {
  const source = { matrix: L, vector: constantVector(0), transposed: false, cols: L.cols, basis };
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
async function sampleBounds(
  estimator: Estimator,
  L: EntryMatrix,
  { ranges: cells, basis }: SampledSubspace,
): Promise<DenseMatrix[]> {
  // Only the first index of a box has importance sampling, and only the others can name a function of the basis.
  const source = { matrix: L, vector: constantVector(1), transposed: !basis, cols: basis ? L.cols : L.rows, basis };
  const box = (cell: IndexRange, r: number): Box => (basis ? [[r, 1], cell, [L.cols, 1]] : [cell, [r, 1], [L.rows, 1]]);
  const boxes = cells.flatMap((cell) => firstIndices(L.rows).map((r) => box(cell, r)));
  const { values, replicas } = await estimator.estimate(source, boxes, 'sampling the inequality');
  return [values, ...replicas].map((entries) => new DenseMatrix(L.rows, cells.length, entries));
}

/** The normal equations with (r − prior)ᵀ·penalty·(r − prior) added. */
function damped({ G, c }: Gram, penalty: DenseMatrix, mean: Float64Array): Gram {
  const pull = penalty.multiply(mean);
  return { G: G.plus(penalty), c: c.map((value, l) => value + pull[l]) };
}

/**
 * Minimises ‖A·x − b‖ over the x that are constant on cells, or in the span of a basis, from samples of the entries. Time and memory do not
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
    basis: { excludes: ['cells'] },
    weights: {},
    prior: {},
    smoothness: {},
    regularization: {},
    equality: { excludes: ['chain'] },
    inequality: {},
  });
  const { cells: cut = Math.min(50, cols), smoothness = 0, regularization, damp = 0 } = options;
  const subspace = options.basis === undefined ? cellSubspace(cut, cols) : basisSubspace(options.basis, cols);
  const { ranges: cells, edges, basis } = subspace;
  const weights = options.weights === undefined ? undefined : toEntryVector(options.weights, rows, 'weights');
  const mean =
    options.prior === undefined ? new Float64Array(cells.length) : realVector(options.prior, cells.length, 'prior');
  checkInteger('smoothness', smoothness, 0, 4);
  if (regularization !== undefined) checkNumber('regularization', regularization, 0);
  const equality = options.equality === undefined ? undefined : checkEntryMatrix(options.equality, 'equality', cols);
  const inequality = checkInequality(options.inequality, cols);
  const operands = { A, b: vector, basis, weights, equality, 'inequality.L': inequality?.L };

  return runSampling(options, sampling, cells.length ** 2 / 2, operands, async (session, estimator) => {
    session.method = 'subspace-regression';
    const sampled = await sampleGram(
      estimator,
      { matrix: A, vector, transposed: false, cols, basis, weights },
      rows,
      cells,
      'sampling',
    );
    const spans = equality && (await sampleSpans(estimator, equality, subspace));
    const products = inequality && (await sampleBounds(estimator, inequality.L, subspace));
    const penalty = damp > 0 ? (await overlapsOf(estimator, subspace)).scaled(damp * damp) : null;
    const systems = [sampled, ...sampled.replicas].map((system) => (penalty ? damped(system, penalty, mean) : system));

    const weightsAt = async (r: Float64Array): Promise<[Float64Array, Prior]> => {
      const errors = equationErrors(sampled.errors, r);
      const weight =
        regularization === undefined
          ? await likeliestWeight(systems[0], errors, r, mean, smoothness)
          : Math.sqrt(regularization);
      await session.checkpoint();
      return [errors, { mean, smoothness, weight }];
    };
    let [errors, prior] = await weightsAt(mean);
    for (let pass = 1; pass < REGRESSION_PASSES; pass++)
      [errors, prior] = await weightsAt(await regress(systems[0], errors, prior));

    const solutions: Float64Array[] = [];
    for (const [at, system] of systems.entries()) {
      const free = await regress(system, errors, prior);
      const constraints: Constraints = { span: spans?.[at], bounds: products && { M: products[at], g: inequality.g } };
      const r = spans || products ? await constrain(system.G, noiseLevel(sampled.errors), free, constraints) : free;
      if (!r)
        throw new RitzkitError('invalid-argument', 'No x in the subspace meets the sampled constraints. Relax them.');
      solutions.push(r);
      session.report({ phase: 'regression', fraction: solutions.length / systems.length });
      await session.checkpoint();
    }
    const [coefficients, ...replicas] = solutions;
    const standardErrors = coefficients.map((_, l) => jackknife(replicas.map((r) => r[l])));
    const at = (j: number, list: Float64Array[]): number[] => subspace.at(checkInteger('j', j, 0, cols - 1), list);
    return {
      x: (j: number) => at(j, [coefficients])[0],
      standardError: (j: number) => jackknife(at(j, replicas)),
      coefficients,
      standardErrors,
      edges,
      system: { G: sampled.G, c: sampled.c, errors: sampled.errors },
      regularization: regularization ?? prior.weight ** 2,
    };
  });
}
