// Numbers the operands of a sweep, so that sweeps of one shape share a compiled kernel.
import type { SweepStep, SweepTerm } from '../../../shaders/vector/sweep.wgsl.ts';
import type { Block } from '../block.ts';
import type { Combine, Dot, ScaledBlock } from '../operations.ts';

export interface SweepPlan {
  readonly steps: readonly SweepStep[];
  readonly vectors: readonly Block[];
  readonly written: ReadonlySet<number>;
  /** How many vectors are loaded as well as stored. */
  readonly updated: number;
  readonly scalars: Record<string, Block>;
  readonly constants: Record<string, number>;
}

/** `productResult`, if there is one, becomes vector 0. */
export function planSweep(operations: readonly (Combine | Dot)[], productResult?: Block): SweepPlan {
  const vectors = productResult ? [productResult] : [];
  const written = new Set(vectors.keys());
  const loaded = new Set<number>();
  const scalars: Block[] = [];
  const constants: number[] = [];
  const numberOf = (block: Block): number => {
    const known = vectors.findIndex((vector) => vector.equals(block));
    return known < 0 ? vectors.push(block) - 1 : known;
  };
  const planTerm = ({ factor, scalar, diagonal, x }: ScaledBlock): SweepTerm => ({
    vector: numberOf(x),
    negated: factor === -1,
    constant: Math.abs(factor) === 1 ? undefined : constants.push(factor) - 1,
    scalar: scalar && scalars.push(scalar) - 1,
    diagonal: diagonal && numberOf(diagonal),
  });
  const steps = operations.map((step): SweepStep => {
    if (step.kind === 'dot') return { left: numberOf(step.x), right: numberOf(step.y), conjugate: step.conjugate };
    const terms = step.terms.filter(({ factor }) => factor !== 0).map(planTerm);
    for (const { vector } of terms) if (!written.has(vector)) loaded.add(vector);
    written.add(numberOf(step.y));
    return { target: numberOf(step.y), terms };
  });
  const named = <T>(prefix: string, list: T[]): Record<string, T> =>
    Object.fromEntries(list.map((item, at) => [prefix + at, item]));
  const updated = [...loaded].filter((vector) => written.has(vector)).length;
  return { steps, vectors, written, updated, scalars: named('s', scalars), constants: named('k', constants) };
}
