// The pressure A·p = b in a fixed number of steps from the last frame's p. This is all that the fluid asks of ritzkit.
import { prepareSolver, type SparseMatrix } from 'ritzkit';
import { type Context, createContext, type DeviceBlock } from 'ritzkit/toolkit';
import type { PressureMethod } from './flow.ts';

export interface GpuPressure {
  /** Adds the solve to the frame's commands. Nothing is read back. */
  encode(encoder: GPUCommandEncoder): void;
  close(): Promise<void>;
}

export interface CpuPressure {
  solve(b: Float64Array, p: Float64Array): Promise<Float64Array>;
  close(): Promise<void>;
}

const MULTIGRID = { method: 'cg', preconditioner: 'amg' } as const;

/** Jacobi's sweeps p ← p + D⁻¹(b − A·p), written with the toolkit. */
async function jacobi(
  context: Context,
  matrix: SparseMatrix,
  sweeps: number,
): Promise<{ b: DeviceBlock; p: DeviceBlock; sweep(): void }> {
  const A = await context.resident(matrix);
  const [b, p, product, inverse] = [0, 1, 2, 3].map(() => context.block(matrix.rows));
  context.write(
    inverse,
    matrix.diagonal().map((entry) => 1 / entry),
  );
  const sweep = (): void => {
    for (let done = 0; done < sweeps; done++) {
      context.apply(product, A, p);
      context.combine(p, [1, p], [1, b, inverse], [-1, product, inverse]);
    }
  };
  return { b, p, sweep };
}

export async function gpuPressure(
  A: SparseMatrix,
  { kind, steps }: PressureMethod,
  device: GPUDevice,
  buffers: { b: GPUBuffer; p: GPUBuffer },
): Promise<GpuPressure> {
  if (kind === 'multigrid') {
    const solver = await prepareSolver(A, { ...MULTIGRID, device, backend: 'gpu', precision: 'single' });
    const recorded = await solver.record({ steps });
    return {
      encode: (encoder) => recorded.encode(encoder, buffers.b, buffers.p, { x0: buffers.p }),
      close: () => solver.close(),
    };
  }
  const context = await createContext({ device, precision: 'single' });
  const { b, p, sweep } = await jacobi(context, A, steps);
  const recorded = await context.record(() => {
    context.fromBuffer(b, buffers.b);
    context.fromBuffer(p, buffers.p);
    sweep();
    context.toBuffer(buffers.p, p);
  });
  return { encode: recorded.encode, close: () => context.close() };
}

export async function cpuPressure(A: SparseMatrix, { kind, steps }: PressureMethod): Promise<CpuPressure> {
  if (kind === 'multigrid') {
    const solver = await prepareSolver(A, { ...MULTIGRID, backend: 'cpu', keep: 'last' });
    return {
      solve: async (b, x0) => (await solver.solve(b, { x0, tol: 0, maxIterations: steps })).x,
      close: () => solver.close(),
    };
  }
  const context = await createContext({ backend: 'cpu' });
  const { b, p, sweep } = await jacobi(context, A, steps);
  const recorded = await context.record(sweep);
  return {
    async solve(right, start) {
      context.write(b, right);
      context.write(p, start);
      recorded.run();
      return (await context.read(p))[0].data;
    },
    close: () => context.close(),
  };
}
