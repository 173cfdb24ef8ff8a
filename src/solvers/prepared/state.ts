// What a prepared solver keeps on its device, and the two ways through it: with arrays, and with buffers.

import type { Goal, Refinement } from '../../drivers/refinement.ts';
import { systemUnits } from '../../drivers/units.ts';
import { exportBlock, importBuffer } from '../../kernels/user-buffers/kernel.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { toColumns } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { unitScale } from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { Preconditioner } from '../../precondition/preconditioner.ts';
import { bindOperator, matrixOperator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { DeviceIterate } from '../solve/device-iterate.ts';
import type { LinearSolution } from '../solve/device-solve.ts';
import type { HostSystem } from '../solve/host-iterate.ts';
import { inWorkingUnits } from '../solve/host-iterate.ts';
import { holds } from '../solve/method.ts';
import type { FactorPlan } from '../solve/methods/direct.ts';
import { methodNamed } from '../solve/options.ts';
import { approximateInverse, type LinearRoute, solveWith } from '../solve/route.ts';
import { Runner } from '../solve/runner.ts';
import type { CapturedFrame } from './frame.ts';
import { DeviceFrame, OUTLINED_METHODS } from './frame.ts';
import { LengthGauge, ResidentMatrix, rescale } from './refillable-matrix.ts';

export class PreparedState {
  readonly session: Session;
  readonly device: DeviceIterate;
  private readonly A: ScaledOperator;
  private readonly M: Preconditioner | null;
  private readonly gauge: LengthGauge;
  /** The system that the device holds, while the host knows it. */
  private host: HostSystem | null;
  private readonly route: LinearRoute;
  private frame: DeviceFrame | null = null;

  private constructor(
    session: Session,
    host: HostSystem | null,
    route: LinearRoute,
    A: ScaledOperator,
    M: Preconditioner | null,
  ) {
    const { backend } = session;
    this.session = session;
    this.A = A;
    this.M = M;
    this.host = host;
    this.route = route;
    this.gauge = new LengthGauge(backend);
    this.device = new DeviceIterate({
      session,
      backend,
      A,
      M,
      method: methodNamed(route.method),
      options: route,
      width: 1,
    });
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
      const { source, options: route, host } = inWorkingUnits(given, givenRoute);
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
      const state = new PreparedState(session, host, route, A, M);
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
    this.host = values instanceof SparseMatrix ? { A: values, units: systemUnits(values), working: null } : null;
    this.frame?.followScale();
    await this.session.backend.read();
  }

  solveArrays(b: AnyDense, start: AnyDense | null, goal: Goal): Promise<LinearSolution> {
    return solveWith({ device: this.device, scale: this.A.scale, M: this.M, host: this.host }, b, start, goal);
  }

  async solveBuffers(b: GPUBuffer, x: GPUBuffer, start: GPUBuffer | null, goal: Goal): Promise<Refinement> {
    const { device, A } = this;
    const { backend } = this.session;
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
        return { residuals: [last], ends: ['estimate-met'] };
      }
      if (last < first || (goal.keep === 'last' && last < 1 / backend.unitRoundoff))
        from = () => backend.copy(device.best, frame.answer);
    }
    importBuffer(backend, device.b, b);
    const length = await this.gauge.measure(device.b, device.runner.r, 'b');
    const factor = unitScale(length);
    rescale(backend, device.b, factor);
    if (from) {
      from();
      rescale(backend, device.best, factor / A.scale);
    }
    const outcome = await device.solve(goal, from !== null, [length * factor]);
    rescale(backend, device.best, A.scale / factor);
    await this.deliver(x);
    return outcome;
  }

  /** Readies steps for the caller's encoders. A method with decisions on the host gives way to BiCGStab. */
  captureFrame(steps: number, tol: number): Promise<CapturedFrame> {
    return this.ownFrame().capture(steps, tol);
  }

  private ownFrame(): DeviceFrame {
    const { session, A, M, route } = this;
    const runner = (): Runner =>
      OUTLINED_METHODS.includes(route.method)
        ? this.device.runner
        : new Runner({
            session,
            backend: session.backend,
            A,
            M,
            method: methodNamed('bicgstab'),
            options: {},
            width: 1,
          });
    this.frame ??= new DeviceFrame(runner(), A, this.host?.working ?? null);
    return this.frame;
  }

  private async deliver(x: GPUBuffer): Promise<void> {
    const { device } = this;
    exportBlock(this.session.backend, x, device.best);
    // This readback submits the copy, and shows whether x has left the range of f32.
    await this.gauge.measure(device.best, device.runner.r, 'x, since the solution is too large for f32,');
  }
}
