// Sizes past WebGPU's default limits, on a caller's device that has only those limits.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DenseMatrix, SparseMatrix, solve, wgslOperator } from '../../src/index.ts';
import { requestNodeAdapter } from '../../src/runtime/gpu/node-adapter.ts';
import { expectClose } from '../support/algebra.ts';
import { withBackend } from '../support/backends.ts';

const BINDING_LIMIT = 128 * 2 ** 20;
/** At 64 rows a workgroup, this is more than 65,535 workgroups. */
const ORDER = 4_200_000;

let adapter = null;
let device = null;
let mostWorkgroups = 0;

beforeAll(async () => {
  adapter = await requestNodeAdapter(true);
  device = await adapter.requestDevice();
  expect(device.limits.maxStorageBufferBindingSize).toBe(BINDING_LIMIT);
  const createEncoder = device.createCommandEncoder.bind(device);
  device.createCommandEncoder = () => {
    const encoder = createEncoder();
    const begin = encoder.beginComputePass.bind(encoder);
    const beginComputePass = () => {
      const pass = begin();
      const dispatch = pass.dispatchWorkgroups.bind(pass);
      const dispatchWorkgroups = (x, y = 1) => {
        mostWorkgroups = Math.max(mostWorkgroups, x * y);
        dispatch(x, y);
      };
      return Object.assign(pass, { dispatchWorkgroups });
    };
    return Object.assign(encoder, { beginComputePass });
  };
});
afterAll(() => device.destroy());

test('a matrix over 128 MiB', async () => {
  // Blocks I + 11ᵀ of order 4.
  const [indptr, indices, values] = [new Int32Array(ORDER + 1), new Int32Array(4 * ORDER), new Float64Array(4 * ORDER)];
  for (let at = 0; at < 4 * ORDER; at++) {
    const i = at >> 2;
    indptr[i + 1] = at + 1;
    indices[at] = (i & ~3) + (at & 3);
    values[at] = indices[at] === i ? 2 : 1;
  }
  expect(values.byteLength).toBeGreaterThan(BINDING_LIMIT);
  const A = new SparseMatrix(ORDER, ORDER, indptr, indices, values);
  const x = new Float64Array(ORDER).map((_, i) => (i % 1009) / 1009);
  const [y] = await withBackend({ options: { backend: 'gpu', device } }, (backend) => {
    const product = backend.block(ORDER);
    backend.product(product, backend.sparse(A, 1), backend.upload(new DenseMatrix(ORDER, 1, x)));
    return backend.read(product);
  });
  expectClose(y.data, A.multiply(x), 1e-12);
});

test('a basis over 128 MiB, and more than 65,535 workgroups', async () => {
  // A diagonal of ones and threes, on which GMRES ends in two steps.
  const code = 'fn apply(i: u32) -> T { return f32(1u + 2u * (i & 1u)) * x(i); }';
  const A = wgslOperator({ rows: ORDER, cols: ORDER, code, norm: 3 });
  const restart = 8;
  expect(4 * ORDER * restart).toBeGreaterThan(BINDING_LIMIT);
  const expected = new Float64Array(ORDER).map((_, i) => 1 + (i % 1009) / 1009);
  const b = expected.map((value, i) => value * (1 + 2 * (i & 1)));
  const options = { method: 'gmres', restart, backend: 'gpu', precision: 'single', device, tuning: { batchLength: 2 } };
  const { x, converged } = await solve(A, b, options);
  expect(converged).toBe(true);
  expectClose(x, expected, 1e-3);
  expect(mostWorkgroups).toBeGreaterThan(65_535);
});
