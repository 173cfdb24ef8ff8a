// The levels of multigrid, as they are made on the host.

import { generalizedInverse } from '../../linalg/host/generalized-inverse.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { Backend } from '../../runtime/backend.ts';
import { CpuExecutor } from '../../runtime/cpu/executor.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Operator } from '../../runtime/operator.ts';
import { matrixOperator } from '../../runtime/operator.ts';
import { NO_WORK } from '../../runtime/session.ts';
import { inverseDiagonal } from '../jacobi.ts';
import type { Setting } from '../preconditioner.ts';
import { dominantEigenvalue, jacobiRadius } from '../spectral-radius.ts';
import type { FineLevel } from './coarsen.ts';
import { coarsen } from './coarsen.ts';
import type { SmoothSpace } from './smooth-space.ts';
import { Workbench } from './workbench.ts';

/** A level up to this order is inverted. */
const COARSEST_ORDER = 120;
/** Up to this many entries, the host estimates a spectral radius in less time than a GPU takes to report one. */
const HOST_ENTRIES = 2 ** 17;

export interface HostLevel {
  /** On the finest level, this is not scaled. */
  readonly matrix: AnySparse;
  /** Its product on the back end, if the set-up has needed that. */
  readonly bound?: Operator;
  readonly inverse: AnyDense;
  readonly radius: number;
  readonly transfer: { readonly prolongator: SparseMatrix; readonly restrictor: SparseMatrix } | null;
}

export interface HostHierarchy {
  readonly levels: readonly HostLevel[];
  /** The inverse under the last level, if that has a transfer or there is no level. */
  readonly coarsest: AnyDense | null;
}

/** The memory of a back end that runs on the host. What the set-up frees there then holds the levels and the vectors. */
async function workspaceOf(backend: Backend): Promise<Workspace | undefined> {
  const found: Workspace[] = [];
  backend.run({ cpu: ({ workspace }) => void found.push(workspace), gpu: () => undefined }, null);
  await backend.flush();
  return found[0];
}

export async function buildHierarchy(
  setting: Setting,
  fine: AnySparse,
  space: SmoothSpace,
  strength: number,
): Promise<HostHierarchy> {
  const { session, backend, adjoint } = setting;
  const hermitian = (): boolean => setting.definite || isHermitian(fine);
  const levels: HostLevel[] = [];
  let next: Pick<FineLevel, 'matrix' | 'scale' | 'space' | 'sizes'> | null = {
    matrix: fine,
    scale: setting.A.scale,
    space,
  };
  const shared = await workspaceOf(backend);
  const bench = new Workbench(shared ?? (await Workspace.open({ isNested: true })), session.checkpoint);
  try {
    while (next && next.matrix.rows > COARSEST_ORDER) {
      session.report({ phase: 'multigrid set-up', fraction: 0 });
      const { matrix, scale }: Pick<FineLevel, 'matrix' | 'scale'> = next;
      let bound: Operator | undefined = levels.length ? undefined : setting.A;
      const estimate = async (weights: AnyDense): Promise<number> => {
        if (!levels.length || matrix.nnz > HOST_ENTRIES) {
          bound ??= matrixOperator(backend, matrix, 1, adjoint);
          return dominantEigenvalue(backend, bound, weights);
        }
        const executor = new CpuExecutor(await Workspace.open({ isNested: true }), fine.complex, session.checkpoint);
        const host = new Backend(executor, { ...NO_WORK }, 0);
        try {
          return await dominantEigenvalue(host, matrixOperator(host, matrix), weights);
        } finally {
          executor.close();
        }
      };
      bench.clear();
      await session.checkpoint();
      const inverse = inverseDiagonal(matrix, scale, backend);
      await session.checkpoint();
      const { radius, rowSums } = await jacobiRadius({ matrix, scale, inverse, hermitian }, estimate);
      await session.checkpoint();
      const transfer = await coarsen(bench, { ...next, inverse: inverse.re, rowSums, radius }, strength);
      levels.push({ matrix, bound, inverse, radius, transfer });
      next = transfer && { ...transfer, matrix: transfer.coarse, scale: 1 };
    }
  } finally {
    bench.clear();
    if (!shared) bench.workspace.close();
  }
  const tolerance = levels.length ? Math.max(1e-10, 16 * backend.unitRoundoff) : 1000 * Number.EPSILON;
  return { levels, coarsest: next && generalizedInverse(next.matrix.scaled(next.scale).toDense(), tolerance) };
}
