// The iterative routes that suit a stored matrix, with their predicted costs. The unit is an entry of a sparse product
// on the host, about half a nanosecond. A prediction only has to pick a fair first try, since `Pace` corrects it.

import type { GraphSketch } from '../../linalg/sparse/sketch.ts';
import type { DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { entriesOf } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { realPart } from '../../matrix/values.ts';
import { findBlockSize } from '../../precondition/amg/smooth-space.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Complement } from './complement.ts';
import type { SolveOptions } from './options.ts';
import type { LinearRoute } from './route.ts';
import type { DiagonalSurvey } from './survey.ts';

/** What it costs to start one pass over some vectors, however short: 2 µs on the host, and more on a device. */
const PASS = { host: 4000, device: 20_000 };
/** Passes for each step, with the products among them, and the entries of vectors that they move for each row. */
const STEP = {
  cg: { products: 1, passes: 3, vectors: 5 },
  minres: { products: 1, passes: 4, vectors: 8 },
  qmr: { products: 1, passes: 6, vectors: 10 },
  bicgstab: { products: 2, passes: 6, vectors: 12 },
  gmres: { products: 1, passes: 10, vectors: 25 },
} as const;
/** Steps to eight digits: for each √κ by Chebyshev's bound, at the least, and where nothing predicts them. */
const STEPS = { perRoot: 9, least: 30, unknown: 300 };
/**
 * Multigrid's set-up for each entry and in all, and its steps with and without the smooth vectors that A needs. Past
 * `twoLevels` entries, each doubling adds about three passes to a cycle.
 */
const MULTIGRID = { perEntry: 170, fixed: 4e6, steps: 14, stepsWithoutRotations: 80, twoLevels: 2 ** 15 };
/** ILUT's set-up for each entry of A and of its row, a solve with its factors for each entry of A, and its steps. */
const INCOMPLETE = { setUp: 600, solve: 25, steps: 100 };

/** Rows that differ by more than this slow an iteration more than a poor diagonal does. */
const UNEVEN = 30;

export interface IterativeCandidate {
  readonly route: LinearRoute;
  readonly setUp: number;
  /** The cost of a step for one right-hand side, and the steps. */
  readonly step: number;
  readonly steps: number;
  /** A route can be expected to converge where those of a lower rank do not. */
  readonly rank: number;
  readonly isOnHost?: boolean;
}

export interface SystemSurvey extends DiagonalSurvey {
  readonly matrix: Matrix;
  readonly hermitian: boolean;
  /** Whether it may be definite, or is not Hermitian and has a diagonal that carries its rows. */
  readonly isElliptic: boolean;
  /** It takes a pass over the pattern when first asked for. */
  graph(): GraphSketch;
}

export const entryCount = (matrix: Matrix): number => realPart(entriesOf(matrix)).length;

/** The steps of a method with one product a step, and a diagonal for its preconditioner. */
function diagonalSteps({ isElliptic, rowSum, graph, matrix }: SystemSurvey, blockSize: number): number {
  if (!isElliptic) return Math.min(2 * matrix.rows, Math.max(STEPS.unknown, 3 * graph().depth));
  // A smooth vector has a Rayleigh quotient of about rowSum in D⁻¹A, whose spectrum ends near 2.
  const bound = STEPS.perRoot * Math.sqrt(2 / Math.min(1, Math.max(0, rowSum)));
  if (bound <= STEPS.least) return bound;
  // Bending travels far more slowly than heat.
  return Math.min(bound, Math.max(STEPS.least, (blockSize > 1 ? 15 : 1.5) * graph().depth));
}

export function iterativeCandidates(
  survey: SystemSurvey,
  { traits, complex }: Backend,
  options: SolveOptions,
  complement: Complement | null,
): IterativeCandidate[] {
  const { matrix, hermitian, isElliptic, spread, largestRatio } = survey;
  const [{ rows }, entries] = [matrix, entryCount(matrix)];
  const sparse = matrix instanceof SparseMatrix ? matrix : null;
  const [pass, weight] = [traits.advantage > 1 ? PASS.device : PASS.host, complex ? 3 : 1];
  const stepOf = (method: keyof typeof STEP, products = 0, passes = 0): number => {
    const own = STEP[method];
    const moved = own.products * entries + own.vectors * rows + products * (entries + 4 * rows);
    return (weight * moved) / traits.advantage + (own.passes + passes) * pass;
  };
  const blockSize = sparse && isElliptic && hermitian ? findBlockSize(sparse) : 1;
  const steps = diagonalSteps(survey, blockSize);
  // f32 halves the traffic, and its restarts cost steps. That pays where few are needed, and traffic is what they cost.
  const inSingle = (needed: number): boolean =>
    options.mixedPrecision ?? (needed < STEPS.unknown && entries + rows > traits.advantage * PASS.device);
  const candidates: IterativeCandidate[] = [];
  const addShort = (method: keyof typeof STEP, preconditioner: 'none' | 'jacobi'): void => {
    const route = {
      method,
      preconditioner,
      mixedPrecision: inSingle(steps),
      ...(method === 'qmr' && { structure: 'symmetric' as const }),
    };
    // Each is listed after those that are likelier to converge, and is expected to need that many times the products.
    const expected = ((candidates.length + 1) * steps) / STEP[method].products;
    candidates.push({ route, rank: 0, setUp: 0, step: stepOf(method), steps: expected });
  };
  const isSymmetric = !hermitian && matrix.complex && isHermitian(matrix, false);
  const short = hermitian ? (isElliptic ? 'cg' : 'minres') : isSymmetric ? 'qmr' : 'bicgstab';
  // An even diagonal changes nothing, and costs a pass to all but CG. One that does not carry its rows scatters the
  // spectrum, so it comes second, unless the rows need evening out.
  const isWorthwhile = short === 'cg' || !(spread <= 2);
  const isFirst = isWorthwhile && (isElliptic || largestRatio < 1 || scaling(matrix).spreads[0] > UNEVEN);
  if (isFirst) addShort(short, 'jacobi');
  if (!isFirst || !isElliptic) addShort(short, 'none');
  if (!isFirst && isWorthwhile) addShort(short, 'jacobi');
  if (isSymmetric) addShort('bicgstab', isFirst ? 'jacobi' : 'none');
  if (sparse && isElliptic) {
    // On a Hermitian stencil with a dominant diagonal, more smoothing costs more than it saves.
    const degree = hermitian && largestRatio < 1.001 ? 1 : 2;
    // The null space of a free body is its rigid motions.
    const basis =
      blockSize > 1 && complement && !complement.isRescaled && !complement.basis.complex ? complement.basis : null;
    const nearNullSpace = basis && basis.cols >= blockSize && basis.cols <= 6 ? (basis as DenseMatrix) : undefined;
    const method = hermitian ? 'cg' : 'gmres';
    candidates.push({
      route: {
        method,
        preconditioner: { type: 'amg', degree, nearNullSpace },
        mixedPrecision: inSingle(MULTIGRID.steps),
      },
      rank: 1,
      setUp: weight * MULTIGRID.perEntry * (entries + 2 * rows) + MULTIGRID.fixed,
      step: stepOf(method, 2 + 2 * degree, 6 + Math.max(0, 3 * Math.log2(entries / MULTIGRID.twoLevels))),
      steps: blockSize > 1 && !nearNullSpace ? MULTIGRID.stepsWithoutRotations : MULTIGRID.steps,
    });
  }
  if (sparse && !(hermitian && isElliptic)) {
    candidates.push({
      route: { method: 'gmres', preconditioner: 'ilut', restart: 50 },
      rank: 2,
      setUp: (weight * INCOMPLETE.setUp * entries * entries) / rows,
      step: stepOf('gmres') + weight * INCOMPLETE.solve * entries,
      steps: INCOMPLETE.steps,
      isOnHost: true,
    });
  }
  return candidates;
}
