import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix, setThreads, solve } from '../../src/index.ts';
import { findBlockSize } from '../../src/precondition/amg/smooth-space.ts';
import { Tracer } from '../../src/precondition/amg/tracer.ts';
import { Workbench } from '../../src/precondition/amg/workbench.ts';
import { buildPreconditioner } from '../../src/precondition/build.ts';
import { getThreads } from '../../src/runtime/cpu/threads.ts';
import { Workspace } from '../../src/runtime/cpu/workspace.ts';
import { bindOperator } from '../../src/runtime/operator.ts';
import { distance, expectRefusal, multiply, randomDense, randomSparse } from '../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, withBackend } from '../support/backends.ts';
import { expectSolved, gridSystem, mapEntries, randomVector } from '../support/linear-systems.ts';

/** Bars between all neighbours of a jittered lattice. Their stiffness annihilates exactly the rigid motions. */
function truss(shape, support = 1) {
  const d = shape.length;
  const places = shape.reduce(
    (all, side) => all.flatMap((p) => Array.from({ length: side }, (_, k) => [...p, k])),
    [[]],
  );
  const points = places.map((p, node) => p.map((k, a) => k + Math.sin(7 * node + 3 * a) / 5));
  const [i, j, values] = [[], [], []];
  const reach = places.length / shape[0] + shape.at(-1) + 2;
  places.forEach((p, m) => {
    for (let n = m + 1; n < Math.min(places.length, m + reach); n++) {
      if (places[n].some((k, a) => Math.abs(k - p[a]) > 1)) continue;
      const bar = points[n].map((x, a) => x - points[m][a]);
      for (let entry = 0; entry < d * d; entry++) {
        const [a, b] = [entry % d, Math.floor(entry / d)];
        const stiffness = (bar[a] * bar[b]) / Math.hypot(...bar) ** 3;
        i.push(d * m + a, d * n + a, d * m + a, d * n + a);
        j.push(d * m + b, d * n + b, d * n + b, d * m + b);
        values.push(stiffness, stiffness, -stiffness, -stiffness);
      }
    }
    for (let a = 0; p[0] === 0 && a < d; a++)
      [i, j, values].forEach((list, at) => void list.push(at < 2 ? d * m + a : support));
  });
  const rows = d * places.length;
  return { K: SparseMatrix.fromTriplets({ rows, cols: rows, i, j, values }), points };
}

const rigidMotions = (points) =>
  DenseMatrix.fromColumns(
    [
      () => [1, 0, 0],
      () => [0, 1, 0],
      () => [0, 0, 1],
      ([x, y]) => [-y, x, 0],
      ([, y, z]) => [0, -z, y],
      ([x, , z]) => [z, 0, -x],
    ].map((motion) => points.flatMap(motion)),
  );

async function iterations(A, settings, options = CPU.options) {
  const b = A.multiply(randomVector(A.rows));
  const result = await solve(A, b, { ...options, method: 'cg', preconditioner: { type: 'amg', ...settings } });
  expectSolved(A, b, result);
  return result.stats.iterations;
}

const { K, points } = truss([40, 6, 5]);

describe('elasticity', () => {
  test('the size of a node is found from the pattern', () => {
    const scalar = mapEntries(gallery.laplace3d(12), Math.abs);
    const matrices = [K, truss([30, 12]).K, gallery.laplace2d(30), scalar];
    expect(matrices.map(findBlockSize)).toEqual([3, 2, 1, 1]);
  });

  test('nodes save iterations, and rotations save more, however they are given', async () => {
    const [scalar, nodes] = [await iterations(K, { blockSize: 1 }), await iterations(K, {})];
    const rigid = await iterations(K, { coordinates: points });
    expect(nodes).toBeLessThan(scalar);
    expect(rigid).toBeLessThan(Math.min(25, nodes / 2));
    const far = Float64Array.from(points.flat(), (x) => 1e3 * x + 1e9);
    for (const settings of [{ coordinates: far }, { nearNullSpace: rigidMotions(points) }])
      expect(Math.abs((await iterations(K, settings)) - rigid)).toBeLessThanOrEqual(1);
    expect(Math.abs((await iterations(K, { coordinates: points }, GPU_DOUBLE.options)) - rigid)).toBeLessThanOrEqual(1);
  });

  test('in a plane, on stiff supports, and in wild units', async () => {
    const plane = truss([120, 10]);
    expect(await iterations(plane.K, { coordinates: plane.points.flat() })).toBeLessThan(25);
    expect(await iterations(truss([40, 6, 5], 1e30).K, { coordinates: points })).toBeLessThan(40);
    const D = randomVector(K.rows).map((value) => 10 ** (8 * value));
    const nearNullSpace = rigidMotions(points).scaledBy({ rows: D.map((d) => 1 / d) });
    expect(await iterations(K.scaledBy({ rows: D, cols: D }), { nearNullSpace })).toBeLessThan(40);
  });

  test('a free body under a load that does not balance', async () => {
    const [free, nullSpace] = [truss([40, 6, 5], 0).K, rigidMotions(points)];
    const preconditioner = { type: 'amg', coordinates: points };
    const b = randomVector(free.rows);
    const [chosen, named] = [await solve(free, b, { nullSpace }), await solve(free, b, { nullSpace, preconditioner })];
    expect([chosen.converged, named.converged]).toEqual([true, true]);
    expect(named.stats.iterations).toBeLessThan(30);
    const size = Math.hypot(...chosen.x);
    expect(Math.hypot(...named.x.map((value, i) => value - chosen.x[i]))).toBeLessThan(1e-6 * size);
    expect(Math.hypot(...nullSpace.transpose().multiply(named.x))).toBeLessThan(1e-10 * size);
  });

  test.each([
    [{ coordinates: [1, 2, 3] }, 'size-mismatch', /coordinates/],
    [{ coordinates: points.slice(1) }, 'size-mismatch', /nearNullSpace/],
    [{ coordinates: 'xyz' }, 'invalid-option', /an array or a matrix/],
    [{ coordinates: points, nearNullSpace: [1] }, 'invalid-option', /not both/],
    [{ blockSize: 7 }, 'size-mismatch', /divide/],
    [{ nearNullSpace: new Float64Array(K.rows) }, 'invalid-option', /zero/],
    [{ nearNullSpace: new Float64Array(K.rows).fill(NaN) }, 'not-finite', /nearNullSpace/],
  ])('refusal %#', (settings, code, message) => expectRefusal(() => iterations(K, settings), code, message));
});

describe('the set-up', () => {
  test('a product whose rows outgrow their room is right, and one that is too full is given up', async () => {
    const [A, B] = [randomSparse(300, 200, () => 30), randomSparse(200, 900, (i) => (i % 50 ? 20 : 900))];
    const bench = new Workbench(await Workspace.open(), () => undefined);
    const [left, right] = [bench.load(A), bench.load(B)];
    const product = bench.read(await bench.product(left, right, { sorted: true }));
    expect(await bench.product(left, right, { most: product.nnz - 1 })).toBeNull();
    bench.workspace.close();
    expect(product.indices).toEqual(A.times(B).indices);
    expect(distance(product.toDense(), multiply(A.toDense(), B.toDense()))).toBeLessThan(1e-13);
  });

  test('gives the same bits on any count of threads', async () => {
    const [A, usual] = [gallery.laplace2d(400), getThreads()];
    const answers = [];
    for (const threads of [1, 3]) {
      setThreads(threads);
      const options = { ...CPU.options, method: 'cg', preconditioner: 'amg', maxIterations: 2, keep: 'last' };
      answers.push((await solve(A, randomVector(A.rows), options)).x);
    }
    setThreads(usual);
    expect(answers[0].every((value, i) => value === answers[1][i])).toBe(true);
  });
});

describe('the small levels in one kernel', () => {
  test.each([CPU, GPU_DOUBLE].flatMap((type) => [false, true].map((complex) => ({ ...type, complex }))))(
    'a traced chain is its matrix on $name, complex $complex',
    async (type) => {
      const [A, X, tracer] = [randomSparse(150, 150, () => 5), randomDense(150, 3, type.complex), new Tracer()];
      const [product, work] = [tracer.bind(A), tracer.block(150)];
      const apply = (y, x) => {
        product.apply(work, x);
        product.apply(y, work);
        tracer.combine(y, [2, y], [-1, x]);
      };
      const [actual] = await withBackend(type, (backend) => {
        const y = backend.block(150, 3);
        tracer.compile(backend, { rows: 150, cols: 150, apply }, 4).apply(y, backend.upload(X));
        return backend.read(y);
      });
      const expected = multiply(A.times(A).scaled(2).plus(SparseMatrix.identity(150), -1).toDense(), X);
      expect(distance(actual, expected)).toBeLessThan(1000 * type.u);
    },
  );

  test('a cycle and its adjoint are those of the CPU, in few dispatches', async () => {
    const A = gridSystem({ hermitian: false, nx: 80, ny: 81 });
    const X = randomDense(A.rows, 2);
    const cycles = (type) =>
      withBackend(type, async (backend, session) => {
        const bound = await bindOperator(session, A, { adjoint: true });
        const M = await buildPreconditioner(session, 'amg', A, bound, { adjoint: true });
        const [x, y] = [backend.upload(X), backend.block(A.rows, 4)];
        await backend.read();
        const before = session.counters.dispatches;
        M.apply(y.columns(0, 2), x);
        M.applyAdjoint(y.columns(2, 4), x);
        return [...(await backend.read(y)), session.counters.dispatches - before];
      });
    const [[expected], [actual, dispatches]] = [await cycles(CPU), await cycles(GPU_SINGLE)];
    expect(distance(actual, expected)).toBeLessThan(1e-5 * Math.max(...expected.data));
    expect(dispatches).toBeLessThanOrEqual(2 * 9);
  });
});

test.each(['ic0', 'ilu0'])('%s with a hub first keeps the entries of A on its pattern', async (preconditioner) => {
  // The hub and a chain: ILU(0) updates each link of the chain by the hub's row, which it must look up.
  const n = 200;
  const A = SparseMatrix.fromDense(
    new DenseMatrix(
      n,
      n,
      Array.from({ length: n * n }, (_, at) => {
        const [i, j] = [at % n, Math.floor(at / n)];
        return i === j ? (i ? 5 : 300) : i * j === 0 || Math.abs(i - j) === 1 ? -1 - Math.sin(i + j) / 4 : 0;
      }),
    ),
  );
  const inverse = await withBackend(CPU, async (backend, session) => {
    const bound = await bindOperator(session, A);
    const y = backend.block(n, n);
    (await buildPreconditioner(session, preconditioner, A, bound)).apply(y, backend.upload(DenseMatrix.identity(n)));
    return (await backend.read(y))[0].scaled(bound.scale);
  });
  const { x: product } = await solve(inverse, DenseMatrix.identity(n), { method: 'direct' });
  expect(distance(mapEntries(A, (_, i, j) => product.data[i + j * n]).toDense(), A.toDense())).toBeLessThan(1e-10);
});
