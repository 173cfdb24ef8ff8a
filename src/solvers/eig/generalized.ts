// `eig` with a B: the pencil is balanced, solved by the QZ algorithm, and its residuals are recomputed.

import { RitzkitError } from '../../core/errors.ts';
import { excessOf, ROUNDINGS } from '../../drivers/acceptance.ts';
import { generalPencilUnits, inUnits } from '../../drivers/units.ts';
import { complexOf, conjugate, modulus } from '../../linalg/host/complex.ts';
import {
  conditionNumbers,
  normalizeVectors,
  presentValues,
  ranking,
  residualNorms,
  vectorNorms,
} from '../../linalg/host/eigenpairs.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { rowsScaled } from '../../matrix/equilibration.ts';
import type { Matrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import type { Session } from '../../runtime/session.ts';
import type { PencilPairs } from './pencil.ts';
import { pencilPairs } from './pencil.ts';

/** In the units of `scaling`. */
interface CheckedPairs extends PencilPairs {
  /** λ is a value times this. */
  readonly factor: number;
  /** The largest residual, as a multiple of what rounding explains. */
  readonly excess: number;
}

async function checkedPairs(
  session: Session,
  A: Matrix,
  B: Matrix,
  sides: number,
  units: Units | null,
): Promise<CheckedPairs> {
  const even = [A, B].map((M) => (units ? inUnits(M, units) : M));
  const [ofA, ofB] = even.map((M) => scaling(M).scale);
  const found = await pencilPairs(session, even[0].toDense().scaled(ofA), even[1].toDense().scaled(ofB), sides);
  const { values } = found;
  const vectors = found.vectors.map((X, side) =>
    normalizeVectors(values, units ? rowsScaled(X, side ? units.rows : units.cols) : X),
  );
  const [normOfA, normOfB] = [scaling(A).norm * (ofA / scaling(A).scale), scaling(B).norm * (ofB / scaling(B).scale)];
  let worst = 0;
  for (const [side, X] of vectors.entries()) {
    const [AX, BX] = [A.toDense().scaled(ofA), B.toDense().scaled(ofB)].map((M) =>
      smallProduct(side ? M.adjoint() : M, X),
    );
    const finite = values.map((value) => (value.re === Infinity ? complexOf(0) : side ? conjugate(value) : value));
    const [residuals, masses] = [residualNorms(finite, AX, BX), vectorNorms(values, BX)];
    values.forEach((value, j) => {
      const [residual, size] =
        value.re === Infinity ? [masses[j], normOfB] : [residuals[j], normOfA + modulus(value) * normOfB];
      worst = Math.max(worst, excessOf(residual, size));
    });
    await session.checkpoint();
  }
  return { values, vectors, factor: ofB / ofA, excess: worst / (Math.max(ROUNDINGS, A.rows) * Number.EPSILON) };
}

/** With `balances`, the pencil is solved in even units, unless scaling back spoils the residuals. */
export async function generalizedEig(session: Session, A: Matrix, B: Matrix, sides: number, balances: boolean) {
  const units = balances ? generalPencilUnits(A, B, false) : null;
  let found = await checkedPairs(session, A, B, sides, units);
  if (units && found.excess > 1) {
    const plain = await checkedPairs(session, A, B, sides, null).catch((error: unknown) => {
      // In uneven units a regular pencil can look singular.
      if (error instanceof RitzkitError && error.code === 'singular') return found;
      throw error;
    });
    const finiteCount = ({ values }: CheckedPairs): number => values.filter(({ re }) => re < Infinity).length;
    if (plain.excess <= 1 && finiteCount(plain) === finiteCount(found)) {
      session.note('Balancing spoilt the residuals, so the pencil was solved again without it.');
      found = plain;
    }
  }
  const {
    values,
    vectors: [X, Y],
    factor,
    excess,
  } = found;
  const order = ranking(values, modulus);
  const presented = presentValues(
    values.map((value) => (value.re === Infinity ? complexOf(0) : value)),
    order,
    factor,
  );
  for (const [at, j] of order.entries()) if (values[j].re === Infinity) presented.re[at] = Infinity;
  const conditions = Y && conditionNumbers(values, X, Y, smallProduct(B.toDense(), X));
  return { values, presented, order, X, Y, conditions, excess };
}
