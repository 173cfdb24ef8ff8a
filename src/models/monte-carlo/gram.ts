// Sampled Gram matrices. Every small system of the Monte Carlo methods is one: that of [A·Φ, b], of [Aᵀ, x̄], or of L·Φ.

import type { ExtendedMatrix } from '../../kernels/sampling/contract.ts';
import { hermitianEigen } from '../../linalg/host/hermitian-eigen.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { norm2 } from '../../matrix/values.ts';
import type { Box, Estimator, IndexRange } from './estimates.ts';
import { sampleTogether } from './single-stream.ts';

/** G = XᵀX and c = Xᵀ·vector, where each column of X is the sum of a range of columns of the matrix. */
export interface Gram {
  readonly G: DenseMatrix;
  readonly c: Float64Array;
}

export interface SampledGram extends Gram {
  readonly errors: Gram;
  readonly replicas: readonly Gram[];
}

export async function sampleGram(
  estimator: Estimator,
  source: ExtendedMatrix,
  rows: number,
  ranges: readonly IndexRange[],
  phase: string,
): Promise<SampledGram> {
  const s = ranges.length;
  const box = (left: IndexRange, right: IndexRange): Box => [[0, rows], left, right];
  const boxes = ranges.flatMap((range, l) => [
    ...ranges.slice(0, l + 1).map((other) => box(range, other)),
    box(range, [source.cols, 1]),
  ]);
  const { values, errors, replicas } = await (estimator.sampling.single
    ? sampleTogether(estimator, source, rows, ranges, phase)
    : estimator.estimate(source, boxes, phase));
  const unpack = (list: Float64Array): Gram => {
    const [G, c] = [new DenseMatrix(s, s), new Float64Array(s)];
    for (let l = 0, at = 0; l < s; l++) {
      for (let q = 0; q <= l; q++) G.data[l + q * s] = G.data[q + l * s] = list[at++];
      c[l] = list[at++];
    }
    return { G, c };
  };
  return { ...unpack(values), errors: unpack(errors), replicas: replicas.map(unpack) };
}

/** About the 2-norm of the error of G: twice the longest row of standard errors, as for a Wigner matrix. */
export function noiseLevel({ G }: Gram): number {
  return 2 * Math.max(...Array.from({ length: G.cols }, (_, j) => norm2(G.column(j))));
}

export const realProduct = (A: DenseMatrix, B: DenseMatrix): DenseMatrix => smallProduct(A, B) as DenseMatrix;

/** Z·f(Λ), where G = Z·Λ·Zᵀ and the eigenvalues ascend. */
export function scaledEigenvectors(G: DenseMatrix, f: (value: number) => number): DenseMatrix {
  const { values, vectors } = hermitianEigen(G);
  return new DenseMatrix(
    G.rows,
    G.cols,
    vectors.re.map((entry, at) => entry * f(values[Math.floor(at / G.rows)])),
  );
}
