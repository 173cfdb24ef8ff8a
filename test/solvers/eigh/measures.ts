import { expect } from 'vitest';
import { norm2 } from '../../../src/matrix/values.ts';
import { combine, multiply, orthogonalityError, scaleColumns } from '../../support/algebra.ts';

/** The result says converged, ascends, and has ‖AX − BXΛ‖_F/‖A‖_F and every entry of XᴴBX − I within the limit. */
export function expectEigenpairs(A, B, { values, vectors, converged }, limit) {
  expect(converged).toBe(true);
  expect([...values]).toEqual([...values].sort((a, b) => a - b));
  const right = scaleColumns(B ? multiply(B, vectors) : vectors, values);
  const residual = norm2(combine(1, multiply(A, vectors), -1, right).data);
  expect(residual).toBeLessThanOrEqual(limit * norm2(A.toDense().data));
  expect(orthogonalityError(vectors, B)).toBeLessThanOrEqual(limit);
}
