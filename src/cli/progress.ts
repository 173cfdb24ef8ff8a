// Progress on standard error: a bar on a terminal, and a line now and then in a log.
import process from 'node:process';
import type { Progress } from '../runtime/options.ts';

const BAR_CELLS = 24;
const CLEAR_LINE = '\r\x1b[K';

export class ProgressBar {
  private readonly onTerminal = Boolean(process.stderr.isTTY) && process.env.TERM !== 'dumb';
  private readonly interval: number;
  private readonly began = performance.now();
  private lastShown = this.began;
  private visible = false;

  constructor(quiet: boolean) {
    this.interval = quiet ? Infinity : this.onTerminal ? 100 : 10_000;
  }

  show({ phase, fraction, matvecs, residual }: Pick<Progress, 'phase' | 'fraction'> & Partial<Progress>): void {
    const now = performance.now();
    if (now - this.lastShown < this.interval) return;
    this.lastShown = now;
    const facts = [
      `${Math.floor(100 * fraction)}%`.padStart(4),
      `${((now - this.began) / 1000).toFixed(0)} s`,
      phase,
      matvecs ? `${matvecs} products` : '',
      residual === undefined ? '' : `residual ${residual.toExponential(1)}`,
    ];
    const text = facts.filter(Boolean).join('  ');
    const bar = '█'.repeat(Math.round(BAR_CELLS * fraction)).padEnd(BAR_CELLS, '░');
    // A line that wraps could not be erased.
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(this.onTerminal ? CLEAR_LINE + `${bar} ${text}`.slice(0, width) : `${text}\n`);
    this.visible = this.onTerminal;
  }

  clear(): void {
    if (this.visible) process.stderr.write(CLEAR_LINE);
    this.visible = false;
  }
}
