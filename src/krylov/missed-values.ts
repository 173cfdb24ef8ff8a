// Looks for an eigenvalue beyond a threshold in the complement of the vectors found so far.
//
// One Lanczos run sees one direction of each eigenspace, so small residuals cannot show that no copy was skipped.
// This runs the three-term recurrence from a fresh random vector. If a Ritz value passes the threshold t, there is
// such an eigenvalue. Until then, the vector's weight on all eigenvalues past t is at most 1/Σ p_j(t)², where p_j are
// the Lanczos polynomials (the Chebyshev-Markov-Stieltjes inequality; Szegő, Orthogonal Polynomials, section 3.41).
// A random vector puts weight under ε²/n on a given direction with probability about ε.
//
// A restarted method holds further Ritz vectors, with values θ_i and residuals ρ_i·q. By Sylvester's law of inertia,
// the operator has an eigenvalue past t exactly when it has one on the complement of those too, once
// (Σ ρ_i²/(t − θ_i))·q·qᴴ is added to it. That operator has a far wider gap before t, so its probe is shorter.
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import { mul } from '../runtime/expression.ts';
import type { Session } from '../runtime/session.ts';
import type { HermitianSpace } from './recurrence.ts';
import { ThreeTermLanczos } from './three-term.ts';

/** ε above: the chance that an eigenvalue past the threshold goes unseen. */
const MISS_PROBABILITY = 1e-6;

export type Verdict = 'missed' | 'none' | 'out-of-steps';

export interface Probe {
  /** A random vector, which is left as it is, so that a search can then start from it. */
  readonly start: Block;
  /** Eigenvalues above this count as missed. */
  readonly above?: number;
  /** Eigenvalues below this count as missed. */
  readonly below?: number;
  readonly maxSteps: number;
  /** Steps between two looks at T: few for a costly operator. The default is 16, rising to 47. */
  readonly stride?: number;
  /** Three spare columns, or four with a metric. They are allocated if absent. */
  readonly work?: Block;
  /** Told how much of the evidence is in, from 0 to 1. */
  onProgress?(fraction: number): void;
}

/** θ_i and ρ_i above, for Ritz values short of the threshold. */
export interface Neighbours {
  readonly values: readonly number[];
  readonly residuals: readonly number[];
}

export const neighbourWeight = ({ values, residuals }: Neighbours, threshold: number): number =>
  values.reduce((sum, theta, i) => sum + (residuals[i] ** 2 / (threshold - theta) || 0), 0);

/** operator + weight·q·qᴴ */
export function plusRankOne(
  backend: Backend,
  operator: HermitianSpace['operator'],
  weight: number,
  q: Block,
): HermitianSpace['operator'] {
  const overlap = backend.scalar();
  return {
    apply(y, x) {
      operator.apply(y, x);
      backend.dot(overlap, q, x);
      backend.set(overlap, mul(weight, overlap));
      backend.axpy(y, overlap, q);
    },
  };
}

/** log Σ p_j(t)² for the matrix sign·T, or null if it has an eigenvalue past t. */
function evidence({ alpha, beta }: ThreeTermLanczos, sign: number, threshold: number): number | null {
  let [pivot, logValue, logLargest] = [1, 0, 0];
  for (let j = 0; j < beta.length; j++) {
    // The pivots of t·I − T are all positive exactly when t is past its spectrum, and p_{j+1}/p_j = pivot/β_j.
    pivot = sign * (threshold - alpha[j]) - (j > 0 ? beta[j - 1] ** 2 / pivot : 0);
    if (!(pivot > 0)) return null;
    logValue += 2 * Math.log(pivot / beta[j]);
    // The largest term stands for the sum, which errs on the safe side.
    logLargest = Math.max(logLargest, logValue);
  }
  return logLargest;
}

/** It advances `session.iterations`. */
export function probeForMissedValues(session: Session, space: HermitianSpace, probe: Probe): Promise<Verdict> {
  const { start, above, below, maxSteps, stride, work } = probe;
  const needed = Math.log(start.rows / MISS_PROBABILITY ** 2);
  return session.backend.scope(async () => {
    const lanczos = new ThreeTermLanczos(session, space, work);
    lanczos.begin(start);
    while (lanczos.beta.length < maxSteps) {
      const order = lanczos.beta.length;
      await lanczos.extend(Math.min(stride ?? Math.min(47, 16 + (order >> 3)), maxSteps - order));
      if (lanczos.end === 'unstable') break;
      const sides = [
        above === undefined ? needed : evidence(lanczos, 1, above),
        below === undefined ? needed : evidence(lanczos, -1, below),
      ];
      if (sides[0] === null || sides[1] === null) return 'missed';
      const least = Math.min(sides[0], sides[1]);
      if (least >= needed || lanczos.end) return 'none';
      probe.onProgress?.(least / needed);
    }
    return 'out-of-steps';
  });
}
