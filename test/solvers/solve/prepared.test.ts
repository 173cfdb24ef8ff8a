import { describe, expect, test, vi } from 'vitest';
import { gallery, laplacian, prepareSolver, solve } from '../../../src/index.ts';
import { toNewBuffer } from '../../../src/kernels/user-buffers/kernel.ts';
import { requireGpu } from '../../../src/runtime/gpu/device.ts';
import { decode, encode } from '../../../src/runtime/gpu/encoding.ts';
import { expectRefusal, randomDense } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, withBackend } from '../../support/backends.ts';
import {
  difference,
  expectSolved,
  gridSystem,
  mapEntries,
  randomVector,
  relativeResidual,
} from '../../support/linear-systems.ts';

const [MAP_READ, COPY_SRC, COPY_DST, STORAGE] = [1, 4, 8, 128];
const { device, pool } = await requireGpu();
const A = gridSystem({ hermitian: true });
const stiffer = mapEntries(A, (value, i, j) => 1000 * (i === j ? value + (i % 7) : value));
const b = randomVector(A.rows);

function buffersOf(precision) {
  const type = { format: precision === 'single' ? 'f32' : 'double-float', complex: false };
  const create = (re, usage = STORAGE | COPY_SRC | COPY_DST) => {
    const words = encode(type, { re, im: null }, 0, re.length, 1);
    const buffer = device.createBuffer({ size: words.byteLength, usage });
    device.queue.writeBuffer(buffer, 0, words);
    return buffer;
  };
  const read = async (buffer) => {
    const staging = device.createBuffer({ size: buffer.size, usage: MAP_READ | COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(MAP_READ);
    const re = new Float64Array(buffer.size / (precision === 'single' ? 4 : 8));
    decode(type, new Float32Array(staging.getMappedRange()), { re, im: null }, 0);
    return re;
  };
  return { create, read };
}

describe.each([CPU, GPU_DOUBLE])('arrays on $name', ({ options }) => {
  test.each([
    { method: 'cg', preconditioner: 'jacobi' },
    { method: 'cg', preconditioner: 'amg' },
    { method: 'direct' },
  ])('$method $preconditioner gives what solve gives, before and after an update', async (route) => {
    const solver = await prepareSolver(A, { ...options, ...route });
    for (const matrix of [A, stiffer]) {
      if (matrix !== A) await solver.update(matrix.values);
      const expected = await solve(matrix, b, { ...options, ...route });
      for (const result of await Promise.all([solver.solve(b), solver.solve(b)])) {
        expectSolved(matrix, b, result);
        expect([result.x, result.stats.iterations]).toEqual([expected.x, expected.stats.iterations]);
      }
    }
    await solver.update(A.values, { keepPreconditioner: true });
    expectSolved(A, b, await solver.solve(b));
    await solver.close();
    await expectRefusal(() => solver.solve(b), 'invalid-argument', /closed/);
    expect(pool.lent).toBe(0);
  });
});

test.each([{ method: 'cg', preconditioner: 'amg' }, { method: 'gmres' }, {}])(
  'several right-hand sides by %o',
  async (route) => {
    const solver = await prepareSolver(A, { ...route, history: true });
    for (const cols of [3, 67, 1]) {
      const B = randomDense(A.rows, cols);
      if (cols > 1) B.column(1).fill(0);
      const { x, converged, residuals, history } = await solver.solve(B);
      expect([converged, x.cols, residuals.length, history.length]).toEqual([true, cols, cols, cols]);
      for (let j = 0; j < cols; j++) expect(difference(A.multiply(x.column(j)), B.column(j))).toBeLessThan(1e-7);
      expect((await solver.solve(B, { x0: x })).stats.iterations).toBe(0);
    }
    await expectRefusal(() => solver.solve(randomDense(A.rows, 2), { x0: b }), 'size-mismatch', /columns/);
    await solver.close();
  },
);

test('a complex matrix with its adjoint takes new values', async () => {
  const first = gridSystem({ hermitian: false, complex: true });
  const solver = await prepareSolver(first, { method: 'bicg', preconditioner: 'jacobi', history: true });
  await solver.update(first.adjoint().values);
  const result = await solver.solve(b);
  expectSolved(first.adjoint(), b, result);
  expect(result.history).toEqual(
    (await solve(first.adjoint(), b, { method: 'bicg', preconditioner: 'jacobi', history: true })).history,
  );
  await solver.close();
});

test('with no method, a trial finds one that works', async () => {
  const indefinite = mapEntries(A, (value, i, j) => (i === j ? 0.3 : value));
  const solver = await prepareSolver(indefinite, { maxIterations: 5 });
  expect(solver.method).toBe('direct');
  expectSolved(indefinite, b, await solver.solve(b));
  await solver.close();
});

describe.each([
  { precision: 'single', tol: 1e-4 },
  { precision: 'double', tol: 1e-8 },
])('buffers in $precision precision', ({ precision, tol }) => {
  const { create, read } = buffersOf(precision);
  const route = { device, precision, method: 'cg', preconditioner: 'jacobi' };

  test('solves at any scale, starts warm, takes values from a buffer, and creates no buffer', async () => {
    const solver = await prepareSolver(A, route);
    const x = create(b);
    for (const size of [1, 1e-20, 1e25]) {
      const rhs = b.map((value) => value * size);
      expect((await solver.solveInto(create(rhs), x)).converged).toBe(true);
      expect(relativeResidual(A, await read(x), rhs)).toBeLessThan(1.01 * tol);
    }
    const [rhs, values] = [create(b), create(stiffer.values)];
    await solver.update(values);
    const creations = vi.spyOn(device, 'createBuffer');
    await solver.update(values);
    const cold = await solver.solveInto(rhs, x);
    const warm = await solver.solveInto(rhs, x, { x0: x });
    expect(creations).not.toHaveBeenCalled();
    creations.mockRestore();
    expect([cold.converged, warm.converged, warm.stats.iterations]).toEqual([true, true, 0]);
    expect(relativeResidual(stiffer, await read(x), b)).toBeLessThan(1.01 * tol);
    await solver.solveInto(create(b.map(() => 0)), x, { x0: x });
    expect((await read(x)).some(Boolean)).toBe(false);
    await solver.close();
  });

  test('a block goes into a new buffer across shards', async () => {
    const values = randomDense(70, 3);
    const type = precision === 'single' ? GPU_SINGLE : GPU_DOUBLE;
    const buffer = await withBackend(type, (backend) => toNewBuffer(backend, backend.upload(values)), {
      shardBytes: 256,
    });
    const copy = await read(buffer);
    expect(Math.max(...copy.map((value, at) => Math.abs(value - values.data[at])))).toBeLessThan(type.u);
  });
});

describe('buffers in f32', () => {
  const { create, read } = buffersOf('single');
  const shared = { device, precision: 'single' };

  test('new values reach every tile of a sharded matrix', async () => {
    const solver = await prepareSolver(A, { ...shared, method: 'cg', tuning: { shardBytes: 512 } });
    await solver.update(create(stiffer.values));
    expectSolved(stiffer, b, await solver.solve(b), 1e-4);
    await solver.close();
  });

  test('the singular pressure equation of a fluid, with no method named', async () => {
    const L = laplacian(gallery.laplace2d(24));
    const divergence = L.multiply(randomVector(L.rows));
    const solver = await prepareSolver(L, shared);
    const x = create(divergence);
    const { converged, stats } = await solver.solveInto(create(divergence), x);
    expect([converged, stats.method]).toEqual([true, 'cg+amg']);
    expect(relativeResidual(L, await read(x), divergence)).toBeLessThan(1.01e-4);
    await solver.close();
  });

  test('bad input is refused, and leaves the solver usable', async () => {
    const solver = await prepareSolver(A, { ...shared, method: 'cg' });
    const good = create(b);
    await expectRefusal(() => solver.solveInto(create(b.subarray(1)), good), 'size-mismatch', /needs 624/);
    await expectRefusal(() => solver.solveInto(create(b, COPY_DST), good), 'invalid-argument', /COPY_SRC/);
    await expectRefusal(() => solver.solveInto(b, good), 'invalid-argument', /GPUBuffer/);
    await expectRefusal(() => solver.solveInto(create(b.map(() => NaN)), good), 'not-finite');
    await expectRefusal(() => solver.solve(b, { tolerance: 1 }), 'invalid-option');
    await expectRefusal(() => solver.update([1, 2]), 'size-mismatch');
    await expectRefusal(() => solver.update(A.values.map((value, at) => value + at)), 'not-hermitian');
    expectSolved(A, b, await solver.solve(b), 1e-4);
    await solver.close();
    const onCpu = await prepareSolver(A, { method: 'cg' });
    await expectRefusal(() => onCpu.solveInto(good, good), 'invalid-argument', /device/);
    await onCpu.close();
  });
});

describe('recorded steps', () => {
  const { create, read } = buffersOf('single');
  const shared = { device, precision: 'single' };
  const submit = (encodeInto) => {
    const encoder = device.createCommandEncoder();
    encodeInto(encoder);
    device.queue.submit([encoder.finish()]);
  };
  const n = A.rows;

  test.each(['cg', 'cr', 'minres', 'bicgstab'])(
    'of %s are those of solve, at offsets in one buffer',
    async (method) => {
      const route = { ...shared, method, preconditioner: 'jacobi' };
      const solver = await prepareSolver(A, route);
      const steps = await solver.record({ steps: 5 });
      const buffer = create(Float64Array.from([7, ...b, ...b, 0, 0, 7]));
      const at = (entry) => ({ buffer, offset: 4 * entry });
      const maps = vi.spyOn(Object.getPrototypeOf(buffer), 'mapAsync');
      submit((encoder) =>
        steps.encode(encoder, at(1), at(1 + n), { residual: at(1 + 2 * n), iterations: at(2 + 2 * n) }),
      );
      expect(maps).not.toHaveBeenCalled();
      maps.mockRestore();
      const all = await read(buffer);
      const [x, [residual, ...rest]] = [all.subarray(1 + n, 1 + 2 * n), all.subarray(1 + 2 * n)];
      const expected = await solve(A, b, { ...route, maxIterations: 5, keep: 'last' });
      expect([all[0], ...rest]).toEqual([7, 5, 7]);
      expect(residual).toBeCloseTo(relativeResidual(A, x, b), 5);
      expect(Math.max(...x.map((value, i) => Math.abs(value - expected.x[i])))).toBeLessThan(1e-4);
      await solver.close();
      expect(pool.lent).toBe(0);
    },
  );

  test('stop at tol, start warm at any scale, follow an update and outlive a bad frame', async () => {
    const solver = await prepareSolver(A, { ...shared, method: 'cg', preconditioner: 'amg' });
    const steps = await solver.record({ steps: 20, tol: 1e-4 });
    const [x, residual, iterations] = [create(b), create(Float64Array.of(0)), create(Float64Array.of(0))];
    const frame = async (rhs, x0?) => {
      submit((encoder) => steps.encode(encoder, create(rhs), x, { x0, residual, iterations }));
      return [(await read(residual))[0], (await read(iterations))[0]];
    };
    expect(await frame(b.map(() => NaN))).toEqual([Math.fround(1e30), 0]);
    for (const [matrix, size] of [
      [A, 1e-25],
      [stiffer, 1e25],
    ]) {
      await solver.update(matrix.values);
      const rhs = b.map((value) => value * size);
      const [reached, taken] = await frame(rhs);
      expect(taken).toBeGreaterThan(0);
      expect(taken).toBeLessThan(20);
      expect(relativeResidual(matrix, await read(x), rhs)).toBeLessThan(1.01e-4);
      expect(await frame(rhs, x)).toEqual([reached, 0]);
    }
    await solver.close();
  });

  test('solve a system whose rows are in wild units', async () => {
    const D = b.map((_, i) => 10 ** (((i * 7) % 13) - 6));
    const solver = await prepareSolver(
      mapEntries(A, (value, i, j) => value * D[i] * D[j]),
      { ...shared, method: 'cg' },
    );
    const steps = await solver.record({ steps: 80, tol: 1e-5 });
    const x = create(b);
    submit((encoder) => steps.encode(encoder, create(b.map((value, i) => value * D[i])), x));
    expect(
      relativeResidual(
        A,
        (await read(x)).map((value, i) => value * D[i]),
        b,
      ),
    ).toBeLessThan(1e-4);
    await solver.close();
  });

  test('refuse what cannot be recorded or encoded', async () => {
    for (const [route, message] of [
      [{ method: 'gmres' }, /on the host/],
      [{ method: 'cg', preconditioner: 'ic0' }, /host code/],
    ]) {
      const solver = await prepareSolver(A, { ...shared, ...route });
      await expectRefusal(() => solver.record({ steps: 2 }), 'invalid-option', message);
      expectSolved(A, b, await solver.solve(b), 1e-4);
      await solver.close();
    }
    const solver = await prepareSolver(A, { ...shared, method: 'cg' });
    await expectRefusal(() => solver.record({}), 'invalid-option', /steps/);
    const [steps, buffer, encoder] = [await solver.record({ steps: 1 }), create(b), device.createCommandEncoder()];
    await expectRefusal(() => steps.encode(encoder, { buffer, offset: 4 }, buffer), 'size-mismatch');
    await expectRefusal(
      () => steps.encode(encoder, { buffer, offset: 2 }, buffer),
      'invalid-argument',
      /multiple of 4/,
    );
    await expectRefusal(() => steps.encode(encoder, buffer), 'invalid-argument', /x must be/);
    const pending = solver.solve(b);
    await expectRefusal(() => steps.encode(encoder, buffer, buffer), 'invalid-argument', /busy/);
    await pending;
    await solver.close();
    await expectRefusal(() => steps.encode(encoder, buffer, buffer), 'invalid-argument', /closed/);
  });

  test('with nullSpace, all three calls solve a closed box for a b that does not balance', async () => {
    const L = laplacian(gallery.laplace2d(12, 13));
    const mean = (v) => v.reduce((sum, value) => sum + value) / v.length;
    const rhs = b.map((value) => value + 3);
    const expectBalanced = (x) => {
      expect(
        relativeResidual(
          L,
          x,
          rhs.map((value) => value - mean(rhs)),
        ),
      ).toBeLessThan(1.1e-4);
      expect(Math.abs(mean(x))).toBeLessThan(1e-5);
    };
    const solver = await prepareSolver(L, { ...shared, method: 'cg', preconditioner: 'jacobi', nullSpace: 'constant' });
    const [first, second, steps] = [create(rhs), create(rhs), await solver.record({ steps: 60, tol: 1e-4 })];
    submit((encoder) => steps.encode(encoder, create(rhs), first, { x0: first }));
    expect((await solver.solveInto(create(rhs), second, { x0: second })).converged).toBe(true);
    for (const x of [await read(first), await read(second), (await solver.solve(rhs)).x]) expectBalanced(x);
    await solver.close();
  });

  test('a frame like the last takes one readback', async () => {
    const solver = await prepareSolver(A, { ...shared, method: 'cg', preconditioner: 'amg' });
    const [rhs, x] = [create(b), create(b)];
    const [first, second] = [await solver.solveInto(rhs, x), await solver.solveInto(rhs, x)];
    expect([second.converged, second.stats.readbacks, second.stats.iterations]).toEqual([
      true,
      1,
      first.stats.iterations,
    ]);
    expect(second.residual).toBeCloseTo(relativeResidual(A, await read(x), b), 5);
    await solver.close();
  });
});
