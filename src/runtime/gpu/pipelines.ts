// Compiled pipelines of one device, each made once.
import type { ModuleLayout } from '../../../shaders/module.wgsl.ts';
import { messageOf, RitzkitError } from '../../core/errors.ts';
import { COMPUTE_STAGE } from './platform.ts';

/** The size of the uniform binding that holds a dispatch's parameters. */
export const PARAMETER_BYTES = 4096;

export interface Pipeline {
  readonly compiled: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
  /** Equal for pipelines that can share bind groups. */
  readonly layoutKey: string;
}

export interface PipelineRequest {
  readonly key: string;
  /** Only asked for if the pipeline is new. */
  module(): { code: string; bindings: ModuleLayout['bindings'] };
}

export class PipelineCache {
  readonly ready = new Map<string, Pipeline>();
  private readonly device: GPUDevice;
  private readonly pending = new Map<string, Promise<void>>();
  private readonly layouts = new Map<string, GPUBindGroupLayout>();

  constructor(device: GPUDevice) {
    this.device = device;
  }

  /** Puts the pipeline in `ready`. */
  prepare(request: PipelineRequest): Promise<void> {
    const task = this.pending.get(request.key) ?? this.compile(request).finally(() => this.pending.delete(request.key));
    this.pending.set(request.key, task);
    return task;
  }

  private async compile({ key, module }: PipelineRequest): Promise<void> {
    const { device } = this;
    const { code, bindings } = module();
    const types = bindings.map(({ written }): GPUBufferBindingType => (written ? 'storage' : 'read-only-storage'));
    const buffers = [{ type: 'uniform', hasDynamicOffset: true } as const, ...types.map((type) => ({ type }))];
    const layoutKey = bindings.map(({ written }) => Number(written)).join('');
    // The scopes keep a faulty shader from reaching a caller's handler of uncaptured errors.
    device.pushErrorScope('internal');
    device.pushErrorScope('validation');
    const entries = buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer }));
    const layout = this.layouts.get(layoutKey) ?? device.createBindGroupLayout({ entries });
    this.layouts.set(layoutKey, layout);
    const compute = { module: device.createShaderModule({ code, label: key.slice(0, 600) }), entryPoint: 'main' };
    const pipelineLayout = device.createPipelineLayout({ bindGroupLayouts: [layout] });
    const faults = Promise.all([0, 1].map(() => device.popErrorScope().catch(() => null)));
    try {
      const compiled = await device.createComputePipelineAsync({ layout: pipelineLayout, compute });
      this.ready.set(key, { compiled, layout, layoutKey });
    } catch (cause) {
      const message = `A WGSL kernel did not compile: ${(await faults).find(Boolean)?.message ?? messageOf(cause)}`;
      throw new RitzkitError('gpu-validation', message, { cause });
    }
  }
}
