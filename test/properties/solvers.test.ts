// What must hold of every answer, on random problems that include repeated values, empty rows and extreme scales.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DenseMatrix, eigh, eigs, eigsh, lstsq, SparseMatrix, solve, svds } from '../../src/index.ts';
import { addSparse } from '../../src/matrix/arithmetic.ts';
import { sumNorms } from '../../src/matrix/properties.ts';
import { norm2 } from '../../src/matrix/values.ts';
import {
  combine,
  expectClose,
  multiply,
  orthogonalityError,
  randomDense,
  randomSparse,
  scaleColumns,
} from '../support/algebra.ts';
import { CPU, GPU_SINGLE } from '../support/backends.ts';

const seeded = (numRuns) => ({ seed: 2, numRuns, endOnFailure: true });
const normOf = (A) => Math.max(...Object.values(sumNorms(A)));
const scales = fc.constantFrom(1e-150, 1e-7, 3, 1e9, 1e150);

/** `copies` identical blocks, so that every value is repeated that often. */
function repeated(block, copies) {
  const spread = (indices, size) =>
    Array.from({ length: copies }, (_, copy) => [...indices].map((at) => at + copy * size)).flat();
  const [re, im] = [block.re, block.im].map((part) => part && spread(part, 0));
  const [i, j] = [spread(block.rowIndices(), block.rows), spread(block.indices, block.cols)];
  return SparseMatrix.fromTriplets({
    rows: copies * block.rows,
    cols: copies * block.cols,
    i,
    j,
    values: im ? { re, im } : re,
  });
}

const recipes = fc.record({
  order: fc.integer({ min: 1, max: 40 }),
  extraRows: fc.nat(8),
  copies: fc.constantFrom(1, 1, 2, 3),
  perRow: fc.nat(4),
  complex: fc.boolean(),
  seed: fc.nat(),
  k: fc.integer({ min: 1, max: 6 }),
});

function general({ order, copies, perRow, complex, seed }, extraRows = 0) {
  return repeated(
    randomSparse(order + extraRows, order, (row) => (row % 7 === 6 ? 0 : perRow), complex, seed),
    copies,
  );
}

const hermitian = (recipe) => addSparse(general(recipe), general(recipe).adjoint(), 1);
const shifted = (A, shift) => addSparse(A, SparseMatrix.identity(A.rows), shift);

/** Rows and columns in another order. */
function permuted(A, seed) {
  const keys = randomDense(A.rows, 1, false, seed).re;
  const order = [...keys.keys()].sort((p, q) => keys[p] - keys[q]);
  const [i, j] = [A.rowIndices(), A.indices].map((indices) => indices.map((at) => order[at]));
  return SparseMatrix.fromTriplets({ rows: A.rows, cols: A.cols, i, j, values: A.values });
}

/** Each column of A·X − Y·diag(values) is within the promised bound. */
function expectPromise(A, X, Y, values, { tol, u }) {
  const residuals = combine(1, multiply(A, X), -1, scaleColumns(Y, values));
  for (let j = 0; j < X.cols; j++) {
    const size = values.re ? Math.hypot(values.re[j], values.im[j]) : Math.abs(values[j]);
    expect(norm2(residuals.column(j))).toBeLessThanOrEqual(Math.max(tol * size, 100 * u * (normOf(A) + size)));
  }
}

async function checkedValues(A, options, { options: place, u } = CPU) {
  const { values, vectors, converged } = await eigsh(A, { ...options, ...place });
  const tol = place.precision === 'single' ? 1e-4 : 1e-8;
  expect(converged).toBe(true);
  expectPromise(A, vectors, vectors, values, { tol, u });
  expect(orthogonalityError(vectors)).toBeLessThan(10 * tol);
  return values;
}

const wishes = fc.record({
  which: fc.constantFrom('largest', 'smallest'),
  method: fc.constantFrom(undefined, 'lanczos'),
});

test('eigsh agrees with the dense solver, and follows scaling, shifts and permutations', () =>
  fc.assert(
    fc.asyncProperty(recipes, wishes, scales, fc.integer({ min: -9, max: 9 }), async (recipe, wish, scale, shift) => {
      const A = hermitian(recipe);
      const options = { ...wish, k: Math.min(recipe.k, A.rows) };
      const all = (await eigh(A, { vectors: false })).values;
      const expected = (wish.which === 'largest' ? all.reverse() : all).slice(0, options.k);
      const forms = [
        [A, (value) => value],
        [permuted(A, recipe.seed), (value) => value],
        [A.scaled(scale), (value) => value / scale],
        [shifted(A, shift), (value) => value - shift],
      ];
      for (const [M, undo] of forms)
        expectClose((await checkedValues(M, options)).map(undo), expected, 1e-8 * (normOf(A) + 9));
    }),
    seeded(60),
  ));

test('eigsh on the GPU agrees with the CPU', () =>
  fc.assert(
    fc.asyncProperty(recipes, wishes, scales, async (recipe, { which }, scale) => {
      const A = hermitian({ ...recipe, complex: false }).scaled(scale);
      const options = { which, method: 'lanczos', k: Math.min(recipe.k, A.rows) };
      expectClose(await checkedValues(A, options, GPU_SINGLE), await checkedValues(A, options), 1e-4 * normOf(A));
    }),
    seeded(10),
  ));

test('svds keeps its promise, and follows scaling and transposition', () =>
  fc.assert(
    fc.asyncProperty(recipes, scales, async (recipe, scale) => {
      const A = general(recipe, recipe.extraRows);
      const options = { k: Math.min(recipe.k, A.cols) };
      const { u, s, v, converged } = await svds(A, options);
      expect(converged).toBe(true);
      expectPromise(A, v, u, s, { tol: 1e-8, u: CPU.u });
      expectPromise(A.adjoint(), u, v, s, { tol: 1e-8, u: CPU.u });
      const other = await svds(A.adjoint().scaled(scale), options);
      expectClose(
        other.s.map((value) => value / scale),
        s,
        1e-8 * normOf(A),
      );
    }),
    seeded(60),
  ));

test('when eigs says converged, the promise holds', async () => {
  let convergences = 0;
  const property = fc.asyncProperty(recipes, scales, async (recipe, scale) => {
    const A = general(recipe).scaled(scale);
    const { values, vectors, converged } = await eigs(A, { k: Math.min(recipe.k, A.rows) });
    expect([...values.re, ...values.im, ...vectors.re].every(Number.isFinite)).toBe(true);
    if (converged) expectPromise(A, vectors, vectors, values, { tol: 1e-8, u: CPU.u });
    convergences += Number(converged);
  });
  await fc.assert(property, seeded(50));
  expect(convergences).toBeGreaterThan(40);
});

test('solve says converged only if the residual passes, even on singular systems and with few iterations', async () => {
  const methods = fc.constantFrom(undefined, 'cg', 'minres', 'gmres', 'bicgstab');
  const outcomes = new Set();
  const property = fc.asyncProperty(
    recipes,
    methods,
    scales,
    fc.constantFrom(0, 0.1, 20),
    fc.constantFrom(3, 500),
    async (recipe, method, scale, shift, maxIterations) => {
      const A = shifted(hermitian(recipe), shift).scaled(scale);
      const b = randomDense(A.rows, 1, recipe.complex, recipe.seed);
      const result = await solve(A, b, { method, maxIterations }).catch((error) => {
        if (shift !== 0 || error.code !== 'singular') throw error;
      });
      if (!result) return;
      const residual = norm2(combine(1, b, -1, multiply(A, result.x)).data) / norm2(b.data);
      expect(residual).toBeLessThanOrEqual(result.converged ? 1e-8 : Number.MAX_VALUE);
      if (shift === 20 && maxIterations === 500) expect(result.converged).toBe(true);
      outcomes.add(result.converged);
    },
  );
  await fc.assert(property, seeded(200));
  expect(outcomes.size).toBe(2);
});

test('lstsq solves the damped normal equations', () =>
  fc.assert(
    fc.asyncProperty(recipes, fc.constantFrom(0.1, 2), async (recipe, damp) => {
      const A = general(recipe, recipe.extraRows);
      const b = randomDense(A.rows, 1, recipe.complex, recipe.seed);
      const { x, converged } = await lstsq(A, b.data, { damp });
      const X = DenseMatrix.fromColumns([x]);
      const gradient = combine(1, multiply(A.adjoint(), combine(1, b, -1, multiply(A, X))), -(damp ** 2), X);
      expect(converged).toBe(true);
      expect(norm2(gradient.data)).toBeLessThanOrEqual(1e-8 * normOf(A) * norm2(b.data));
    }),
    seeded(60),
  ));
