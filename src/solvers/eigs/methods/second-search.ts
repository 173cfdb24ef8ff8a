// A second search for the values at a straight edge of the spectrum, such as the rightmost. Arnoldi's method finds the
// corners of the spectrum first, and can pass over a value that sticks out a little between them. So it is run again
// from a random vector, on a transformation that puts everything beyond the edge outside the unit circle: Cayley's,
// or with no factor an exponential. Meerbergen and Roose, "Matrix transformations for computing rightmost eigenvalues
// of large sparse non-symmetric eigenvalue problems", IMA J. Numer. Anal. 16 (1996).

import { bearableShare, ROUNDINGS } from '../../../drivers/acceptance.ts';
import type { Complex } from '../../../linalg/host/complex.ts';
import { complexOf, conjugate, modulus, separation, timesReal } from '../../../linalg/host/complex.ts';
import { isMatrix } from '../../../matrix/input.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import { complex } from '../../../runtime/expression.ts';
import type { OperatorSource } from '../../../runtime/operator.ts';
import { bindOperator } from '../../../runtime/operator.ts';
import { checkSolution } from '../factorizer.ts';
import { sparseFactorizer } from '../pencil.ts';
import type { EigsProblem } from '../problem.ts';
import { allowedResidual } from '../problem.ts';
import { rayleighRitz } from '../rayleigh-ritz.ts';
import type { GeneralTransform } from '../transform.ts';
import type { Verified } from '../verify.ts';
import { chosen } from '../verify.ts';
import { krylovSchur } from './krylov-schur.ts';

/** A value beyond the edge by a thousandth of the spectrum's height grows by e^10 or so in this many steps. */
const LEAST_STEPS = 6000;
/** exp(h·A) with h·‖A‖ just under π wraps the edge once round the circle, and its series of this degree is exact to 1e-13. */
const EXPONENTIAL = { reach: 3, degree: 24 };
/**
 * The flops that a factor may take: for each entry of the products that the exponential is likely to need, and at the
 * least, which is about a second. Both are generous, since Cayley's transformation is the sharper test.
 */
const FACTOR = { perEntry: 12, least: 1e10 };

/** The direction in which values are wanted, or null if the request has no straight edge. */
function outwardOf({ wanted: { kind }, backend }: EigsProblem): Complex | null {
  if (kind === 'largest-real' || kind === 'smallest-real') return complexOf(kind === 'largest-real' ? 1 : -1);
  // A real problem's smallest |Im λ| lie along the middle of the spectrum.
  if (kind === 'smallest-imaginary') return backend.complex ? complexOf(0, -1) : null;
  return kind === 'largest-imaginary' ? complexOf(0, 1) : null;
}

export const hasStraightEdge = (problem: EigsProblem): boolean => outwardOf(problem) !== null;

/** y ← factor·x + weight·z, for a factor along one axis. `unit` holds i. */
function addAlong(backend: Backend, y: Block, { re, im }: Complex, x: Block, unit: Scalar, z: Block): void {
  if (im === 0) backend.combine(y, [re, x], [1, z]);
  else {
    backend.combine(y, [im, x]);
    backend.combine(y, [unit, y], [1, z]);
  }
}

/** An operator whose eigenvalues are largest in modulus for the λ farthest out. Null if there is none to be had. */
async function dominating(
  problem: EigsProblem,
  outward: Complex,
  found: readonly Complex[],
): Promise<GeneralTransform['operator'] | null> {
  const { backend, session, order, A, B, extent, score } = problem;
  const unit = backend.scalar();
  backend.set(unit, complex(0, 1));
  const edge = Math.min(...found.map(score));
  const height = Math.max(
    outward.im ? extent.re : extent.im,
    ...found.map(({ re, im }) => Math.abs(outward.im ? re : im)),
  );
  // At a quarter of the height the edge covers most of the circle, so that no part of it is a corner. On a flat
  // spectrum the pole must still stand clear of the values found.
  const depth = Math.max(...found.map(score)) - edge;
  const distance = Math.max(
    height / 4,
    2 * depth,
    Math.abs(edge) / 16,
    bearableShare(backend.unitRoundoff) * problem.softNorm,
  );
  const pole = timesReal(outward, edge + distance);
  const { A: stored } = problem.sources;
  const products = EXPONENTIAL.degree * session.iterations * (order + (isMatrix(stored) ? stored.re.length : 0));
  const factorizer = await sparseFactorizer(
    problem,
    pole,
    B ? Infinity : Math.max(FACTOR.least, FACTOR.perEntry * products),
  );
  const work = backend.block(order);
  if (factorizer) {
    // (λ − pole + 2d)/(λ − pole) = 1 + 2d/(λ − pole), where d points from the edge to the pole.
    const factor = session.own(await factorizer.at(pole));
    const apply = (y: Block, x: Block): void => {
      B?.apply(work, x);
      backend.onHost(y, B ? work : x, (values) => checkSolution(factor.solve(values, true)).scaled(2 * distance));
      backend.countProducts(1);
      addAlong(backend, y, outward, y, unit, x);
    };
    return { rows: order, cols: order, apply };
  }
  if (B) return null;
  const step = EXPONENTIAL.reach / (Math.hypot(extent.re, extent.im) || A.norm || 1);
  const apply = (y: Block, x: Block): void => {
    backend.copy(y, x);
    for (let k = EXPONENTIAL.degree; k > 0; k--) {
      A.apply(work, y);
      addAlong(backend, y, timesReal(conjugate(outward), step / k), work, unit, x);
    }
  };
  return { rows: order, cols: order, apply };
}

/** The pairs that the second search finds, where one beats the first search's; 'none', or 'unsure' if it saw none but did not end. */
export async function searchBeyondEdge(given: EigsProblem, first: Verified): Promise<Verified | 'none' | 'unsure'> {
  const { session, sources } = given;
  const outward = outwardOf(given) as Complex;
  const found = chosen(given, first.values).map((at) => first.values[at]);
  const backend = outward.im && !given.backend.complex ? await session.openBackend(true) : given.backend;
  return backend.scope(async () => {
    const rebind = (source: OperatorSource, name: string) =>
      bindOperator(session, source, { backend, name, counted: name === 'A' });
    const operators =
      backend === given.backend
        ? {}
        : { A: await rebind(sources.A, 'A'), B: sources.B && (await rebind(sources.B, 'B')) };
    const limit = Math.min(given.limit, session.iterations + Math.max(LEAST_STEPS, 2 * session.iterations));
    const problem: EigsProblem = { ...given, ...operators, backend, limit, twoSided: false };
    const operator = await dominating(problem, outward, found);
    if (!operator) return 'unsure';
    const tol = Math.max(session.tol, ROUNDINGS * backend.unitRoundoff);
    // In complex arithmetic the conjugates of a real problem's values are not at this edge.
    const count = backend === given.backend ? found.length : found.filter(({ im }) => im >= 0).length;
    const { Q, status } = await krylovSchur(
      {
        problem,
        operator,
        count,
        start: {},
        widening: 1,
        distrustsStart: false,
        score: modulus,
        distance: separation,
        // Further copies are the first search's concern.
        slack: (theta) => Math.sqrt(tol) * modulus(theta),
        tolerance: (theta) => tol * modulus(theta),
      },
      null,
    );
    const second = await rayleighRitz(problem, (await backend.read(Q))[0], () => true);
    const edge = Math.min(...found.map(given.score));
    const isNew = (value: Complex, j: number): boolean => {
      // Two runs agree on a value only to its condition times their residuals.
      const error = 10 * allowedResidual(problem, value) * Math.max(1, ...(first.conditions ?? first.hints ?? []));
      const isKnown = first.values.some((other) => separation(other, value) <= error + 10 * second.right.residuals[j]);
      return given.score(value) > edge + error && !isKnown;
    };
    return second.values.some(isNew) ? second : status === 'converged' ? 'none' : 'unsure';
  });
}
