// One stream of samples for a whole Gram matrix: Polydorides, Wang and Bertsekas (2009), section 1. A sample is a row
// i and two columns j and k, and adds ζ_i·a_ij·a_ik·φ_j·φ_kᵀ over its probability. The columns are uniform. The rows are
// uniform too, or follow the caller's Markov chain, which is host code; so these samples are drawn on the host.

import { callUser } from '../../core/errors.ts';
import { scramble } from '../../core/random.ts';
import { checkInteger, refuseOption } from '../../core/validate.ts';
import type { ExtendedMatrix } from '../../kernels/sampling/contract.ts';
import { firstIndices } from '../../matrix/values.ts';
import type { Estimates, IndexRange, RowChain } from './estimates.ts';
import { checkEstimates, checkedEntry, type Estimator, GROUPS, jackknife } from './estimates.ts';

/** Each group runs a chain of its own, and drops this share of its steps, in which the chain forgets its start. */
const BURN_IN = 1 / 16;
const SAMPLES_BETWEEN_PAUSES = 4096;

/** The entries of an unbiased estimate of a row that are not zero. */
type SampledRow = (readonly [l: number, value: number])[];

function stepOf(chain: RowChain, from: number, rows: number, random: () => number): [i: number, weight: number] {
  const i = checkInteger(
    'The row from chain.next',
    callUser('chain.next', () => chain.next(from, random)),
    0,
    rows - 1,
  );
  const probability = callUser('chain.probability', () => chain.probability(i));
  if (!(probability > 0 && probability <= 1))
    refuseOption(`chain.probability(${i})`, 'above 0 and at most 1', probability);
  return [i, 1 / probability];
}

/** The lower triangle of G by rows, with the entry of c after each row. The errors are the spread of the groups. */
export async function sampleTogether(
  estimator: Estimator,
  source: ExtendedMatrix,
  rows: number,
  ranges: readonly IndexRange[],
  phase: string,
): Promise<Estimates> {
  const { session, sampling } = estimator;
  const chain = sampling.single?.chain;
  const [length, key] = [Math.ceil(sampling.samples / GROUPS), estimator.newKey()];
  let draws = 0;
  const word = (): number => scramble(scramble(draws++) ^ key) >>> 0;
  // Two words, since one would favour some of 10⁹ indices by a quarter.
  const random = (): number => (word() + (word() >>> 11) / 2 ** 21) / 2 ** 32;
  const isExact = ranges.every(([, count]) => count === 1);
  const sampleRow = (i: number): SampledRow => {
    if (isExact) return ranges.map(([j], l) => [l, checkedEntry(source, i, j, l)]);
    const [j, row]: [number, SampledRow] = [Math.floor(random() * source.cols), []];
    ranges.forEach(([first, count], l) => {
      if (j >= first && j < first + count) row.push([l, source.cols * checkedEntry(source, i, j, l)]);
    });
    return row;
  };
  const startOf = (l: number): number => (l * (l + 3)) / 2;
  const groups = firstIndices(GROUPS).map(() => new Float64Array(startOf(ranges.length)));
  session.usesHost('the single stream of samples');
  for (const sums of groups) {
    for (
      let t = chain ? -Math.ceil(BURN_IN * length) : 0, i = Math.floor(random() * rows), weight = rows;
      t < length;
      t++
    ) {
      if (chain) [i, weight] = stepOf(chain, i, rows, random);
      else i = Math.floor(random() * rows);
      if (t % SAMPLES_BETWEEN_PAUSES === 0) await session.checkpoint();
      if (t < 0) continue;
      const left = sampleRow(i);
      const [right, target] = [isExact ? left : sampleRow(i), checkedEntry(source, i, source.cols)];
      // G is made symmetric, and c takes both columns.
      const half = weight / length / 2;
      for (const [l, u] of left)
        for (const [q, v] of right) sums[startOf(Math.max(l, q)) + Math.min(l, q)] += (l === q ? 2 : 1) * half * u * v;
      for (const [l, u] of [...left, ...right]) sums[startOf(l) + l + 1] += half * u * target;
    }
    session.iterations += length;
    session.report({ phase, fraction: (groups.indexOf(sums) + 1) / GROUPS });
  }
  const values = groups[0].map((_, at) => groups.reduce((sum, group) => sum + group[at], 0) / GROUPS);
  const replicas = groups.map((group) => values.map((mean, at) => mean + (mean - group[at]) / (GROUPS - 1)));
  return checkEstimates({
    values,
    replicas,
    errors: values.map((_, at) => jackknife(replicas.map((replica) => replica[at]))),
  });
}
