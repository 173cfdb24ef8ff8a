// The cotangent Laplacian and the mass matrices of a triangle mesh: linear finite elements on its surface.
// Pinkall and Polthier, "Computing discrete minimal surfaces and their conjugates", Experimental Math. 2 (1993).

import { RitzkitError } from '../core/errors.ts';
import { checkByTable } from '../drivers/options.ts';
import { checkIndices } from '../matrix/operands.ts';
import { lineSums } from '../matrix/properties.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { type FreshArray, firstNonFinite, type RealInput, realPart, toValues, unitScale } from '../matrix/values.ts';

/** A `BufferAttribute` of three.js, which may be interleaved or quantised. */
export interface MeshAttribute {
  readonly count: number;
  getX(at: number): number;
  getY(at: number): number;
  getZ(at: number): number;
}

/** Three numbers for each item: flat, as a list of triples, or in an attribute. */
export type MeshArray = RealInput | readonly RealInput[] | MeshAttribute;

/** Arrays, or a `BufferGeometry` itself. With no `index`, each three vertices in turn are a triangle. */
export type TriangleMesh = ({ position: MeshArray } | { attributes: { position?: MeshArray } }) & {
  index?: MeshArray | null;
};

export interface MeshLaplacianOptions {
  /** Joins vertices at the same place, as along the seams of a texture. The default is true only if there is no `index`. */
  weld?: boolean;
}

/** What {@link meshLaplacian} gives. */
export interface MeshMatrices {
  /** The stiffness matrix. It is positive semidefinite, and its rows sum to zero. */
  L: SparseMatrix;
  /** The consistent mass matrix. */
  M: SparseMatrix;
  /** The row sums of M: a third of the area around each vertex. */
  lumped: FreshArray;
  /** The row of each vertex, which is its own number unless vertices were welded. */
  rowOf: Int32Array;
  /** Rows that are in no triangle with an area. Each is left apart, almost massless, with an eigenvalue above the mesh's. */
  unused: number[];
}

/** A triangle whose height is under this share of its length is flat to the rounding of Float32. */
const FLAT = 2 ** -23;
/** Vertices are welded on a grid of this share of the mesh's extent, which is some roundings of Float32. */
const WELD_GRID = 2 ** -20;
/** The stiffness of an unused vertex. It is rounding beside a cotangent, so no sum over the mesh feels it. */
const FAINT = 2 ** -46;

function toTriples(
  input: MeshArray | undefined,
  name: string,
  getters: readonly ('getX' | 'getY' | 'getZ')[],
): Float64Array {
  const attribute = input as MeshAttribute | undefined;
  const { length } = getters;
  const flat = attribute?.getX
    ? new Float64Array(length * attribute.count).map((_, at) =>
        attribute[getters[at % length]](Math.floor(at / length)),
      )
    : Array.isArray(input) && typeof input[0] === 'object'
      ? input.flatMap((item, at) =>
          item?.length === 3 ? [...item] : refuse(`${name}[${at}] must have three numbers.`),
        )
      : (Object(input).array ?? input);
  const values = realPart(toValues(flat, name));
  return values.length % 3
    ? refuse(`${name} must hold three numbers an item, but its length is ${values.length}.`)
    : values;
}

function refuse(message: string): never {
  throw new RitzkitError('invalid-argument', message);
}

/** One number for each distinct place, in the order of first appearance. */
function weldedRows(position: Float64Array): Int32Array {
  const extent = position.reduce((most, value, at) => Math.max(most, Math.abs(value - position[at % 3])), 0);
  const [rows, cells] = [new Map<string, number>(), unitScale(extent) / WELD_GRID];
  return new Int32Array(position.length / 3).map((_, vertex) => {
    const key = [0, 1, 2].map((axis) => Math.round(position[3 * vertex + axis] * cells)).join();
    if (!rows.has(key)) rows.set(key, rows.size);
    return rows.get(key) as number;
  });
}

/** Writes half the cotangent at each corner of a triangle, and gives its area, or 0 if it is flat. */
function measure(position: Float64Array, corners: Float64Array, first: number, weights: Float64Array): number {
  const [a, b, c] = [3 * corners[first], 3 * corners[first + 1], 3 * corners[first + 2]];
  let [squares, atA, atB, atC] = [0, 0, 0, 0];
  for (let axis = 0; axis < 3; axis++) {
    const next = (axis + 1) % 3;
    const ab = position[b + axis] - position[a + axis];
    const ac = position[c + axis] - position[a + axis];
    const bc = position[c + axis] - position[b + axis];
    squares += (ab * (position[c + next] - position[a + next]) - ac * (position[b + next] - position[a + next])) ** 2;
    atA += ab * ac;
    atB -= ab * bc;
    atC += ac * bc;
  }
  // The square of a side is the sum of the dot products at its ends.
  const longest = Math.max(atA + atB, atB + atC, atC + atA);
  const twiceArea = Math.sqrt(squares);
  if (!(twiceArea > FLAT * longest)) return 0;
  weights[0] = atA / twiceArea / 2;
  weights[1] = atB / twiceArea / 2;
  weights[2] = atC / twiceArea / 2;
  return twiceArea / 2;
}

/** L as the real parts and M as the imaginary ones, so that their common pattern is sorted once. */
function assemble(position: Float64Array, index: Float64Array, rowOf: Int32Array, order: number): SparseMatrix[] {
  const most = order + index.length;
  const [i, j, re, im] = [new Int32Array(most), new Int32Array(most), new Float64Array(most), new Float64Array(most)];
  for (let row = 0; row < order; row++) i[row] = j[row] = row;
  const weights = new Float64Array(3);
  let count = order;
  for (let first = 0; first < index.length; first += 3) {
    const [a, b, c] = [rowOf[index[first]], rowOf[index[first + 1]], rowOf[index[first + 2]]];
    const area = a === b || b === c || c === a ? 0 : measure(position, index, first, weights);
    for (let corner = 0; area > 0 && corner < 3; corner++, count++) {
      const from = rowOf[index[first + ((corner + 1) % 3)]];
      const to = rowOf[index[first + ((corner + 2) % 3)]];
      [i[count], j[count], re[count], im[count]] = [from, to, -weights[corner], area / 12];
      // Halves, since the transpose is added.
      re[from] += weights[corner] / 2;
      re[to] += weights[corner] / 2;
      im[from] += area / 12;
    }
  }
  const values = { re: re.subarray(0, count), im: im.subarray(0, count) };
  const half = SparseMatrix.fromTriplets({
    rows: order,
    cols: order,
    i: i.subarray(0, count),
    j: j.subarray(0, count),
    values,
  });
  const both = half.plus(half.transpose());
  return [both.values.re, both.values.im].map(
    (part) => new SparseMatrix(order, order, both.indptr, both.indices, part),
  );
}

/**
 * The matrices of the Laplace–Beltrami operator of a triangle mesh: its harmonics solve L·x = λ·M·x. Triangles with no
 * area are skipped.
 *
 * @example
 * const { L, M } = meshLaplacian({ position: [0, 0, 0, 1, 0, 0, 0, 1, 0], index: [0, 1, 2] });
 */
export function meshLaplacian(mesh: TriangleMesh, options: MeshLaplacianOptions = {}): MeshMatrices {
  checkByTable('meshLaplacian', options, { weld: { isSwitch: true } });
  const given: { position?: MeshArray } = Object(mesh).attributes ?? Object(mesh);
  const position = toTriples(given.position, 'position', ['getX', 'getY', 'getZ']);
  const [vertices, bad] = [position.length / 3, firstNonFinite(position)];
  if (bad >= 0)
    throw new RitzkitError('not-finite', `Vertex ${Math.floor(bad / 3)} has the coordinate ${position[bad]}.`);
  const own = new Int32Array(vertices).map((_, vertex) => vertex);
  const index = toTriples(mesh.index ?? own, mesh.index ? 'index' : 'A mesh with no index', ['getX']);
  checkIndices('index', index, index.length, vertices);
  const rowOf = (options.weld ?? !mesh.index) ? weldedRows(position) : own;
  const order = rowOf.reduce((most, row) => Math.max(most, row + 1), 0);
  const [L, M] = assemble(position, index, rowOf, order);
  const [[lumped], [stiffness]] = [lineSums(M), lineSums(L)];
  const unused = [...own.subarray(0, order).filter((row) => lumped[row] === 0)];
  // M is at least a quarter of its lumped form, so Gershgorin puts every eigenvalue under half of this.
  const above = 8 * lumped.reduce((most, mass, row) => Math.max(most, mass && stiffness[row] / mass), 0) || 1;
  for (const row of unused) {
    L.values[L.indptr[row]] = FAINT;
    M.values[M.indptr[row]] = lumped[row] = FAINT / above;
  }
  return { L, M, lumped, rowOf, unused };
}
