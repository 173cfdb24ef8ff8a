// A matrix on the device whose values can be replaced in place.

import { RitzkitError } from '../../core/errors.ts';
import { refillSparseKernel } from '../../kernels/refill-sparse/kernel.ts';
import { importBuffer } from '../../kernels/user-buffers/kernel.ts';
import { scaling } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { unitScale } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, SparseStorage } from '../../runtime/block.ts';
import type { ScaledOperator } from '../../runtime/operator.ts';

/** Powers of two that bring any f32 vector to where its squares neither overflow nor vanish. */
export const PROBES = [2 ** -80, 1, 2 ** 90];
export const LEAST_TRUSTED_SQUARES = 2 ** -80;

/** Finds the lengths of columns that came from the caller's buffers, whose scale nobody has looked at. */
export class LengthGauge {
  private readonly backend: Backend;
  private readonly squares: Block;

  constructor(backend: Backend) {
    this.backend = backend;
    this.squares = backend.coefficients(PROBES.length);
  }

  /** `work` has the shape of x. */
  async measure(x: Block, work: Block, name: string): Promise<number> {
    const { backend, squares } = this;
    PROBES.forEach((factor, at) => {
      backend.combine(work, [factor, x]);
      backend.dot(squares.at(at), work, work);
    });
    const [{ re }] = await backend.read(squares);
    if (!Number.isFinite(re[0])) throw new RitzkitError('not-finite', `The buffer ${name} holds NaN or Infinity.`);
    const at = re.findIndex((sum, index) => sum > LEAST_TRUSTED_SQUARES || index === PROBES.length - 1);
    return Math.sqrt(re[at]) / PROBES[at];
  }
}

/** A power of two as the product of two, since it may itself be outside the range of f32. */
export function halvesOf(factor: number): number[] {
  const half = unitScale(1 / Math.sqrt(factor));
  return [half, factor / half];
}

/** x ← factor·x */
export function rescale(backend: Backend, x: Block, factor: number): void {
  for (const part of halvesOf(factor)) backend.combine(x, [part, x]);
}

export class ResidentMatrix implements ScaledOperator {
  readonly rows: number;
  readonly cols: number;
  scale: number;
  norm: number;
  readonly apply: ScaledOperator['apply'];
  readonly applyAdjoint?: ScaledOperator['apply'];
  private readonly backend: Backend;
  /** The matrix, and its adjoint if that is needed. */
  private readonly copies: { readonly stored: SparseStorage; readonly pattern: AnySparse }[];
  private staging: Block | null = null;
  private spare: Block | null = null;

  constructor(backend: Backend, matrix: AnySparse, adjoint: boolean) {
    this.backend = backend;
    ({ rows: this.rows, cols: this.cols } = matrix);
    ({ scale: this.scale, norm: this.norm } = scaling(matrix));
    const patterns = adjoint ? [matrix, matrix.adjoint()] : [matrix];
    this.copies = patterns.map((pattern) => ({ pattern, stored: backend.sparse(pattern, this.scale, 'refill') }));
    [this.apply, this.applyAdjoint] = this.copies.map(({ stored }) => (y: Block, x: Block) => {
      backend.product(y, stored, x);
      backend.countProducts(x.cols);
    });
  }

  /** Takes the values of a matrix with the same pattern. */
  refill(matrix: AnySparse): void {
    const values = this.stagingBlock();
    ({ scale: this.scale, norm: this.norm } = scaling(matrix));
    this.copies.forEach((copy, isAdjoint) => {
      this.backend.write(values, (isAdjoint ? matrix.adjoint() : matrix).values, this.scale);
      this.backend.run(refillSparseKernel, { ...copy, values });
    });
  }

  /** Takes values from the caller's buffer. There must be no adjoint. */
  async refillFromBuffer(buffer: GPUBuffer, gauge: LengthGauge): Promise<void> {
    const { backend } = this;
    const values = this.stagingBlock();
    this.spare ??= backend.block(values.rows);
    importBuffer(backend, values, buffer);
    // The root mean square of the lengths of the rows stands in for the norm.
    this.scale = unitScale((await gauge.measure(values, this.spare, 'of values')) / Math.sqrt(this.rows));
    rescale(backend, values, this.scale);
    backend.run(refillSparseKernel, { ...this.copies[0], values });
  }

  private stagingBlock(): Block {
    this.staging ??= this.backend.block(this.copies[0].pattern.nnz);
    return this.staging;
  }
}
