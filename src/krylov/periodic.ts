// Lanczos with periodic reorthogonalisation. A scalar recurrence estimates ω_{j,k} = q_jᴴq_k, and the last two
// vectors are reorthogonalised only when an estimate passes a threshold.
// Grcar, "Analyses of the Lanczos algorithm and of the approximation problem in Richardson's method" (1981);
// Simon, "The Lanczos algorithm with partial reorthogonalization", Math. Comp. 42 (1984).

import type { Block } from '../runtime/block.ts';
import { projectOut } from './basis.ts';
import { SemiOrthogonalLanczos } from './semi-orthogonal.ts';

export class PeriodicLanczos extends SemiOrthogonalLanczos {
  /** The estimates for the current vector and for the one before. */
  private omega: [number[], number[]] = [[1], []];

  override begin(start: Block): void {
    super.begin(start);
    this.omega = [[1], []];
  }

  /** Gives the largest |ω_{j+1,k}|. Each rounding term takes the sign that makes the estimate grow. */
  private advanceEstimates(j: number): number {
    const { alpha, beta } = this;
    const [now, before] = this.omega;
    const rounding = this.session.backend.unitRoundoff * this.norm;
    const next = before.map((older, k) => {
      const sum =
        beta[k] * now[k + 1] +
        (alpha[k] - alpha[j]) * now[k] +
        (k > 0 ? beta[k - 1] * now[k - 1] : 0) -
        beta[j - 1] * older;
      return (sum + (sum < 0 ? -2 : 2) * rounding) / beta[j];
    });
    next.push((rounding * Math.sqrt(this.basis.rows)) / beta[j]);
    this.omega = [[...next, 1], now];
    return Math.max(...next.map(Math.abs));
  }

  protected async keepOrthogonal(j: number): Promise<void> {
    if (this.advanceEstimates(j) <= this.threshold) return;
    const { backend } = this.session;
    for (const at of [j, j + 1, j + 1])
      projectOut(backend, this.basis.column(at), this.basis.columns(0, at), this.h.rowRange(0, at));
    await this.renormalize(j);
    for (const row of this.omega) row.fill(backend.unitRoundoff, 0, -1);
  }
}
