import { describe, expect, test } from 'vitest';
import { eigsh, passOperator, wgslOperator } from '../../src/index.ts';
import { bindOperator } from '../../src/runtime/operator.ts';
import {
  distance,
  expectClose,
  expectRefusal,
  gridEigenvalues,
  multiply,
  randomDense,
  randomSparse,
} from '../support/algebra.ts';
import { GPU_DOUBLE, GPU_SINGLE, scalarTypes, withBackend } from '../support/backends.ts';

/** A sparse matrix and its adjoint, as one list of compressed rows read by the user's code. */
function wgslFor(A) {
  const adjoint = A.adjoint();
  const both = (part) => [...A[part], ...adjoint[part]];
  return wgslOperator({
    rows: A.rows,
    cols: A.cols,
    complex: A.complex,
    values: { entry: A.complex ? { re: both('re'), im: both('im') } : both('re') },
    indices: { start: [...A.indptr, ...adjoint.indptr.slice(1).map((at) => at + A.nnz)], column: both('indices') },
    constants: { third: 1 / 3 },
    code: `
      fn apply(i: u32) -> T {
        var sum = T();
        for (var at = start(i); at < start(i + 1); at++) { sum = mul_add(sum, entry(at), x(column(at))); }
        return scale(third(), sum);
      }
      fn apply_adjoint(j: u32) -> T { return apply(${A.rows} + j); }`,
  });
}

/** A pass that writes `formula` to each of the `rows` entries of y. */
const passOf =
  (rows, cols, formula) =>
  ({ device, x, y, prelude }) => {
    const code = `${prelude}
    @group(0) @binding(0) var<storage, read> x: array<T>;
    @group(0) @binding(1) var<storage, read_write> y: array<T>;
    @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {
      use_zero(x[${cols}]);
      let i = id.x;
      if (i < ${rows}) { y[i] = ${formula}; }
    }`;
    const pipeline = device.createComputePipeline({
      layout: 'auto',
      compute: { module: device.createShaderModule({ code }) },
    });
    const entries = [x, y].map((buffer, binding) => ({ binding, resource: { buffer } }));
    const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    return (encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(Math.ceil(rows / 64));
      pass.end();
    };
  };

/** Checks both products of an operator against a stored matrix, whole and in shards. */
async function checkProducts(type, operator, A) {
  for (const tuning of [{}, { shardBytes: 512 }]) {
    const run = async (backend, session) => {
      const bound = await bindOperator(session, operator, { adjoint: true });
      for (const [M, apply] of [
        [A, bound.apply],
        [A.adjoint(), bound.applyAdjoint],
      ]) {
        const [x, y] = [randomDense(M.cols, 3, type.complex), backend.block(M.rows, 3)];
        apply(y, backend.upload(x));
        const [product] = await backend.read(y);
        expect(distance(product.scaled(1 / bound.scale), multiply(M, x))).toBeLessThan(16 * type.u);
      }
    };
    await withBackend(type, run, tuning);
  }
}

describe.each(scalarTypes([GPU_DOUBLE, GPU_SINGLE]))('device operators on $name', (type) => {
  test('multiply by WGSL with arrays and constants', async () => {
    for (const complex of new Set([false, type.complex])) {
      const A = randomSparse(70, 131, (i) => i % 7, complex);
      await checkProducts(type, wgslFor(A), A.scaled(1 / 3));
    }
  });

  test("multiply by the caller's own pass", async () => {
    const n = 75;
    const A = randomDense(n, n + 1);
    A.re.forEach((_, at) => {
      const [i, j] = [at % n, Math.floor(at / n)];
      A.re[at] = (j === i + 1) - (j === i);
    });
    for (const complex of new Set([false, type.complex])) {
      const build = passOf(n, n + 1, 'sub(x[i + 1], x[i])');
      const buildAdjoint = passOf(n + 1, n, `sub(x[select(i - 1, ${n}, i == 0)], x[i])`);
      await checkProducts(type, passOperator({ rows: n, cols: n + 1, complex, build, buildAdjoint }), A);
    }
  });
});

const ORDER = 40;
const shape = { rows: ORDER, cols: ORDER };
const STENCIL = `fn apply(i: u32) -> T {
  var sum = scale(r_from(2), x(i));
  if (i > 0) { sum = sub(sum, x(i - 1)); }
  if (i < ${ORDER - 1}) { sum = sub(sum, x(i + 1)); }
  return sum;
}`;
const stencilPass = passOf(ORDER, ORDER, `sub(add(x[i], x[i]), add(x[i + 1], x[select(i - 1, ${ORDER}, i == 0)]))`);

describe('device operators in a solver', () => {
  test.each([
    ['WGSL', wgslOperator({ ...shape, code: STENCIL })],
    ['a pass', passOperator({ ...shape, build: stencilPass })],
  ])('give double-precision eigenvalues from %s, and choose the GPU by themselves', async (_name, A) => {
    const { values, converged, stats } = await eigsh(A, { k: 2, which: 'smallest' });
    expect([converged, stats.backend, stats.host]).toEqual([true, 'gpu', []]);
    expectClose(values, gridEigenvalues(ORDER).slice(0, 2), 1e-12);
  });

  const solveWith = (A, options) => () => eigsh(A, { k: 1, ...options });

  test('quote the line that does not compile', async () => {
    const code = 'fn apply(i: u32) -> T {\n  return twice(x(i));\n}';
    await expectRefusal(
      solveWith(wgslOperator({ ...shape, code })),
      'gpu-validation',
      /did not compile.*:2:10.*return twice/s,
    );
    const build = passOf(ORDER, ORDER, 'twice(x[i])');
    await expectRefusal(solveWith(passOperator({ ...shape, build })), 'gpu-validation', /twice/);
  });

  test('refuse a back end, a precision or a method that they cannot serve', async () => {
    const A = wgslOperator({ ...shape, code: `${STENCIL}\n// fn apply_adjoint(j: u32) -> T` });
    await expectRefusal(solveWith(A, { backend: 'cpu' }), 'invalid-option', /only on a GPU/);
    const bindAdjoint = (_backend, session) => bindOperator(session, A, { adjoint: true });
    await expectRefusal(() => withBackend(GPU_SINGLE, bindAdjoint), 'invalid-argument', /adjoint/);
    const single = passOperator({ ...shape, build: stencilPass, precision: 'single' });
    await expectRefusal(solveWith(single), 'unsupported-precision', /'single'/);
    await expectRefusal(solveWith(wgslOperator({ ...shape, code: STENCIL, norm: 1e100 })), 'invalid-argument', /units/);
  });

  test('report a builder that throws or is async', async () => {
    const failing = () => {
      throw new Error('no mesh');
    };
    await expectRefusal(solveWith(passOperator({ ...shape, build: failing })), 'callback-failed', /no mesh/);
    await expectRefusal(solveWith(passOperator({ ...shape, build: async () => () => {} })), 'callback-failed', /async/);
  });

  test('refuse a bad description at once', async () => {
    const refuses = (options, code, message) =>
      expectRefusal(() => wgslOperator({ ...shape, code: STENCIL, ...options }), code, message);
    await refuses({ code: 'fn main() {}' }, 'invalid-argument', /fn apply/);
    await refuses({ rows: -1 }, 'invalid-argument');
    await refuses({ values: { 'a b': [1] } }, 'invalid-option', /identifier/);
    await refuses({ values: { a: [NaN] } }, 'not-finite', /values.a/);
    await refuses({ constants: { a: 1e150 } }, 'not-finite', /constants.a/);
    await refuses({ values: { a: { re: [1], im: [1] } } }, 'invalid-argument', /complex: true/);
    await refuses({ indices: { a: [0, -1] } }, 'invalid-argument', /indices.a\[1\]/);
    await refuses({ values: { a: [1], b: [1], c: [1], d: [1], e: [1], f: [1] } }, 'too-large', /6 arrays/);
    await expectRefusal(() => passOperator(shape), 'invalid-option', /build must be a function/);
  });
});
