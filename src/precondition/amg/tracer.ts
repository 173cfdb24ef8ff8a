// Turns the small levels of a cycle into one kernel. The cycle is run on symbols in place of vectors, and each vector
// that a product reads becomes a layer: rows that are sparse combinations of the entries of earlier layers.

import { layeredProductKernel } from '../../kernels/layered-product/kernel.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { toSparse } from '../../matrix/input.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { Backend, Term } from '../../runtime/backend.ts';
import type { Storage } from '../../runtime/block.ts';
import { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';

/** What a cycle needs of a back end. */
export interface CycleTarget extends Pick<Backend, 'complex' | 'block' | 'upload' | 'combine'> {
  bind(matrix: Matrix, adjoint?: boolean): Operator;
}

/** factor·diag(weights)·matrix times the layer that starts at entry `first`. */
interface TracedTerm {
  readonly first: number;
  readonly factor: number;
  readonly weights?: Float64Array;
  readonly matrix?: AnySparse;
}

/** For real matrices, numbers as coefficients, blocks of one column, and at most one diagonal on the way to a layer. */
export class Tracer implements CycleTarget {
  readonly complex = false;
  private readonly contents = new Map<Storage, (readonly TracedTerm[])[]>();
  private readonly diagonals = new Map<Block | undefined, Float64Array>();
  private layers: { rows: number; terms: readonly TracedTerm[] }[] = [];
  private entries = 0;

  block(rows: number, cols = 1): Block {
    const storage = { rows, cols, small: false };
    this.contents.set(storage, []);
    return new Block(storage);
  }

  upload({ rows, re }: AnyDense): Block {
    const block = this.block(rows);
    this.diagonals.set(block, re);
    return block;
  }

  combine(y: Block, ...terms: Term[]): void {
    const sum = terms.flatMap(([coefficient, x, diagonal]) => {
      // What stays in its own block is not used again, so it needs no layer.
      const parts = x.equals(y) ? this.columnsOf(x)[x.firstCol] : [this.settled(x)];
      const weights = this.diagonals.get(diagonal);
      return parts.map((part) => ({
        ...part,
        factor: part.factor * Number(coefficient),
        weights: weights ?? part.weights,
      }));
    });
    this.columnsOf(y)[y.firstCol] = sum;
  }

  bind(given: Matrix, adjoint = false): Operator {
    const productWith = (matrix: AnySparse) => (y: Block, x: Block) => {
      this.columnsOf(y)[y.firstCol] = [{ ...this.settled(x), matrix }];
    };
    const { rows, cols } = given;
    const applyAdjoint = adjoint ? productWith(toSparse(given).adjoint()) : undefined;
    return { rows, cols, apply: productWith(toSparse(given)), applyAdjoint };
  }

  /** A square operator on this tracer, as one on the back end for up to `width` columns. */
  compile(backend: Backend, { rows, apply, applyAdjoint }: Operator, width: number): Operator {
    const compiled = (product: Operator['apply']): Operator['apply'] => {
      const [input, output] = [this.block(rows), this.block(rows)];
      [this.layers, this.entries] = [[], rows];
      this.columnsOf(input)[0] = [{ first: 0, factor: 1 }];
      product(output, input);
      this.settled(output);
      const { structure, values } = this.packed(rows);
      const stored = {
        structure: backend.table(structure),
        values: backend.upload(values),
        layers: this.layers.length,
      };
      const pool = backend.block(this.entries, width);
      return (y, x) => backend.run(layeredProductKernel, { ...stored, y, x, pool: pool.columns(0, x.cols) });
    };
    return { rows, cols: rows, apply: compiled(apply), applyAdjoint: applyAdjoint && compiled(applyAdjoint) };
  }

  private columnsOf({ storage }: Block): (readonly TracedTerm[])[] {
    return this.contents.get(storage) ?? [];
  }

  /** The layer that holds x, which is made if there is none. */
  private settled(x: Block): TracedTerm {
    const terms = this.columnsOf(x)[x.firstCol];
    const [{ factor, weights, matrix }] = terms;
    if (terms.length === 1 && factor === 1 && !weights && !matrix) return terms[0];
    const term = { first: this.entries, factor: 1 };
    this.layers.push({ rows: x.rows, terms });
    this.entries += x.rows;
    this.columnsOf(x)[x.firstCol] = [term];
    return term;
  }

  /** The layers in the layout of the kernel's contract. */
  private packed(inputs: number): { structure: Int32Array; values: DenseMatrix } {
    const { layers, entries } = this;
    const count = layers.reduce(
      (sum, { rows, terms }) => terms.reduce((n, { matrix }) => n + (matrix?.nnz ?? rows), sum),
      0,
    );
    const [firstStart, firstIndex] = [layers.length, layers.length + entries + 1];
    const [structure, values] = [new Int32Array(firstIndex + count), new Float64Array(count)];
    let [row, to] = [inputs, 0];
    for (const [layer, { rows, terms }] of layers.entries()) {
      for (let i = 0; i < rows; i++) {
        for (const { first, factor, weights, matrix } of terms) {
          const weight = weights ? factor * weights[i] : factor;
          const re = matrix?.re;
          for (let at = matrix ? matrix.indptr[i] : i, end = matrix ? matrix.indptr[i + 1] : i + 1; at < end; at++) {
            structure[firstIndex + to] = first + (matrix ? matrix.indices[at] : i);
            values[to++] = re ? weight * re[at] : weight;
          }
        }
        structure[firstStart + ++row] = to;
      }
      structure[layer] = row;
    }
    return { structure, values: new DenseMatrix(count, 1, values) };
  }
}
