// One step of the block Arnoldi process, by block Gram-Schmidt and Householder QR, both done twice. Barlow and
// Smoktunowicz, "Reorthogonalized block classical Gram-Schmidt", Numer. Math. 123 (2013).
import { orthonormalizeColumns } from '../linalg/device/qr.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import { projectOut } from './basis.ts';

/**
 * Given `image` = A times the last block of a basis, fills the last image.cols columns of V with the next block, and
 * H with Vᴴ·image. Where the space stops growing in some direction, the block goes on in a random one.
 */
export function blockArnoldiStep(backend: Backend, V: Block, H: Block, image: Block): Promise<void> {
  return backend.scope(async () => {
    const size = V.cols - image.cols;
    const [basis, next, noise] = [V.columns(0, size), V.columns(size), backend.block(V.rows, image.cols)];
    backend.copy(next, image);
    // One pass would leave more of the basis in a vanishing column than the noise below can outweigh.
    for (let pass = 0; pass < 2; pass++) projectOut(backend, next, basis, H.rowRange(0, size));
    // Under the rounding of the product, but enough that QR never has to make up a column, which might lie in the basis.
    backend.fillRandom(noise);
    backend.axpy(next, backend.unitRoundoff / 4 / Math.sqrt(V.rows), noise);
    await orthonormalizeColumns(backend, next);
    projectOut(backend, next, basis, H.rowRange(0, size));
    await orthonormalizeColumns(backend, next);
    backend.gemm(H, V, image, { adjointA: true });
  });
}
