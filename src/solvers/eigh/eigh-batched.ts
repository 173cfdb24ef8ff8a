import { RitzkitError } from '../../core/errors.ts';
import { show } from '../../core/validate.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions, IDLE } from '../../drivers/options.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import {
  firstNonFinite,
  realPart,
  toValues,
  type Values,
  type ValuesInput,
  type ValuesOf,
} from '../../matrix/values.ts';
import type { SharedOptions } from '../../runtime/options.ts';
import { solveBatch } from './methods/batched-jacobi.ts';
import { solveBatchByQl } from './methods/batched-ql.ts';
import { checkRepresentable, type EighResult } from './request.ts';

const OPTIONS: OptionTable = {
  method: { choices: ['jacobi', 'ql'] },
  vectors: { isSwitch: true },
  maxIterations: IDLE,
};

const LARGEST_ORDER = 32;

/** Options of {@link eighBatched}. */
export interface EighBatchedOptions extends SharedOptions {
  /** 'ql' runs on the host and takes only real matrices, for which it is the default on the CPU. */
  method?: 'jacobi' | 'ql';
  /** Set this to false for the eigenvalues alone. `vectors` then has no columns. */
  vectors?: boolean;
}

function checkMembers(matrices: AnyDense): void {
  const { rows: order, cols, re, im } = matrices;
  const bad = firstNonFinite(matrices.data);
  if (bad >= 0) {
    const message = `Matrix ${Math.floor(bad / order ** 2)} of the batch (counting from 0) has an entry that is not finite.`;
    throw new RitzkitError('not-finite', message);
  }
  for (let first = 0; first < cols; first += order) {
    let [gap, largest] = [0, 0];
    for (let j = 0; j < order; j++) {
      for (let i = j; i < order; i++) {
        const below = i + (first + j) * order;
        const above = j + (first + i) * order;
        gap = Math.max(gap, Math.abs(re[below] - re[above]), im ? Math.abs(im[below] + im[above]) : 0);
        largest = Math.max(largest, Math.abs(re[below]));
      }
    }
    // The full check is too slow for every member of a large batch.
    if (gap <= 8 * Number.EPSILON * largest) continue;
    const member = matrices.submatrix(0, first, order, order);
    checkHermitian(member, `Matrix ${first / order} of the batch`, 'Replace it by its hermitianPart().');
  }
}

/**
 * Eigenvalues and eigenvectors of many small Hermitian matrices of one order, from 1 to 32. `data` holds one matrix
 * after another, each column by column. Pair j of matrix m is `values[m * order + j]` and
 * `vectors.column(m * order + j)`; the values of each matrix ascend.
 *
 * @example
 * const { values, vectors } = await eighBatched([2, 1, 1, 2, 5, 0, 0, 4], 2); // values: 1, 3, 4, 5
 */
export async function eighBatched<I extends ValuesInput>(
  data: I,
  order: number,
  options: EighBatchedOptions = {},
): Promise<EighResult<ValuesOf<I>>> {
  checkOptions('eighBatched', options, OPTIONS);
  const wantsVectors = options.vectors ?? true;
  if (!(Number.isInteger(order) && order >= 1 && order <= LARGEST_ORDER)) {
    const message = `order must be an integer from 1 to ${LARGEST_ORDER}, but is ${show(order)}. Use eigh for larger matrices.`;
    throw new RitzkitError('invalid-argument', message);
  }
  const entries = toValues(data, 'data');
  const { length } = realPart(entries);
  if (length % order ** 2 !== 0) {
    throw new RitzkitError(
      'size-mismatch',
      `data has ${length} entries, which is not a multiple of ${order}×${order}.`,
    );
  }
  const matrices = new DenseMatrix(order, length / order, entries);
  const { cols, complex } = matrices;
  if (options.method === 'ql' && complex) {
    throw new RitzkitError('invalid-option', "Method 'ql' takes only real matrices. Use 'jacobi', or name no method.");
  }
  checkMembers(matrices);
  const result: Promise<EighResult<Values>> = runCall(
    OPTIONS,
    options,
    { complex, size: length * order },
    async (session) => {
      session.method = options.method ?? (session.backend.traits.isExact && !complex ? 'ql' : 'jacobi');
      const [values, vectors] = [new Float64Array(cols), DenseMatrix.zeros(order, wantsVectors ? cols : 0, complex)];
      const converged = await (session.method === 'ql' ? solveBatchByQl : solveBatch)(session, {
        matrices,
        values,
        vectors,
      });
      checkRepresentable(values);
      return { values, vectors, converged, status: converged ? 'converged' : 'stagnated' };
    },
  );
  return result as Promise<EighResult<ValuesOf<I>>>;
}
