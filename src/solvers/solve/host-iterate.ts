// The system as the user gave it, in binary64 on the host. The device may hold it rounded or in other units, and knows
// only the plain norm of the residual. Here the true residual is taken and weighed, and the device solves for a
// correction until that passes. With the device in f32 this is mixed-precision refinement (Wilkinson, Rounding Errors
// in Algebraic Processes, 1963).

import { isRounding, settling, weighedResidual } from '../../drivers/acceptance.ts';
import { projectOnHost } from '../../drivers/null-space.ts';
import type { CorrectionRequest, Goal, Refinable, Refinement } from '../../drivers/refinement.ts';
import { hasSteps, refine } from '../../drivers/refinement.ts';
import type { SystemUnits } from '../../drivers/units.ts';
import { canRescale, inUnits, inverseUnits, systemUnits } from '../../drivers/units.ts';
import { entryOf, over } from '../../linalg/host/complex.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { rowsScaled, scaleRows } from '../../matrix/equilibration.ts';
import { exactResidual } from '../../matrix/exact-residual.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix } from '../../matrix/input.ts';
import { absoluteProduct } from '../../matrix/properties.ts';
import type { Values } from '../../matrix/values.ts';
import {
  addScaled,
  copyValues,
  largestMagnitude,
  moduli,
  norm2,
  partsOf,
  reciprocals,
  scaledValues,
  timesEach,
} from '../../matrix/values.ts';
import { checkPreconditioner, settingsInUnits } from '../../precondition/build.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { DEFAULT_TOL } from '../../runtime/session.ts';
import type { Complement } from './complement.ts';
import type { DeviceIterate } from './device-iterate.ts';
import type { LinearSolution } from './device-solve.ts';
import { solveOnDevice } from './device-solve.ts';
import type { SolveOptions } from './options.ts';

/** A correction from an exact residual is solved to this, so that each gains at least two digits. */
const SETTLING_TOL = 1e-3;

/** A stored system, and the units in which the device holds it. */
export interface HostSystem {
  readonly A: Matrix;
  readonly units: SystemUnits | null;
  readonly working: Units | null;
  readonly complement?: Complement | null;
}

class HostIterate implements Refinable {
  readonly best: AnyDense;
  /** ‖b − A·x‖/‖b‖ of `best`. */
  readonly reported: number[];
  private readonly device: DeviceIterate;
  private readonly scale: number;
  private readonly system: HostSystem;
  private readonly B: AnyDense;
  private readonly x: AnyDense;
  private readonly r: AnyDense;
  private readonly tol: number;
  private readonly lengths: number[];
  private readonly latest: number[];
  private isFirst = true;

  constructor(device: DeviceIterate, scale: number, system: HostSystem, B: AnyDense, tol: number) {
    this.device = device;
    this.scale = scale;
    this.system = system;
    this.B = B;
    this.tol = tol;
    [this.best, this.x, this.r] = [0, 1, 2].map(() => DenseMatrix.zeros(B.rows, B.cols, device.runner.backend.complex));
    this.lengths = columnsOf(B).map(norm2);
    this.reported = this.lengths.map(Math.sign);
    this.latest = [...this.reported];
  }

  /** Takes the start where it is of any use, and gives the residuals. */
  begin(start: AnyDense | null): number[] {
    return this.lengths.map((length, j) => {
      const x = this.x.column(j);
      // Zero is a start worth measuring only once the held unknowns have been imposed on it.
      for (const from of length > 0 ? [start?.column(j), this.system.units && this.best.column(j)] : []) {
        if (!from) continue;
        copyValues(x, from);
        if (!this.imposeHeld(j) && largestMagnitude(x) === 0) break;
        const residual = this.measure(j);
        if (!(this.latest[j] * Number.EPSILON < 1 && residual < Infinity)) continue;
        this.keep(j);
        return residual;
      }
      copyValues(x, this.best.column(j));
      copyValues(this.r.column(j), this.B.column(j));
      return Math.sign(length);
    });
  }

  async advance({ residuals, reductions, tol, limit, keep, pace }: CorrectionRequest): Promise<Refinement> {
    const isOpen = (j: number): boolean => reductions[j] < 1;
    const goal = { tol: this.isFirst ? tol : tol / 2, limit, keep, pace, trusting: true };
    this.isFirst = false;
    const R = reductions.every((_, j) => isOpen(j))
      ? this.r
      : DenseMatrix.fromColumns(columnsOf(this.r).map((r, j) => scaledValues(r, Number(isOpen(j)))));
    const { x, ends } = await this.correction(R, goal, residuals);
    addScaled(this.x.data, 1, x.data);
    await this.device.runner.session.checkpoint();
    const mayGoOn = hasSteps(this.device.runner.session, goal);
    return {
      residuals: residuals.map((residual, j) => (isOpen(j) ? this.measure(j) : residual)),
      // A device that stopped short of the limit at the end of a cycle did so because it was content.
      ends: ends.map((end) => (end === 'restart' && mayGoOn ? 'estimate-met' : end)),
    };
  }

  keep(column: number): void {
    copyValues(this.best.column(column), this.x.column(column));
    this.reported[column] = this.latest[column];
  }

  restore(column: number): void {
    copyValues(this.x.column(column), this.best.column(column));
    this.measure(column);
  }

  /**
   * Whether column j of `best` is as good as rounding allows. Its residual then says nothing more, so corrections are
   * taken from exact residuals, which shrink to nothing unless A is singular (Demmel and others, ACM TOMS 32, 2006).
   */
  async settle(j: number, { limit }: Goal, isContent: boolean): Promise<boolean> {
    const { A, units } = this.system;
    const [x, b] = [this.x.column(j), this.B.column(j)];
    copyValues(x, this.best.column(j));
    const R = DenseMatrix.zeros(A.rows, this.B.cols, this.x.complex);
    const measureExactly = (): Float64Array => {
      copyValues(R.column(j), this.projectResidual(exactResidual(A, x, b)));
      return moduli(R.column(j));
    };
    const correct = async (): Promise<AnyDense | null> => {
      const { x: step, residuals } = await this.correction(R, { tol: SETTLING_TOL, limit });
      addScaled(x, 1, step.column(j));
      await this.device.runner.session.checkpoint();
      return residuals[j] < 0.1 ? step : null;
    };
    // The rounding of large rows can hide every gain in the small ones, so that `best` was kept too early, or is still
    // zero. A method that `isContent` with its own results is then followed by the weighed residual alone.
    for (let before = Infinity; ; ) {
      const r = measureExactly();
      if (isRounding(r, this.termsOf(j), units?.weights)) break;
      const size = units && isContent ? norm2(timesEach(r, units.weights)) : Infinity;
      if (!(size < before / 4 && (await correct()))) return false;
      before = size;
    }
    const sizeOf = (vector: Values): number => norm2(units ? timesEach(vector, reciprocals(units.unknowns)) : vector);
    for (const steps: number[] = []; ; measureExactly()) {
      const step = await correct();
      if (!step) return false;
      steps.push(sizeOf(step.column(j)) / sizeOf(x));
      const state = settling(steps, DEFAULT_TOL.double);
      if (state === 'adrift') return false;
      if (state === 'settled') break;
    }
    this.measure(j);
    this.keep(j);
    return true;
  }

  private async correction(R: AnyDense, goal: Goal, shares?: readonly number[]): Promise<LinearSolution> {
    const { working } = this.system;
    await this.device.runner.session.checkpoint();
    const right = working ? rowsScaled(R, working.rows) : R;
    const solution = await solveOnDevice(
      this.device,
      this.scale,
      right,
      null,
      goal,
      shares ?? columnsOf(R).map(() => 1),
    );
    if (working) scaleRows(solution.x, working.cols);
    return solution;
  }

  /** Solves the rows of the unknowns that penalties hold, whose right-hand sides would otherwise bury all others. */
  private imposeHeld(j: number): boolean {
    const { A, units } = this.system;
    if (!units?.isSymmetric || !units.held.includes(1)) return false;
    const [x, diagonal] = [this.x.submatrix(0, j, A.rows, 1), new DenseMatrix(A.rows, 1, A.diagonal())];
    const r = new DenseMatrix(A.rows, 1, exactResidual(A, x.data, this.B.column(j)));
    for (let i = 0; i < A.rows; i++) {
      if (!units.held[i]) continue;
      const step = over(entryOf(r, i), entryOf(diagonal, i));
      x.re[i] += step.re;
      if (x.im) x.im[i] += step.im;
    }
    copyValues(this.x.column(j), x.data);
    return true;
  }

  private projectResidual(r: Values): Values {
    const { complement } = this.system;
    if (complement && !complement.isRescaled) projectOnHost(columnsOf(complement.basis), r);
    return r;
  }

  /** |A|·|x| + |b| */
  private termsOf(j: number): Float64Array {
    const terms = absoluteProduct(this.system.A, moduli(this.x.column(j)));
    addScaled(terms, 1, moduli(this.B.column(j)));
    return terms;
  }

  private measure(j: number): number {
    const { A, units, complement } = this.system;
    const [r, b] = [this.r.column(j), this.B.column(j)];
    if (complement) projectOnHost(columnsOf(complement.basis), this.x.column(j));
    copyValues(r, b);
    addScaled(r, -1, A.multiply(this.x.column(j)));
    this.projectResidual(r);
    this.device.runner.session.counters.matvecs++;
    this.latest[j] = norm2(r) / this.lengths[j];
    if (!units) return this.latest[j];
    const sizes = moduli(r);
    const { merit, negligible } = weighedResidual(units, [sizes, moduli(b), this.termsOf(j)], this.tol);
    // What is left in the large rows would hide the small ones from the device's norm.
    for (const part of partsOf(r)) for (let i = 0; i < part.length; i++) if (sizes[i] <= negligible[i]) part[i] = 0;
    return merit;
  }
}

/** Solves on the device. The residuals are the host's, unless the device's own are as good or A is not stored. */
export async function solveColumns(
  device: DeviceIterate,
  scale: number,
  system: HostSystem | null,
  B: AnyDense,
  start: AnyDense | null,
  goal: Goal,
): Promise<LinearSolution> {
  const { session, backend } = device.runner;
  const onDevice =
    !system || (backend.traits.isExact && !system.units) ? await solveOnDevice(device, scale, B, start, goal) : null;
  if (!system || onDevice?.residuals.every((residual) => residual <= goal.tol)) return onDevice as LinearSolution;
  const iterate = new HostIterate(device, scale, system, B, goal.tol);
  const first = iterate.begin(onDevice?.x ?? start);
  device.runner.beginHistory(first);
  const { residuals, ends } = onDevice ?? (await refine(session, iterate, first, goal));
  for (const [j, residual] of residuals.entries()) {
    const isOpen = !(residual <= goal.tol) && ends[j] !== 'restart' && !goal.isSingular && !goal.leastGain;
    if (!isOpen || !(await iterate.settle(j, goal, ends[j] === 'estimate-met'))) continue;
    ends[j] = goal.maySettle ? 'settled' : 'at-limit';
    session.note('The residual is at the limit of rounding. Refinement shows that x has settled.');
  }
  return { residuals, ends, reported: iterate.reported, x: iterate.best };
}

/** The system and the preconditioner in the units in which the device is to hold them. */
export function inWorkingUnits<O extends SolveOptions>(
  given: OperatorSource,
  options: O,
  complement: Complement | null = null,
): { source: OperatorSource; options: O; host: HostSystem | null } {
  if (!isMatrix(given)) return { source: given, options, host: null };
  const units = systemUnits(given);
  const { operator, settings } = checkPreconditioner(options.preconditioner, given.rows);
  const working = (canRescale(operator) && complement?.isNull !== false && units?.working) || null;
  const host = { A: given, units, working, complement };
  if (!working) return { source: given, options, host };
  const preconditioner = operator
    ? inUnits(operator, inverseUnits(working))
    : options.preconditioner && settingsInUnits(settings, given, working.cols);
  return { source: inUnits(given, working), options: { ...options, preconditioner }, host };
}
