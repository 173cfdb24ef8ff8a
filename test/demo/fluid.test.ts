import { eigh, requestDevice } from 'ritzkit';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { CpuFlow } from '../../demo/fluid/cpu-flow.ts';
import { openGpuFlow } from '../../demo/fluid/gpu-flow.ts';
import { pressureMatrix, solidCells } from '../../demo/fluid/obstacles.ts';

const grid = { width: 64, height: 40 };
const line = (radius, ...xys) => ({ radius, points: xys.flatMap((x, at) => (at % 2 ? [] : [[x, xys[at + 1]]])) });
// A disc, and a wall that seals off the lower left corner.
const obstacles = [line(0.08, 0.8, 0.5), line(0.03, 0, 0.6, 0.4, 1)];
const { signal } = new AbortController();
const MULTIGRID = { kind: 'multigrid', steps: 4 };
const JACOBI = { kind: 'jacobi', steps: 40 };
/** The pointer stirs inside the sealed corner, and then in the open. */
const FRAMES = [0.1, 1.1, 1.2].map((x, at) => ({ seconds: 1 / 30, time: at / 30, stir: { x, y: 0.88, u: 2, v: -1 } }));

/** The norm of what flows out of each cell, from the velocities themselves. */
function divergenceOf(cells) {
  const { width, height } = grid;
  const at = (i, j, number) => (i < width && j < height ? cells[4 * (i + j * width) + number] : 0);
  const outflow = (i, j) => at(i + 1, j, 0) - at(i, j, 0) + at(i, j + 1, 1) - at(i, j, 1);
  return Math.hypot(...Array.from({ length: width * height }, (_, k) => outflow(k % width, Math.floor(k / width))));
}

async function cpuFrames(method, frames = FRAMES) {
  const flow = new CpuFlow(grid, () => {});
  await flow.setUp(solidCells(obstacles, grid), method, signal);
  for (const frame of frames) await flow.step(frame);
  const figures = { cells: flow.cells, ...(await flow.measure()) };
  await flow.close();
  return figures;
}

test('the pressure matrix is definite, also with sealed pockets and a covered top', async () => {
  const small = { width: 16, height: 10 };
  for (const strokes of [[], [line(0.08, 0, 0.5, 1.6, 0.5)], [line(0.08, 0, 0, 1.6, 0), line(0.08, 0.8, 0, 0.8, 1)]]) {
    const { values } = await eigh(pressureMatrix(solidCells(strokes, small), small).toDense(), { vectors: false });
    expect(values[0]).toBeGreaterThan(1e-3);
  }
});

test('on the CPU, multigrid cuts the divergence a hundredfold in a frame, and Jacobi sweeps do not', async () => {
  const unprojected = divergenceOf((await cpuFrames({ kind: 'jacobi', steps: 0 }, FRAMES.slice(0, 1))).cells);
  const first = await cpuFrames(MULTIGRID, FRAMES.slice(0, 1));
  expect(first.before).toBeCloseTo(unprojected, 10);
  expect(divergenceOf(first.cells)).toBeLessThan(unprojected / 100);
  const jacobi = await cpuFrames(JACOBI);
  expect(jacobi.after).toBeCloseTo(divergenceOf(jacobi.cells), 10);
  expect(jacobi.after / jacobi.before).toSatisfy((left) => left > 0.02 && left < 1);
});

describe('on the GPU', () => {
  let device: GPUDevice;
  let texture: GPUTexture;
  beforeAll(async () => {
    device = await requestDevice();
    const { globals } = await import('webgpu');
    for (const name of ['GPUBufferUsage', 'GPUMapMode']) vi.stubGlobal(name, globals[name]);
    const usage = globals.GPUTextureUsage.RENDER_ATTACHMENT;
    texture = device.createTexture({ size: [grid.width, grid.height], format: 'rgba8unorm', usage });
  });
  afterAll(() => {
    vi.unstubAllGlobals();
    device.destroy();
  });

  async function read(buffer) {
    const copy = device.createBuffer({ size: buffer.size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(buffer, 0, copy, 0, buffer.size);
    device.queue.submit([encoder.finish()]);
    await copy.mapAsync(GPUMapMode.READ);
    return new Float32Array(copy.getMappedRange().slice(0));
  }

  async function withFlow(method, body) {
    device.pushErrorScope('validation');
    const flow = await openGpuFlow(device, grid, { format: texture.format, texture: () => texture });
    await flow.setUp(solidCells(obstacles, grid), method, signal);
    await body(flow);
    await flow.close();
    expect((await device.popErrorScope())?.message).toBeUndefined();
  }

  test('each frame is one submission with no readback, and cuts the divergence a hundredfold', () =>
    withFlow(MULTIGRID, async (flow) => {
      for (const [at, frame] of FRAMES.entries()) {
        const reads = vi.spyOn(Object.getPrototypeOf(flow.cells), 'mapAsync');
        const submissions = vi.spyOn(Object.getPrototypeOf(device.queue), 'submit');
        try {
          await flow.step(frame);
          expect([submissions.mock.calls.length, reads.mock.calls.length]).toEqual([1, 0]);
          const { before, after } = await flow.measure();
          expect(reads).toHaveBeenCalledOnce();
          const left = divergenceOf(await read(flow.cells));
          expect(before / (await cpuFrames(MULTIGRID, FRAMES.slice(0, at + 1))).before).toBeCloseTo(1, 2);
          expect(after / left).toBeCloseTo(1, 2);
          expect(left).toBeLessThan(before / 100);
        } finally {
          vi.restoreAllMocks();
        }
      }
    }));

  test('the shader and the loops give the same flow under Jacobi sweeps', () =>
    withFlow(JACOBI, async (flow) => {
      for (const frame of FRAMES) await flow.step(frame);
      const [found, { cells }] = [await read(flow.cells), await cpuFrames(JACOBI)];
      expect(Math.max(...cells)).toBeGreaterThan(0.5);
      expect(Math.max(...cells.map((value, at) => Math.abs(value - found[at])))).toBeLessThan(2e-4);
    }));
});
