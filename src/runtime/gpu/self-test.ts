// Nothing in WGSL guarantees that double-float arithmetic survives the compiler, so each device proves it once.

import { selfTestShader } from '../../../shaders/scalar/self-test.wgsl.ts';
import type { Arithmetic } from '../../../shaders/shader.ts';
import { randomStream } from '../../core/random.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { Block } from '../block.ts';
import { fuse } from '../fusion.ts';
import type { Counters, Kernel } from '../operations.ts';
import type { Gpu } from './device.ts';
import { splitDouble } from './encoding.ts';
import { GpuExecutor } from './executor.ts';

const SAMPLES = 512;
/** Twice the unit roundoff of double-float. A compiler that drops an error term gives about 1e-7. */
export const SELF_TEST_LIMIT = 2 ** -45;

const selfTestKernel: Kernel<{ operands: Block; results: Block }> = {
  cpu: () => undefined,
  gpu: (context, { operands, results }) =>
    context.launch({
      shader: selfTestShader,
      groups: SAMPLES / 64,
      reads: { operands },
      writes: { results },
      numbers: { rows: SAMPLES },
    }),
};

/** Pairs that double-float holds exactly, with exponents from equal to far apart, and some that nearly cancel. */
function samplePairs(): DenseMatrix {
  const random = randomStream(1);
  const representable = (x: number): number => splitDouble(x).reduce((high, low) => high + low);
  const draw = (spread: number): number => (random() + random() * 2 ** -24) * 2 ** Math.round(spread * random());
  const pairs = new DenseMatrix(SAMPLES, 2);
  for (let i = 0; i < SAMPLES; i++) {
    const a = representable(draw(10));
    pairs.data[i] = a;
    pairs.data[SAMPLES + i] = representable(i % 4 === 0 ? -a * (1 + draw(10) * 2 ** -20) : draw(i % 32));
  }
  return pairs;
}

/** The largest relative error of the basic operations in an arithmetic. */
export async function arithmeticError(gpu: Gpu, arithmetic: Arithmetic, counters: Counters): Promise<number> {
  const executor = new GpuExecutor(gpu, { ...arithmetic, complex: false }, counters, () => undefined);
  try {
    const pairs = samplePairs();
    const [operands, results] = [2, 7].map((cols) => new Block(executor.allocate(SAMPLES, cols, false)));
    await executor.run(
      fuse([
        { kind: 'write', block: operands, values: pairs, scale: 1 },
        { kind: 'kernel', kernel: selfTestKernel, args: { operands, results } },
      ]),
      0,
    );
    const { re: got } = (await executor.download([results])).values[0];
    let worst = 0;
    for (let i = 0; i < SAMPLES; i++) {
      const [a, b] = [pairs.data[i], pairs.data[SAMPLES + i]];
      [a + b, a * b, a / b, Math.sqrt(Math.abs(a)), a + a * b, b, a * b - a].forEach((exact, j) => {
        const size = j < 4 ? Math.abs(exact) : Math.abs(a) + Math.abs(j === 5 ? b : a * b);
        worst = Math.max(worst, Math.abs(got[i + j * SAMPLES] - exact) / size);
      });
    }
    return worst;
  } finally {
    executor.close();
  }
}

/** The fastest implementation of double-float that passes on this device, or null. */
export function doubleFloatArithmetic(gpu: Gpu, counters: Counters): Promise<Arithmetic | null> {
  const test = async (): Promise<Arithmetic | null> => {
    const fastestFirst: Arithmetic[] = [
      { format: 'double-float', fused: true },
      { format: 'double-float' },
      { format: 'double-float-integer' },
    ];
    for (const arithmetic of fastestFirst) {
      if ((await arithmeticError(gpu, arithmetic, counters)) <= SELF_TEST_LIMIT) return arithmetic;
    }
    return null;
  };
  gpu.doubleFloat ??= test().catch((error: unknown) => {
    gpu.doubleFloat = undefined;
    throw error;
  });
  return gpu.doubleFloat;
}
