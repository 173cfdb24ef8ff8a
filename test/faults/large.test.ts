// Sizes past WebGPU's default limits, on a caller's device that has only those limits.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { requestNodeAdapter } from '../../src/backend/gpu/node-adapter.ts';
import { eigsh, SparseMatrix, solve } from '../../src/index.ts';
import { expectClose } from '../support/algebra.ts';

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
  // Blocks I + 11ᵀ of order 4 have two eigenvalues, so conjugate gradients end in two steps.
  const [indptr, indices, values] = [new Int32Array(ORDER + 1), new Int32Array(4 * ORDER), new Float64Array(4 * ORDER)];
  for (let at = 0; at < 4 * ORDER; at++) {
    const i = at >> 2;
    indptr[i + 1] = at + 1;
    indices[at] = (i & ~3) + (at & 3);
    values[at] = indices[at] === i ? 2 : 1;
  }
  expect(values.byteLength).toBeGreaterThan(BINDING_LIMIT);
  const A = new SparseMatrix(ORDER, ORDER, indptr, indices, values);
  const expected = new Float64Array(ORDER).map((_, i) => (i % 1009) / 1009);
  const options = { method: 'cg', maxIterations: 2, backend: 'gpu', device };
  const { x, converged } = await solve(A, A.multiply(expected), options);
  expect(converged).toBe(true);
  expectClose(x, expected, 1e-11);
});

test('a basis over 128 MiB, and more than 65,535 workgroups', async () => {
  const diagonal = new Float64Array(ORDER).fill(1);
  diagonal[ORDER - 1] = 1000;
  const basisSize = 9;
  expect(4 * ORDER * basisSize).toBeGreaterThan(BINDING_LIMIT);
  const options = { k: 1, method: 'lanczos', basisSize, backend: 'gpu', precision: 'single', device };
  const { values, vectors, converged } = await eigsh(SparseMatrix.fromDiagonal(diagonal), options);
  expect(converged).toBe(true);
  expectClose([values[0] / 1000, Math.abs(vectors.data[ORDER - 1])], [1, 1], 1e-4);
  expect(mostWorkgroups).toBeGreaterThan(65_535);
});
