// One factor, with the matrix kept on a back end beside it, so that every solve can be checked and refined.

import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { IDLE } from '../../drivers/options.ts';
import { summarize } from '../../drivers/refinement.ts';
import { complexOf } from '../../linalg/host/complex.ts';
import type { AnalysisOptions } from '../../linalg/sparse/analysis.ts';
import type { SignedLogarithm } from '../../linalg/sparse/determinant.ts';
import { determinantOf } from '../../linalg/sparse/determinant.ts';
import type { LdlAnalysis } from '../../linalg/sparse/ldl.ts';
import { analyzeLdl, factorLdl } from '../../linalg/sparse/ldl.ts';
import type { LuAnalysis } from '../../linalg/sparse/lu.ts';
import { analyzeLu, factorLu } from '../../linalg/sparse/lu.ts';
import type { Inertia } from '../../linalg/sparse/multifrontal.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { scaling } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { checkHermitian, isHermitian } from '../../matrix/symmetry.ts';
import { bindOperator, residentOperators } from '../../runtime/operator.ts';
import type { SharedOptions, Stats } from '../../runtime/options.ts';
import type { Home } from '../../runtime/session.ts';
import { Session } from '../../runtime/session.ts';
import { inWorkingUnits } from '../solve/host-iterate.ts';
import type { FactorPlan } from '../solve/methods/direct.ts';
import { inverseOfFactor } from '../solve/methods/direct.ts';
import type { SolveResult } from '../solve/options.ts';
import { defaultIterations } from '../solve/options.ts';
import { followRoute, startProgression } from '../solve/route.ts';

export interface FactorizeOptions extends Omit<SharedOptions, 'seed'> {
  /** The default is 'ldl' for a Hermitian matrix, and otherwise 'lu'. */
  method?: 'ldl' | 'lu';
  /** The default is minimum degree, or nested dissection where that is worth trying and does better. */
  ordering?: AnalysisOptions['ordering'];
}

export const FACTORIZE_OPTIONS: OptionTable = {
  method: { choices: ['ldl', 'lu'] },
  ordering: { choices: ['minimum-degree', 'nested-dissection'] },
  seed: IDLE,
};

/** An ordering, which serves any values on its pattern. */
export type FactorOrdering = { method: 'ldl'; analysis: LdlAnalysis } | { method: 'lu'; analysis: LuAnalysis };

export interface KeptFactor {
  readonly A: AnySparse;
  readonly ordering: FactorOrdering;
  readonly inertia: Inertia | null;
  readonly singular: boolean;
  readonly determinant: SignedLogarithm;
  readonly stats: Stats;
  solve(B: AnyDense, options: SharedOptions): Promise<SolveResult<AnyDense>>;
  close(): void;
}

async function findOrdering(
  session: Session,
  matrix: AnySparse,
  hermitian: boolean,
  { ordering }: FactorizeOptions,
): Promise<FactorOrdering> {
  session.report({ phase: 'ordering', fraction: 0 });
  return hermitian
    ? { method: 'ldl', analysis: await analyzeLdl(matrix, session.checkpoint, { ordering }) }
    : { method: 'lu', analysis: await analyzeLu(matrix, session.checkpoint, { ordering }) };
}

/** det A from that of scale·diag(rows)·A·diag(cols), whose factors are all positive. */
function inUserUnits(
  { logarithm, sign }: SignedLogarithm,
  order: number,
  scale: number,
  units?: Units | null,
): SignedLogarithm {
  let powers = order * Math.log2(scale);
  for (const factors of units ? [units.rows, units.cols] : [])
    for (const factor of factors) powers += Math.log2(factor);
  return { logarithm: logarithm - powers * Math.LN2, sign };
}

/** Factors A, which must not change afterwards. `known` is used unless it is for LDLᴴ and A is not Hermitian. */
export async function keepFactor(
  A: AnySparse,
  complex: boolean,
  options: FactorizeOptions,
  known?: FactorOrdering,
): Promise<KeptFactor> {
  if (options.method === 'ldl') checkHermitian(A, 'A', "Method 'ldl' needs that: use 'lu', or name no method.");
  const hermitian = (options.method ?? known?.method) !== 'lu' && isHermitian(A);
  const { source, host } = inWorkingUnits(A, {});
  const { scale } = scaling(source as AnySparse);
  const matrix = (source as AnySparse).scaled(scale);
  const { backend, device, precision, tuning } = options;
  const [place, needs] = [
    { backend, device, precision, tuning },
    { complex, size: 0 },
  ];
  // This session outlives the call, and so has no signal. It closes all that the factor holds.
  const session = await Session.open(place, needs);
  const home: Home = { session, inTurn: (body) => body() };
  try {
    const { factor, M, ordering, stats } = await runCall(
      FACTORIZE_OPTIONS,
      options,
      { ...needs, home },
      async (call) => {
        call.method = hermitian ? 'ldl' : 'lu';
        const ordering = known?.method === call.method ? known : await findOrdering(call, matrix, hermitian, options);
        if (known && known !== ordering)
          call.note('The new values are not Hermitian, so they were ordered again for LU.');
        call.usesHost('the sparse factorisation');
        call.report({ phase: 'factorisation', fraction: 0 });
        const factor = session.own(
          ordering.method === 'lu'
            ? await factorLu(ordering.analysis, matrix, call.checkpoint)
            : await factorLdl(ordering.analysis, matrix, call.checkpoint),
        );
        return { factor, ordering, M: await inverseOfFactor(call, session.backend, matrix, factor) };
      },
    );
    session.own({
      close: residentOperators.add(source, { home, bound: await bindOperator(session, source, { counted: false }) }),
    });
    const plan: FactorPlan = {
      analysis: ordering.analysis,
      build: async (call, on) => {
        call.usesHost('the sparse factorisation');
        if (M.singular) call.note('A is singular to working precision.');
        return { ...(on === session.backend ? M : await inverseOfFactor(call, on, matrix, factor)), close: undefined };
      },
    };
    const solve: KeptFactor['solve'] = (B, given) => {
      // A complex b for a real A needs a back end of its own.
      const own = B.complex && !complex ? { ...needs, complex: true } : { ...needs, home };
      return runCall({}, { ...place, ...given }, own, async (call) => {
        call.method = ordering.method;
        const state = startProgression(B, null, own.complex);
        const { tol, maxIterations = defaultIterations(A.rows) } = given;
        const leg = { tol: call.tol, maySettle: tol === undefined, budget: Infinity, maxIterations };
        await followRoute(call, source, { method: 'direct' }, state, { ...leg, backend: call.backend, host, plan });
        return { x: state.x, ...summarize(state, call.tol) };
      });
    };
    const singular = M.singular !== undefined;
    const determinant = singular
      ? { logarithm: -Infinity, sign: complexOf(0) }
      : inUserUnits(determinantOf(factor.stored, hermitian), A.rows, scale, host?.working);
    const inertia = 'inertia' in factor ? factor.inertia : null;
    return { A, ordering, inertia, singular, determinant, stats, solve, close: () => session.close() };
  } catch (error) {
    session.close();
    throw session.explain(error);
  }
}
