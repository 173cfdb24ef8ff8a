// `lstsq` with `bounds`: their checks, and a stored matrix or an operator in the form that the method takes.

import { RitzkitError } from '../../core/errors.ts';
import { checkSolutionRange } from '../../drivers/acceptance.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { padded } from '../../linalg/host/padded.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones, rowsScaled } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix } from '../../matrix/input.ts';
import { adjointProduct, isDiagonal, leastPositive, sumNorms } from '../../matrix/properties.ts';
import type { Values } from '../../matrix/values.ts';
import {
  firstIndices,
  largestMagnitude,
  norm2,
  realPart,
  reciprocals,
  scaledValues,
  timesEach,
  toValues,
  unitScale,
} from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { DeviceOperator, OperatorSource } from '../../runtime/operator.ts';
import { bindOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { evenForms, hasEvenForm } from './even-form.ts';
import { type BoundBox, type BoxedFit, clamped, measureInBox, minimizeInBox } from './methods/bounded.ts';
import type { AnyLstsqOptions } from './options.ts';
import { type Operands, rootWeights } from './problem.ts';
import { solveLstsq } from './routes.ts';
import type { LstsqRequest, LstsqSolution } from './solution.ts';
import { statusOfReason } from './solution.ts';
import { triangulate } from './triangle.ts';

export function toBox(
  bounds: NonNullable<AnyLstsqOptions['bounds']>,
  { A, weights }: Operands,
  complex: boolean,
): BoundBox {
  if (complex)
    throw new RitzkitError('invalid-option', 'bounds need a real problem, since complex numbers have no order.');
  if (weights && !(isMatrix(weights) && isDiagonal(weights)))
    throw new RitzkitError('invalid-option', 'With bounds, weights must be diagonal.');
  const [lower, upper] = (['lower', 'upper'] as const).map((side) => {
    const given = bounds[side] ?? (side === 'lower' ? -Infinity : Infinity);
    const list =
      typeof given === 'number' ? ones(A.cols).fill(given) : realPart(toValues(given, `bounds.${side}`)).slice();
    if (list.length === A.cols) return list;
    throw new RitzkitError('size-mismatch', `bounds.${side} has ${list.length} entries, but A has ${A.cols} columns.`);
  });
  const j = lower.findIndex((least, at) => !(least <= upper[at] && least < Infinity && upper[at] > -Infinity));
  if (j < 0) return { lower, upper };
  throw new RitzkitError(
    'invalid-option',
    `The bounds cross: no number lies from lower ${lower[j]} to upper ${upper[j]}, for x[${j}].`,
  );
}

const column = (values: Float64Array): DenseMatrix => new DenseMatrix(values.length, 1, values);

/** A part of the call with a tolerance of its own, whose progress and notes would only confuse. */
async function quietly<R>(session: Session, tol: number, body: (guest: Session) => Promise<R>): Promise<R> {
  const { signal, backend, tuning } = session.options;
  const { result, stats } = await session.host({ signal, backend, tuning, tol }, async (guest) => ({
    result: await body(guest),
  }));
  for (const name of ['matvecs', 'dispatches', 'readbacks', 'bytes'] as const) session.counters[name] += stats[name];
  for (const work of stats.host) session.usesHost(work);
  return result;
}

/** The unconstrained solution, by whatever route suits A. */
function solveFree(session: Session, A: OperatorSource, r: Float64Array, tol: number): Promise<Float64Array> {
  // A solve that is cut short still descends, and the next goes on from it.
  const limit = Math.max(2000, 2 * A.cols);
  const request = { method: 'lsqr', options: { maxIterations: limit }, limit, x0: null, c: null } as const;
  return quietly(session, tol, async (guest) => {
    const [{ x }] = await solveLstsq(guest, { A, b: column(r), weights: null, covariance: null }, [0], request);
    return realPart(x);
  });
}

function storedFit(session: Session, M: Matrix, b: Float64Array): BoxedFit {
  const { one, infinity } = sumNorms(M);
  const rows = firstIndices(M.rows);
  const counted = (product: Values): Float64Array => {
    session.counters.matvecs++;
    return realPart(product);
  };
  session.usesHost('the search for the active bounds');
  return {
    b,
    stored: M,
    norm: Math.sqrt(one * infinity),
    times: async (y) => counted(M.multiply(y)),
    adjointTimes: async (r) => counted(adjointProduct(M, r)),
    solveFace: (free, r, tol) =>
      solveFree(session, pinned(M instanceof DenseMatrix ? M.selectColumns(free) : M.select(rows, free)), r, tol),
  };
}

/** [roots∘A; damp·I] times a power of two, which is also given, for an A whose entries are unknown. */
async function operatorFit(
  session: Session,
  operands: Operands,
  damp: number,
): Promise<Omit<BoxedFit, 'b'> & { scale: number }> {
  const { backend } = session;
  const A = await bindOperator(session, operands.A, { adjoint: true });
  const { rows, cols } = A;
  const roots = rootWeights(operands) ?? ones(rows);
  const scale = unitScale(Math.hypot((largestMagnitude(roots) * A.norm) / A.scale, damp));
  const height = damp > 0 ? rows + cols : rows;
  const [weights, mask] = [backend.upload(column(roots), scale / A.scale), backend.block(cols)];
  const [left, right, input, output] = [rows, cols, cols, height].map((length) => backend.block(length));
  // The unknowns that are held are masked out, so a face has a null space, which LSQR never enters.
  const apply = (y: Block, x: Block): void => {
    backend.combine(right, [1, x, mask]);
    A.apply(left, right);
    backend.combine(y.rowRange(0, rows), [1, left, weights]);
    if (damp > 0) backend.combine(y.rowRange(rows), [damp * scale, right]);
  };
  const applyAdjoint = (y: Block, x: Block): void => {
    backend.combine(left, [1, x.rowRange(0, rows), weights]);
    adjointOf(A).apply(right, left);
    if (damp > 0) backend.axpy(right, damp * scale, x.rowRange(rows));
    backend.combine(y, [1, right, mask]);
  };
  const face: DeviceOperator = {
    rows: height,
    cols,
    complex: false,
    norm: 1,
    bind: () => ({ rows: height, cols, apply, applyAdjoint }),
  };
  const onHost = (product: typeof apply, y: Block, x: Block) => async (values: Float64Array) => {
    const unit = unitScale(largestMagnitude(values));
    backend.write(mask, ones(cols));
    backend.write(x, values, unit);
    product(y, x);
    return scaledValues((await backend.read(y))[0].re, 1 / unit);
  };
  return {
    scale,
    // The estimate of the norm is from below.
    norm: 4,
    times: onHost(apply, output, input),
    adjointTimes: onHost(applyAdjoint, input, output),
    async solveFace(free, r, tol) {
      const marks = new Float64Array(cols);
      for (const j of free) marks[j] = 1;
      backend.write(mask, marks);
      const x = await solveFree(session, face, r, tol);
      return Float64Array.from(free, (j) => x[j]);
    },
  };
}

/** The fit of one column, in units where x = scales∘y/unit. */
async function solveColumn(
  session: Session,
  operands: Operands,
  box: BoundBox,
  damp: number,
  { x0, limit }: LstsqRequest,
): Promise<LstsqSolution> {
  const { rows, cols } = operands.A;
  const form = hasEvenForm(operands) ? evenForms(operands, damp, null)[0] : null;
  const free = form ? null : await operatorFit(session, operands, damp);
  const scales = form?.scales ?? ones(cols).fill(free?.scale ?? 1);
  const rooted = padded(
    rowsScaled(operands.b, rootWeights(operands) ?? ones(rows)),
    damp > 0 ? rows + cols : rows,
    1,
  ).re;
  const start = clamped(x0?.re ?? new Float64Array(cols), box);
  const unit = unitScale(Math.max(largestMagnitude(rooted), largestMagnitude(timesEach(start, reciprocals(scales)))));
  const [lower, upper, first] = [box.lower, box.upper, start].map((x) =>
    x.map((value, j) => (value / scales[j]) * unit),
  );
  const [b, inUnits, last] = [scaledValues(rooted, unit), { lower, upper }, session.iterations + limit];
  const fit: BoxedFit = form ? storedFit(session, form.M, b) : { ...(free as NonNullable<typeof free>), b };
  let near: Float64Array = first;
  // A tall dense problem has the minimiser of its triangle, on which each face costs far less.
  if (form?.M instanceof DenseMatrix && rows >= 2 * cols && cols > 0 && !form.hasHeavyRows) {
    const { M } = form;
    const [R, c] = await quietly(session, session.tol, (guest) => triangulate(guest, M, column(b)));
    near = (await minimizeInBox(session, storedFit(session, pinned(R), c.re), inUnits, first, last)).y;
  }
  const { y, reason } = await minimizeInBox(session, fit, inUnits, near, last);
  const { r, projected } = await measureInBox(fit, inUnits, y, 0);
  const inUserUnits = (slope: Float64Array): number =>
    norm2(timesEach(slope, scaledValues(reciprocals(scales), leastPositive(scales))));
  const x = clamped(
    y.map((value, j) => (value / unit) * scales[j]),
    box,
  );
  checkSolutionRange(largestMagnitude(y), largestMagnitude(x));
  const status = statusOfReason(reason);
  return {
    x,
    residual: norm2(r.subarray(0, rows)) / (norm2(b) || unit),
    normalResidual: inUserUnits(projected) / (inUserUnits(await fit.adjointTimes(b)) || 1),
    reason,
    converged: status === 'converged',
    status,
  };
}

/** One solution for each column of b. */
export async function solveBounded(
  session: Session,
  operands: Operands,
  box: BoundBox,
  damp: number,
  request: LstsqRequest,
): Promise<LstsqSolution[]> {
  const solutions: LstsqSolution[] = [];
  session.method = 'active-set';
  for (let j = 0; j < operands.b.cols; j++) {
    const [one, x0] = [{ ...operands, b: operands.b.selectColumns([j]) }, request.x0?.selectColumns([j]) ?? null];
    solutions.push(await session.backend.scope(() => solveColumn(session, one, box, damp, { ...request, x0 })));
  }
  session.report({ phase: 'done', fraction: 1 });
  return solutions;
}
