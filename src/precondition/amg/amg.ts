// Algebraic multigrid by smoothed aggregation. The hierarchy is made on the host. A cycle is sparse products, Chebyshev
// smoothing and one small dense product, all queued on the device with no readback.

import type { AnySparse } from '../../matrix/sparse.ts';
import type { Block } from '../../runtime/block.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { Operator } from '../../runtime/operator.ts';
import { matrixOperator } from '../../runtime/operator.ts';
import { relax, relaxationWork } from '../chebyshev.ts';
import { uploadDiagonal } from '../jacobi.ts';
import type { Preconditioner, Setting } from '../preconditioner.ts';
import { inGroupsOf } from '../preconditioner.ts';
import type { HostHierarchy, HostLevel } from './hierarchy.ts';
import { buildHierarchy } from './hierarchy.ts';
import type { SmoothSpaceSettings } from './smooth-space.ts';
import { smoothSpace } from './smooth-space.ts';
import type { CycleTarget } from './tracer.ts';
import { Tracer } from './tracer.ts';

/** Coarse levels are cheap to smooth well, and that keeps the iterations from growing with their number. */
const COARSE_DEGREE = 3;
/** One workgroup gets through this many entries in about the time that a dispatch takes to start. */
const FUSED_ENTRIES = 2 ** 14;

export interface MultigridSettings extends SmoothSpaceSettings {
  /** A coupling under this share of the strongest in its row does not join an aggregate. The default is 0.25. */
  strength?: number;
  /** The degree of the Chebyshev smoother on the finest level; coarser ones have at least 3. The default is 2. */
  degree?: number;
}

interface CycleForm {
  readonly target: CycleTarget;
  readonly adjoint: boolean;
  readonly width: number;
  readonly checkpoint: Checkpoint;
}

/** The V-cycle from this level down, given the one from the next. */
async function bindLevel(
  { target, adjoint, width, checkpoint }: CycleForm,
  level: HostLevel,
  degree: number,
  below: Operator | null,
): Promise<Operator> {
  const { matrix, radius, transfer } = level;
  const { rows } = matrix;
  const A = level.bound ?? target.bind(matrix, adjoint);
  const [inverse, conjugated] = uploadDiagonal({ backend: target, adjoint }, level.inverse);
  const work = relaxationWork(target, rows, width);
  const maps: Operator[] = [];
  for (const map of transfer ? [transfer.restrictor, transfer.prolongator] : []) {
    await checkpoint();
    maps.push(target.bind(map));
  }
  const [restrict, prolong] = maps;
  const vectors = below && target.block(below.rows, 2 * width);
  const cycle = (apply: Operator['apply'], diagonal: Block, deeper?: Operator['apply']) => (y: Block, b: Block) => {
    // The smoother damps the top of the spectrum of D⁻¹A, and reaches further down the more steps it has.
    const smoother = { apply, inverse: diagonal, lower: radius / (2 + 2 * degree), upper: radius, degree };
    const blocks = work(b.cols);
    const x = relax(target, smoother, b, blocks, { into: vectors ? undefined : y });
    if (!vectors) return;
    const spare = blocks[blocks[0] === x ? 1 : 0];
    const [coarseB, coarseX] = [0, b.cols].map((first) => vectors.columns(first, first + b.cols));
    apply(spare, x);
    target.combine(spare, [1, b], [-1, spare]);
    restrict.apply(coarseB, spare);
    deeper?.(coarseX, coarseB);
    prolong.apply(spare, coarseX);
    target.combine(spare, [1, spare], [1, x]);
    relax(target, smoother, b, blocks, { start: spare, into: y });
  };
  return {
    rows,
    cols: rows,
    apply: cycle(A.apply, inverse, below?.apply),
    applyAdjoint: adjoint && A.applyAdjoint ? cycle(A.applyAdjoint, conjugated, below?.applyAdjoint) : undefined,
  };
}

/** Where a dispatch costs more than a small level's work, those levels become one. Gives the first of them. */
function firstFused({ session, backend }: Setting, { levels }: HostHierarchy): number {
  // Forced shards could be smaller than the kernel's one work block.
  if (backend.traits.advantage === 1 || levels[0]?.matrix.complex || session.tuning.shardBytes) return levels.length;
  return Math.max(1, levels.findLastIndex(({ matrix }) => matrix.nnz > FUSED_ENTRIES) + 1);
}

export async function amg(setting: Setting, fine: AnySparse, settings: MultigridSettings): Promise<Preconditioner> {
  const { session, backend, adjoint, width } = setting;
  const { strength = 0.25, degree = 2 } = settings;
  session.usesHost('the multigrid set-up');
  const hierarchy = await buildHierarchy(setting, fine, smoothSpace(fine, settings), strength);
  const { levels, coarsest } = hierarchy;
  const device: CycleTarget = {
    complex: backend.complex,
    block: (rows, cols) => backend.block(rows, cols),
    upload: (values) => backend.upload(values),
    combine: (y, ...terms) => backend.combine(y, ...terms),
    bind: (matrix, withAdjoint) => matrixOperator(backend, matrix, 1, withAdjoint),
  };
  const fused = firstFused(setting, hierarchy);
  const tracer = fused < levels.length ? new Tracer() : null;
  let cycle = coarsest && (tracer ?? device).bind(coarsest, adjoint);
  for (let depth = levels.length - 1; depth >= 0; depth--) {
    const [target, columns] = tracer && depth >= fused ? [tracer, 1] : [device, width];
    const form = { target, adjoint, width: columns, checkpoint: session.checkpoint };
    cycle = await bindLevel(form, levels[depth], depth ? Math.max(degree, COARSE_DEGREE) : degree, cycle);
    await session.checkpoint();
    if (tracer && depth === fused) cycle = tracer.compile(backend, cycle, width);
  }
  const { apply, applyAdjoint } = cycle as Operator;
  return {
    rows: fine.rows,
    cols: fine.cols,
    apply: inGroupsOf(width, apply),
    applyAdjoint: adjoint && applyAdjoint ? inGroupsOf(width, applyAdjoint) : undefined,
  };
}
