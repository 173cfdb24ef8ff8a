// The state of a context: whose turn it is, what it holds, and whether a handle may be used now.

import { callUser, RitzkitError } from '../core/errors.ts';
import { Turns } from '../core/turns.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import type { Home, Session } from '../runtime/session.ts';
import type { Holding } from './handles.ts';
import { blockOf, misuse } from './handles.ts';

export class Workplace implements Home {
  readonly session: Session;
  readonly backend: Backend;
  /** While a step or a recording is being described: the allocations that it uses. */
  private used: Set<Holding> | null = null;
  private readonly holdings = new Set<Holding>();
  private readonly turns = new Turns();
  private isClosed = false;

  constructor(session: Session) {
    this.session = session;
    this.backend = session.backend;
  }

  /** The back end, for an operation that is queued at once. */
  get queue(): Backend {
    this.checkOpen();
    if (this.turns.waiting > 0 && !this.used)
      throw misuse('The context is busy. Await its last call, or the solve, first.');
    return this.backend;
  }

  /** The same, for one that no step or recording may hold. */
  outside(what: string): Backend {
    if (this.used) throw misuse(`A step or a recording only queues arithmetic, so it cannot call ${what}.`);
    return this.queue;
  }

  inTurn<R>(body: () => Promise<R>): Promise<R> {
    this.checkOpen();
    if (this.used) throw misuse('A step or a recording only queues arithmetic, so it cannot read, solve or wait.');
    return this.turns.take(body).catch((error: unknown) => {
      throw this.session.explain(error);
    });
  }

  /** Runs the user's description of some work, and gives the allocations that it uses. */
  describe(what: string, body: () => unknown): Set<Holding> {
    const used = new Set<Holding>();
    this.used = used;
    try {
      const returned = callUser(what, body);
      if (!(returned instanceof Promise)) return used;
      returned.catch(() => undefined);
      throw misuse(`${what} must not be async: it only queues work.`);
    } finally {
      this.used = null;
    }
  }

  /** Takes what has just been allocated. `alsoFree` runs when that is released. */
  hold(alsoFree?: () => void): Holding {
    const freeMemory = this.backend.claim();
    const holding: Holding = {
      owner: this,
      free: () => {
        holding.free = null;
        this.holdings.delete(holding);
        freeMemory();
        alsoFree?.();
      },
    };
    this.holdings.add(holding);
    return holding;
  }

  readonly use = (holding: Holding, name: string): void => {
    this.checkOpen();
    if (holding.owner !== this) throw misuse(`${name} belongs to another context.`);
    if (!holding.free) throw misuse(`${name} has been released.`);
    this.used?.add(holding);
  };

  block(handle: unknown, name: string): Block {
    return blockOf(handle, name, 'block', this.use);
  }

  scalar(handle: unknown, name: string): Scalar {
    return blockOf(handle, name, 'scalar', this.use);
  }

  either(handle: unknown, name: string): Block {
    return blockOf(handle, name, 'block or scalar', this.use);
  }

  async close(): Promise<void> {
    const closing = this.isClosed
      ? this.turns.take(() => undefined)
      : this.inTurn(async () => {
          for (const holding of this.holdings) holding.free?.();
          this.session.close();
        });
    this.isClosed = true;
    await closing;
  }

  private checkOpen(): void {
    if (this.isClosed) throw misuse('The context is closed. Create a new one.');
  }
}

export function checkShapeOf(block: Block, name: string, rows: number, cols: number): void {
  if (block.rows === rows && block.cols === cols) return;
  throw new RitzkitError('size-mismatch', `${name} is ${block.rows}×${block.cols}, but must be ${rows}×${cols}.`);
}

export function checkApart(result: Block, name: string, operands: Record<string, Block>): void {
  const clash = Object.keys(operands).find((other) => operands[other].overlaps(result));
  if (clash) throw misuse(`${name} overlaps ${clash}. Give the result a block of its own.`);
}
