// The timing rule, which peers/runner.py follows too: the best of the runs that fit in a budget.

export const REPEATS = { runs: 100, budget: 3 };

export const wallClock = () => performance.now() / 1000;

/**
 * Runs `work` until `runs` are done or `budget` seconds are spent. The first run compiles code, so only a quarter of it
 * counts against the budget. Gives the least time, the time of the first run, and the last result.
 */
export async function timeBest(work, { runs = REPEATS.runs, budget = REPEATS.budget, clock = wallClock } = {}) {
  const best = { seconds: Infinity, first: undefined, result: undefined };
  for (let run = 0, spent = 0; run < runs && spent < budget; run++) {
    const start = clock();
    best.result = await work();
    const seconds = clock() - start;
    best.first ??= seconds;
    best.seconds = Math.min(best.seconds, seconds);
    spent += run === 0 ? seconds / 4 : seconds;
  }
  return best;
}
