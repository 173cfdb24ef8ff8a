// The fluid on the page's own device. A frame is one command encoder, and nothing in it is read back.
import { createContext } from 'ritzkit/toolkit';
import { ASPECT, COLORS, type Flow, type Grid, MODEL } from './flow.ts';
import source from './flow.wgsl?raw';
import { pressureMatrix } from './obstacles.ts';
import { type GpuPressure, gpuPressure } from './pressure.ts';

/** Where a frame is drawn: a canvas's context, or any texture, with a pixel for each cell. */
export interface Screen {
  format: GPUTextureFormat;
  texture(): GPUTexture;
}

export interface GpuFlow extends Flow {
  /** The four numbers of each cell, as f32. */
  readonly cells: GPUBuffer;
}

function shaderFor({ width, height }: Grid): string {
  const numbers = Object.entries({ WIDTH: width, HEIGHT: height, ASPECT, ...MODEL });
  const colors = Object.entries(COLORS).map(([name, parts]) => [name, `vec3f(${parts})`]);
  return [...[...numbers, ...colors].map(([name, value]) => `const ${name} = ${value};`), source].join('\n');
}

export async function openGpuFlow(device: GPUDevice, grid: Grid, screen: Screen): Promise<GpuFlow> {
  const { width, height } = grid;
  const { STORAGE, UNIFORM, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const [cells, moved, solid, b, p, left] = [16, 16, 4, 4, 4, 4].map((bytes) =>
    device.createBuffer({ size: bytes * width * height, usage: STORAGE | COPY_SRC | COPY_DST }),
  );
  const forcing = device.createBuffer({ size: 32, usage: UNIFORM | COPY_DST });
  const norms = device.createBuffer({ size: 8, usage: MAP_READ | COPY_DST });

  const module = device.createShaderModule({ code: shaderFor(grid) });
  const bind = (pipeline: GPUPipelineBase, buffers: Record<number, GPUBuffer>): GPUBindGroup =>
    device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: Object.entries(buffers).map(([binding, buffer]) => ({ binding: Number(binding), resource: { buffer } })),
    });
  async function kernel(entryPoint: string, buffers: Record<number, GPUBuffer>) {
    const pipeline = await device.createComputePipelineAsync({ layout: 'auto', compute: { module, entryPoint } });
    const group = bind(pipeline, buffers);
    return (encoder: GPUCommandEncoder): void => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(Math.ceil(width / 8), Math.ceil(height / 8));
      pass.end();
    };
  }
  const [advect, inflow, project, inflowLeft, painter] = await Promise.all([
    kernel('advect', { 0: forcing, 1: solid, 2: cells, 3: moved }),
    kernel('inflow', { 2: moved, 4: b }),
    kernel('project', { 1: solid, 2: moved, 3: cells, 4: p }),
    kernel('inflow', { 2: cells, 4: left }),
    device.createRenderPipelineAsync({
      layout: 'auto',
      vertex: { module },
      fragment: { module, targets: [{ format: screen.format }] },
    }),
  ]);
  const painted = bind(painter, { 2: cells });
  function paint(encoder: GPUCommandEncoder): void {
    const view = screen.texture().createView();
    const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: 'clear', storeOp: 'store' }] });
    pass.setPipeline(painter);
    pass.setBindGroup(0, painted);
    pass.draw(3);
    pass.end();
  }

  const meter = await createContext({ device, precision: 'single' });
  const [block, norm] = [meter.block(width * height), meter.scalar()];
  const takeNorms = await meter.record(() => {
    for (const [at, buffer] of [b, left].entries()) {
      meter.fromBuffer(block, buffer);
      meter.norm(norm, block);
      meter.toBuffer(norms, norm, 4 * at);
    }
  });

  let pressure: GpuPressure | undefined;
  return {
    cells,
    async setUp(cellsFilled, method, signal) {
      const made = await gpuPressure(pressureMatrix(cellsFilled, grid), method, device, { b, p });
      if (signal.aborted) return made.close();
      const last = pressure;
      pressure = made;
      device.queue.writeBuffer(solid, 0, Uint32Array.from(cellsFilled));
      await last?.close();
    },
    async step({ seconds, time, stir }) {
      const pointer = stir ? [stir.x, stir.y, stir.u, stir.v, 1] : [0, 0, 0, 0, 0];
      device.queue.writeBuffer(forcing, 0, Float32Array.of(...pointer, seconds, time));
      const encoder = device.createCommandEncoder();
      advect(encoder);
      inflow(encoder);
      pressure?.encode(encoder);
      project(encoder);
      paint(encoder);
      device.queue.submit([encoder.finish()]);
      await device.queue.onSubmittedWorkDone();
    },
    async measure() {
      const encoder = device.createCommandEncoder();
      inflowLeft(encoder);
      takeNorms.encode(encoder);
      device.queue.submit([encoder.finish()]);
      await norms.mapAsync(GPUMapMode.READ);
      const [before, after] = new Float32Array(norms.getMappedRange());
      norms.unmap();
      return { before, after };
    },
    async close() {
      await Promise.all([pressure?.close(), meter.close()]);
      for (const buffer of [cells, moved, solid, b, p, left, forcing, norms]) buffer.destroy();
    },
  };
}
