// Rival routes that bid their predicted cost. The cheapest runs, and gives way once what it has left to do looks dearer
// than another's whole bid. It then stays in the race at a higher price, so the time lost is a small multiple of the
// winner's, and a route that proves too large leaves the others to finish.
import type { RouteChoice } from '../../drivers/routes.ts';
import { attempt } from './complete-search.ts';
import type { EigshOutcome, EigshProblem } from './problem.ts';

export interface Bid {
  readonly name: string;
  /** As for a `Route`. */
  cost(ceiling: number): number | Promise<number>;
  /** `isOutbid` says whether to give way, given the cost that seems to be left. */
  run(isOutbid: (remaining: number) => Promise<boolean>): Promise<EigshOutcome>;
}

export function* race(problem: EigshProblem, bids: readonly Bid[]): Generator<RouteChoice<EigshOutcome>> {
  let open = [...bids];
  let hasRun = true;
  const enter = (bid: Bid): Promise<EigshOutcome> => {
    hasRun = true;
    open = open.filter((other) => other !== bid);
    const isOutbid = async (remaining: number): Promise<boolean> => {
      for (const rival of open) {
        if (!((await rival.cost(remaining)) < remaining)) continue;
        const price = 2 * Math.max(remaining, await bid.cost(remaining));
        open.unshift({ ...bid, cost: () => price });
        return true;
      }
      return false;
    };
    return attempt(problem, () => bid.run(isOutbid));
  };
  while (hasRun) {
    hasRun = false;
    yield open.map((bid) => ({ name: bid.name, cost: bid.cost, run: () => enter(bid) }));
  }
}
