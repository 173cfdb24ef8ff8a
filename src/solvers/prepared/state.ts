// What a prepared solver keeps on its device, and the two ways through it: with arrays, and with buffers.

import { RitzkitError } from '../../core/errors.ts';
import type { Goal, Refinement } from '../../drivers/refinement.ts';
import { systemUnits } from '../../drivers/units.ts';
import { exportBlock, importBuffer } from '../../kernels/user-buffers/kernel.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { toColumns } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { copyValues, firstIndices, unitScale } from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { Preconditioner } from '../../precondition/preconditioner.ts';
import { bindOperator, matrixOperator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import type { Complement } from '../solve/complement.ts';
import { complementOf, onComplement } from '../solve/complement.ts';
import { DeviceIterate } from '../solve/device-iterate.ts';
import type { LinearSolution } from '../solve/device-solve.ts';
import type { HostSystem } from '../solve/host-iterate.ts';
import { inWorkingUnits } from '../solve/host-iterate.ts';
import { holds } from '../solve/method.ts';
import type { FactorPlan } from '../solve/methods/direct.ts';
import { methodNamed } from '../solve/options.ts';
import { approximateInverse, type LinearRoute, solveWith, startProgression } from '../solve/route.ts';
import { Runner } from '../solve/runner.ts';
import type { CapturedFrame } from './frame.ts';
import { DeviceFrame, OUTLINED_METHODS, projectTwice } from './frame.ts';
import { LengthGauge, ResidentMatrix, rescale } from './refillable-matrix.ts';

/** The most right-hand sides that are iterated together. */
const WIDEST = 64;

const groupWidth = (columns: number): number => Math.ceil(columns / Math.ceil(columns / WIDEST)) || 1;

function paddedColumns(X: AnyDense, group: readonly number[], width: number): AnyDense {
  if (X.cols === width) return X;
  const part = DenseMatrix.zeros(X.rows, width, X.complex);
  for (const [at, j] of group.entries()) copyValues(part.column(at), X.column(j));
  return part;
}

export class PreparedState {
  readonly session: Session;
  readonly device: DeviceIterate;
  private readonly A: ScaledOperator;
  private readonly M: Preconditioner | null;
  private readonly gauge: LengthGauge;
  /** The system that the device holds, while the host knows it. */
  private host: HostSystem | null;
  private readonly route: LinearRoute;
  private readonly complement: Complement | null;
  /** A and M, kept to the complement of the null space if there is one. */
  private readonly setup: ReturnType<typeof onComplement>;
  /** The work space for the number of right-hand sides that came last, if that was not 1. */
  private wide: { device: DeviceIterate; free(): void } | null = null;
  private frame: DeviceFrame | null = null;

  private constructor(
    session: Session,
    host: HostSystem | null,
    route: LinearRoute,
    A: ScaledOperator,
    M: Preconditioner | null,
    complement: Complement | null,
  ) {
    const { backend } = session;
    this.session = session;
    this.A = A;
    this.M = M;
    this.host = host;
    this.route = route;
    this.gauge = new LengthGauge(backend);
    this.complement = complement;
    const method = methodNamed(route.method);
    this.setup = onComplement({ session, backend, A, M, method, options: route, width: 1 }, complement);
    this.device = new DeviceIterate(this.setup);
  }

  /** Takes the session over, and closes it if the set-up fails. */
  static async create(
    session: Session,
    given: OperatorSource,
    givenRoute: LinearRoute,
    plan?: FactorPlan,
  ): Promise<PreparedState> {
    const { backend } = session;
    try {
      const complement = complementOf(given, givenRoute.nullSpace);
      const { source, options: route, host } = inWorkingUnits(given, givenRoute, complement);
      const adjoint = holds(methodNamed(route.method).adjoint, route);
      const isSparse = source instanceof SparseMatrix;
      const A = isSparse
        ? new ResidentMatrix(backend, source, adjoint)
        : await bindOperator(session, source, { adjoint });
      // A smoother that is tuned to one matrix may diverge on the next, so it gets a copy that never changes.
      const type = checkPreconditioner(route.preconditioner, source.rows).settings?.type;
      const isTuned = isSparse && (type === 'amg' || type === 'chebyshev');
      const fixed = isTuned
        ? { ...matrixOperator(backend, source, A.scale, adjoint), scale: A.scale, norm: A.norm }
        : A;
      const M = await approximateInverse(session, source, fixed, route, { backend, width: 1, plan });
      session.own({ close: () => M?.close?.() });
      const state = new PreparedState(session, host, route, A, M, complement);
      await backend.read();
      return state;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  /** Whether the preconditioner can take new values without being built again. */
  get followsValues(): boolean {
    return this.M === null || this.M.refill !== undefined;
  }

  /** Whether the device holds the matrix in other units than the user's. */
  get isRescaled(): boolean {
    return Boolean(this.host?.working);
  }

  /** Whether new values treat the null space as the old ones did. */
  keepsNullSpace(matrix: AnySparse): boolean {
    return this.complement?.isNull === complementOf(matrix, this.complement?.basis)?.isNull;
  }

  /** The entries of one of the caller's buffers, on the host. */
  fetch(buffer: GPUBuffer, entries: number): Promise<AnyDense> {
    const { backend } = this.session;
    return backend.scope(async () => {
      const block = backend.block(entries);
      importBuffer(backend, block, buffer);
      return toColumns((await backend.read(block))[0], entries, 'The buffer');
    });
  }

  get hasAdjoint(): boolean {
    return this.A.applyAdjoint !== undefined;
  }

  async refill(values: AnySparse | GPUBuffer, keepPreconditioner: boolean): Promise<void> {
    const A = this.A as ResidentMatrix;
    if (values instanceof SparseMatrix) {
      A.refill(values);
      if (!keepPreconditioner) this.M?.refill?.(values);
    } else await A.refillFromBuffer(values, this.gauge);
    this.host =
      values instanceof SparseMatrix
        ? { A: values, units: systemUnits(values), working: null, complement: this.complement }
        : null;
    this.frame?.followScale();
    await this.session.backend.read();
  }

  /** Solves for the columns of B, in groups. `goal.limit` is for each group. */
  async solveArrays(
    given: AnyDense,
    x0: AnyDense | null,
    goal: Goal,
  ): Promise<LinearSolution & { histories: number[][] }> {
    const { session, A, host, setup } = this;
    const state = startProgression(given, x0, session.backend.complex, this.complement);
    const { B, x, residuals, reported, ends, histories } = state;
    const width = setup.method.batched ? groupWidth(B.cols) : 1;
    const device = this.iterateOf(width);
    for (let first = 0; first < B.cols; first += width) {
      const group = firstIndices(Math.min(width, B.cols - first)).map((at) => first + at);
      const [right, start] = [B, x0 && x].map((X) => X && paddedColumns(X, group, width));
      device.runner.reset(this.route.history ? group.map((j) => histories[j]) : []);
      const limit = session.iterations + goal.limit;
      const solved = await solveWith({ device, scale: A.scale, M: setup.M, host }, right as AnyDense, start, {
        ...goal,
        limit,
      });
      group.forEach((j, at) => {
        copyValues(x.column(j), solved.x.column(at));
        [residuals[j], reported[j], ends[j]] = [
          solved.residuals[at],
          (solved.reported ?? solved.residuals)[at],
          solved.ends[at],
        ];
      });
    }
    return { x, residuals, reported, ends, histories };
  }

  async solveBuffers(
    b: GPUBuffer,
    x: GPUBuffer,
    start: GPUBuffer | null,
    goal: Goal,
  ): Promise<Refinement & { histories: number[][] }> {
    const { device, A, setup } = this;
    const { backend } = this.session;
    const histories: number[][] = [[]];
    device.runner.reset(this.route.history ? histories : []);
    if (this.host?.units) {
      this.session.note('The rows of A are uneven, so the residuals were weighed on the host.');
      const solution = await this.solveArrays(
        await this.fetch(b, A.rows),
        start && (await this.fetch(start, A.rows)),
        goal,
      );
      backend.write(device.best, solution.x);
      await this.deliver(x);
      return solution;
    }
    let from = start && (() => importBuffer(backend, device.best, start));
    if (OUTLINED_METHODS.includes(this.route.method) && goal.limit > 0) {
      const frame = this.ownFrame();
      const buffers = { b: { buffer: b }, x: { buffer: x }, ...(start && { x0: { buffer: start } }) };
      const { first, last } = await frame.attempt(buffers, goal);
      if (last <= goal.tol) {
        exportBlock(backend, x, frame.answer);
        await backend.submit();
        return { residuals: [last], ends: ['estimate-met'], histories };
      }
      if (last < first || (goal.keep === 'last' && last < 1 / backend.unitRoundoff))
        from = () => backend.copy(device.best, frame.answer);
    }
    importBuffer(backend, device.b, b);
    projectTwice(setup, device.b);
    const length = await this.gauge.measure(device.b, device.runner.r, 'b');
    const factor = unitScale(length);
    rescale(backend, device.b, factor);
    if (from) {
      from();
      setup.project?.(device.best);
      rescale(backend, device.best, factor / A.scale);
    }
    const outcome = await device.solve(goal, from !== null, [length * factor]);
    rescale(backend, device.best, A.scale / factor);
    await this.deliver(x);
    return { ...outcome, histories };
  }

  /** Readies steps for the caller's encoders. A method with decisions on the host gives way to BiCGStab. */
  captureFrame(steps: number, tol: number): Promise<CapturedFrame> {
    if (this.complement?.isRescaled)
      throw new RitzkitError(
        'invalid-option',
        'Steps cannot be recorded with nullSpace when the rows of A are this uneven. Call solveInto.',
      );
    return this.ownFrame().capture(steps, tol);
  }

  private iterateOf(width: number): DeviceIterate {
    const { backend } = this.session;
    if (width === 1) return this.device;
    if (this.wide?.device.b.cols === width) return this.wide.device;
    this.wide?.free();
    // What was allocated before stays until the session ends.
    backend.claim();
    const device = new DeviceIterate({ ...this.setup, width });
    this.wide = { device, free: backend.claim() };
    return device;
  }

  private ownFrame(): DeviceFrame {
    const { setup } = this;
    const runner = (): Runner =>
      OUTLINED_METHODS.includes(this.route.method)
        ? this.device.runner
        : new Runner({ ...setup, method: methodNamed('bicgstab'), options: {} });
    this.frame ??= new DeviceFrame(runner(), setup, this.A, this.host?.working ?? null);
    return this.frame;
  }

  private async deliver(x: GPUBuffer): Promise<void> {
    const { device } = this;
    exportBlock(this.session.backend, x, device.best);
    // This readback submits the copy, and shows whether x has left the range of f32.
    await this.gauge.measure(device.best, device.runner.r, 'x, since the solution is too large for f32,');
  }
}
