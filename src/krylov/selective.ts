// Lanczos with selective orthogonalisation. By Paige's theorem a new vector leans on the Ritz vector y_i by about
// u·‖A‖/(β_j·|s_ji|), and so only on those that have nearly converged. Each is formed once, when that lean nears the
// threshold, and is removed from every later vector.
// Parlett and Scott, "The Lanczos algorithm with selective orthogonalization", Math. Comp. 33 (1979).

import { tridiagonalEigenPaced } from '../linalg/host/tridiagonal-ql.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { norm2 } from '../matrix/values.ts';
import type { Block } from '../runtime/block.ts';
import { projectOut } from './basis.ts';
import { SemiOrthogonalLanczos } from './semi-orthogonal.ts';

/** Paige's bound leaves out a modest constant. */
const MARGIN = 8;

export class SelectiveLanczos extends SemiOrthogonalLanczos {
  private readonly good: Block = this.session.backend.block(this.basis.rows, this.basis.cols - 1);
  /** The good vectors in the Lanczos basis. They are orthonormal. */
  private coordinates: Float64Array[] = [];
  /** The last look at T: its order, and by what log factor the next Ritz pair missed being good. */
  private look = { order: 0, gap: Infinity, next: 0 };

  override begin(start: Block): void {
    super.begin(start);
    this.coordinates = [];
    this.look = { order: 0, gap: Infinity, next: 0 };
  }

  protected async keepOrthogonal(j: number): Promise<void> {
    if (j + 1 >= this.look.next) await this.findGoodVectors(j);
    const count = this.coordinates.length;
    if (count === 0) return;
    projectOut(this.session.backend, this.basis.column(j + 1), this.good.columns(0, count), this.h.rowRange(0, count));
    await this.renormalize(j);
  }

  private async findGoodVectors(j: number): Promise<void> {
    const { session, coordinates, look } = this;
    const { backend, checkpoint } = session;
    const order = j + 1;
    const eigenvectors = async (rows: DenseMatrix): Promise<DenseMatrix> =>
      (await tridiagonalEigenPaced(Float64Array.from(this.alpha), Float64Array.from(this.beta), rows, checkpoint))
        .vectors;
    const lastRow = new DenseMatrix(1, order);
    lastRow.data[j] = this.beta[j];
    const { data: bounds } = await eigenvectors(lastRow);
    const least = (MARGIN * backend.unitRoundoff * this.norm) / this.threshold;
    const converged = [...bounds.keys()].filter((at) => Math.abs(bounds[at]) <= least);
    if (converged.length > coordinates.length) {
      const S = await eigenvectors(DenseMatrix.identity(order));
      for (const at of converged) this.add(S.column(at));
    }
    // A look costs the square of the order, so the next waits a third of the steps that the next pair seems to need.
    const gap = Math.log(Math.min(...bounds.map(Math.abs).filter((bound) => bound > least)) / least);
    const wait = (gap * (order - look.order)) / Math.abs(look.gap - gap) / 3;
    this.look = { order, gap, next: order + Math.min(wait || 0, order / 8) };
  }

  /** Forms the Ritz vector with these coordinates, unless it is mostly in the span of those that there are. */
  private add(ritz: Float64Array): void {
    const { backend } = this.session;
    const { coordinates, basis, good } = this;
    const s = new Float64Array(basis.cols);
    s.set(ritz);
    for (const known of coordinates) {
      const overlap = known.reduce((sum, entry, i) => sum + entry * s[i], 0);
      for (let i = 0; i < s.length; i++) s[i] -= overlap * known[i];
    }
    const length = norm2(s);
    if (length < 0.5) return;
    const unit = s.map((entry) => entry / length);
    const weights = this.h.rowRange(0, ritz.length);
    backend.write(weights, unit.subarray(0, ritz.length));
    backend.gemm(good.column(coordinates.length), basis.columns(0, ritz.length), weights);
    coordinates.push(unit);
  }
}
