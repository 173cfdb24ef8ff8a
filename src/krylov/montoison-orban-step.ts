// One step of the orthogonal Hessenberg reduction of a pair of operators, A·U = V·H and B·V = U·F (Montoison and
// Orban, "GPMR: an iterative method for unsymmetric partitioned linear systems", 2023): two Arnoldi steps that feed
// each other.
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator } from '../runtime/operator.ts';
import { type ArnoldiStep, arnoldiColumn, arnoldiStep } from './arnoldi-step.ts';

export interface HessenbergPair extends Pick<ArnoldiStep, 'inverse' | 'correction' | 'floor'> {
  /** The bases: V has the rows of A, and U the rows of B. */
  readonly V: Block;
  readonly U: Block;
  /** Small blocks. */
  readonly H: Block;
  readonly F: Block;
}

/** Writes column j + 1 of V and U, and column j of H and F. A side that has ended gets a zero vector. */
export function montoisonOrbanStep(
  backend: Backend,
  A: Pick<Operator, 'apply'>,
  B: Pick<Operator, 'apply'>,
  { V, U, H, F, ...work }: HessenbergPair,
  j: number,
): void {
  arnoldiStep(backend, A, { ...work, ...arnoldiColumn(V, H, j), input: U.column(j) });
  arnoldiStep(backend, B, { ...work, ...arnoldiColumn(U, F, j), input: V.column(j) });
}
