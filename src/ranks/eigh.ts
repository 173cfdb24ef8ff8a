// All eigenpairs of a dense Hermitian matrix whose columns are dealt to the ranks in turn, which keeps every rank busy
// as the unreduced part shrinks. Householder's reduction (Golub and Van Loan, Matrix Computations, section 8.3.1) takes
// two sums a column. Each rank then transforms back its own share of the vectors.

import { RitzkitError } from '../core/errors.ts';
import { randomStream } from '../core/random.ts';
import { accuracyOf, pairLimit, ROUNDINGS } from '../drivers/acceptance.ts';
import { checkOptions, IDLE } from '../drivers/options.ts';
import { applyReflectors, makeReflector } from '../linalg/device/householder.ts';
import { solveTridiagonal } from '../linalg/device/tridiagonal.ts';
import type { Tridiagonal } from '../linalg/device/tridiagonalize.ts';
import { padded } from '../linalg/host/padded.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { toMatrix } from '../matrix/input.ts';
import { adjointProduct, lineSums } from '../matrix/properties.ts';
import type { Values } from '../matrix/values.ts';
import {
  addScaled,
  copyValues,
  firstIndices,
  largestMagnitude,
  partsOf,
  scaledValues,
  unitScale,
} from '../matrix/values.ts';
import type { Block } from '../runtime/block.ts';
import { mul, neg } from '../runtime/expression.ts';
import type { SharedOptions, SharedResult } from '../runtime/options.ts';
import { runSession, type Session } from '../runtime/session.ts';
import type { Communicator } from '../runtime/split/world.ts';
import { evenStarts, largestOverRanks } from '../runtime/split/world.ts';
import type { OnRanks } from './call.ts';
import { onRanks } from './call.ts';
import type { World } from './world.ts';
import { agreed, checkSame } from './world.ts';

/** Reflectors that travel, and are applied, together. */
const PANEL = 48;

export interface DealtEighResult<V extends Values = Float64Array> extends SharedResult {
  /** All eigenvalues, ascending. */
  values: Float64Array;
  /** This rank's eigenvectors, whole: those of the values from `first` on. */
  vectors: DenseMatrix<V>;
  first: number;
}

function summed(world: Communicator, M: AnyDense): AnyDense {
  for (const part of partsOf(M.data)) world.sum(part);
  return M;
}

/** Column j of the matrix is column ⌊j/P⌋ of rank j mod P. */
class Dealt {
  readonly world: Communicator;
  readonly order: number;

  constructor(world: Communicator, order: number) {
    [this.world, this.order] = [world, order];
  }

  /** How many of this rank's columns come before column j. */
  before(j: number): number {
    return Math.max(0, Math.ceil((j - this.world.rank) / this.world.size));
  }

  /** This rank's columns from `from` up to `to`, counted from `from`. */
  own(from: number, to = this.order): number[] {
    return firstIndices(this.before(to) - this.before(from)).map(
      (at) => (this.before(from) + at) * this.world.size + this.world.rank - from,
    );
  }

  /** Columns `from` up to `to` on every rank, where `local` holds this rank's among them. */
  share(local: AnyDense, from: number, to: number): AnyDense {
    const whole = DenseMatrix.zeros(local.rows, to - from, local.complex);
    for (const [at, j] of this.own(from, to).entries()) copyValues(whole.column(j), local.column(at));
    return summed(this.world, whole);
  }
}

/** Leaves each reflector under the subdiagonal of its column, and gives the tridiagonal matrix and the τ. */
async function reduce(session: Session, dealt: Dealt, A: Block): Promise<Tridiagonal & { taus: Block }> {
  const { backend } = session;
  const n = dealt.order;
  const [d, e, taus] = [new Float64Array(n), new Float64Array(n - 1), backend.block(n - 1)];
  const [pairs, mine, scaled, product, beta, overlap] = [
    backend.block(n, 2),
    backend.block(A.cols, 2),
    backend.block(n),
    backend.block(A.cols),
    backend.scalar(),
    backend.scalar(),
  ];
  for (let k = 0; k < n; k++) {
    const [stored, rest] = [
      A.columns(dealt.before(k), dealt.before(k + 1)).rowRange(k),
      A.columns(dealt.before(k + 1)).rowRange(k + 1),
    ];
    const column = dealt.share((await backend.read(stored))[0], k, k + 1);
    d[k] = column.re[0];
    if (k === n - 1) break;
    const [pair, tauV, y] = [pairs.rowRange(k + 1), scaled.rowRange(k + 1), product.rowRange(0, rest.cols)];
    const [v, w] = [pair.column(0), pair.column(1)];
    backend.write(v, column.submatrix(1, 0, v.rows, 1));
    makeReflector(backend, v, taus.at(k), beta, tauV);
    if (stored.cols) backend.copy(stored.rowRange(1), v);
    // As A is Hermitian, a rank's columns give its own entries of y = A·τv.
    backend.gemm(y, rest, tauV, { adjointA: true });
    const [part, size] = await backend.read(y, beta);
    e[k] = size.re[0];
    // w = y − ½·(τv)ᴴy·v, and A ← A − v·wᴴ − w·vᴴ
    backend.write(w, dealt.share(part.transpose(), k + 1, n).transpose());
    backend.dot(overlap, tauV, w);
    backend.set(overlap, mul(-0.5, overlap));
    backend.axpy(w, overlap, v);
    const [both] = await backend.read(pair);
    backend.write(
      mine.rowRange(0, rest.cols),
      both
        .selectColumns([1, 0])
        .transpose()
        .selectColumns(dealt.own(k + 1))
        .transpose(),
    );
    backend.gemm(rest, pair, mine.rowRange(0, rest.cols), { alpha: -1, beta: 1, adjointB: true });
    session.report({ phase: 'tridiagonalising', fraction: 0.6 * (1 - (1 - k / n) ** 3) });
  }
  return { d, e, taus };
}

/** X ← Q·X, with each panel of reflectors sent to all ranks in turn. */
async function transformBack({ backend }: Session, dealt: Dealt, A: Block, taus: Block, X: Block): Promise<void> {
  for (let to = taus.rows; to > 0; to -= PANEL) {
    const from = Math.max(0, to - PANEL);
    const [local] = await backend.read(A.columns(dealt.before(from), dealt.before(to)).rowRange(from + 1));
    const panel = dealt.share(local, from, to);
    if (X.cols)
      await backend.scope(() =>
        applyReflectors(backend, X.rowRange(from + 1), backend.upload(panel), taus.rowRange(from, to)),
      );
  }
}

/** Whether every pair has a residual that passes. Each rank's columns of A travel once more for this. */
async function passes(
  session: Session,
  dealt: Dealt,
  given: AnyDense,
  scale: number,
  X: Block,
  values: Float64Array,
  norm: number,
): Promise<boolean> {
  const { backend } = session;
  const [R, [lambda, sizes]] = [backend.block(X.rows, X.cols), backend.scalars(2, X.cols)];
  for (let from = 0; from < X.rows; from += PANEL) {
    const to = Math.min(X.rows, from + PANEL);
    const panel = dealt.share(
      given.submatrix(0, dealt.before(from), X.rows, dealt.before(to) - dealt.before(from)),
      from,
      to,
    );
    await backend.scope(() => backend.gemm(R, backend.upload(panel, scale), X.rowRange(from, to), { beta: 1 }));
    await backend.read();
  }
  backend.write(lambda, values);
  backend.axpy(R, neg(lambda), X);
  backend.norm(sizes, R);
  const [{ re }] = await backend.read(sizes);
  const fails = values.some((value, j) => !(re[j] <= pairLimit(accuracyOf(session), { value, norm })));
  return !largestOverRanks(dealt.world, Number(fails));
}

/**
 * All eigenpairs of a Hermitian matrix. Rank r gives its columns r, r + P, r + 2P and so on, whole. It gets all values,
 * and a consecutive share of the vectors.
 */
export function eigh<V extends Values = Float64Array>(
  world: World,
  columns: MatrixInput<V>,
  options: SharedOptions = {},
): Promise<OnRanks<DealtEighResult<V>>> {
  return onRanks(world, options, 0, async (shared, transport) => {
    const given = await agreed(transport, () => {
      checkOptions('eigh', options, { maxIterations: IDLE });
      const M = toMatrix(columns, 'columns').toDense();
      const count = new Dealt(transport, M.rows).before(M.rows);
      if (M.cols === count && M.rows > 0) return M;
      throw new RitzkitError(
        'size-mismatch',
        `This rank must give ${count} columns of a matrix of order ${M.rows}, at least 1, but gave ${M.cols}.`,
      );
    });
    await checkSame(transport, 'The order', String(given.rows));
    const [n, dealt] = [given.rows, new Dealt(transport, given.rows)];
    const complex = largestOverRanks(transport, Number(given.complex)) > 0;
    const local = padded(given, n, given.cols, complex);
    const norm = largestOverRanks(transport, largestMagnitude(lineSums(local)[1]));
    const scale = unitScale(norm);
    // A·x and Aᴴ·x for one random x.
    const x = new Float64Array(n).map(randomStream(0));
    const gap = summed(transport, new DenseMatrix(n, 1, local.multiply(dealt.own(0).map((j) => x[j]))));
    addScaled(gap.data, -1, dealt.share(new DenseMatrix(1, local.cols, adjointProduct(local, x)), 0, n).data);
    if (largestMagnitude(gap.data) > ROUNDINGS * Number.EPSILON * norm)
      throw new RitzkitError(
        'not-hermitian',
        'The matrix is not Hermitian. Rank r must give its columns r, r + P, r + 2P and so on.',
      );
    const result = await runSession(shared, { complex, size: 0 }, async (session) => {
      const { backend } = session;
      session.method = 'divide-conquer';
      const A = backend.upload(local, scale);
      const { d, e, taus } = await reduce(session, dealt, A);
      // Each rank solves the same tridiagonal problem to the same bits, so its vectors are orthogonal to the others'.
      const [first, end] = evenStarts(n, world.size).slice(world.rank);
      const own = await solveTridiagonal(session, d, e, {
        vectors: true,
        method: 'divide-conquer',
        range: [first, end - 1],
      });
      const X = own.vectors as Block;
      await transformBack(session, dealt, A, taus, X);
      const converged = await passes(session, dealt, local, scale, X, own.values, norm * scale);
      const values = new Float64Array(n);
      values.set(scaledValues(own.values, 1 / scale), first);
      transport.sum(values);
      return {
        values,
        vectors: (await backend.read(X))[0],
        first,
        converged,
        status: converged ? 'converged' : 'stagnated',
      };
    });
    return result as DealtEighResult<V>;
  });
}
