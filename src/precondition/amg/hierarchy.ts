// The levels of multigrid, as they are made on the host.

import { generalizedInverse } from '../../linalg/host/generalized-inverse.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Operator } from '../../runtime/operator.ts';
import { matrixOperator } from '../../runtime/operator.ts';
import { Session } from '../../runtime/session.ts';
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
  const bench = new Workbench(await Workspace.open(), session.checkpoint);
  let host: Session | undefined;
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
        host ??= await Session.open({ backend: 'cpu' }, { complex: fine.complex, size: 0 });
        return dominantEigenvalue(host.backend, matrixOperator(host.backend, matrix), weights);
      };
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
    host?.close();
    bench.workspace.close();
  }
  const tolerance = levels.length ? Math.max(1e-10, 16 * backend.unitRoundoff) : 1000 * Number.EPSILON;
  return { levels, coarsest: next && generalizedInverse(next.matrix.scaled(next.scale).toDense(), tolerance) };
}
