import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { Band } from '../../linalg/device/divide-conquer/band.ts';
import { divisibleBanded } from '../../linalg/device/divide-conquer/banded.ts';
import { declareIfUndivided, divideAndConquer } from '../../linalg/device/divide-conquer/conquer.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { scaleRows } from '../../matrix/equilibration.ts';
import type { Matrix, MatrixInput } from '../../matrix/input.ts';
import { forEachEntry } from '../../matrix/properties.ts';
import { type ComplexArray, largestMagnitude, unitScale, type Values } from '../../matrix/values.ts';
import type { SharedOptions } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { solveDensePencil } from './eigh.ts';
import { isWidePencil, solveEvenly } from './even-units.ts';
import { equilibration, INDEFINITE_CURE, type Pencil, refuseIndefinite, toPencil } from './pencil.ts';
import { checkMemory, type EighResult, judged } from './request.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['divide-conquer', 'dense'] },
  B: {},
  vectors: { isSwitch: true },
  maxIterations: IDLE,
};

/** Options of {@link eighBanded}. */
export interface EighBandedOptions<V extends Values = Values> extends SharedOptions {
  /** A banded Hermitian positive definite matrix, for the pencil Ax = λBx. */
  B?: MatrixInput<V>;
  /** By default, whichever needs fewer operations at this bandwidth. 'divide-conquer' is for real matrices. */
  method?: 'divide-conquer' | 'dense';
  /** Set this to false for the eigenvalues alone. `vectors` then has no columns. */
  vectors?: boolean;
}

type BandedAnswer = Omit<EighResult<Values>, 'stats'>;

function halfWidthOf(M: Matrix): number {
  const { re, im } = M;
  let halfWidth = 0;
  forEachEntry(M, (i, j, at) => {
    if (re[at] !== 0 || im?.[at]) halfWidth = Math.max(halfWidth, i - j);
  });
  return halfWidth;
}

/** The band of scale·D·M·D. */
function toBand(M: Matrix, halfWidth: number, D: Float64Array, scale: number): Band {
  const [band, { re }] = [new Band(M.rows, halfWidth), M];
  forEachEntry(M, (i, j, at) => {
    if (i >= j && i - j <= halfWidth) band.add(i, j, re[at] * scale * D[i] * D[j]);
  });
  return band;
}

/**
 * Divide and conquer takes (4/3)(2k − 1)n³ operations. The dense route takes about 7n³ for a pencil and 4.7n³ for
 * a matrix, and under half of that without vectors.
 */
function widestDivisible(isPencil: boolean, vectors: boolean): number {
  return isPencil ? 3 : vectors ? 2 : 1;
}

async function divideBanded(
  session: Session,
  pencil: Pencil,
  halfWidth: number,
  vectors: boolean,
): Promise<BandedAnswer> {
  const { backend } = session;
  const { A, B, order } = pencil;
  checkMemory(session, order, order, 2);
  declareIfUndivided(session, order, halfWidth);
  const D = B ? equilibration(B.matrix) : new Float64Array(order).fill(1);
  const right = B ? toBand(B.matrix, halfWidth, D, 1) : new Band(order, halfWidth);
  for (let i = 0; !B && i < order; i++) right.add(i, i, 1);
  const factor = right.cholesky(0, order, 4 * backend.unitRoundoff);
  if (typeof factor === 'number') refuseIndefinite('B', factor, INDEFINITE_CURE);
  const common = unitScale(largestMagnitude(D));
  const ratios = D.map((entry) => entry * common);
  const left = toBand(A.matrix, halfWidth, ratios, A.scale);
  const unit = unitScale(largestMagnitude(left.entries));
  left.entries.set(left.entries.map((entry) => entry * unit));
  const splits = { joint: 0, repaired: 0, separate: 0 };
  const problem = divisibleBanded(left, right, (name) => splits[name]++);
  return backend.scope(async () => {
    const block = backend.block(order, order);
    const report = (fraction: number): void => session.report({ phase: 'divide-conquer', fraction });
    const scaled = await divideAndConquer(session, backend, problem, { vectors: block, report });
    const [X] = vectors || B ? await backend.read(block) : [new DenseMatrix(order, 0)];
    scaleRows(X, D);
    if (B)
      session.notes.push(`Splits: ${splits.joint} joint, ${splits.repaired} repaired, ${splits.separate} separate.`);
    const values = scaled.map((value) => value / (A.scale * common * common * unit));
    return judged(session, A, B, values, X, vectors);
  });
}

/**
 * All eigenvalues and eigenvectors of a banded Hermitian matrix or definite pencil. The bandwidth is found from the
 * entries. A narrow pencil is divided as it stands, with no reduction to a standard problem.
 *
 * @example
 * const { values, vectors } = await eighBanded(stiffness, { B: mass });
 */
export function eighBanded(
  A: MatrixInput<Float64Array>,
  options?: EighBandedOptions<Float64Array>,
): Promise<EighResult>;
export function eighBanded(A: Matrix<ComplexArray>, options?: EighBandedOptions): Promise<EighResult<ComplexArray>>;
export function eighBanded(A: MatrixInput, options?: EighBandedOptions): Promise<EighResult<Values>>;
export async function eighBanded(A: MatrixInput, options: EighBandedOptions = {}): Promise<EighResult<Values>> {
  checkOptions('eighBanded', options, OPTIONS);
  const { method: named, vectors = true } = options;
  const pencil = toPencil(A, options.B);
  const { B, order, complex } = pencil;
  if (complex && named === 'divide-conquer') {
    throw new RitzkitError('invalid-option', "method 'divide-conquer' of eighBanded needs real matrices. Use 'dense'.");
  }
  const halfWidth = Math.max(1, halfWidthOf(pencil.A.matrix), B ? halfWidthOf(B.matrix) : 0);
  const divides = named ? named === 'divide-conquer' : !complex && halfWidth <= widestDivisible(Boolean(B), vectors);
  const solve = async (session: Session, vectors: boolean): Promise<BandedAnswer> => {
    if (divides && order > 0) {
      session.method = 'divide-conquer';
      const answer = await divideBanded(session, pencil, halfWidth, vectors);
      if (answer.converged || named) return answer;
      session.notes.push("The pairs of 'divide-conquer' failed their check, so 'dense' took over.");
    }
    const answer = await solveDensePencil(session, pencil, { vectors });
    session.method = 'dense';
    return answer;
  };
  return runCall(OPTIONS, options, { complex, size: order ** 2, isWide: isWidePencil(pencil) }, (session) =>
    solveEvenly(session, pencil, { vectors }, (subset) => solve(session, subset.vectors ?? true)),
  );
}
