// Balanced truncation by the square-root method of Tombs and Postlethwaite, "Truncated balanced realization of a stable
// non-minimal state-space system" (1987), and its balancing-free form by Varga, "Efficient minimal realization procedure
// based on balancing" (1991). The Hankel values are the singular values of L_oᴴ·L_c, and that product is never formed.

import { RitzkitError } from '../../core/errors.ts';
import type { HostSteps } from '../../core/steps.ts';
import { runWithPauses } from '../../core/steps.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { gaussianSteps } from '../../linalg/host/gaussian.ts';
import { qrSteps } from '../../linalg/host/householder-qr.ts';
import { hostProductSvd } from '../../linalg/host/product-svd.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Fresh, FreshArray } from '../../matrix/values.ts';
import { norm2, partsOf, unitScale, type Values } from '../../matrix/values.ts';
import type { SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { gramianFactors } from './gramians.ts';
import { type DenseSystem, pacedProduct, rescaleStates, type StateSpace, toSystem } from './system.ts';

const METHODS = ['square-root', 'balancing-free'] as const;
/** The states are scaled again if that shrinks the rounding errors of L_oᴴ·L_c by this factor. */
const WORTH_RESCALING = 1000;

export interface BalancedTruncationOptions extends SharedOptions {
  /** The states to keep. It is lowered to `minimalOrder` if it is above it. */
  order?: number;
  /** Keeps the states whose Hankel values exceed this absolute size. With neither option, the result is minimal. */
  tol?: number;
  /** Whether time is discrete. The default is false. */
  discrete?: boolean;
  /** 'square-root', the default, gives balanced states. 'balancing-free' gives the same response in other states. */
  method?: (typeof METHODS)[number];
}

/** The reduced system, which can be passed wherever a system goes. */
export interface BalancedTruncationResult<V extends Values = Float64Array> extends SharedResult {
  A: DenseMatrix<Fresh<V>>;
  B: DenseMatrix<Fresh<V>>;
  C: DenseMatrix<Fresh<V>>;
  D: DenseMatrix<Fresh<V>>;
  discrete: boolean;
  /** All Hankel singular values of the given system, descending. */
  hankelValues: FreshArray;
  order: number;
  /** How many Hankel values stand above rounding. */
  minimalOrder: number;
  /** Twice the sum of the dropped Hankel values. At no frequency do the two responses differ by more. */
  errorBound: number;
}

function scaleLines(M: AnyDense, factor: (i: number, j: number) => number): AnyDense {
  const scaled = M.scaled(1);
  for (const part of partsOf(scaled.data)) {
    for (let j = 0; j < M.cols; j++) for (let i = 0; i < M.rows; i++) part[i + j * M.rows] *= factor(i, j);
  }
  return scaled;
}

function* orthonormalBasis(M: AnyDense): HostSteps<AnyDense> {
  const factors = yield* qrSteps(M);
  return yield* factors.formQ();
}

/** Scales for the states that make matching rows of the two factors equally long, or ones if they nearly are. */
function evenScales(Lc: AnyDense, Lo: AnyDense): number[] {
  const [reach, sight] = [Lc, Lo].map((L) => {
    const [rows, size] = [L.transpose(), norm2(L.data)];
    return Array.from({ length: L.rows }, (_, i) => norm2(rows.column(i)) / size);
  });
  const isUneven = WORTH_RESCALING * reach.reduce((sum, length, i) => sum + length * sight[i], 0) < 1;
  return reach.map((length, i) =>
    isUneven && length > 0 && sight[i] > 0 ? unitScale(Math.sqrt(length) / Math.sqrt(sight[i])) : 1,
  );
}

function chooseOrder(session: Session, values: Float64Array, { order, tol = 0 }: BalancedTruncationOptions) {
  const noise = values.length * Number.EPSILON * values[0];
  const minimalOrder = values.filter((value) => value > noise).length;
  const kept = Math.min(minimalOrder, order ?? values.filter((value) => value > tol).length);
  if (order !== undefined && kept < order)
    session.notes.push(`The order was lowered to ${kept}, that of a minimal realisation.`);
  if (kept > 0 && kept < minimalOrder && values[kept] > (1 - 1e-8) * values[kept - 1])
    session.notes.push('The order splits equal Hankel values, so the reduced system may be unstable. Choose another.');
  return { order: kept, minimalOrder };
}

async function truncate(session: Session, given: DenseSystem, options: BalancedTruncationOptions) {
  const { discrete = false } = options;
  const { A, B, C, D } = await rescaleStates(given, session.checkpoint);
  session.report({ phase: 'solving the Lyapunov equations', fraction: 0 });
  const factors = await gramianFactors({ A, B, C, D }, discrete, session.checkpoint);
  const scales = evenScales(factors[0], factors[1]);
  const [Lc, Lo] = [scaleLines(factors[0], (i) => scales[i]), scaleLines(factors[1], (i) => 1 / scales[i])];
  session.report({ phase: 'finding the Hankel values', fraction: 0.6 });
  const { s, u, v } = await hostProductSvd([Lo.adjoint(), Lc], true, session.checkpoint);
  if (s[0] === Infinity)
    throw new RitzkitError('not-finite', 'A Hankel value is too large for binary64. Scale B and C down.');
  const { order, minimalOrder } = chooseOrder(session, s, options);

  // The reduced system is (Yᴴ·A·X, Yᴴ·B, C·X) with Yᴴ·X = I.
  const times = (left: AnyDense, right: AnyDense): Promise<AnyDense> => pacedProduct(left, right, session.checkpoint);
  const weights = s.map((value) => value ** -0.5);
  const basis = (L: AnyDense, vectors: AnyDense) =>
    times(
      L,
      scaleLines(vectors.submatrix(0, 0, L.cols, order), (_, j) => weights[j]),
    );
  let [X, Y] = [await basis(Lc, v), await basis(Lo, u)];
  if (options.method === 'balancing-free') {
    X = await runWithPauses(orthonormalBasis(X), session.checkpoint);
    const dual = (await runWithPauses(orthonormalBasis(Y), session.checkpoint)).adjoint();
    Y = (await runWithPauses(gaussianSteps(await times(dual, X), dual), session.checkpoint)).adjoint();
  }
  const [right, left] = [scaleLines(X, (i) => 1 / scales[i]), scaleLines(Y, (i) => scales[i]).adjoint()];
  const reduced = { A: await times(left, await times(A, right)), B: await times(left, B), C: await times(C, right) };
  session.report({ phase: 'done', fraction: 1 });
  return {
    ...reduced,
    D,
    discrete,
    hankelValues: s,
    order,
    minimalOrder,
    errorBound: 2 * s.subarray(order).reduceRight((sum, value) => sum + value, 0),
  };
}

/**
 * A stable system of lower order whose response stays within `errorBound` of the given one's. An unstable system is
 * refused. Hankel values span more than the range of f32, so host code does the work, in O(n³) time.
 */
export async function balancedTruncation<V extends Values = Float64Array>(
  system: StateSpace<V>,
  options: BalancedTruncationOptions = {},
): Promise<BalancedTruncationResult<V>> {
  const given = toSystem(system);
  const table: OptionTable = {
    method: { choices: METHODS },
    order: { integer: [0, given.A.rows], excludes: ['tol'] },
    // Here it is a size, not a relative residual, so it may exceed 1.
    tol: { check: undefined },
    discrete: { isSwitch: true },
    maxIterations: IDLE,
  };
  checkOptions('balancedTruncation', options, table);
  const { tol, order, discrete = system.discrete ?? false, method = 'square-root', ...shared } = options;
  const result = await runCall(table, shared, { complex: false, size: 0 }, async (session) => {
    session.method = method;
    session.usesHost('balanced truncation');
    return {
      ...(await truncate(session, given, { tol, order, discrete, method })),
      converged: true,
      status: 'converged',
    };
  });
  return result as BalancedTruncationResult<V>;
}
