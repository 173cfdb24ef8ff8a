// A solve from buffer to buffer in which the device decides everything: the scale of b, the residual of the start and
// when to stop. So it can be encoded into the caller's commands, or run with a single readback.

import { RitzkitError } from '../../core/errors.ts';
import type { Goal } from '../../drivers/refinement.ts';
import { type BufferRange, transfer } from '../../kernels/user-buffers/kernel.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { firstIndices, reciprocals } from '../../matrix/values.ts';
import type { Backend, Program } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { type Expression, less, mul, ratio, select, sqrt } from '../../runtime/expression.ts';
import type { Operator } from '../../runtime/operator.ts';
import { splitAtTest } from '../../runtime/scheduler.ts';
import type { Outline, Runner } from '../solve/runner.ts';
import { halvesOf, LEAST_TRUSTED_SQUARES, PROBES } from './refillable-matrix.ts';

/** The methods that have an `Outline`. */
export const OUTLINED_METHODS: readonly string[] = ['cg', 'cr', 'minres', 'bicgstab'];

/** The residual that is left when b or the start is not finite. */
const NO_RESIDUAL = 1e30;
/** A solve is expected to take as many steps as the longest of this many before it. */
const REMEMBERED_SOLVES = 3;

/** Where one frame's vectors are. */
export interface FrameBuffers {
  readonly b: BufferRange;
  readonly x: BufferRange;
  readonly x0?: BufferRange;
  readonly residual?: BufferRange;
  readonly iterations?: BufferRange;
}

export interface CapturedFrame {
  encode(encoder: GPUCommandEncoder, buffers: FrameBuffers): void;
  close(): void;
}

/** A, and the projection on the complement of a null space if there is one. */
interface ProjectedSystem {
  readonly A: Operator;
  project?(x: Block): void;
}

/** The second pass removes what the rounding of the first has left, which no x could match. */
export function projectTwice(system: ProjectedSystem, b: Block): void {
  for (let pass = 0; pass < 2; pass++) system.project?.(b);
}

export class DeviceFrame {
  /** x, in the caller's units. */
  readonly answer: Block;

  private readonly runner: Runner;
  private readonly backend: Backend;
  private readonly system: ProjectedSystem;
  private readonly scaled: { readonly scale: number };
  /** The scales of the rows and of the columns, if the device holds A in other units than the caller's. */
  private readonly units: Block[];
  private readonly b: Block;
  private readonly start: Block;
  private readonly work: Block;
  /** For each of `PROBES`, a column with two factors that bring x to the device's scale, and two that undo them. */
  private readonly factors: Block;
  /** The residuals of the start and of the answer, the answer's squares, and the steps taken. */
  private readonly report: Block;
  /** The four factors of the probe that suits b. */
  private readonly chosen: Scalar[];
  /** 1/‖b‖, and the length of the start's residual. */
  private readonly inverse: Scalar;
  private readonly weight: Scalar;
  private readonly scalars: Scalar[];
  private readonly closing: Program;
  private readonly outlines = new Map<string, Outline>();
  private readonly recent: number[] = [];
  private buffers: FrameBuffers | null = null;
  private scale = 0;

  constructor(runner: Runner, system: ProjectedSystem, scaled: { readonly scale: number }, units: Units | null) {
    const { backend, A } = runner;
    [this.runner, this.backend, this.system, this.scaled] = [runner, backend, system, scaled];
    [this.b, this.start, this.answer, this.work] = runner.vectors(4);
    this.units = units
      ? [units.rows, units.cols, reciprocals(units.cols)].map((scales) =>
          backend.upload(new DenseMatrix(A.rows, 1, scales)),
        )
      : [];
    this.factors = backend.coefficients(4, PROBES.length);
    this.report = backend.coefficients(4);
    this.chosen = backend.scalars(4);
    [this.inverse, this.weight, ...this.scalars] = backend.scalars(8);
    this.closing = ignoringStops(backend.record(() => this.close()));
    this.followScale();
  }

  /** Call this after A has taken new values. */
  followScale(): void {
    const { scale } = this.scaled;
    if (scale !== this.scale)
      this.backend.write(
        this.factors,
        PROBES.flatMap((probe) => [...halvesOf(probe / scale), ...halvesOf(scale / probe)]),
      );
    this.scale = scale;
  }

  /**
   * One run of the method, usually with one readback. It leaves x in `answer`, and gives the residuals of the start
   * and of that. One that is not finite shows as a huge one.
   */
  async attempt(buffers: FrameBuffers, goal: Goal): Promise<{ first: number; last: number }> {
    const { runner, backend, closing, report, recent } = this;
    this.buffers = buffers;
    const expected = recent.length ? Math.max(...recent) : undefined;
    const outline = this.outline(buffers.x0 !== undefined, goal.tol);
    const run = await runner.runUnseen({ ...outline, closing, report, expected }, goal);
    recent.push(runner.session.iterations);
    if (recent.length > REMEMBERED_SOLVES) recent.shift();
    // A run that fails may go back to an earlier iterate.
    if (run.end !== 'estimate-met') backend.append(closing);
    const [first, last, squares] = run.end === 'estimate-met' ? run.report : (await backend.read(report))[0].re;
    return { first, last: Number.isFinite(squares) ? last : Infinity };
  }

  /** Readies `count` steps for the caller's encoders. They end early at `tol`. */
  async capture(count: number, tol: number): Promise<CapturedFrame> {
    const { backend, report } = this;
    const taken = report.at(3);
    const { step, key = (index: number) => index } = this.outline(true, tol).steps;
    const programs = new Map<number, Program>();
    const steps = firstIndices(count).flatMap((index) => {
      const program = programs.get(key(index)) ?? this.runner.recordTallied(() => step(index), taken);
      programs.set(key(index), program);
      return index < count - 1 ? program : splitAtTest(program)[0];
    });
    const delivery = backend.record(() => {
      transfer(backend, this.answer, () => this.buffers?.x, false);
      transfer(backend, report.at(1), () => this.buffers?.residual, false, 4);
      transfer(backend, taken, () => this.buffers?.iterations, false, 4);
    });
    const wholes = [false, true].map((hasStart) => [
      ...this.outline(hasStart, tol).start,
      ...steps,
      ...this.closing,
      ...delivery,
    ]);
    if (wholes[0].some(({ work }) => work.kind === 'host')) {
      const message =
        "Steps that run host code cannot be recorded. Use a stored matrix or a GPU operator, with preconditioner 'amg', 'chebyshev', 'jacobi' or 'none'.";
      throw new RitzkitError('invalid-option', message);
    }
    await backend.submit();
    const captures = [await backend.capture(wholes[0]), await backend.capture(wholes[1])];
    return {
      encode: (encoder, buffers) => {
        this.buffers = buffers;
        captures[Number(buffers.x0 !== undefined)].encode(encoder);
      },
      close: () => {
        for (const captured of captures) captured.close();
      },
    };
  }

  private outline(hasStart: boolean, tol: number): Outline {
    const key = `${hasStart} ${tol}`;
    // A caller may give each frame its own tolerance.
    if (this.outlines.size > 8) this.outlines.clear();
    const outline = this.outlines.get(key) ?? this.runner.outline(() => this.open(hasStart, tol));
    this.outlines.set(key, outline);
    return outline;
  }

  /** Scales b and the start by powers of two, which is exact, and gives the runner their residual. */
  private open(hasStart: boolean, tol: number): void {
    const { backend, runner, system, b, start, work, report, factors, chosen, inverse, weight } = this;
    const { r } = runner;
    const [probe, length, sum, ...squares] = this.scalars;
    const [first, last, , taken] = [0, 1, 2, 3].map((row) => report.at(row));
    const [rows, , inverseCols] = this.units;
    const pick = (choice: (at: number) => Expression, at = 0): Expression =>
      at === PROBES.length - 1
        ? choice(at)
        : select(less(LEAST_TRUSTED_SQUARES, squares[at]), choice(at), pick(choice, at + 1));
    transfer(backend, b, () => this.buffers?.b, true);
    if (hasStart) transfer(backend, start, () => this.buffers?.x0, true);
    else backend.combine(start);
    projectTwice(system, b);
    if (hasStart) system.project?.(start);
    runner.clear();
    if (rows) backend.combine(b, [1, b, rows]);
    PROBES.forEach((factor, at) => {
      backend.combine(work, [factor, b]);
      backend.dot(squares[at], work, work);
    });
    for (const residual of [first, last]) backend.set(residual, NO_RESIDUAL);
    for (const scalar of [weight, taken]) backend.set(scalar, 0);
    // Storing a sum that is not finite stops the queue.
    backend.set(length, squares[0]);
    backend.set(length, sqrt(pick((at) => squares[at])));
    backend.set(inverse, ratio(1, length));
    backend.set(
      probe,
      pick((at) => PROBES[at]),
    );
    // A zero b has the solution zero, whatever the start.
    for (const [row, factor] of chosen.entries())
      backend.set(
        factor,
        mul(
          less(0, length),
          pick((at) => factors.at(row, at)),
        ),
      );
    backend.combine(b, [probe, b]);
    if (hasStart) {
      backend.combine(start, [chosen[0], start, inverseCols]);
      backend.combine(start, [chosen[1], start]);
      system.A.apply(r, start);
      backend.combine(r, [1, b], [-1, r]);
    }
    backend.combine(r, [inverse, hasStart ? r : b]);
    backend.dot(sum, r, r);
    backend.set(sum, sum);
    backend.set(first, sqrt(sum));
    backend.set(weight, mul(first, length));
    backend.set(sum, ratio(1, first));
    runner.aim(select(less(tol, first), mul(tol, sum), 1));
    backend.combine(r, [sum, r]);
  }

  /** Adds the correction to the start, recomputes the residual, and goes back to the caller's units. */
  private close(): void {
    const { backend, system, b, answer, work, report, chosen } = this;
    const [first, last, squares] = [0, 1, 2].map((row) => report.at(row));
    backend.combine(answer, [1, this.start], [this.weight, this.runner.correction()]);
    system.A.apply(work, answer);
    backend.combine(work, [1, b], [-1, work]);
    backend.combine(work, [this.inverse, work]);
    backend.dot(squares, work, work);
    backend.set(squares, squares);
    backend.set(last, select(less(first, NO_RESIDUAL / 2), sqrt(squares), NO_RESIDUAL));
    backend.combine(answer, [chosen[2], answer, this.units[1]]);
    backend.combine(answer, [chosen[3], answer]);
    backend.combine(work, [PROBES[0], answer]);
    backend.dot(squares, work, work);
  }
}

const ignoringStops = (program: Program): Program => program.map((stage) => ({ ...stage, ignoresStop: true }));
