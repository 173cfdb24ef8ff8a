// Looks for a singular value better than the k-th outside the k triplets found, by a probe of AᴴA.

import type { ProbeReport } from '../../drivers/completeness.ts';
import { projectOut } from '../../krylov/basis.ts';
import { neighbourWeight, plusRankOne, probeForMissedValues } from '../../krylov/missed-values.ts';
import type { Block } from '../../runtime/block.ts';
import { type TripletProblem, tripletLimit } from './triplets.ts';

export interface KeptRitzValues {
  readonly s: Float64Array;
  /** The estimates of ‖Aᴴ·u − σ·v‖. */
  readonly estimates: Float64Array;
  /** The largest Ritz value seen. */
  readonly largest: number;
}

/** V holds a right vector for each Ritz value, and then q. */
export async function probeForMissedTriplets(
  { session, A, normal, k, which, softness }: TripletProblem,
  V: Block,
  { s, estimates, largest }: KeptRitzValues,
  maxSteps: number,
): Promise<ProbeReport> {
  const { backend } = session;
  const kept = s.length;
  const slack = tripletLimit(session, s[k - 1], largest * softness);
  const edge = which === 'largest' ? s[k - 1] + slack : s[k - 1] - slack;
  // Nothing is under 0; and an edge of 0 at the top means that A took a random vector to 0.
  if (edge <= 0) return 'none';
  // Products with AᴴA err by u·‖A‖², which hides the small end of a wide spectrum.
  if (which === 'smallest' && edge * slack < 4 * backend.unitRoundoff * largest ** 2) return 'blind';
  const others = Array.from(s.subarray(k));
  const residuals = others.map((value, i) => value * estimates[k + i]);
  const weight = neighbourWeight({ values: others.map((value) => value * value), residuals }, edge * edge);
  if (!(Math.abs(weight) <= 4 * largest ** 2)) return 'blind';
  // The squares are taken relative to the threshold, to keep them and their own squares within the range of f32.
  const unit = which === 'largest' ? 1 / edge : 1;
  const verdict = await backend.scope(() => {
    const start = backend.block(A.cols);
    const [locked, q, overlaps] = [V.columns(0, kept), V.column(kept), backend.coefficients(kept)];
    // A product multiplies what deflation left of the found vectors by (σ₁/σ_k)², which one pass may not undo.
    const deflatesTwice = (largest * unit) ** 2 * backend.unitRoundoff > 1e-3;
    const apply = (y: Block, x: Block): void => {
      normal.apply(y, x);
      if (deflatesTwice) projectOut(backend, y, locked, overlaps);
      backend.combine(y, [unit * unit, y]);
    };
    backend.fillRandom(start);
    return probeForMissedValues(
      session,
      { operator: plusRankOne(backend, { apply }, weight * unit * unit, q), locked },
      {
        start,
        maxSteps,
        [which === 'largest' ? 'above' : 'below']: (edge * unit) ** 2,
        onProgress: (share: number) =>
          session.report({ phase: 'looking for missed values', fraction: 0.9 + 0.1 * share }),
      },
    );
  });
  // Its steps are a small budget of its own, not the last of the solve.
  return verdict === 'out-of-steps' ? 'blind' : verdict;
}
