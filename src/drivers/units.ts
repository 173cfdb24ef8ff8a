// The units in which a problem is solved and judged: those of the user if they are even, and otherwise a diagonal
// scaling found from the entries. An operator shows no entries, so its problem stays in the user's units.

import { invariant } from '../core/errors.ts';
import { type HostSteps, runAtOnce } from '../core/steps.ts';
import { addSparse } from '../matrix/arithmetic.ts';
import type { Units } from '../matrix/equilibration.ts';
import {
  EVEN,
  lineMaxima,
  ones,
  powersOfTwo,
  scaledBy,
  scaleFromNeighbours,
  similarityScales,
  sizesOf,
  symmetricScales,
  twoSidedScales,
} from '../matrix/equilibration.ts';
import { learnFact, pinned } from '../matrix/facts.ts';
import type { Matrix } from '../matrix/input.ts';
import { entriesOf, isMatrix } from '../matrix/input.ts';
import { leastPositive, lineSums, quantileOf, scaling, spreadOf } from '../matrix/properties.ts';
import type { SparseMatrix } from '../matrix/sparse.ts';
import { isHermitian, symmetrySteps } from '../matrix/symmetry.ts';
import type { Values } from '../matrix/values.ts';
import { copyValues, largestMagnitude, moduli, reciprocals, scaledValues, timesEach } from '../matrix/values.ts';
import type { OperatorSource } from '../runtime/operator.ts';
import { isDeviceOperator, STRAY_SHARE } from '../runtime/operator.ts';
import type { Weighing } from './acceptance.ts';

/** Scales within this factor of each other change a residual test too little to pay for a scaled copy. */
const WORTH_SCALING = 2 ** 6;
/** Up to this spread of its rows, a linear system is iterated on as it is, and only its residuals are weighed. */
const MILD = 2 ** 20;
/** An unknown is held if its strongest coupling is under this share of the strongest in the matrix. */
const HELD = 2 ** -8;

/** diag(rows)·A·diag(cols). An operator that runs on the device cannot be given other units. */
export function inUnits(source: Matrix, units: Units): Matrix;
export function inUnits(source: OperatorSource, units: Units): OperatorSource;
export function inUnits(source: OperatorSource, units: Units): OperatorSource {
  if (isMatrix(source)) return pinned(scaledBy(source, units));
  invariant(!isDeviceOperator(source), 'units for an operator on the device');
  const product =
    (method: 'apply' | 'applyAdjoint', before: Float64Array, after: Float64Array) => (x: Values, y: Values) => {
      const returned = source[method]?.(timesEach(x, before), y);
      copyValues(y, timesEach(y, after));
      return returned;
    };
  const { rows, cols, complex, applyAdjoint } = source;
  return {
    rows,
    cols,
    complex,
    apply: product('apply', units.cols, units.rows),
    applyAdjoint: applyAdjoint && product('applyAdjoint', units.rows, units.cols),
  };
}

/** The units of an inverse. */
export const inverseUnits = ({ rows, cols }: Units): Units => ({ rows: reciprocals(cols), cols: reciprocals(rows) });

/** Whether all of these can be given other units. */
export const canRescale = (...sources: (OperatorSource | null | undefined)[]): boolean =>
  sources.every((source) => !source || !isDeviceOperator(source));

/** Powers of two around 1 in these ratios. */
function centred(scales: Float64Array): Float64Array {
  const middle = Math.sqrt(largestMagnitude(scales)) * Math.sqrt(leastPositive(scales));
  return powersOfTwo(scales.map((scale) => scale / middle || 1));
}

/** A usual |a_ii/b_ii|, which no change of units alters, or 0 if there is none. */
function usualQuotient(stiffness: Float64Array, mass: Float64Array): number {
  const quotient = quantileOf(
    stiffness.map((entry, i) => mass[i] && entry / mass[i]),
    STRAY_SHARE,
  );
  return quotient < Infinity ? quotient : 0;
}

/**
 * D for a Hermitian pencil, or null if none is needed. D·B·D has a unit diagonal, so that the residual bounds the error
 * of λ. Unknowns with no mass get the usual size in A.
 */
export function hermitianPencilUnits(A: OperatorSource, B: OperatorSource | undefined): Units | null {
  if (!B || !isMatrix(B) || !canRescale(A)) return null;
  const mass = moduli(scaledValues(B.diagonal(), scaling(B).scale));
  let scales: Float64Array = mass.map((entry) => entry && 1 / Math.sqrt(entry));
  if (isMatrix(A) && scales.includes(0)) {
    const S = sizesOf(A);
    const stiffness = S.diagonal();
    const usual =
      usualQuotient(stiffness, mass) || largestMagnitude(lineMaxima(S, { rows: scales, cols: scales })[0]) || 1;
    // The lesser of what its diagonal and its neighbours ask for. A Lagrange multiplier has only the second.
    const beside = scaleFromNeighbours(S, scales, usual);
    scales = scales.map((scale, i) => {
      const own = stiffness[i] && Math.sqrt(usual / stiffness[i]);
      return scale || Math.min(own || beside[i], beside[i] || own);
    });
    scales = scaleFromNeighbours(S, scales, usual);
  }
  if (spreadOf(scales) <= WORTH_SCALING) return null;
  const D = centred(scales);
  return { rows: D, cols: D };
}

/**
 * A similarity for a general matrix, or scales on both sides for a pencil; null if none is needed. Unless it is
 * `thorough`, it leaves a matrix alone whose rows and columns are about equal, though a drift may run through it.
 */
export function generalPencilUnits(A: OperatorSource, B: Matrix | null, thorough: boolean): Units | null {
  if (!isMatrix(A)) return null;
  const { scale, spreads } = scaling(A);
  const isEven = (): boolean => {
    if (B) return Math.max(...spreads, ...scaling(B).spreads) <= WORTH_SCALING;
    if (Math.max(...spreads) <= WORTH_SCALING) return true;
    const [rows, cols] = lineSums(A, scale);
    return rows.every((sum, i) => !(sum && cols[i]) || Math.max(sum / cols[i], cols[i] / sum) <= WORTH_SCALING);
  };
  if (!thorough && isEven()) return null;
  let S = sizesOf(A);
  let rows = ones(A.rows);
  let cols = rows;
  if (B) {
    const mass = sizesOf(B);
    S = addSparse(mass, S, 1 / (usualQuotient(S.diagonal(), mass.diagonal()) || 1)) as SparseMatrix;
    ({ rows, cols } = twoSidedScales(S, true));
    S = scaledBy(S, { rows, cols });
  }
  const similarity = centred(similarityScales(S, true));
  const units = { rows: timesEach(centred(rows), reciprocals(similarity)), cols: timesEach(centred(cols), similarity) };
  return Math.max(spreadOf(units.rows), spreadOf(units.cols)) > WORTH_SCALING ? units : null;
}

/** Marks the unknowns whose couplings |a_ij·a_ji/(a_ii·a_jj)|, which no change of units alters, are all weak. */
function heldUnknowns(S: SparseMatrix, diagonal: Float64Array, isSymmetric: boolean): Uint8Array {
  const couplings = diagonal.map((entry) => (entry ? 0 : Infinity));
  const { rows, indptr, indices, values } = S;
  let strongest = 0;
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i + 1] - 1; at >= indptr[i] && indices[at] > i; at--) {
      const j = indices[at];
      if (!diagonal[i] || !diagonal[j]) continue;
      const coupling = (values[at] / diagonal[i]) * ((values[isSymmetric ? at : S.find(j, i)] ?? 0) / diagonal[j]);
      if (coupling > couplings[i]) couplings[i] = coupling;
      if (coupling > couplings[j]) couplings[j] = coupling;
      if (coupling > strongest) strongest = coupling;
    }
  }
  return new Uint8Array(couplings.map((coupling) => Number(coupling <= HELD * Math.min(1, strongest))));
}

/** Whether half of the rows add up to under a tenth of their diagonal entry, which no chance choice of units gives. */
function areConstantsSmooth(A: Matrix): boolean {
  const [sums, diagonal] = [A.multiply(ones(A.cols)), A.diagonal()].map(moduli);
  return 2 * sums.filter((sum, i) => sum < diagonal[i] / 10).length >= A.rows;
}

/** What a linear system with uneven rows or columns needs. */
export interface SystemUnits extends Weighing {
  /** An unknown is about this size, in units where all are alike. */
  readonly unknowns: Float64Array;
  /** Whether the rows and the columns have the same scales, so that symmetry is kept. */
  readonly isSymmetric: boolean;
  /** The scaling under which to iterate, or null if the matrix will do as it is. */
  readonly working: Units | null;
}

function* findSystemUnits(A: Matrix): HostSteps<SystemUnits | null> {
  // The hubs of a network make the sums of its rows uneven, but not their largest entries. This shows that cheaply.
  const sizes = moduli(A.diagonal());
  const least = sizes.includes(0) ? 0 : leastPositive(sizes);
  if (Math.SQRT2 * largestMagnitude(entriesOf(A)) <= EVEN * least) return null;
  yield;
  const S = sizesOf(A);
  yield;
  const maxima = lineMaxima(S);
  yield;
  const spread = Math.max(...maxima.map(spreadOf));
  if (spread <= EVEN) return null;
  const isSymmetric = (yield* symmetrySteps(A)) || (A.complex && isHermitian(A, false));
  yield;
  const both = isSymmetric ? symmetricScales(S) : null;
  const { rows, cols, isUnique } = both ? { rows: both.scales, cols: both.scales, ...both } : twoSidedScales(S);
  yield;
  const diagonal = S.diagonal();
  yield;
  // The rows of a triangular matrix are all held, and need no care once they are weighed.
  const marks = heldUnknowns(S, diagonal, isSymmetric);
  const held = isSymmetric || marks.includes(0) ? marks : marks.fill(0);
  yield;
  let working: Units | null = spread > MILD ? { rows, cols } : null;
  // Multigrid relies on constants being smooth. So where they are, as under jumps of a conductivity, or where only
  // penalties are uneven, nothing else is scaled.
  const free = diagonal.filter((_, i) => !held[i]);
  yield;
  const mild = working && areConstantsSmooth(A) ? MILD ** 2 : MILD;
  if (working && isUnique && free.length > 0 && !free.includes(0) && spreadOf(free) <= mild) {
    const top = largestMagnitude(free);
    const factors = diagonal.map((entry, i) => (held[i] ? (top / entry) ** (isSymmetric ? 0.5 : 1) : 1));
    working = held.includes(1) ? { rows: factors, cols: isSymmetric ? factors : cols } : null;
  }
  return { weights: rows, unknowns: cols, held, isUnique, isSymmetric, working };
}

/** Null for a system that is even enough to be judged by ‖r‖/‖b‖ alone. It may pause between its passes. */
export function* systemUnitSteps(A: OperatorSource): HostSteps<SystemUnits | null> {
  if (!isMatrix(A) || Math.max(...scaling(A).spreads) <= EVEN) return null;
  return yield* learnFact(A, 'system units', findSystemUnits(A));
}

export const systemUnits = (A: OperatorSource): SystemUnits | null => runAtOnce(systemUnitSteps(A));
