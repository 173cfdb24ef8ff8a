// Runs the routes of a call in turn, each on its budget, until one has the answer. A call lists its routes lazily, so
// nothing is spent on finding out what a route would cost until the ones before it have given way.

import { invariant, RitzkitError } from '../core/errors.ts';
import type { Session } from '../runtime/session.ts';

export interface Route<Answer> {
  /** For `stats.method`. A route may refine it as it runs. */
  readonly name: string;
  /**
   * Its predicted time, or Infinity if it does not apply or would not fit in memory. A prediction that takes work,
   * such as an ordering, need not be pursued once it is clearly over `ceiling`.
   */
  cost?(ceiling: number): number | Promise<number>;
  /** The steps after which it gives way. */
  readonly budget?: number;
  run(budget: number): Promise<Answer>;
}

/** One route, or rivals of which the cheapest runs. List first those whose cost is quickly known. */
export type RouteChoice<Answer> = Route<Answer> | readonly Route<Answer>[];

export interface Referee<Answer> {
  /** Whether no other route need be tried. */
  isFinal(answer: Answer): boolean;
  /** The lower the better. Without it the latest answer stands, since each route went on from the one before. */
  error?(answer: Answer): number;
}

/** The route of least cost under `ceiling`, if there is one. */
export async function cheapest<Answer>(choice: RouteChoice<Answer>, ceiling = Infinity): Promise<Route<Answer> | null> {
  let [best, least]: [Route<Answer> | null, number] = [null, ceiling];
  for (const route of 'run' in choice ? [choice] : choice) {
    const cost = (await route.cost?.(least)) ?? 0;
    if (cost < least) [best, least] = [route, cost];
  }
  return best;
}

/** The final answer, or else the best. A route that proves too large gives way too, unless it was the only hope. */
export async function runRoutes<Answer>(
  session: Session,
  choices: Iterable<RouteChoice<Answer>> | AsyncIterable<RouteChoice<Answer>>,
  { isFinal, error }: Referee<Answer>,
): Promise<Answer> {
  let best: { answer: Answer; method: string } | undefined;
  let refusal: RitzkitError | undefined;
  let before: string | undefined;
  for await (const choice of choices) {
    const route = await cheapest(choice);
    if (!route) continue;
    if (before && before !== route.name) session.note(`'${before}' had not converged, so '${route.name}' took over.`);
    session.method = route.name;
    try {
      const answer = await route.run(route.budget ?? Infinity);
      if (isFinal(answer)) return answer;
      if (!best || !error || error(answer) < error(best.answer)) best = { answer, method: session.method };
    } catch (thrown) {
      if (!(thrown instanceof RitzkitError && thrown.code === 'too-large')) throw thrown;
      refusal = thrown;
      // Where each route went on from the one before, the earlier answer has been given up.
      if (!error) best = undefined;
    }
    before = session.method;
  }
  if (!best && refusal) throw refusal;
  invariant(best, 'a call has no route');
  session.method = best.method;
  return best.answer;
}
