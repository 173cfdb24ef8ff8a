// All eigenpairs of a dense pencil, from its generalized Schur form.

import { RitzkitError } from '../../core/errors.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { complexOf, conjugate, entryOf, modulus, over } from '../../linalg/host/complex.ts';
import { normalizeVectors, presentVectors } from '../../linalg/host/eigenpairs.ts';
import { padded } from '../../linalg/host/padded.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import { iterateQz, pencilVectors, reducePencil } from '../../linalg/host/qz.ts';
import { blockSize } from '../../linalg/host/schur-form.ts';
import { packVectors, reversed } from '../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { firstIndices, largestMagnitude, norm2, partsOf, scaledValues } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';

/** Values and vectors of a pencil with norms near 1. An infinite value is { re: Infinity, im: 0 }. */
export interface PencilPairs {
  readonly values: Complex[];
  /** The right vectors and then the left ones, as far as they were asked for. Those of a real pencil are packed. */
  readonly vectors: AnyDense[];
}

export async function pencilPairs(session: Session, A: AnyDense, B: AnyDense, sides: number): Promise<PencilPairs> {
  const [n, complex] = [A.rows, A.complex || B.complex];
  const basis = (isKept: boolean): AnyDense =>
    isKept ? padded(DenseMatrix.identity(n), n, n, complex) : DenseMatrix.zeros(0, n, complex);
  let form = { S: padded(A, n, n, complex), T: padded(B, n, n, complex), Q: basis(sides > 1), Z: basis(sides > 0) };
  // The errors of the rotations grow about as the root of their number.
  const [ofA, ofB] = [A, B].map(
    ({ data }) => 2 * Number.EPSILON * Math.max(norm2(data), Math.sqrt(n) * largestMagnitude(data)),
  );
  session.runsOnHost('the QZ algorithm');
  await reducePencil(form, ofB, session.checkpoint);
  session.iterations += await iterateQz(form, ofB, session.checkpoint, (share) =>
    session.report({ phase: 'QZ algorithm', fraction: 0.2 + 0.7 * share }),
  );
  const pairs = complex ? [] : firstIndices(n).filter((k) => blockSize(form.S, k) === 2);
  if (!complex) {
    const lifted = (M: AnyDense): AnyDense => padded(M, M.rows, M.cols, true);
    form = { S: lifted(form.S), T: lifted(form.T), Q: lifted(form.Q), Z: lifted(form.Z) };
    await iterateQz(form, 0, session.checkpoint);
  }
  const { S, T, Q, Z } = form;
  const values = firstIndices(n).map((k) => {
    const [alpha, beta] = [entryOf(S, k, k), entryOf(T, k, k)];
    if (modulus(beta) > 0) return over(alpha, beta);
    if (modulus(alpha) > ofA) return complexOf(Infinity);
    throw new RitzkitError(
      'singular',
      'A − λB is singular for every λ, as when A and B share a null vector. Remove the unknowns that neither involves.',
    );
  });
  const small = [
    () => pencilVectors(S, T),
    () => reversed(pencilVectors(reversed(S.adjoint()), reversed(T.adjoint()))),
  ];
  const vectors: AnyDense[] = [];
  for (let side = 0; side < sides; side++) {
    vectors.push(smallProduct(side ? Q : Z, normalizeVectors(values, small[side]())));
    await session.checkpoint();
  }
  if (complex) return { values, vectors };
  for (const k of pairs.filter((k) => values[k].im !== 0)) {
    // The value above the real axis comes first, and the other is exactly its conjugate.
    if (values[k].im < 0) {
      values[k] = conjugate(values[k]);
      for (const X of vectors) X.im?.set(scaledValues(partsOf(X.column(k))[1], -1), k * n);
    }
    values[k + 1] = conjugate(values[k]);
  }
  for (const k of pairs) if (values[k].im === 0) values[k + 1] = complexOf(values[k + 1].re);
  // A vector of a real value is real once its largest entry is.
  return {
    values,
    vectors: vectors.map((X) =>
      packVectors(values, presentVectors(values, normalizeVectors(values, X), firstIndices(n))),
    ),
  };
}
