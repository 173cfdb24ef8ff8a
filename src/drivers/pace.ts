// Watches the rate at which a route converges, and has it give way once a rival would be done sooner. It looks at fixed
// counts of steps and never at a clock, so the same call always takes the same way.

/** The steps before the first look, and the factor by which each later count grows. */
const LOOKS = { first: 16, growth: 1.5 };
/**
 * A Krylov method may creep for long and then finish quickly. So the steps that it still needs are put at no more than
 * this many times those taken, and one that never converges adds only a part of its rival's time.
 */
const CREDIT = 3;

export interface Outlook {
  readonly steps: number;
  /** The steps to come at the recent rate, which may be Infinity, and the same within the credit. */
  readonly extrapolated: number;
  readonly expected: number;
}

export class Pace {
  hasLeft = false;
  /** As of the last look. */
  outlook: Outlook | null = null;

  private readonly tol: number;
  private readonly loses: (outlook: Outlook) => Promise<boolean>;
  /** The least relative residual between each two looks. */
  private marks: { steps: number; residual: number }[] = [];
  private steps = 0;
  private least = Infinity;
  private start = 1;

  constructor(tol: number, loses: (outlook: Outlook) => Promise<boolean>) {
    this.tol = tol;
    this.loses = loses;
  }

  /** The steps until the next look. */
  get stretch(): number {
    return Math.max(LOOKS.first, Math.ceil(LOOKS.growth * (this.marks.at(-1)?.steps ?? 0))) - this.steps;
  }

  /** Starts on other right-hand sides. */
  reset(): void {
    [this.marks, this.steps, this.least] = [[], 0, Infinity];
  }

  /** Starts a run, whose reductions are relative to this residual. */
  begin(residual: number): void {
    this.start = residual;
    if (this.marks.length === 0) this.marks.push({ steps: 0, residual });
  }

  /** Takes the steps of a run since the last call, and its best reduction in them. A run that has ended is not judged. */
  async advance(steps: number, reduction: number, hasEnded: boolean): Promise<void> {
    this.steps += steps;
    this.least = Math.min(this.least, this.start * reduction);
    if (this.stretch > 0) return;
    const now = { steps: this.steps, residual: this.least };
    // The later half of the steps says more of what is to come than the first.
    const before = this.marks.at(-2) ?? this.marks[0];
    this.marks.push(now);
    this.least = Infinity;
    const rate = Math.log(before.residual / now.residual) / (now.steps - before.steps);
    const extrapolated = rate > 0 ? Math.max(0, Math.log(now.residual / this.tol) / rate) || 0 : Infinity;
    this.outlook = { steps: now.steps, extrapolated, expected: Math.min(extrapolated, CREDIT * now.steps) };
    this.hasLeft = !hasEnded && (await this.loses(this.outlook));
  }
}
