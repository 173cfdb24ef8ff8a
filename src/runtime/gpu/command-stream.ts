// Gathers dispatches into one compute pass and one submission, with their parameters in one uniform buffer.

import { invariant } from '../../core/errors.ts';
import type { Counters } from '../operations.ts';
import type { Binding, Dispatch } from './context.ts';
import type { Gpu } from './device.ts';
import type { BufferSlot, GpuMemory } from './memory.ts';
import { PARAMETER_BYTES } from './pipelines.ts';
import { USAGE } from './platform.ts';

const UNIFORM_BYTES = 2 ** 18;
/** The alignment of a dynamic offset, in words. */
const OFFSET_WORDS = 64;
const MAX_GROUPS_PER_DIMENSION = 65_535;

const wordsOf = ({ parameters }: Dispatch): number => Math.ceil(parameters.length / OFFSET_WORDS) * OFFSET_WORDS;

export class CommandStream {
  private readonly gpu: Gpu;
  private readonly counters: Counters;
  readonly uniforms: BufferSlot;
  private readonly words: Uint32Array<ArrayBuffer>;
  private bindGroups = new Map<string, GPUBindGroup>();
  private used = 0;
  private pipeline: GPUComputePipeline | null = null;
  private encoder: GPUCommandEncoder | null = null;
  private pass: GPUComputePassEncoder | null = null;

  /** With `dispatches`, it has room for just those in one encoder. */
  constructor(gpu: Gpu, memory: GpuMemory, counters: Counters, dispatches?: readonly Dispatch[]) {
    this.gpu = gpu;
    this.counters = counters;
    this.words = new Uint32Array(
      dispatches?.reduce((sum, dispatch) => sum + wordsOf(dispatch), 0) ?? UNIFORM_BYTES / 4,
    );
    this.uniforms = memory.slot(this.words.byteLength + PARAMETER_BYTES, USAGE.uniform | USAGE.copyTarget);
  }

  /** The encoder, outside any pass. */
  commands(): GPUCommandEncoder {
    this.pass?.end();
    this.pass = null;
    this.encoder ??= this.gpu.device.createCommandEncoder();
    return this.encoder;
  }

  dispatch(dispatch: Dispatch, serial: number, ignoresStop = false): void {
    const { parameters, groups, bytes } = dispatch;
    const { words } = this;
    if (dispatch.bound?.epoch !== this.bindGroups) dispatch.bound = this.bind(dispatch);
    if (this.used + parameters.length > words.length) this.submit();
    if (!this.pass) [this.pass, this.pipeline] = [this.commands().beginComputePass(), null];
    const { pass, used } = this;
    for (let at = 0; at < parameters.length; at++) words[used + at] = parameters[at];
    words[used + 1] = serial;
    words[used + 2] = Number(!ignoresStop);
    const { pipeline, group } = dispatch.bound;
    if (pipeline !== this.pipeline) pass.setPipeline(pipeline);
    this.pipeline = pipeline;
    pass.setBindGroup(0, group, [4 * used]);
    const layers = Math.ceil(groups / MAX_GROUPS_PER_DIMENSION);
    pass.dispatchWorkgroups(Math.ceil(groups / layers), layers);
    this.used += wordsOf(dispatch);
    this.counters.dispatches++;
    this.counters.bytes += bytes;
  }

  submit(): void {
    if (this.encoder) this.gpu.device.queue.submit([this.detach().finish()]);
  }

  /** Sends what `body` encodes to an encoder that the caller will submit. */
  into(encoder: GPUCommandEncoder, body: () => void): void {
    this.encoder = encoder;
    try {
      body();
    } finally {
      this.detach();
    }
  }

  /** Drops the cached bind groups, which keep their buffers alive, or name a heap that has been replaced. */
  forgetBindGroups(): void {
    this.bindGroups.clear();
    this.bindGroups = new Map();
  }

  /** Ends the pass, uploads the parameters and lets go of the encoder. */
  private detach(): GPUCommandEncoder {
    const encoder = this.commands();
    if (this.used) this.gpu.device.queue.writeBuffer(this.uniforms.buffer, 0, this.words, 0, this.used);
    this.encoder = null;
    this.used = 0;
    return encoder;
  }

  private bind({ key: pipelineKey, slots }: Dispatch): Binding {
    const pipeline = this.gpu.pipelines.ready.get(pipelineKey);
    invariant(pipeline, 'a dispatch came before its pipeline');
    const { layout, compiled } = pipeline;
    let key = pipeline.layoutKey;
    for (const { id } of slots) key += ` ${id}`;
    let group = this.bindGroups.get(key);
    if (!group) {
      const resources = [
        { buffer: this.uniforms.buffer, size: PARAMETER_BYTES },
        ...slots.map(({ buffer }) => ({ buffer })),
      ];
      group = this.gpu.device.createBindGroup({
        layout,
        entries: resources.map((resource, binding) => ({ binding, resource })),
      });
      this.bindGroups.set(key, group);
    }
    return { pipeline: compiled, group, epoch: this.bindGroups };
  }
}
