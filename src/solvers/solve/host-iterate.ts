// The system as the user gave it, in binary64 on the host. A GPU holds the matrix rounded, so its residual is that of
// a nearby problem. Here the true one is taken, and the device solves for a correction until that passes. With the
// device in f32 this is mixed-precision refinement (Wilkinson, Rounding Errors in Algebraic Processes, 1963).

import { RitzkitError } from '../../core/errors.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { addScaled, copyValues, largestMagnitude, norm2, unitScale, type Values } from '../../matrix/values.ts';
import type { DeviceIterate } from './device-iterate.ts';
import { type CorrectionRequest, type Goal, type Refinable, type Refinement, refine } from './refine.ts';

export interface LinearSolution extends Refinement {
  readonly x: AnyDense;
}

/** A matrix that the host can multiply by in binary64. */
export interface HostMatrix {
  multiply(x: Values): Values;
}

const columnsOf = (matrix: AnyDense): Values[] => Array.from({ length: matrix.cols }, (_, j) => matrix.column(j));

function scaleColumns(matrix: AnyDense, factors: readonly number[]): AnyDense {
  const scaled = DenseMatrix.zeros(matrix.rows, matrix.cols, matrix.complex);
  for (const [j, factor] of factors.entries()) addScaled(scaled.column(j), factor, matrix.column(j));
  return scaled;
}

/**
 * Solves on the device, whose matrix is `scale` times the user's, with each column of B brought to a length near 1.
 * `shares` are the relative residuals that the columns of B stand for, if they are residuals.
 */
async function solveOnDevice(
  device: DeviceIterate,
  scale: number,
  B: AnyDense,
  start: AnyDense | null,
  goal: Goal,
  shares?: readonly number[],
): Promise<LinearSolution> {
  const { backend } = device.runner;
  // The square root of the order stands in for the length, which could overflow.
  const factors = columnsOf(B).map((b) => unitScale(largestMagnitude(b)) * unitScale(Math.sqrt(B.rows)));
  const scaled = scaleColumns(B, factors);
  const lengths = columnsOf(scaled).map(norm2);
  backend.write(device.b, scaled);
  if (start)
    backend.write(
      device.best,
      scaleColumns(
        start,
        factors.map((factor) => factor / scale),
      ),
    );
  const references = lengths.map((length, j) => length / (shares?.[j] || 1));
  const { x, ...outcome } = await device.solveAndRead(goal, start !== null, lengths, references);
  const unscaling = factors.map((factor, j) => {
    const largest = largestMagnitude(x.column(j));
    const size = largest * (scale / factor);
    if (largest === 0 || (size < Infinity && (size > 2 ** -1000 || shares))) return largest && scale / factor;
    const message = `The solution is too ${size > 1 ? 'large' : 'small'} for binary64. Rescale A or b.`;
    throw new RitzkitError('not-finite', message);
  });
  return { ...outcome, x: scaleColumns(x, unscaling) };
}

class HostIterate implements Refinable {
  readonly best: AnyDense;
  private readonly device: DeviceIterate;
  private readonly scale: number;
  private readonly A: HostMatrix;
  private readonly B: AnyDense;
  private readonly x: AnyDense;
  private readonly r: AnyDense;
  private readonly lengths: number[];
  private isFirst = true;

  constructor(device: DeviceIterate, scale: number, A: HostMatrix, B: AnyDense) {
    this.device = device;
    this.scale = scale;
    this.A = A;
    this.B = B;
    [this.best, this.x, this.r] = [0, 1, 2].map(() => DenseMatrix.zeros(B.rows, B.cols, device.runner.backend.complex));
    this.lengths = columnsOf(B).map(norm2);
  }

  /** Takes the start where it is of any use, and gives the residuals. */
  begin(start: AnyDense | null): number[] {
    return this.lengths.map((length, j) => {
      if (start && length > 0) {
        copyValues(this.x.column(j), start.column(j));
        const residual = this.measure(j);
        if (residual * Number.EPSILON < 1) {
          this.keep(j);
          return residual;
        }
        copyValues(this.x.column(j), this.best.column(j));
      }
      copyValues(this.r.column(j), this.B.column(j));
      return Math.sign(length);
    });
  }

  async advance({ residuals, reductions, tol, limit, keep }: CorrectionRequest): Promise<Refinement> {
    const isOpen = (j: number): boolean => reductions[j] < 1;
    const R = scaleColumns(
      this.r,
      reductions.map((_, j) => Number(isOpen(j))),
    );
    const goal = { tol: this.isFirst ? tol : tol / 2, limit, keep, trusting: true };
    this.isFirst = false;
    const { x, ends } = await solveOnDevice(this.device, this.scale, R, null, goal, residuals);
    addScaled(this.x.data, 1, x.data);
    return {
      residuals: residuals.map((residual, j) => (isOpen(j) ? this.measure(j) : residual)),
      // A device that stopped short of the limit at the end of a cycle did so because it was content.
      ends: ends.map((end) => (end === 'restart' && this.device.runner.session.iterations < limit ? 'converged' : end)),
    };
  }

  keep(column: number): void {
    copyValues(this.best.column(column), this.x.column(column));
  }

  restore(column: number): void {
    copyValues(this.x.column(column), this.best.column(column));
    this.measure(column);
  }

  private measure(j: number): number {
    const r = this.r.column(j);
    copyValues(r, this.B.column(j));
    addScaled(r, -1, this.A.multiply(this.x.column(j)));
    this.device.runner.session.counters.matvecs++;
    return norm2(r) / this.lengths[j];
  }
}

/** Solves on the device. If that holds A rounded and the host has A itself, the residuals are the host's. */
export async function solveColumns(
  device: DeviceIterate,
  scale: number,
  A: HostMatrix | null,
  B: AnyDense,
  start: AnyDense | null,
  goal: Goal,
): Promise<LinearSolution> {
  const { session, backend } = device.runner;
  if (!A || backend.traits.isExact) return solveOnDevice(device, scale, B, start, goal);
  const iterate = new HostIterate(device, scale, A, B);
  const residuals = iterate.begin(start);
  device.runner.beginHistory(residuals);
  return { ...(await refine(session, iterate, residuals, goal)), x: iterate.best };
}
