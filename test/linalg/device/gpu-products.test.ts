// Both forms of the large GPU product. Each adapter uses only one by itself, so the test chooses.
import { describe, expect, test } from 'vitest';
import { gemmOnGpu } from '../../../src/runtime/gemm/gpu.ts';
import { gemmKernel } from '../../../src/runtime/gemm/kernel.ts';
import { distance, randomDense } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, withBackend } from '../../support/backends.ts';

async function product(type, kernel, [rows, cols, depth], { adjointA = false, adjointB = false }, tuning) {
  const { complex } = type;
  const run = async (backend) => {
    const A = backend.upload(adjointA ? randomDense(depth, rows, complex, 1) : randomDense(rows, depth, complex, 1));
    const B = backend.upload(adjointB ? randomDense(cols, depth, complex, 2) : randomDense(depth, cols, complex, 2));
    const whole = backend.upload(randomDense(rows + 2, cols + 2, complex, 3));
    backend.run(kernel, { C: whole.view(1, 1, rows, cols), A, B, alpha: 0.5, beta: -2, adjointA, adjointB });
    return (await backend.read(whole))[0];
  };
  return withBackend(type, run, tuning);
}

async function expectAgreement(type, sharesPanels, shape, adjoints, tuning) {
  const kernel = { ...gemmKernel, gpu: (context, args) => gemmOnGpu(context, args, sharesPanels) };
  const expected = await product({ ...CPU, complex: type.complex }, gemmKernel, shape, adjoints);
  expect(distance(await product(type, kernel, shape, adjoints, tuning), expected)).toBeLessThan(60 * type.u);
}

const ADJOINTS = [{}, { adjointA: true }, { adjointB: true }];

describe.each([true, false])('panels in workgroup memory: %s', (sharesPanels) => {
  test.each(ADJOINTS)('complex f32 in shards, %o', (adjoints) =>
    expectAgreement({ ...GPU_SINGLE, complex: true }, sharesPanels, [45, 37, 50], adjoints, { shardBytes: 8192 }),
  );

  test.each(ADJOINTS)('real f32 with wide tiles, %o', (adjoints) =>
    expectAgreement(GPU_SINGLE, sharesPanels, [131, 101, 43], adjoints),
  );

  test('the largest tiles', () => expectAgreement(GPU_SINGLE, sharesPanels, [523, 515, 19], {}));

  test.each([false, true])('double-float, complex: %s', (complex) =>
    expectAgreement({ ...GPU_DOUBLE, complex }, sharesPanels, [35, 25, 19], { adjointB: true }),
  );
});
