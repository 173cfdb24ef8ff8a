// Two-sided Lanczos for eigenvalues, plain or with look-ahead. Lanczos, "An iteration method for the solution of the
// eigenvalue problem of linear differential and integral operators" (1950). All stored vectors are kept biorthogonal,
// so no spurious copies arise.

import { LONGEST_BLOCK, LookAheadLanczos } from '../../../krylov/look-ahead.ts';
import type { LookAheadRule } from '../../../krylov/look-ahead-rules.ts';
import { placeInto } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Estimate } from '../problem.ts';
import { basisSizeFor, type GeneralSearch, placeStart } from '../search.ts';
import { type BiorthogonalProcess, bestTriplets, type EigenTriplets, restartedBiorthogonal } from './biorthogonal.ts';

class TwoSidedProcess implements BiorthogonalProcess {
  readonly Q: Block;
  readonly P: Block;
  readonly width = 1;
  readonly capacity: number;
  size = 0;
  H: AnyDense;
  leftCoupling: AnyDense = new DenseMatrix(1, 0);

  private readonly search: GeneralSearch;
  private readonly lanczos: LookAheadLanczos;

  constructor(search: GeneralSearch, rule: LookAheadRule) {
    const { problem, operator, start } = search;
    const { backend } = problem;
    this.search = search;
    this.capacity = basisSizeFor(search);
    this.lanczos = new LookAheadLanczos(backend, operator, { rule, keep: this.capacity });
    [this.Q, this.P] = [this.lanczos.Q, this.lanczos.P];
    this.H = DenseMatrix.zeros(this.capacity + LONGEST_BLOCK + 1, this.capacity + LONGEST_BLOCK, backend.complex);
    placeStart(problem, this.lanczos.right, start.right);
    if (start.left) backend.write(this.lanczos.left, start.left);
    else backend.copy(this.lanczos.left, this.lanczos.right);
    this.lanczos.begin();
  }

  async extend(end: number): Promise<boolean> {
    const { lanczos } = this;
    const { session, backend, order } = this.search.problem;
    for (let j = this.size; this.size < end; j++) {
      const step = await lanczos.step(j + 1 >= end);
      if (!step) return false;
      session.iterations++;
      placeInto(this.H, step.column, 0, j);
      if (step.leftCoupling) [this.size, this.leftCoupling] = [j + 1, step.leftCoupling];
      if (!(step.invariant || step.leftInvariant) || this.size === order) continue;
      // An invariant subspace is harmless, and a random vector goes on, unless it ends a block that is still open.
      if (!step.leftCoupling) return false;
      if (step.invariant) backend.fillRandom(lanczos.right);
      if (step.leftInvariant) backend.copy(lanczos.left, lanczos.right);
      lanczos.begin();
    }
    return true;
  }

  resumeAt(size: number): void {
    this.lanczos.resumeAt(size);
    this.size = size;
  }

  triplets(H: AnyDense, count: number): Promise<EigenTriplets> {
    return bestTriplets(H, this.search.score, count);
  }
}

export const twoSidedLanczos = (search: GeneralSearch, rule: LookAheadRule): Promise<Estimate> =>
  restartedBiorthogonal(search, new TwoSidedProcess(search, rule));
