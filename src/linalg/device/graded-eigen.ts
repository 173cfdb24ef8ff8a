// All pairs of a dense Hermitian matrix or definite pencil whose rows differ hugely in size, each to the accuracy of its
// own rows. The unknowns are sorted from soft to stiff, and fall into groups at wide gaps. Jacobi's rotations part the
// groups, and each even group is then solved by the usual pipeline.
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { lineSums } from '../../matrix/properties.ts';
import { largestMagnitude, moduli, realPart } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { jacobiSweeps } from '../host/jacobi.ts';
import { padded } from '../host/padded.ts';
import { placeInto, smallProduct } from '../host/products.ts';
import { symmetrize } from './copy.ts';
import type { SmallEigen } from './hermitian.ts';
import { denseHermitianEigen } from './hermitian.ts';
import { factorCholesky, solveTriangular } from './triangular.ts';

/** Rows this far apart in size are parted in a few sweeps. */
const GAP = 2 ** 8;
/** The usual pipeline loses this factor in the smallest values of a group, which the floor of the test allows. */
const WIDEST_GROUP = 2 ** 13;
/** Jacobi's method takes about a minute on an uneven group of this order. */
const LARGEST_UNEVEN = 1000;

/** M with its rows and columns in this order. */
const permuted = (M: AnyDense, order: readonly number[]): AnyDense =>
  M.selectColumns(order).transpose().selectColumns(order).transpose();

/** Ranges of sorted sizes between wide gaps. */
function groupsOf(sizes: readonly number[]): [from: number, to: number][] {
  const starts = [...sizes.keys()].filter((i) => i === 0 || sizes[i] > GAP * sizes[i - 1]);
  return starts.map((from, at) => [from, starts[at + 1] ?? sizes.length]);
}

/** Diagonalises a matrix whose rows have these rising sizes, and gives its values in no order. */
async function solveSorted(session: Session, given: AnyDense, sizes: readonly number[]): Promise<SmallEigen> {
  const n = given.rows;
  const groups = groupsOf(sizes);
  const isUneven = ([from, to]: number[]): boolean =>
    sizes[to - 1] > WIDEST_GROUP * sizes[from] && to - from <= LARGEST_UNEVEN;
  const partners = groups.flatMap(([from, to]) =>
    Array.from({ length: to - from }, (_, at) => (isUneven([from, to]) ? from + at + 1 : to)),
  );
  session.usesHost("Jacobi's rotations");
  const rotate = async (firstPartner: (p: number) => number) => {
    const [C, V] = [given.scaled(1), padded(DenseMatrix.identity(n), n, n, given.complex)];
    const floor = Number.EPSILON * (sizes.find(Boolean) ?? 0);
    return { C, V, isDone: await jacobiSweeps(C, V, firstPartner, floor, session.checkpoint) };
  };
  const parted = await rotate((p) => partners[p]);
  // The diagonal of an indefinite matrix can show a gap where the values have none. Such groups do not part.
  const isWhole = !parted.isDone && n <= LARGEST_UNEVEN;
  const { C, V } = isWhole ? await rotate((p) => p + 1) : parted;
  const values = realPart(C.diagonal());
  for (const [from, to] of groups.filter((group) => !isWhole && !isUneven(group) && group[1] - group[0] > 1)) {
    const part = await denseHermitianEigen(session, C.submatrix(from, from, to - from, to - from));
    values.set(part.values, from);
    placeInto(V, smallProduct(V.submatrix(0, from, n, to - from), part.vectors), 0, from);
  }
  return { values, vectors: V };
}

/** Ascending values and B-orthonormal vectors, or null if B is not definite. B must have a diagonal of one size. */
export function gradedEigen(session: Session, A: AnyDense, B: AnyDense | null): Promise<SmallEigen | null> {
  const { backend } = session;
  // A stiff row makes its neighbours' sums large, but not their diagonals.
  const diagonal = moduli(A.diagonal());
  const [sums] = lineSums(A);
  const sizeOf = (i: number): number => diagonal[i] || sums[i];
  const order = [...sums.keys()].sort((i, j) => sizeOf(i) - sizeOf(j));
  return backend.scope(async () => {
    const [C, L] = [backend.upload(permuted(A, order)), B && backend.upload(permuted(B, order))];
    const failure = backend.scalar();
    if (B && L) {
      // In this order, C = L⁻¹AL⁻ᴴ takes nothing from a stiff row into a softer one.
      factorCholesky(backend, L, failure, Math.sqrt(backend.unitRoundoff) * largestMagnitude(B.data));
      if ((await backend.read(failure))[0].re[0]) return null;
      solveTriangular(backend, C, L);
      solveTriangular(backend, C, L, { adjoint: true, side: 'right' });
    }
    await symmetrize(backend, C);
    const { values, vectors } = await solveSorted(session, (await backend.read(C))[0], order.map(sizeOf));
    const ascending = [...values.keys()].sort((i, j) => values[i] - values[j]);
    backend.write(C, vectors.selectColumns(ascending));
    if (L) solveTriangular(backend, C, L, { adjoint: true });
    const places = [...order.keys()].sort((i, j) => order[i] - order[j]);
    return {
      values: Float64Array.from(ascending, (j) => values[j]),
      vectors: (await backend.read(C))[0].transpose().selectColumns(places).transpose(),
    };
  });
}
