// Runs commands that the user encodes. They see only two buffers of their own: they run even after a stop, when the
// copy of their result does not, and their bind groups need no offsets.
import { type StagedPart, stageShader, unstageShader, userPrelude } from '../../../shaders/operators/staging.wgsl.ts';
import { callUser } from '../../core/errors.ts';
import type { Block } from '../../runtime/block.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { Precision } from '../../runtime/operations.ts';
import { launchGathered } from '../copy/gpu.ts';
import { ASSUMED_WORK_PER_ROW } from './gpu-rows.ts';

/** What a compute pass is built from. The buffers belong to the solve, and may be longer than their vectors. */
export interface PassSetup {
  readonly device: GPUDevice;
  /** The input, as `array<T>`. The entry after its last is zero. */
  readonly x: GPUBuffer;
  /** The output, as `array<T>`. Every entry must be written. */
  readonly y: GPUBuffer;
  /** A real number is one f32 in 'single', and a high and a low f32 in 'double'. */
  readonly precision: Precision;
  /** WGSL that defines `T`, `R` and their arithmetic. An entry point that uses it first calls `use_zero`. */
  readonly prelude: string;
}

/** Builds pipelines and bind groups, and returns the function that encodes one product. */
export type PassBuilder = (setup: PassSetup) => (encoder: GPUCommandEncoder) => void;

/** One direction of an operator on one back end. */
export interface BoundPass {
  readonly name: string;
  readonly build: PassBuilder;
  readonly complex: boolean;
  readonly factor: number;
  encode?: ReturnType<PassBuilder>;
}

export interface PassArgs {
  readonly y: Block;
  readonly x: Block;
  readonly pass: BoundPass;
}

export function passOnGpu(context: GpuContext, { y, x, pass }: PassArgs): void {
  const { device, type } = context;
  const parts: StagedPart[] = type.complex && !pass.complex ? ['re', 'im'] : ['whole'];
  const input = context.scratch(`pass input ${x.rows}`, x.rows + 1, 1);
  const output = context.scratch(`pass output ${y.rows}`, y.rows, 1);
  // Building inside the commands puts it within the error scopes of the solve.
  const commands = (encoder: GPUCommandEncoder): void =>
    callUser(pass.name, () => {
      pass.encode ??= pass.build({
        device,
        x: context.place(input).slot.buffer,
        y: context.place(output).slot.buffer,
        precision: type.format === 'f32' ? 'single' : 'double',
        prelude: userPrelude({ format: type.format, complex: pass.complex }),
      });
      if (typeof pass.encode !== 'function')
        throw new Error('it must return a function of an encoder, and not be async');
      pass.encode(encoder);
    });
  for (let j = 0; j < x.cols; j++) {
    for (const part of parts) {
      launchGathered(context, {
        shader: stageShader(part),
        groups: Math.ceil(input.rows / 64),
        reads: { vector: x.column(j) },
        writes: { staged: input },
        numbers: { length: x.rows, count: input.rows },
        work: ASSUMED_WORK_PER_ROW * y.rows,
      });
      context.encode(commands);
      launchGathered(context, {
        shader: unstageShader(part),
        groups: Math.ceil(y.rows / 64),
        reads: { staged: output },
        writes: { vector: y.column(j) },
        numbers: { count: y.rows },
        constants: { factor: pass.factor },
      });
    }
  }
}
