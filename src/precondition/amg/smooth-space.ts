// The vectors that relaxation hardly reduces, and that every coarse level must therefore hold: the constant for
// diffusion, and the motions of a rigid body for elasticity.

import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { isTable, toColumns, toMatrix } from '../../matrix/input.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { RealInput } from '../../matrix/values.ts';
import { firstIndices, largestMagnitude, unitScale } from '../../matrix/values.ts';

export interface SmoothSpaceSettings {
  /** The unknowns at each node, which are numbered together. By default it is found from the pattern. */
  blockSize?: number;
  /** For elasticity, the positions of the nodes: a row for each, or x, y, z of one after the other. */
  coordinates?: RealInput | MatrixInput<Float64Array>;
  /** One vector or some columns that A nearly annihilates. The default is a constant for each unknown of a node. */
  nearNullSpace?: RealInput | MatrixInput<Float64Array>;
}

export interface SmoothSpace {
  readonly blockSize: number;
  /** Null for the constant alone. */
  readonly vectors: DenseMatrix | null;
}

/** The coarse matrices grow with the square of the count of vectors. */
export const MOST_SMOOTH_VECTORS = 32;
/** Nodes that are looked at to find the block size. */
const SAMPLE = 50;
/** Blocks that cut across nodes are half full at most. Those of a solid on a regular grid may be 5/8 full. */
const LEAST_FILL = 0.58;

/** The count of unknowns at a node: the size of the blocks that the entries fill best, or 1. */
export function findBlockSize(matrix: AnySparse): number {
  const { rows, indptr, indices, re } = matrix;
  const sampled = (size: number): number[] => {
    const stride = Math.floor(rows / size / SAMPLE) | 1;
    return firstIndices(Math.floor(rows / size / stride)).map((at) => at * stride * size);
  };
  const isCrossed = (i: number): boolean => {
    const sign = Math.sign(re[matrix.find(i, i)]);
    return re.subarray(indptr[i], indptr[i + 1]).filter((value) => value * sign > 0).length > 1;
  };
  const single = sampled(1);
  // Where few rows have a coupling of the sign of their diagonal entry, the constant is smooth, whatever the pattern.
  if (2 * single.filter(isCrossed).length < single.length) return 1;
  let [best, bestFill] = [1, LEAST_FILL];
  for (const size of [6, 5, 4, 3, 2].filter((size) => rows % size === 0)) {
    let [entries, blocks] = [0, 0];
    for (const first of sampled(size)) {
      const columns = indices.subarray(indptr[first], indptr[first + size]);
      entries += columns.length;
      blocks += new Set(columns.map((j) => j / size)).size;
    }
    const fill = entries / (blocks * size ** 2);
    // The parts of a node are as full as the node, so a smaller size must do clearly better.
    if (fill > bestFill) [best, bestFill] = [size, 1.1 * fill];
  }
  return best;
}

function realColumns(columns: AnyDense, name: string): DenseMatrix {
  if (columns.complex) throw new RitzkitError('invalid-option', `preconditioner.${name} must be real.`);
  return columns as DenseMatrix;
}

/** A translation along each axis, and with `positions`, a row for each node, the rotations about their centre. */
function rigidMotions(order: number, size: number, positions?: DenseMatrix): DenseMatrix {
  const axes = positions?.cols ?? size;
  const planes = positions
    ? axes === 3
      ? [
          [1, 2],
          [2, 0],
          [0, 1],
        ]
      : [[0, 1]]
    : [];
  const vectors = new DenseMatrix(order, axes + planes.length);
  for (let c = 0; c < vectors.cols && c < size; c++)
    for (let i = c; i < order; i += size) vectors.data[i + c * order] = 1;
  planes.forEach(([a, b], r) => {
    const column = vectors.column(axes + r);
    for (const [from, to, sign] of [
      [a, b, 1],
      [b, a, -1],
    ]) {
      const along = (positions as DenseMatrix).column(from);
      const centre = along.reduce((sum, value) => sum + value / along.length, 0);
      for (let node = 0; node < along.length; node++) column[node * size + to] = sign * (along[node] - centre);
    }
  });
  return vectors;
}

/** A node has a displacement for each coordinate, and in frames and shells its rotations after those. */
function fromCoordinates(matrix: AnySparse, { coordinates, blockSize }: SmoothSpaceSettings): SmoothSpace {
  const [{ rows }, name] = [matrix, 'preconditioner.coordinates'];
  const axes = blockSize ?? (rows % 3 || (rows % 2 === 0 && findBlockSize(matrix) === 2) ? 2 : 3);
  const flat = isTable(coordinates)
    ? null
    : realColumns(toColumns(coordinates as RealInput, rows, name), 'coordinates');
  const positions = flat
    ? rows % axes === 0 && new DenseMatrix(axes, rows / axes, flat.data).transpose()
    : realColumns(toMatrix(coordinates, name).toDense(), 'coordinates');
  const size = positions ? rows / positions.rows : 0;
  if (positions && ['2 2', '2 3', '3 3', '3 6'].includes(`${positions.cols} ${size}`) && size === (blockSize ?? size))
    return { blockSize: size, vectors: rigidMotions(rows, size, positions) };
  const message = `${name} do not fit the ${rows} unknowns. A node with 2 coordinates has 2 or 3 of them, and one with 3 has 3 or 6. If some were removed, give nearNullSpace.`;
  throw new RitzkitError('size-mismatch', message);
}

export function smoothSpace(matrix: AnySparse, settings: SmoothSpaceSettings): SmoothSpace {
  const { rows } = matrix;
  if (settings.blockSize && rows % settings.blockSize)
    throw new RitzkitError('size-mismatch', `preconditioner.blockSize does not divide the order ${rows}.`);
  if (settings.coordinates !== undefined) return fromCoordinates(matrix, settings);
  const { nearNullSpace, blockSize = findBlockSize(matrix) } = settings;
  if (nearNullSpace === undefined) return { blockSize, vectors: blockSize > 1 ? rigidMotions(rows, blockSize) : null };
  const vectors = realColumns(toColumns(nearNullSpace, rows, 'preconditioner.nearNullSpace'), 'nearNullSpace');
  const largest = largestMagnitude(vectors.data);
  if (largest > 0 && vectors.cols <= MOST_SMOOTH_VECTORS)
    return { blockSize, vectors: vectors.scaled(unitScale(largest)) };
  const message = `preconditioner.nearNullSpace must have from 1 to ${MOST_SMOOTH_VECTORS} columns, and not be zero.`;
  throw new RitzkitError('invalid-option', message);
}
