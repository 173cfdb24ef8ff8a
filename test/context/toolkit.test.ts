import { describe, expect, test } from 'vitest';
import { DenseMatrix, eigs, eigsh, gallery, lstsq, requestDevice, solve, svds } from '../../src/index.ts';
import { norm2 } from '../../src/matrix/values.ts';
import { createContext, expr } from '../../src/toolkit.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  multiply,
  orthogonalityError,
  randomDense,
  randomSparse,
} from '../support/algebra.ts';
import { ALL_BACKENDS, DOUBLE_BACKENDS, scalarTypes } from '../support/backends.ts';
import { gridSpectrum } from '../support/closed-forms.ts';

async function withContext(options, body) {
  const context = await createContext(options);
  const upload = (values) => {
    const block = context.block(values.rows, values.cols);
    context.write(block, values);
    return block;
  };
  try {
    await body(context, upload);
  } finally {
    await context.close();
  }
}

describe.each(scalarTypes(ALL_BACKENDS))('$name', ({ options, complex, u }) => {
  const using = (body) => withContext({ ...options, complex }, body);
  const X = randomDense(30, 3, complex);

  test('products, updates and reductions', () =>
    using(async (context, upload) => {
      const given = randomSparse(40, 30, () => 5, complex).scaled(1000);
      const [A, x, y, back] = [await context.resident(given), upload(X), context.block(40, 3), context.block(30, 3)];
      const [gram, dots, norms] = [context.block(3, 3), context.scalar(3), context.scalar(3)];
      context.apply(y, A, x);
      context.apply(back, A, y, { adjoint: true });
      context.gemm(gram, x, x, { adjointA: true });
      context.dot(dots, x, back);
      context.norm(norms, y);
      context.combine(x, [expr.neg(norms.lane(1)), x], [2, back]);
      context.zero(back.column(1));
      const [Y, G, d, n, sum, zeroed] = await context.read(y, gram, dots, norms, x, back.column(1));
      const exact = multiply(given.toDense(), X);
      const lengths = [0, 1, 2].map((j) => norm2(exact.column(j)));
      expect(distance(Y, exact) / lengths[0]).toBeLessThan(20 * u);
      expect(distance(G, multiply(X.adjoint(), X))).toBeLessThan(200 * u);
      expectClose(n.re, lengths, 20 * u * lengths[0]);
      expectClose(
        d.re,
        lengths.map((length) => length ** 2),
        40 * u * lengths[0] ** 2,
      );
      const updated = combine(-lengths[1], X, 2, multiply(given.toDense().adjoint(), exact));
      expect(distance(sum, updated) / norm2(updated.data)).toBeLessThan(20 * u);
      expect(norm2(zeroed.data)).toBe(0);
    }));

  test('Householder reflectors orthonormalise and apply', () =>
    using(async (context, upload) => {
      const [Q, factored, C, taus] = [upload(X), upload(X), upload(X), context.block(3)];
      await context.orthonormalize(Q);
      await context.householder(factored, taus);
      await context.applyHouseholder(C, factored, taus, { adjoint: true });
      const [basis, below] = await context.read(Q, C.rowRange(3));
      await context.applyHouseholder(C, factored, taus);
      expect(orthogonalityError(basis)).toBeLessThan(20 * u);
      expect(distance(multiply(basis, multiply(basis.adjoint(), X)), X)).toBeLessThan(100 * u);
      expect(norm2(below.data)).toBeLessThan(100 * u);
      expect(distance((await context.read(C))[0], X)).toBeLessThan(100 * u);
    }));

  test('Sturm counts and bisection', () =>
    using(async (context) => {
      const [d, e] = [new Float64Array(9).fill(2), new Float64Array(8).fill(-1)];
      expect([...(await context.sturmCounts(d, e, [-Infinity, 0.1, 1.9, 2.1, 1e300]))]).toEqual([0, 1, 4, 5, 9]);
      expectClose(
        await context.bisect(d, e, [2, 4]),
        [3, 4, 5].map((k) => 2 - 2 * Math.cos((k * Math.PI) / 10)),
        16 * u,
      );
    }));

  test('a loop stops at its flag, and at a zero divisor', () =>
    using(async (context) => {
      const [sum, count] = [context.scalar(), context.scalar()];
      const step = () => {
        context.set(count, expr.add(count, 1));
        context.set(sum, expr.add(sum, count));
        context.stopIf(expr.less(1000, sum), 'large');
      };
      expect(await context.iterate({ count: 100, period: 1, step })).toEqual({ steps: 45, reason: 'large' });
      expect((await context.read(sum))[0].re[0]).toBe(1035);
      const dividing = (index) => context.set(sum, expr.div(1, 3 - index));
      expect(await context.iterate({ count: 9, step: dividing })).toEqual({ steps: 4, reason: 'breakdown' });
    }));
});

describe.each(DOUBLE_BACKENDS)('residents on $name', ({ options }) => {
  test('every solver takes one, and neither uploads it nor builds its preconditioner again', () =>
    withContext(options, async (context) => {
      const given = gallery.laplace2d(12);
      const [A, exact] = [await context.resident(given), gridSpectrum(12)];
      const M = await context.preconditioner(A, 'amg');
      const b = given.multiply(new Float64Array(144).fill(1));
      given.values.fill(Number.NaN);
      const { executor } = context.place.backend;
      executor.storeSparse = () => expect.unreachable('a matrix was stored again');
      const results = await Promise.all([
        solve(A, b, { method: 'cg', preconditioner: M }),
        lstsq(A, b, { method: 'lsqr' }),
        eigsh(A, { k: 1, method: 'lanczos' }),
        eigs(A, { k: 1, method: 'arnoldi' }),
        svds(A, { k: 1, method: 'golub-kahan' }),
      ]);
      for (const { converged, stats } of results) expect([converged, stats.backend]).toEqual([true, options.backend]);
      for (const { x } of results.slice(0, 2)) expectClose(x, new Float64Array(144).fill(1), 1e-6);
      expectClose([results[2].values[0], results[3].values.re[0], results[4].s[0]], Array(3).fill(exact.at(-1)), 1e-7);
      expect((await eigsh(A, { k: 1, method: 'lanczos' })).vectors).toEqual(results[2].vectors);
    }));

  test('an aborted solve, or a step that throws, leaves the context as it was', () =>
    withContext(options, async (context, upload) => {
      const [A, x] = [await context.resident(gallery.laplace1d(400)), upload(DenseMatrix.fromColumns([[1, 2]]))];
      const control = new AbortController();
      const call = { method: 'cg', signal: control.signal, onProgress: () => control.abort() };
      await expectRefusal(() => solve(A, randomDense(400, 1).data, call), 'aborted');
      context.combine(x, [2, x]);
      const step = (index) => (index < 3 ? context.zero(x) : context.block(1));
      await expectRefusal(() => context.iterate({ count: 9, step }), 'invalid-argument', /cannot call block/);
      expect([...(await context.read(x))[0].re]).toEqual([2, 4]);
    }));

  test('a call of another scalar type uploads a copy, and says so', () =>
    withContext(options, async (context) => {
      const { x, stats } = await solve(await context.resident([[2]]), { re: [2], im: [4] });
      expect([x.re[0], x.im[0], stats.notes[0]]).toEqual([1, 2, expect.stringMatching(/uploaded a copy/)]);
    }));
});

test("a recording runs in the caller's encoder, on the caller's buffers, and forgets its stop", async () => {
  const device = await requestDevice();
  const [mapRead, copySource, copyTarget] = [1, 4, 8];
  const own = device.createBuffer({ size: 32, usage: copySource | copyTarget });
  const shown = device.createBuffer({ size: 32, usage: mapRead | copyTarget });
  device.queue.writeBuffer(own, 0, Float32Array.of(9, 1, 2, 3, 0, 0, 0, 9));
  await withContext({ device, precision: 'single' }, async (context) => {
    const x = context.block(3);
    const doubling = await context.record(() => {
      context.fromBuffer(x, own, 4);
      context.combine(x, [2, x]);
      context.stopIf(1, 'early');
      context.zero(x);
      context.toBuffer(own, x, 4);
    });
    // This outgrows the buffer of scalars that the recording was bound to.
    for (let at = 0; at < 8; at++) context.scalar(4096);
    const encoder = device.createCommandEncoder();
    await expectRefusal(() => doubling.encode(encoder), 'invalid-argument', /submit/);
    await context.submit();
    doubling.encode(encoder);
    doubling.encode(encoder);
    device.queue.submit([encoder.finish()]);
    context.toBuffer(own, x, 16);
    await context.submit();
    const last = device.createCommandEncoder();
    last.copyBufferToBuffer(own, 0, shown, 0, 32);
    device.queue.submit([last.finish()]);
    await shown.mapAsync(mapRead);
    expect([...new Float32Array(shown.getMappedRange())]).toEqual([9, 4, 8, 12, 4, 8, 12, 9]);
    expect(context.stats.readbacks).toBe(0);
    await expectRefusal(() => context.fromBuffer(x, own, 24), 'size-mismatch');
    await expectRefusal(() => context.fromBuffer(x, own, 2), 'invalid-option', /multiple of 4/);
    await expectRefusal(() => context.write(x, [1, 2, 1e39]), 'not-finite');
  });
  for (const buffer of [own, shown]) buffer.destroy();
});

test('misuse is refused by name', async () => {
  const [context, other] = [await createContext({ backend: 'cpu' }), await createContext({ backend: 'cpu' })];
  const [x, wide, s, gone] = [context.block(4), context.block(4, 2), context.scalar(), context.block(4)];
  const A = await context.resident(gallery.convectionDiffusion2d(2));
  const recording = await context.record(() => context.zero(gone));
  context.release(gone);
  for (const [call, code, message] of [
    [() => context.copy(x, wide), 'size-mismatch', /4×2, but must be 4×1/],
    [() => context.dot(s, wide, wide), 'size-mismatch', /lanes/],
    [() => context.gemm(x, wide, x), 'size-mismatch', /B is/],
    [() => context.apply(x, A, x), 'invalid-argument', /overlaps/],
    [() => context.combine(x.rowRange(1), [1, x.rowRange(0, 3)]), 'invalid-argument', /overlaps/],
    [() => context.apply(x, A, wide.column(0), { adjoint: true }), 'invalid-argument', /adjoint: true/],
    [() => context.apply(x, gallery.laplace1d(4), x), 'invalid-argument', /not resident/],
    [() => context.zero(other.block(4)), 'invalid-argument', /another context/],
    [() => context.zero(gone.column(0)), 'invalid-argument', /released/],
    [() => recording.run(), 'invalid-argument', /released/],
    [() => context.norm(x, x), 'invalid-argument', /must be a scalar.*is a block/],
    [() => context.axpy(x, expr.add(s, 1), x), 'invalid-argument', /Set a scalar/],
    [() => context.set(s, expr.add(s, Number.NaN)), 'not-finite', /NaN/],
    [() => context.write(x, { re: [1, 2, 3, 4], im: [1, 2, 3, 4] }), 'invalid-argument', /complex: true/],
    [() => context.iterate({ count: 2, step: async () => {} }), 'invalid-argument', /async/],
    [() => wide.column(2), 'invalid-argument', /out of range/],
  ])
    await expectRefusal(call, code, message);
  const reading = context.read(x);
  expect(() => context.zero(x)).toThrow(/busy/);
  await Promise.all([reading, context.close(), other.close(), other.close()]);
  await expectRefusal(() => context.zero(x), 'invalid-argument', /closed/);
  expect((await solve(A, [1, 2, 3, 4])).converged).toBe(true);
});
