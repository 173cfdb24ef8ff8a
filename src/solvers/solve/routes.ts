// The choice of method when none is named: a list of routes, each sturdier and dearer than the one before. It looks
// at the symmetry, the diagonal and the predicted cost of a factorisation, and only as far as it has to.

import { isMatrix, type Matrix } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { bindOperator, type OperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { type FactorPlan, planFactor } from './methods/direct.ts';
import type { SolveOptions } from './options.ts';
import type { LinearRoute } from './route.ts';

/** A factorisation of up to this many operations for each entry of A takes less time than a multigrid solve. */
const CHEAP_FLOPS_PER_ENTRY = 2000;
/** Up to this many operations in all, it takes about a second, and is tried before any route that may well fail. */
const MODEST_FLOPS = 1e10;
/** Above this order the ordering alone takes about as long as a multigrid solve. */
const LARGEST_ANALYSED_FIRST = 20_000;
/** Up to this order a factorisation costs nothing, and gives every digit. */
const TINY = 100;
/** Jacobi's preconditioner is enough if the rest of each row is at most this share of its diagonal entry. */
const DOMINANT = 0.95;
/** Iterations after which a route gives way to the next. */
const BUDGET = { jacobi: 300, multigrid: 150, incomplete: 600 };
/** The bytes that the basis of the last, long GMRES may take. */
const BASIS_BYTES = 2 ** 28;

export interface SolveAttempt {
  readonly route: LinearRoute;
  readonly budget?: number;
  readonly plan?: FactorPlan;
}

interface Diagonal {
  /** Its real parts have one sign, and it is zero only in rows of zeros. */
  readonly definite: boolean;
  /** The largest ratio of the rest of a row to its diagonal entry. */
  readonly ratio: number;
}

function examineDiagonal(matrix: Matrix): Diagonal {
  const { rows, re, im } = matrix;
  const sparse = matrix instanceof SparseMatrix ? matrix : null;
  let [ratio, positive, negative] = [0, false, false];
  for (let i = 0; i < rows; i++) {
    let diagonal = 0;
    let rest = 0;
    // A dense matrix is read by columns, which serve as well.
    for (
      let at = sparse ? sparse.indptr[i] : i * rows, end = sparse ? sparse.indptr[i + 1] : at + rows;
      at < end;
      at++
    ) {
      const size = im ? Math.hypot(re[at], im[at]) : Math.abs(re[at]);
      if ((sparse ? sparse.indices[at] : at - i * rows) !== i) rest += size;
      else {
        diagonal = size;
        positive ||= re[at] > 0;
        negative ||= re[at] < 0;
      }
    }
    if (rest > ratio * diagonal) ratio = rest / diagonal;
  }
  return { definite: ratio < Infinity && !(positive && negative), ratio };
}

/** Compares yᴴ(A·x) with (A·y)ᴴx for random x and y. */
function seemsHermitian(session: Session, source: OperatorSource): Promise<boolean> {
  const { backend } = session;
  return backend.scope(async () => {
    const A = await bindOperator(session, source);
    const [X, Y, products] = [backend.block(A.rows, 2), backend.block(A.rows, 2), backend.coefficients(3)];
    backend.fillRandom(X);
    A.apply(Y, X);
    backend.dot(products.at(0), X.column(1), Y.column(0));
    backend.dot(products.at(1), Y.column(1), X.column(0));
    backend.dot(products.at(2), Y.column(0), Y.column(0));
    const [{ re, im }] = await backend.read(products);
    return Math.hypot(re[0] - re[1], im ? im[0] - im[1] : 0) <= 1000 * backend.unitRoundoff * Math.sqrt(re[2]);
  });
}

/** The last resort: GMRES with as long a basis as is reasonable. */
const longGmres = (order: number): LinearRoute => ({
  method: 'gmres',
  restart: Math.max(30, Math.min(300, Math.floor(BASIS_BYTES / (16 * order)))),
});

/** With the preconditioner given, or with none to be had, only the method is open. */
async function* chooseMethod(
  session: Session,
  source: OperatorSource,
  options: SolveOptions,
): AsyncGenerator<SolveAttempt> {
  const { preconditioner } = options;
  const hermitian = isMatrix(source) ? isHermitian(source) : await seemsHermitian(session, source);
  // A preconditioner may be neither Hermitian nor definite, so GMRES must be left some iterations.
  const budget = Math.max(BUDGET.incomplete, 2 * source.rows);
  if (hermitian && isMatrix(source) && examineDiagonal(source).definite) {
    yield { route: { method: 'cg', preconditioner }, budget };
  }
  if (hermitian) yield { route: { method: 'minres', preconditioner }, budget: 2 * budget };
  else {
    yield { route: { method: 'gmres', preconditioner, flexible: true }, budget: BUDGET.jacobi };
    yield { route: { method: 'bicgstab', preconditioner }, budget };
  }
  yield { route: { ...longGmres(source.rows), preconditioner, flexible: true } };
}

async function* chooseForMatrix(
  session: Session,
  matrix: Matrix,
  options: SolveOptions,
  unitsInDoubt: boolean,
): AsyncGenerator<SolveAttempt> {
  const hermitian = isHermitian(matrix);
  const { definite, ratio } = examineDiagonal(matrix);
  const isSparse = matrix instanceof SparseMatrix;
  let plan: FactorPlan | undefined;
  let factored = false;
  async function* factorWithin(flops: number): AsyncGenerator<SolveAttempt> {
    if (factored) return;
    plan ??= await planFactor(session, matrix, hermitian);
    factored = plan.analysis.fits && plan.analysis.flops <= flops;
    if (factored) yield { route: { method: 'direct' }, plan };
  }
  const short = hermitian ? (definite ? 'cg' : 'minres') : 'bicgstab';
  const mixedPrecision = options.mixedPrecision ?? matrix.rows > LARGEST_ANALYSED_FIRST;

  // A caller who asks for the GPU gets a route that runs there before one that runs on the host.
  const prefersHost = !session.insistsOnDevice;
  if (prefersHost && matrix.rows <= TINY) yield* factorWithin(Infinity);
  // A factor is the same in any units, where an iteration needs good ones.
  if (prefersHost && unitsInDoubt && matrix.rows <= LARGEST_ANALYSED_FIRST) yield* factorWithin(MODEST_FLOPS);
  if (ratio <= DOMINANT)
    yield { route: { method: short, preconditioner: 'jacobi', mixedPrecision }, budget: BUDGET.jacobi };
  if (!isSparse) yield* factorWithin(Infinity);
  else if (prefersHost && matrix.rows <= LARGEST_ANALYSED_FIRST) {
    yield* factorWithin(CHEAP_FLOPS_PER_ENTRY * matrix.nnz);
  }
  // Multigrid suits what looks like a discretised elliptic operator.
  if (isSparse && !factored && definite && (hermitian || ratio < 2)) {
    const method = hermitian ? 'cg' : 'gmres';
    // On a Hermitian stencil with a dominant diagonal, more smoothing costs more than it saves.
    const preconditioner = { type: 'amg', degree: hermitian && ratio < 1.001 ? 1 : 2 } as const;
    yield { route: { method, preconditioner, mixedPrecision }, budget: hermitian ? BUDGET.multigrid : 60 };
  }
  yield* factorWithin(MODEST_FLOPS);
  if (!factored && hermitian && definite)
    yield { route: { method: 'cg', preconditioner: 'jacobi' }, budget: 2 * BUDGET.incomplete };
  else if (!factored) {
    yield { route: { method: short, preconditioner: 'jacobi' }, budget: BUDGET.jacobi };
    yield { route: { method: 'gmres', preconditioner: 'ilut', restart: 50 }, budget: BUDGET.incomplete };
  }
  yield* factorWithin(Infinity);
  if (hermitian) yield { route: { method: 'minres', preconditioner: factored ? 'none' : 'jacobi' } };
  else yield { route: longGmres(matrix.rows) };
}

export function automaticAttempts(
  session: Session,
  source: OperatorSource,
  options: SolveOptions,
  unitsInDoubt: boolean,
): AsyncGenerator<SolveAttempt> {
  return isMatrix(source) && options.preconditioner === undefined
    ? chooseForMatrix(session, source, options, unitsInDoubt)
    : chooseMethod(session, source, options);
}
