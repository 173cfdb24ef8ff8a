// The subspace x = Φ·r of a Monte Carlo solve: the indicators of cells, or functions of the caller's.

import { callUser, RitzkitError } from '../../core/errors.ts';
import { checkInteger, refuseOption } from '../../core/validate.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { firstIndices } from '../../matrix/values.ts';
import type { Box, Estimator, IndexRange } from './estimates.ts';
import type { EntryMatrix } from './options.ts';
import { checkEntryMatrix, constantVector, MOST_UNKNOWNS } from './options.ts';

/** Φ, with a row for each column of A and a column for each function. */
export interface EntryBasis extends EntryMatrix {
  /** Function l is zero outside the indices from `first` to `end − 1`. Sampling then wastes no draws there. */
  support?(l: number): readonly [first: number, end: number];
}

export interface SampledSubspace {
  /** The support of each function. */
  readonly ranges: IndexRange[];
  /** Of the cells. With a basis there are none. */
  readonly edges: Float64Array;
  readonly basis?: EntryBasis;
  /** Entry j of Φ·r, for each r. */
  at(j: number, coefficients: readonly Float64Array[]): number[];
}

function edgesOf(cells: number | ArrayLike<number>, cols: number): Float64Array {
  if (typeof cells !== 'object' || cells === null) {
    const count = checkInteger('cells', cells, 1, Math.min(cols, MOST_UNKNOWNS));
    return Float64Array.from({ length: count + 1 }, (_, l) => Math.round((l * cols) / count));
  }
  const edges = Float64Array.from(cells);
  const rises = edges.every((edge, l) => Number.isInteger(edge) && (l === 0 ? edge === 0 : edge > edges[l - 1]));
  if (rises && edges.at(-1) === cols && edges.length <= MOST_UNKNOWNS + 1) return edges;
  return refuseOption('cells', `at most ${MOST_UNKNOWNS + 1} integers that rise from 0 to ${cols}`, cells);
}

export function cellSubspace(cells: number | ArrayLike<number>, cols: number): SampledSubspace {
  const edges = edgesOf(cells, cols);
  return {
    edges,
    ranges: Array.from(edges.subarray(1), (end, l): IndexRange => [edges[l], end - edges[l]]),
    at(j, coefficients) {
      const cell = edges.findLastIndex((edge) => edge <= j);
      return coefficients.map((r) => r[cell]);
    },
  };
}

export function basisSubspace(basis: EntryBasis, cols: number): SampledSubspace {
  checkEntryMatrix(basis, 'basis');
  if (basis.rows !== cols)
    throw new RitzkitError('size-mismatch', `basis has ${basis.rows} rows, but A has ${cols} columns.`);
  const ranges = firstIndices(checkInteger('basis.cols', basis.cols, 1, MOST_UNKNOWNS)).map((l): IndexRange => {
    const ends = callUser('basis.support', () => basis.support?.(l) ?? [0, cols]);
    const first = checkInteger(`basis.support(${l})[0]`, ends[0], 0, cols - 1);
    return [first, checkInteger(`basis.support(${l})[1]`, ends[1], first + 1, cols) - first, l];
  });
  return {
    ranges,
    basis,
    edges: new Float64Array(0),
    at(j, coefficients) {
      const row = callUser('An entry function', () =>
        ranges.map(([first, count], l) => (j >= first && j < first + count ? basis.entry(j, l) : 0)),
      );
      return coefficients.map((r) => row.reduce((sum, entry, l) => sum + entry * r[l], 0));
    },
  };
}

/** ΦᵀΦ, which is exact for cells and sampled for a basis. */
export async function overlapsOf(estimator: Estimator, { ranges, basis }: SampledSubspace): Promise<DenseMatrix> {
  const overlaps = new DenseMatrix(ranges.length, ranges.length);
  if (!basis) {
    for (const [l, [, count]] of ranges.entries()) overlaps.data[l * (ranges.length + 1)] = count;
    return overlaps;
  }
  const boxes = ranges.flatMap(([first, count], l) =>
    ranges.slice(0, l + 1).flatMap(([other, length], q): Box[] => {
      const [from, to] = [Math.max(first, other), Math.min(first + count, other + length)];
      return from < to
        ? [
            [
              [from, to - from],
              [l, 1],
              [q, 1],
            ],
          ]
        : [];
    }),
  );
  const source = { matrix: basis, vector: constantVector(0), transposed: false, cols: basis.cols };
  const { values } = await estimator.estimate(source, boxes, 'sampling the basis');
  boxes.forEach(([, [l], [q]], at) => {
    overlaps.data[l + q * ranges.length] = overlaps.data[q + l * ranges.length] = values[at];
  });
  return overlaps;
}
