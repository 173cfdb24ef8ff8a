// The direct method: M is a sparse LDLᴴ or LU factorisation, and a run is one solve with it. The driver's restarts
// are then iterative refinement.

import type { Analysis } from '../../../linalg/sparse/analysis.ts';
import type { LdlFactor } from '../../../linalg/sparse/ldl.ts';
import { analyzeLdl, factorLdl } from '../../../linalg/sparse/ldl.ts';
import type { LuFactor } from '../../../linalg/sparse/lu.ts';
import { analyzeLu, factorLu } from '../../../linalg/sparse/lu.ts';
import { pseudoSolver } from '../../../linalg/sparse/pseudo-solve.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { type Matrix, toSparse } from '../../../matrix/input.ts';
import { scaling } from '../../../matrix/properties.ts';
import type { AnySparse } from '../../../matrix/sparse.ts';
import { norm2, partsOf } from '../../../matrix/values.ts';
import type { Preconditioner } from '../../../precondition/preconditioner.ts';
import type { Backend } from '../../../runtime/backend.ts';
import { atMost } from '../../../runtime/expression.ts';
import type { Session } from '../../../runtime/session.ts';
import type { LinearMethod } from '../method.ts';

/** A singular factor magnifies the part of a unit vector outside the range by about 10¹⁶. */
const LONGEST_SOLUTION = 1e12;

export interface FactorPlan {
  readonly analysis: Analysis;
  /** Factors the matrix, and gives the inverse of its scaled form. */
  build(session: Session, backend: Backend): Promise<Preconditioner>;
}

/** Drops each column that is only magnified noise: its residual could round to anything, even to zero. */
function withoutNoise(X: AnyDense): AnyDense {
  for (let j = 0; j < X.cols; j++) {
    if (!(norm2(X.column(j)) < LONGEST_SOLUTION)) for (const part of partsOf(X.column(j))) part.fill(0);
  }
  return X;
}

/** Solves with the factor of `matrix`, in the least-squares sense if that is singular. Closing it closes the factor. */
export async function inverseOfFactor(
  session: Session,
  backend: Backend,
  matrix: AnySparse,
  factor: LdlFactor | LuFactor,
): Promise<Preconditioner> {
  const singular = 'singular' in factor ? factor.singular : factor.inertia.zero > 0;
  if (singular) session.note('A is singular to working precision.');
  const plain = (B: AnyDense): AnyDense => factor.solve(B, true);
  const pseudo =
    singular &&
    (await pseudoSolver(matrix, plain, 'solveAdjoint' in factor ? factor.solveAdjoint : undefined, session.checkpoint));
  const solve = pseudo || (singular ? (B: AnyDense) => withoutNoise(plain(B)) : plain);
  return {
    rows: matrix.rows,
    cols: matrix.cols,
    apply: (y, x) => backend.onHost(y, x, solve),
    singular: singular ? (pseudo ? 'deflated' : 'undeflated') : undefined,
    close: () => factor.close(),
  };
}

export async function planFactor(
  session: Session,
  source: Matrix,
  hermitian: boolean,
  maxFlops?: number,
): Promise<FactorPlan> {
  const { checkpoint } = session;
  const matrix = toSparse(source).scaled(scaling(source).scale);
  session.report({ phase: 'ordering', fraction: 0 });
  const lu = hermitian ? null : await analyzeLu(matrix, checkpoint, { maxFlops });
  const analysis = lu ?? (await analyzeLdl(matrix, checkpoint, { maxFlops }));
  const build: FactorPlan['build'] = async (session, backend) => {
    const { checkpoint } = session;
    session.runsOnHost('the sparse factorisation');
    session.report({ phase: 'factorisation', fraction: 0 });
    const factor = lu ? await factorLu(lu, matrix, checkpoint) : await factorLdl(analysis, matrix, checkpoint);
    return inverseOfFactor(session, backend, matrix, factor);
  };
  return { analysis, build };
}

export const direct: LinearMethod = {
  batched: true,
  ownPreconditioning: true,
  prepare(system) {
    const { backend, M, x, r } = system;
    const [squares] = system.scalars(1);
    const step = (): void => {
      M?.apply(x, r);
      backend.dot(squares, x, x);
      system.breakIf(atMost(squares, 0));
      system.monitor(backend.unitRoundoff);
    };
    return () => system.iterate({ step, key: () => 0, count: 1 });
  },
};
