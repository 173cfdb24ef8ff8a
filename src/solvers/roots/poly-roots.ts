// The roots of a polynomial, as eigenvalues of its companion matrix that are then polished on the polynomial itself.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { denseSchur } from '../../linalg/device/schur.ts';
import { balance } from '../../linalg/host/balance.ts';
import { type Complex, complexOf, modulus, separation, timesReal } from '../../linalg/host/complex.ts';
import { presentValues, ranking } from '../../linalg/host/eigenpairs.ts';
import { schurValues } from '../../linalg/host/schur-form.ts';
import type { FreshArray, FreshComplex } from '../../matrix/values.ts';
import { firstNonFinite, isComplex, mapParts, partsOf, toValues, type ValuesInput } from '../../matrix/values.ts';
import type { SharedOptions, SharedResult, Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { solveByFilter } from '../eigs/methods/filter.ts';
import { checkPoint, checkRadius, type Point, type Region } from '../eigs/options.ts';
import { bindProblem } from '../eigs/problem.ts';
import { type CompanionForm, CompanionLu, companionMatrix, companionOf } from './companion.ts';
import { evaluate, type Polynomial, polish, polygonStarts } from './polynomial.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['qr', 'filter'] },
  near: {},
  radius: {},
  basis: { choices: ['monomial', 'chebyshev'] },
};

export interface PolyRootsOptions extends SharedOptions {
  /** With `radius`, asks only for the roots in that disc. The default is 0. */
  near?: Point;
  radius?: number;
  /** What the coefficients multiply: zʲ, the default, or Tⱼ(z). */
  basis?: 'monomial' | 'chebyshev';
  /** 'qr' finds all roots, in cubic time. 'filter' needs a disc, and takes time and memory linear in the degree. */
  method?: 'qr' | 'filter';
}

export interface PolyRootsResult extends SharedResult {
  /** By falling magnitude, or nearest the centre of the disc first. A multiple root is repeated. */
  roots: FreshComplex;
  /** For each root, the relative change of the coefficients that would make it exact. */
  backwardErrors: FreshArray;
}

/** Up to this degree the QR algorithm is the faster way even for a disc. */
const QR_DEGREE = 150;
/** Up to this degree it is the second try, and past the last it is refused. */
const FALLBACK_DEGREE = 2000;
const HIGHEST_QR_DEGREE = 10_000;
/** Poles of the filter. They cost little here, and more of them keep the subspace small. */
const POLES = 32;

/** p(z) = zᶻᵉʳᵒˢ·q(z/unit), up to a factor. The unit is a power of two near the geometric mean of the roots. */
interface Reduced {
  readonly polynomial: Polynomial;
  readonly zeros: number;
  readonly unit: number;
}

interface Roots {
  readonly roots: Complex[];
  readonly errors: number[];
  readonly status: Status;
}

function reduce(input: ValuesInput, chebyshev: boolean): Reduced {
  const given = toValues(input, 'coefficients');
  const bad = firstNonFinite(given);
  if (bad >= 0) throw new RitzkitError('not-finite', `coefficients[${bad}] is not finite.`);
  const [re, im] = partsOf(given);
  const sizes = re.map((entry, j) => Math.max(Math.abs(entry), Math.abs(im?.[j] ?? 0)));
  const top = sizes.findLastIndex(Boolean);
  if (top < 0) throw new RitzkitError('invalid-argument', 'No coefficient is nonzero, so every number is a root.');
  const zeros = chebyshev ? 0 : sizes.findIndex(Boolean);
  const spread = chebyshev || top === zeros ? 0 : (Math.log2(sizes[zeros]) - Math.log2(sizes[top])) / (top - zeros);
  const step = Math.max(-1000, Math.min(1000, Math.round(spread)));
  const exponents = sizes.subarray(zeros, top + 1).map((size, j) => Math.log2(size) + step * j);
  const offset = Math.round(exponents.reduce((most, exponent) => Math.max(most, exponent)));
  const coefficients = mapParts(given, (part) =>
    part.slice(zeros, top + 1).map((entry, j) => {
      // In two halves, as the power itself may be out of range.
      const half = Math.floor((step * j - offset) / 2);
      return entry && entry * 2 ** half * 2 ** (step * j - offset - half);
    }),
  );
  return { polynomial: { coefficients, chebyshev }, zeros, unit: 2 ** step };
}

async function polished(
  session: Session,
  polynomial: Polynomial,
  estimates: Complex[],
  isAll: boolean,
): Promise<Roots> {
  const { checkpoint, options } = session;
  const limit = Math.max(options.tol ?? 0, 4 * partsOf(polynomial.coefficients)[0].length * Number.EPSILON);
  const mirrored = !isComplex(polynomial.coefficients) && (isAll || !session.backend.complex);
  let roots = [...estimates];
  let errors = await polish(polynomial, roots, { limit, sweeps: 6, mirrored, checkpoint });
  if (isAll && errors.some((error) => error > limit)) {
    // The QR algorithm loses roots that are tiny beside the others, so the iteration starts afresh.
    roots = polygonStarts(polynomial);
    await polish(polynomial, roots, { limit, sweeps: 200 + roots.length, mirrored: false, checkpoint });
    const isReal = ({ re, im }: Complex): boolean =>
      mirrored && Math.abs(im) <= Math.sqrt(limit) * Math.abs(re) && evaluate(polynomial, complexOf(re)).error <= limit;
    roots = roots.map((root) => (isReal(root) ? complexOf(root.re) : root));
    errors = await polish(polynomial, roots, { limit, sweeps: 1, mirrored: false, checkpoint });
  }
  return { roots, errors, status: errors.every((error) => error <= limit) ? 'converged' : 'stagnated' };
}

async function allRoots(session: Session, polynomial: Polynomial, companion: CompanionForm): Promise<Roots> {
  const { order } = companion;
  if (order > HIGHEST_QR_DEGREE) {
    throw new RitzkitError(
      'too-large',
      `All roots at degree ${order} would take hours. Ask for some, with near and radius.`,
    );
  }
  session.method = 'qr';
  const M = companionMatrix(companion).toDense();
  const { matrix } = await balance(M, true, session.checkpoint);
  const { T } = await denseSchur(session, matrix, false);
  return polished(session, polynomial, schurValues(T), true);
}

async function rootsInDisc(
  session: Session,
  polynomial: Polynomial,
  companion: CompanionForm,
  disc: Region,
): Promise<Roots> {
  const problem = await bindProblem(session, { A: companionMatrix(companion), B: null }, { poles: POLES }, disc);
  const { scale } = problem.A;
  session.usesHost('solves with the companion matrix');
  const found = await solveByFilter(problem, problem.wanted as Region, {
    bytes: 80 * companion.order,
    at: async (shift) => new CompanionLu(companion, scale, shift),
  });
  const result = await polished(
    session,
    polynomial,
    found.values.map((value) => timesReal(value, 1 / scale)),
    false,
  );
  const isSettled = found.status === 'converged' && found.excess.every((excess) => excess <= 1);
  return isSettled ? result : { ...result, status: found.status === 'converged' ? 'stagnated' : found.status };
}

/** By the filter. Where that fails, and the caller has left the method open, a modest degree goes to the QR algorithm. */
async function someRoots(
  session: Session,
  polynomial: Polynomial,
  companion: CompanionForm,
  disc: Region,
): Promise<Roots> {
  const mayFallBack = !(session.options as PolyRootsOptions).method && companion.order <= FALLBACK_DEGREE;
  try {
    const found = await rootsInDisc(session, polynomial, companion, disc);
    if (found.status !== 'stagnated' || !mayFallBack) return found;
  } catch (error) {
    if (!(mayFallBack && error instanceof RitzkitError && ['too-large', 'singular'].includes(error.code))) throw error;
  }
  return allRoots(session, polynomial, companion);
}

function checkDisc({ near, radius, method }: PolyRootsOptions): Region | null {
  if (radius !== undefined)
    return { kind: 'region', center: checkPoint('near', near ?? 0), radius: checkRadius('radius', radius) };
  if (near === undefined && method !== 'filter') return null;
  throw new RitzkitError('invalid-option', "near and method 'filter' need a radius, within which to find the roots.");
}

/** The roots of Σ coefficients[j]·zʲ: all of them, or those within `radius` of `near`. */
export async function polyRoots(coefficients: ValuesInput, options: PolyRootsOptions = {}): Promise<PolyRootsResult> {
  checkOptions('polyRoots', options, OPTIONS);
  const { method, basis = 'monomial' } = options;
  const disc = checkDisc(options);
  const { polynomial, zeros, unit } = reduce(coefficients, basis === 'chebyshev');
  const companion = companionOf(polynomial);
  if (firstNonFinite(companion.last) >= 0) {
    throw new RitzkitError(
      'not-finite',
      'The coefficients span too wide a range for binary64. Drop the negligible leading ones.',
    );
  }
  const { order } = companion;
  const filters = disc !== null && order > 0 && (method === 'filter' || (!method && order > QR_DEGREE));
  // The solves are on the host, so only a caller who asks for a GPU gets one.
  const needs = { complex: companion.complex || (filters && disc.center.im !== 0), size: 0 };
  return runCall(OPTIONS, options, needs, async (session) => {
    const scaled = filters && { ...disc, center: timesReal(disc.center, 1 / unit), radius: disc.radius / unit };
    const found = await (scaled
      ? someRoots(session, polynomial, companion, scaled)
      : allRoots(session, polynomial, companion));
    const roots = [...found.roots.map((root) => timesReal(root, unit)), ...Array<Complex>(zeros).fill(complexOf(0))];
    const listed = disc
      ? ranking(roots, (root) => -separation(root, disc.center)).filter(
          (at) => separation(roots[at], disc.center) <= disc.radius + 8 * Number.EPSILON * modulus(roots[at]),
        )
      : ranking(roots, modulus);
    const { errors, status } = found;
    session.report({ phase: 'done', fraction: 1 });
    return {
      roots: presentValues(roots, listed, 1),
      backwardErrors: Float64Array.from(listed, (at) => errors[at] ?? 0),
      converged: status === 'converged',
      status,
    };
  });
}
