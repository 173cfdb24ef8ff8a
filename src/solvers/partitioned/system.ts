// The matrix [E A; B F] on the device, from its blocks, with one power of two for all of them.

import { inUnits } from '../../drivers/units.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { fromBlocks } from '../../matrix/arithmetic.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { pinned } from '../../matrix/facts.ts';
import { isMatrix, type Matrix } from '../../matrix/input.ts';
import { mapParts, type Values } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { bindOperator, type Operator, type OperatorSource, type ScaledOperator } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';

/** A diagonal block of null is zero, and a B of null is Aᴴ. */
export interface Blocks {
  readonly E: Matrix | null;
  readonly A: OperatorSource;
  readonly B: OperatorSource | null;
  readonly F: Matrix | null;
}

/** One of the two block rows, and the unknowns of the same numbers. */
export interface BlockRow {
  readonly name: 'E' | 'F';
  readonly rows: number;
  of(stacked: Block): Block;
  /** The block off the diagonal, in the scale of the whole. */
  readonly coupling: Operator;
  /** The block on the diagonal, unless it is zero. In the scale of the whole it is `weight` times `bound`. */
  readonly diagonal: { readonly matrix: Matrix; readonly bound: ScaledOperator; readonly weight: number } | null;
}

export interface PartitionedSystem extends Operator {
  readonly scale: number;
  readonly sides: readonly [BlockRow, BlockRow];
}

const weighted = (backend: Backend, { rows, cols, apply }: Operator, weight: number): Operator => ({
  rows,
  cols,
  apply(y, x) {
    apply(y, x);
    if (weight !== 1) backend.combine(y, [weight, y]);
  },
});

export async function bindBlocks(session: Session, { E, A, B, F }: Blocks): Promise<PartitionedSystem> {
  const { backend } = session;
  const upper = await bindOperator(session, A, { adjoint: B === null });
  const lower = B ? await bindOperator(session, B, { name: 'B' }) : { ...upper, ...adjointOf(upper) };
  const first = E && { matrix: E, bound: await bindOperator(session, E, { counted: false }) };
  const second = F && { matrix: F, bound: await bindOperator(session, F, { counted: false }) };
  const scales = [upper, lower, first?.bound, second?.bound].flatMap((bound) => (bound?.norm ? bound.scale : []));
  const scale = scales.length ? Math.min(...scales) : 1;
  const weightOf = (bound: ScaledOperator): number => (bound.norm ? scale / bound.scale : 1);
  const sideOf = (name: BlockRow['name'], from: number, coupling: ScaledOperator, block: typeof first): BlockRow => ({
    name,
    rows: coupling.rows,
    of: (stacked) => stacked.rowRange(from, from + coupling.rows),
    coupling: weighted(backend, coupling, weightOf(coupling)),
    diagonal: block?.bound.norm ? { ...block, weight: weightOf(block.bound) } : null,
  });
  const sides = [sideOf('E', 0, upper, first), sideOf('F', A.rows, lower, second)] as const;
  const rows = A.rows + A.cols;
  const work = backend.block(rows);
  const apply = (y: Block, x: Block): void => {
    sides.forEach((side, at) => {
      side.coupling.apply(side.of(y), sides[1 - at].of(x));
      if (!side.diagonal) return;
      side.diagonal.bound.apply(side.of(work), side.of(x));
      backend.axpy(side.of(y), side.diagonal.weight, side.of(work));
    });
  };
  return { rows, cols: rows, scale, sides, apply };
}

export const slice = <V extends Values>(values: V, from: number, to?: number): V =>
  mapParts(values, (part) => part.subarray(from, to));

/** The whole matrix on the host, if every block is stored. */
export function assembled({ E, A, B, F }: Blocks): Matrix | null {
  if (!isMatrix(A) || (B && !isMatrix(B))) return null;
  return pinned(
    fromBlocks(
      [
        [E, A],
        [B ?? A.adjoint(), F],
      ],
      [A.rows, A.cols],
      [A.rows, A.cols],
    ),
  );
}

/** The blocks of diag(rows)·K·diag(cols). */
export function blocksInUnits({ E, A, B, F }: Blocks, units: Units): Blocks {
  const half = (scales: Float64Array, at: number): Float64Array =>
    at ? scales.subarray(A.rows) : scales.subarray(0, A.rows);
  const unitsAt = (i: number, j: number): Units => ({ rows: half(units.rows, i), cols: half(units.cols, j) });
  const lower = B ?? (units.rows === units.cols ? null : (A as Matrix).adjoint());
  return {
    E: E && inUnits(E, unitsAt(0, 0)),
    A: inUnits(A, unitsAt(0, 1)),
    B: lower && inUnits(lower, unitsAt(1, 0)),
    F: F && inUnits(F, unitsAt(1, 1)),
  };
}
