import { describe, expect, test } from 'vitest';
import {
  arnoldi,
  DenseMatrix,
  golubKahan,
  hermitianLanczos,
  montoisonOrban,
  nonHermitianLanczos,
  SparseMatrix,
  saundersSimonYip,
  transposeFreeLanczos,
} from '../../src/index.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  multiply,
  orthogonalityError,
  randomDense,
  randomHermitian,
  scaleColumns,
} from '../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes } from '../support/backends.ts';

const head = (M, cols = M.cols - 1) => M.toDense().submatrix(0, 0, M.rows, cols);
const square = (M, order = M.cols) => M.toDense().submatrix(0, 0, order, order);
const vector = (n, complex, seed) => randomDense(n, 1, complex, seed);
/** The largest entry of A·Xₖ − Y·T. */
const defect = (A, X, Y, T) => distance(multiply(A, head(X, T.cols)), multiply(Y, T.toDense()));
const rebuilt = (V, factor) =>
  scaleColumns(head(V, 1), typeof factor === 'number' ? [factor] : { re: [factor.re], im: [factor.im] });
const unit = (n, at) => Array.from({ length: n }, (_, i) => Number(i === at));
const DIAGONAL = SparseMatrix.fromDiagonal(Array.from({ length: 100 }, (_, i) => i + 1));
const ONES = new Float64Array(100).fill(1);

describe.each([...scalarTypes([CPU]), scalarTypes([GPU_DOUBLE])[0], scalarTypes([GPU_SINGLE])[1]])(
  'identities on $name',
  ({ options: shared, complex, u }) => {
    const options = { ...shared, steps: 8 };
    const [A, R] = [randomDense(40, 40, complex), randomDense(40, 30, complex, 2)];
    const [b, c, short] = [vector(40, complex, 3), vector(40, complex, 4), vector(30, complex, 5)];
    // 2·k·u·‖A‖, where no matrix here has a norm over 11.
    const limit = 2 * 8 * u * 11;
    const expectBasis = (V, start, factor) => {
      expect([V.rows, V.cols, V.complex]).toEqual([start.rows, 9, complex]);
      expect(orthogonalityError(V)).toBeLessThan(limit);
      expect(distance(rebuilt(V, factor), start)).toBeLessThan(limit);
    };

    test('Hermitian Lanczos', async () => {
      const H = randomHermitian(40, complex);
      const { V, beta, T, status } = await hermitianLanczos(H, b.data, options);
      expect([status, T.rows, T.cols, T.nnz, T.complex]).toEqual(['complete', 9, 8, 23, false]);
      expect(defect(H, V, V, T)).toBeLessThan(limit);
      expectBasis(V, b, beta);
    });

    test('non-Hermitian Lanczos', async () => {
      const { V, U, beta, gamma, T, S } = await nonHermitianLanczos(A, b.data, c.data, options);
      const growth = Math.max(...V.re, ...U.re, 1) ** 2 * Math.max(...T.re.map(Math.abs));
      expect(defect(A, V, V, T)).toBeLessThan(limit * growth);
      expect(defect(A.adjoint(), U, U, S)).toBeLessThan(limit * growth);
      expect(distance(multiply(U.adjoint(), V), DenseMatrix.identity(9))).toBeLessThan(limit * growth);
      expect(distance(rebuilt(V, beta), b) + distance(rebuilt(U, gamma), c)).toBeLessThan(limit);
    });

    test('Arnoldi', async () => {
      const { V, beta, H } = await arnoldi(A, b.data, options);
      expect(defect(A, V, V, H)).toBeLessThan(limit);
      expectBasis(V, b, beta);
    });

    test('Golub-Kahan', async () => {
      const { V, U, beta, L } = await golubKahan(R, b.data, options);
      expect([L.rows, L.cols, L.nnz, L.complex]).toEqual([9, 9, 17, false]);
      expect(defect(R, V, U, head(L))).toBeLessThan(limit);
      expect(defect(R.adjoint(), U, V, L.transpose())).toBeLessThan(limit);
      expect(orthogonalityError(V)).toBeLessThan(limit);
      expectBasis(U, b, beta);
    });

    test('Saunders-Simon-Yip', async () => {
      const { V, U, beta, gamma, T, S } = await saundersSimonYip(R, b.data, short.data, options);
      expect(defect(R, U, V, T) + defect(R.adjoint(), V, U, S)).toBeLessThan(limit);
      expectBasis(V, b, beta);
      expectBasis(U, short, gamma);
    });

    test('Montoison-Orban', async () => {
      const B = randomDense(30, 40, complex, 6);
      const { V, U, beta, gamma, H, F } = await montoisonOrban(R, B, b.data, short.data, options);
      expect(defect(R, U, V, H) + defect(B, V, U, F)).toBeLessThan(limit);
      expectBasis(V, b, beta);
      expectBasis(U, short, gamma);
    });
  },
);

test('the coefficients for diag(1…n) are those of the discrete Chebyshev polynomials', async () => {
  const T = (await hermitianLanczos(DIAGONAL, ONES)).T.toDense();
  expectClose(T.diagonal(), Array(20).fill(50.5), 1e-12);
  const betas = Array.from({ length: 20 }, (_, at) => at + 1).map(
    (j) => j * Math.sqrt((1e4 - j * j) / (16 * j * j - 4)),
  );
  expectClose(T.submatrix(1, 0, 20, 20).diagonal(), betas, 1e-12);
});

test('reorthogonalisation keeps the bases orthonormal where the short recurrence loses them', async () => {
  const options = { steps: 80, reorthogonalize: true };
  const other = ONES.map((_, i) => Math.cos(i));
  expect(orthogonalityError((await hermitianLanczos(DIAGONAL, ONES, { steps: 80 })).V)).toBeGreaterThan(1e-4);
  const results = await Promise.all([
    hermitianLanczos(DIAGONAL, ONES, options),
    arnoldi(DIAGONAL, ONES, options),
    golubKahan(DIAGONAL, ONES, options),
    saundersSimonYip(DIAGONAL, ONES, other, options),
    montoisonOrban(DIAGONAL, DIAGONAL, ONES, other, options),
  ]);
  for (const { V, U = V } of results) {
    expect(V.cols).toBe(81);
    expect(orthogonalityError(V) + orthogonalityError(U)).toBeLessThan(1e-14);
  }
});

describe.each([false, true])('equivalences, complex: %s', (complex) => {
  const options = { steps: 8 };
  const [H, R] = [randomHermitian(40, complex), randomDense(40, 30, complex, 2)];
  const [b, c] = [vector(40, complex, 3).data, vector(30, complex, 4).data];
  const lanczos = async (A, start, steps = 8) => (await hermitianLanczos(A, start, { steps })).T.toDense();

  test('Arnoldi and the two-sided process are Lanczos on a Hermitian matrix', async () => {
    const T = await lanczos(H, b);
    expect(distance((await arnoldi(H, b, options)).H, T)).toBeLessThan(1e-13);
    expect(distance((await nonHermitianLanczos(H, b, b, options)).T.toDense(), T)).toBeLessThan(1e-13);
  });

  test('Montoison-Orban with B = Aᴴ is Saunders-Simon-Yip', async () => {
    const { H, F } = await montoisonOrban(R, R.adjoint(), b, c, options);
    const { T, S } = await saundersSimonYip(R, b, c, options);
    expect(distance(H, T.toDense()) + distance(F, S.toDense())).toBeLessThan(1e-13);
  });

  test('Golub-Kahan is Lanczos on AᴴA, on AAᴴ and on the augmented matrix', async () => {
    const L = (await golubKahan(R, b, options)).L.toDense();
    const normal = square(await lanczos(multiply(R.adjoint(), R), R.adjoint().multiply(b)));
    expect(distance(normal, multiply(head(L).transpose(), head(L)))).toBeLessThan(1e-12);
    expect(distance(await lanczos(multiply(R, R.adjoint()), b), head(multiply(L, L.transpose())))).toBeLessThan(1e-12);
    const [top, bottom] = [head(DenseMatrix.identity(70), 40), DenseMatrix.identity(70).submatrix(0, 40, 70, 30)];
    const corner = multiply(multiply(top, R), bottom.transpose());
    const T = await lanczos(combine(1, corner, 1, corner.adjoint()), top.multiply(b), 16);
    expectClose(T.diagonal(), Array(16).fill(0), 1e-13);
    const interleaved = Array.from({ length: 16 }, (_, at) => L.re[Math.ceil(at / 2) + 9 * Math.floor(at / 2)]);
    expectClose(T.submatrix(1, 0, 16, 16).diagonal(), interleaved, 1e-13);
  });

  test('the transpose-free form gives the two-sided coefficients', async () => {
    const [A, left] = [
      combine(1, H, 0.3, randomDense(40, 40, complex, 7)),
      combine(1, vector(40, complex, 3), 0.3, vector(40, complex, 8)).data,
    ];
    const apply = (x, y) =>
      complex ? ['re', 'im'].map((part) => y[part].set(A.multiply(x)[part])) : y.set(A.multiply(x));
    const { T } = await transposeFreeLanczos({ rows: 40, cols: 40, complex, apply }, b, left, options);
    expect(distance(T.toDense(), (await nonHermitianLanczos(A, b, left, options)).T.toDense())).toBeLessThan(1e-11);
  });

  test('when one side ends, the other goes on as Golub-Kahan', async () => {
    const L = head((await golubKahan(R, b, options)).L);
    const image = R.adjoint().multiply(b);
    const results = [
      [await saundersSimonYip(R, b, image, options), 'T'],
      [await saundersSimonYip(R.adjoint(), image, b, options), 'S'],
      [await montoisonOrban(R, R.adjoint(), b, image, options), 'H'],
      [await montoisonOrban(R.adjoint(), R, image, b, options), 'F'],
    ];
    for (const [result, name] of results) {
      expect(distance(result[name].toDense(), L)).toBeLessThan(1e-13);
      expect(orthogonalityError(result.V) + orthogonalityError(result.U)).toBeLessThan(1e-13);
    }
  });
});

describe('early ends and bad input', () => {
  const calls = {
    hermitianLanczos,
    arnoldi,
    golubKahan,
    nonHermitianLanczos: (A, b, options) => nonHermitianLanczos(A, b, b, options),
    transposeFreeLanczos: (A, b, options) => transposeFreeLanczos(A, b, b, options),
    saundersSimonYip: (A, b, options) => saundersSimonYip(A, b, b, options),
    montoisonOrban: (A, b, options) => montoisonOrban(A, A, b, b, options),
  };

  test.each(Object.entries(calls))('%s', async (_, call) => {
    for (const scale of [1, 1e150, 1e-150]) {
      const { steps, status, T, H, L } = await call(
        DIAGONAL.scaled(scale),
        unit(100, 6).map((entry) => entry / scale),
      );
      expect([steps, status]).toEqual([1, 'invariant']);
      expectClose(head(T ?? H ?? L, 1).scaled(1 / scale).re, [7, 0], 1e-14);
    }
    expect((await call([[0]], [2])).status).toBe('invariant');
    expect(await call(DIAGONAL, ONES, { steps: 0 })).toMatchObject({ steps: 0, status: 'complete' });
    await expectRefusal(() => call(DIAGONAL, new Float64Array(100)), 'invalid-argument', /b is zero/);
    await expectRefusal(() => call(DIAGONAL, [1, 2]), 'size-mismatch');
    await expectRefusal(() => call(DIAGONAL, ONES, { tol: 1e-3 }), 'invalid-option', /no option 'tol'/);
    await expectRefusal(() => call(DIAGONAL, ONES, { steps: 1e9 }), 'too-large');
  });

  test('a serious breakdown keeps both recurrences', async () => {
    const A = DenseMatrix.fromRows([
      [1, 0, 1],
      [1, 1, 0],
      [0, 1, 1],
    ]);
    const { V, U, T, S, steps, status } = await nonHermitianLanczos(A, unit(3, 0), unit(3, 0));
    expect([steps, status]).toEqual([1, 'breakdown']);
    expect([[...V.column(1)], [...U.column(1)]]).toEqual([unit(3, 1), unit(3, 2)]);
    expect(defect(A, V, V, T) + defect(A.adjoint(), U, U, S)).toBe(0);
    for (const call of [nonHermitianLanczos, transposeFreeLanczos]) {
      expect(await call(A, unit(3, 0), unit(3, 1))).toMatchObject({ steps: 0, status: 'breakdown' });
    }
    await expectRefusal(() => hermitianLanczos(A, unit(3, 0)), 'not-hermitian', /Use arnoldi/);
  });
});
