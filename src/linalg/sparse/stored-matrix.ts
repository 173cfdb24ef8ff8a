// A sparse matrix in a workspace of its own, for host code that takes many products with it.

import { DenseMatrix } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { mapParts, realPart } from '../../matrix/values.ts';
import { Block } from '../../runtime/block.ts';
import { CpuContext } from '../../runtime/cpu/context.ts';
import { CpuExecutor } from '../../runtime/cpu/executor.ts';
import { runSweep } from '../../runtime/cpu/sweep.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';

export interface StoredMatrix {
  /** A·x, which is complex if either is. */
  multiply(x: Values): Values;
  close(): void;
}

export async function storeMatrix(A: AnySparse): Promise<StoredMatrix> {
  const { rows, cols, complex } = A;
  const workspace = await Workspace.open({ isNested: true });
  const context = new CpuContext(workspace, complex);
  const executor = new CpuExecutor(workspace, complex, () => undefined);
  try {
    const [x, y] = [cols, rows].map((length) => new Block(executor.allocate(length, 1, false)));
    const product = { kind: 'product', matrix: executor.storeSparse(A, 1, 'product'), x, y } as const;
    await executor.run([], 0);
    const multiply = (values: Values): Values => {
      context.write(x, new DenseMatrix(cols, 1, values));
      runSweep(context, { kind: 'sweep', product, steps: [], statements: [] });
      for (const piece of context.pieces.splice(0)) piece();
      return context.read(y).data;
    };
    return {
      multiply: complex ? multiply : (values) => mapParts(values, (part) => realPart(multiply(part))),
      close: () => executor.close(),
    };
  } catch (error) {
    executor.close();
    throw error;
  }
}
