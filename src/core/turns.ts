// A queue of calls that share something, and so run one after another in the order in which they were made.

export class Turns {
  /** The calls that have not ended. */
  waiting = 0;
  private last: Promise<unknown> = Promise.resolve();

  /** Runs `body` once the earlier calls have ended, however they did. */
  take<R>(body: () => Promise<R> | R): Promise<R> {
    this.waiting++;
    const result = this.last.then(body).finally(() => this.waiting--);
    this.last = result.catch(() => undefined);
    return result;
  }
}
