// The timing rule, which peers/runner.py follows too: the best of a few runs, within a budget.

export const REPEATS = { runs: 5, budget: 2 };

export const wallClock = () => performance.now() / 1000;

/** Runs `work` until `runs` are done or `budget` seconds are spent. Gives the least time and the last result. */
export async function timeBest(work, { runs = REPEATS.runs, budget = REPEATS.budget, clock = wallClock } = {}) {
  const best = { seconds: Infinity, result: undefined };
  for (let run = 0, spent = 0; run < runs && spent < budget; run++) {
    const start = clock();
    best.result = await work();
    const seconds = clock() - start;
    best.seconds = Math.min(best.seconds, seconds);
    spent += seconds;
  }
  return best;
}
