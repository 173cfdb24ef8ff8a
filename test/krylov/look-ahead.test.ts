import { describe, expect, it } from 'vitest';
import { DenseMatrix } from '../../src/index.ts';
import { LookAheadLanczos } from '../../src/krylov/look-ahead.ts';
import { doubleStep } from '../../src/krylov/look-ahead-rules.ts';
import { gaussianSolve } from '../../src/linalg/host/gaussian.ts';
import { hostSvd } from '../../src/linalg/host/product-svd.ts';
import { placeInto } from '../../src/linalg/host/products.ts';
import { hostSchur } from '../../src/linalg/host/schur.ts';
import { schurValues } from '../../src/linalg/host/schur-form.ts';
import { norm2 } from '../../src/matrix/values.ts';
import { matrixOperator } from '../../src/runtime/operator.ts';
import { cyclicShift, expectSpectrum, matrixOf, rootsOfUnity } from '../solvers/eigs/support.ts';
import { distance, multiply, randomDense } from '../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS, scalarTypes, withBackend } from '../support/backends.ts';

/** At least `steps` steps, ending with a block. `vectors` are the right vectors as the steps gave them. */
function run(type, A, [right, left], steps, options) {
  return withBackend(type, async (backend) => {
    const process = new LookAheadLanczos(backend, matrixOperator(backend, A), options);
    backend.write(process.right, right);
    backend.write(process.left, left);
    process.begin();
    const H = DenseMatrix.zeros(steps + 9, steps + 8, backend.complex);
    const vectors = [];
    let [size, coupling] = [0, null];
    for (; size < steps || !coupling; size++) {
      const step = await process.step(size + 1 >= steps);
      if (!step) return { size, breakdown: true };
      placeInto(H, step.column, step.first, size);
      vectors.push((await backend.read(step.vector))[0].data);
      coupling = step.leftCoupling;
    }
    const [next, P] = await backend.read(process.right, process.P);
    const { blockSizes, leastCosine } = process;
    const Q = DenseMatrix.fromColumns([...vectors, next.data]);
    return { size, Q, P, H: H.submatrix(0, 0, size + 1, size), coupling, blockSizes, leastCosine };
  });
}

const leading = (M, cols, rows = M.rows) => M.submatrix(0, 0, rows, cols);
const ramp = [1, 2, 3, 4, 5, 6];

describe.each(scalarTypes(DOUBLE_BACKENDS))('look-ahead Lanczos on $name', (type) => {
  it.each(type.options.backend === 'cpu' ? ['none', 'blocks', 'look-ahead', 'maximal'] : ['maximal'])(
    'keeps both relations with the rule %s',
    async (rule) => {
      const A = randomDense(40, 40, type.complex).scaled(0.25);
      const start = [2, 3].map((seed) => randomDense(40, 1, type.complex, seed));
      const { size, Q, P, H, coupling } = await run(type, A, start, 12, { rule, keep: 12 });
      const scale = norm2(P.data);
      expect(distance(multiply(leading(P, size).adjoint(), leading(Q, size)), DenseMatrix.identity(size))).toBeLessThan(
        1e-9,
      );
      expect(distance(multiply(A, leading(Q, size)), multiply(Q, H))).toBeLessThan(1e-12);
      const G = DenseMatrix.zeros(size + 1, size, type.complex);
      placeInto(G, leading(H, size, size).adjoint(), 0, 0);
      placeInto(G, coupling, size, size - coupling.cols);
      expect(distance(multiply(A.adjoint(), leading(P, size)), multiply(leading(P, size + 1), G))).toBeLessThan(
        1e-12 * scale,
      );
    },
  );
});

describe('look-ahead Lanczos', () => {
  it('steps over the breakdown of the cyclic shift, which the classical process reports', async () => {
    const { H, blockSizes, leastCosine } = await run(CPU, cyclicShift(6), [ramp, ramp], 6, {
      rule: 'maximal',
      keep: 6,
    });
    expect(blockSizes).toEqual([1, 1, 1, 2, 1]);
    expect(leastCosine).toBeCloseTo(1 / 148, 10);
    expectSpectrum(schurValues((await hostSchur(leading(H, 6, 6))).T), rootsOfUnity(6), 1e-10);
    expect(await run(CPU, cyclicShift(6), [ramp, ramp], 6, { rule: 'none' })).toEqual({ size: 3, breakdown: true });
  });

  it('makes blocks as long as the breakdowns ask', async () => {
    const unit = [1, 0, 0, 0, 0, 0];
    const sizes = async (start, options) => (await run(CPU, cyclicShift(6), start, 6, options)).blockSizes;
    expect(await sizes([ramp, ramp], { rule: 'blocks' })).toEqual([1, 1, 1, 2, 1]);
    expect(await sizes([unit, unit], { rule: 'blocks' })).toEqual([1, 5]);
    expect(await sizes([unit, unit], { rule: 'maximal', keep: 6 })).toEqual([1, 5]);
    expect((await run(CPU, cyclicShift(6), [unit, unit], 6, { rule: 'blocks', longestBlock: 3 })).breakdown).toBe(true);
  });

  it('holds its relation while it stores only two blocks', async () => {
    const A = randomDense(80, 80).scaled(0.2);
    const { size, Q, H } = await run(CPU, A, [randomDense(80, 1), randomDense(80, 1, false, 5)], 50, {
      rule: 'maximal',
    });
    expect(distance(multiply(A, leading(Q, size)), multiply(Q, H))).toBeLessThan(1e-11);
  });

  it('orders the median of the least cosine as maximal, look-ahead, classical', async () => {
    const ones = new Float64Array(100).fill(1);
    const medians = [];
    for (const rule of ['none', 'look-ahead', 'maximal']) {
      const cosines = [];
      for (let seed = 0; seed < 41; seed++) {
        const above = randomDense(100, 1, false, seed).data;
        const A = matrixOf(100, (i, j) =>
          i === j ? (10 - 10 / (i + 1)).toPrecision(4) : j === i + 1 ? 10 * above[i] : 0,
        );
        cosines.push((await run(CPU, A, [ones, ones], 20, { rule })).leastCosine);
      }
      medians.push(cosines.sort((a, b) => a - b)[20]);
    }
    expect(medians[1]).toBeGreaterThan(medians[0]);
    expect(medians[2]).toBeGreaterThan(medians[1]);
  });

  it.each([false, true])(
    'takes the best x, within the bounds of the principal angles (complex %s)',
    async (complex) => {
      for (let seed = 0; seed < 30; seed++) {
        const A = randomDense(8, 8, complex, seed);
        const [R, S] = [A, A.adjoint()].map((M, side) => {
          const v = randomDense(8, 1, complex, 100 + 2 * seed + side);
          const unit = v.scaled(1 / norm2(v.data));
          return DenseMatrix.fromColumns([unit.data, M.multiply(unit.data)]);
        });
        const gram = (X, Y) => multiply(X.adjoint(), Y);
        const cosineAt = ({ re, im }) => {
          const Q = multiply(R, new DenseMatrix(2, 2, { re: [1, 0, -re, 1], im: [0, 0, -im, 0] }));
          const P = multiply(S, gaussianSolve(gram(Q, S), DenseMatrix.identity(2)));
          return Math.min(...[0, 1].map((j) => 1 / (norm2(Q.column(j)) * norm2(P.column(j)))));
        };
        const moments = { cross: gram(S, R), right: gram(R, R), left: gram(S, S) };
        const [plain, best] = [false, true].map((maximal) => doubleStep(moments, maximal, CPU.u));
        for (const { x, cosine } of [plain, best]) expect(cosine).toBeCloseTo(cosineAt(x), 10);
        const others = [
          plain.x,
          ...rootsOfUnity(8).map(({ re, im }) => ({ re: best.x.re + re / 50, im: best.x.im + im / 50 })),
        ];
        for (const x of others) expect(cosineAt(x)).toBeLessThanOrEqual(best.cosine + 1e-12);
        const [one, two] = (await hostSvd(gram((await hostSvd(S)).u, (await hostSvd(R)).u))).s;
        expect(best.cosine).toBeGreaterThanOrEqual((one * two) / (one + two) - 1e-12);
        expect(best.cosine).toBeLessThanOrEqual((2 * one * two) / (one + two) + 1e-12);
      }
    },
  );
});
