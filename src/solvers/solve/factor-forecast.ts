// The sparse factorisation as a rival of the iterations. Its cost is known only after an ordering, which is itself paid
// for only when it could save several times as much, and is given up once it cannot.

import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Session } from '../../runtime/session.ts';
import type { SystemSurvey } from './candidates.ts';
import { entryCount } from './candidates.ts';
import type { FactorPlan } from './methods/direct.ts';
import { planFactor } from './methods/direct.ts';

/** In entries of a sparse product. An ordering, for each entry of A and each row. */
const ORDERING = { perEntry: 40, perRow: 600 };
/** Operations of a front in the time of one such entry; and for each entry of the factor, its assembly and a solve. */
const FACTOR = { speed: 6, perEntry: 20, solve: 3 };
/** An ordering that was given up is tried again for this many times the budget. */
const RETRY = 4;

export class FactorForecast {
  plan: FactorPlan | undefined;

  private readonly session: Session;
  private readonly survey: SystemSurvey;
  private readonly columns: number;
  private readonly ordering: number;
  /** The budget of the plan, in operations. */
  private allowed = 0;

  constructor(session: Session, survey: SystemSurvey, columns: number) {
    const { matrix } = survey;
    [this.session, this.survey, this.columns] = [session, survey, columns];
    this.ordering =
      ORDERING.perEntry * entryCount(matrix) + (matrix instanceof SparseMatrix ? ORDERING.perRow * matrix.rows : 0);
  }

  /** Its cost from here on, or some figure over `ceiling`. `spent` is what the iterations have cost so far. */
  async cost(ceiling: number, spent: number): Promise<number> {
    const { matrix, hermitian, graph } = this.survey;
    const budget = FACTOR.speed * ceiling;
    if (!this.plan || (this.plan.analysis.flops > this.allowed && budget > RETRY * this.allowed)) {
      // Assembly takes about as long as the ordering.
      const left = ceiling - 2 * this.ordering;
      if (left <= 0) return Infinity;
      // The guess may be far too high, so it counts only until the iterations have cost as much as an ordering.
      const weight = (hermitian ? 1 : 2) * (matrix.complex ? 4 : 1);
      if (spent <= this.ordering && weight * graph().flops >= FACTOR.speed * left) return Infinity;
      // A rival's cost tends to grow, so the ordering is allowed some more at once.
      this.allowed = 2 * RETRY * budget;
      this.plan = await planFactor(this.session, matrix, hermitian, this.allowed);
    }
    const { fits, flops, entries } = this.plan.analysis;
    const perEntry = (matrix.complex ? 2 : 1) * (FACTOR.perEntry + FACTOR.solve * this.columns);
    return fits ? flops / FACTOR.speed + perEntry * entries : Infinity;
  }
}
