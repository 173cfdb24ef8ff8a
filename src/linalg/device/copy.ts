// Copies that change the shape or the pattern of a block.

import { invariant } from '../../core/errors.ts';
import type { MatrixPart } from '../../kernels/copy/contract.ts';
import { copyPartKernel } from '../../kernels/copy/kernel.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';

function copyPart(backend: Backend, y: Block, x: Block, part: MatrixPart): void {
  if (!y.isEmpty) backend.run(copyPartKernel, { y, x, part });
}

/** y ← xᴴ */
export function copyAdjoint(backend: Backend, y: Block, x: Block): void {
  invariant(y.rows === x.cols && y.cols === x.rows && !y.overlaps(x), 'shapes in copyAdjoint');
  copyPart(backend, y, x, 'adjoint');
}

/** y ← a triangle of x, with zeros elsewhere. y may be x. */
export function copyTriangle(backend: Backend, y: Block, x: Block, part: 'lower' | 'upper' | 'unit-lower'): void {
  invariant(y.hasShapeOf(x), 'shapes in copyTriangle');
  copyPart(backend, y, x, part);
}

/** y ← ones on the diagonal and zeros elsewhere. */
export function setIdentity(backend: Backend, y: Block): void {
  copyPart(backend, y, y, 'identity');
}

/** Puts a column on the diagonal of y, and leaves the other entries. */
export function setDiagonal(backend: Backend, y: Block, diagonal: Block): void {
  copyPart(backend, y.view(0, 0, diagonal.rows, diagonal.rows), diagonal, 'diagonal');
}

/** The column y ← the diagonal of x. */
export function copyDiagonal(backend: Backend, y: Block, x: Block): void {
  copyPart(backend, y, x.view(0, 0, y.rows, y.rows), 'from-diagonal');
}

/** A ← (A + Aᴴ)/2 */
export function symmetrize(backend: Backend, A: Block): Promise<void> {
  return backend.scope(() => {
    const mirror = backend.block(A.rows, A.cols);
    copyAdjoint(backend, mirror, A);
    backend.combine(A, [0.5, A], [0.5, mirror]);
  });
}
