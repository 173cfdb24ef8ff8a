// What every kernel template is made of. docs/architecture.md lists the functions that a kernel can call.
import { wgsl as preprocess } from 'wgsl-preprocessor/wgsl-preprocessor.js';

/** The template tag, with `#if`, `#else` and `#endif`. */
export const wgsl: (strings: TemplateStringsArray, ...values: unknown[]) => string = preprocess;

/** How a real number is held: one f32, or two with their exact sum and product in float or integer arithmetic. */
export type RealFormat = 'f32' | 'double-float' | 'double-float-integer';

export interface Arithmetic {
  readonly format: RealFormat;
  /** Whether 'double-float' takes the error of a product from `fma`, which the device has shown to be fused. */
  readonly fused?: boolean;
}

export interface ScalarType extends Arithmetic {
  readonly complex: boolean;
  /** Whether sums may use subgroup operations. */
  readonly subgroups?: boolean;
}

export interface Shader {
  /** The key of the compiled pipeline. It must name every template argument that changes the source. */
  readonly name: string;
  /** Threads in a workgroup. */
  readonly threads: number;
  /** Defines `fn kernel(group: u32, thread: u32)`. */
  source(type: ScalarType): string;
}

/** The lines `line(0)` to `line(count - 1)`, for loops that are unrolled into registers. */
export const unroll = (count: number, line: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');
