// Seeded dense problems, and a residual that stays cheap at order 1000.
import { DenseMatrix } from 'ritzkit';
import { eigenResidual } from './residuals.mjs';

/** Uniform on (−½, ½), from Park and Miller's generator. */
export function uniformStream(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647 - 0.5;
  };
}

/** `count` random symmetric matrices, one after another. */
export function symmetricEntries(order, count = 1) {
  const [random, data] = [uniformStream(order), new Float64Array(count * order * order)];
  for (let top = 0; top < data.length; top += order * order) {
    for (let j = 0; j < order; j++) {
      for (let i = 0; i <= j; i++) data[top + i + j * order] = data[top + j + i * order] = random();
    }
  }
  return data;
}

export const randomSymmetric = (order) => new DenseMatrix(order, order, symmetricEntries(order));

/** `eigenResidual` over twenty pairs spread through the spectrum. */
export function sampledResidual(A, { values, vectors }, B) {
  const sample = Array.from({ length: 20 }, (_, k) => Math.round((k * (values.length - 1)) / 19));
  const pairs = { values: Float64Array.from(sample, (j) => values[j]), vectors: vectors.selectColumns(sample) };
  return eigenResidual(A, pairs, B);
}
