// A flow on the back end that suits this machine, with its canvas. It is loaded on demand, as it needs the library.
import type { SharedOptions } from 'ritzkit';
import { describeAdapter, findAdapter, isSoftware } from '../ui/adapter.ts';
import { contextOf, element } from '../ui/dom.ts';
import { CpuFlow } from './cpu-flow.ts';
import { ASPECT, type Flow, type Grid, type PressureMethod } from './flow.ts';
import { openGpuFlow } from './gpu-flow.ts';
import { type Stroke, solidCells } from './obstacles.ts';

export interface BoxSettings {
  backend: SharedOptions['backend'];
  /** Cells from top to bottom, or 0 for as many as suit the back end. */
  height: number;
}

export interface Box {
  flow: Flow;
  grid: Grid;
  canvas: HTMLCanvasElement;
  /** The name of the GPU, or null on the CPU. */
  adapter: string | null;
  /** How many frames may be under way at once. */
  depth: number;
  setUp(obstacles: Stroke[], method: PressureMethod, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

const [SMALL_HEIGHT, HARDWARE_HEIGHT] = [60, 240];

/** `onFault` is told if the device is lost, which closing does too, or refuses a command. */
export async function openBox(
  { backend, height: asked }: BoxSettings,
  onFault: (message: string) => void,
): Promise<Box> {
  const adapter = backend === 'cpu' ? null : await findAdapter();
  if (backend === 'gpu' && !adapter) throw new Error('There is no GPU in this browser. Choose the CPU.');
  const isHardware = adapter && !isSoftware(adapter);
  const height = asked || (isHardware ? HARDWARE_HEIGHT : SMALL_HEIGHT);
  const grid = { width: Math.round(ASPECT * height), height };
  const canvas = element('canvas', { ...grid, role: 'img', ariaLabel: 'Smoke rising past the obstacles' });
  const boxOf = (flow: Flow) => ({
    flow,
    grid,
    canvas,
    setUp: (obstacles: Stroke[], method: PressureMethod, signal: AbortSignal) =>
      flow.setUp(solidCells(obstacles, grid), method, signal),
  });

  if (!adapter || !(isHardware || backend === 'gpu')) {
    const context = contextOf(canvas);
    const flow = new CpuFlow(grid, (pixels) => context.putImageData(new ImageData(pixels, grid.width), 0, 0));
    return { ...boxOf(flow), adapter: null, depth: 1, close: () => flow.close() };
  }

  const device = await adapter.requestDevice();
  device.lost.then(({ message }) => onFault(`The GPU was lost (${message}).`));
  device.onuncapturederror = ({ error }) => onFault(`The GPU refused a command: ${error.message}`);
  try {
    const context = canvas.getContext('webgpu');
    if (!context) throw new Error('This browser cannot draw with WebGPU. Choose the CPU.');
    const format = navigator.gpu.getPreferredCanvasFormat();
    context.configure({ device, format });
    const flow = await openGpuFlow(device, grid, { format, texture: () => context.getCurrentTexture() });
    const close = (): Promise<void> => flow.close().finally(() => device.destroy());
    // With a second frame queued, the GPU is not idle while the page learns that the first has ended.
    return { ...boxOf(flow), adapter: describeAdapter(adapter), depth: 2, close };
  } catch (error) {
    device.destroy();
    throw error;
  }
}
