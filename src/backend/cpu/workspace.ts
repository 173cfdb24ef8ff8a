// An instance of the WebAssembly kernels with its own memory and allocator.
import { RitzkitError } from '../../core/errors.ts';
import { RangeAllocator } from '../range-allocator.ts';
import { type WasmKernels, wasmBase64 } from './kernels.generated.ts';

const PAGE = 65536;
const MAX_BYTES = 2 ** 32 - PAGE;
/** Allocations start on a cache line. */
const ALIGNMENT = 64;
/** WebAssembly memory never shrinks, so a workspace larger than this is left to the garbage collector. */
const POOLED_BYTES = 64 * 2 ** 20;

let compiled: Promise<WebAssembly.Module> | undefined;
let spare: Workspace | undefined;

function compile(): Promise<WebAssembly.Module> {
  compiled ??= WebAssembly.compile(Uint8Array.from(atob(wasmBase64), (character) => character.charCodeAt(0)));
  return compiled;
}

export class Workspace {
  readonly kernels: WasmKernels;
  /** Views of the whole memory. `allocate` and `scratch` replace them, so fetch them again after either. */
  f64: Float64Array;
  i32: Int32Array;

  private readonly memory: WebAssembly.Memory;
  /** The first page is the compiler's. */
  private ranges = new RangeAllocator(PAGE);
  private readonly scratches = new Map<string, { address: number; bytes: number }>();

  private constructor(memory: WebAssembly.Memory, kernels: WasmKernels) {
    this.memory = memory;
    this.kernels = kernels;
    this.f64 = new Float64Array(memory.buffer);
    this.i32 = new Int32Array(memory.buffer);
  }

  /** An empty workspace. Call `close` when done. */
  static async open(): Promise<Workspace> {
    const pooled = spare;
    spare = undefined;
    if (pooled) return pooled;
    const memory = new WebAssembly.Memory({ initial: 2 });
    const { exports } = await WebAssembly.instantiate(await compile(), { env: { memory } });
    return new Workspace(memory, exports as unknown as WasmKernels);
  }

  /** The size of the memory, which is the most that has been in use. */
  get bytes(): number {
    return this.f64.byteLength;
  }

  /** The address of `bytes` bytes with any contents. Addresses can pass 2³¹: divide them, never shift them. */
  allocate(bytes: number): number {
    const address = this.ranges.take(Math.ceil(Math.max(1, bytes) / ALIGNMENT) * ALIGNMENT);
    const needed = this.ranges.top;
    if (needed <= this.bytes) return address;
    try {
      // Each growth detaches the buffer and may start a garbage collection; pages never touched cost nothing.
      const target = Math.max(needed, Math.min(MAX_BYTES, needed + Math.max(needed / 8, 2 ** 22)));
      if (target > MAX_BYTES) throw new RangeError('WebAssembly memory is limited to 4 GiB');
      this.memory.grow(Math.ceil((target - this.bytes) / PAGE));
    } catch (cause) {
      this.ranges.give(address);
      const message = `The CPU back end could not get ${Math.ceil(needed / 2 ** 20)} MiB of WebAssembly memory (the limit is 4096). Use a smaller problem or fewer vectors.`;
      throw new RitzkitError('out-of-memory', message, { cause });
    }
    this.f64 = new Float64Array(this.memory.buffer);
    this.i32 = new Int32Array(this.memory.buffer);
    return address;
  }

  free(address: number): void {
    this.ranges.give(address);
  }

  /** A named work area that is kept between calls, and loses its contents when it grows. */
  scratch(name: string, bytes: number): number {
    const known = this.scratches.get(name);
    if (known && known.bytes >= bytes) return known.address;
    const address = this.allocate(bytes);
    if (known) this.free(known.address);
    this.scratches.set(name, { address, bytes });
    return address;
  }

  /** Frees everything. The workspace must not be used afterwards. */
  close(): void {
    this.ranges = new RangeAllocator(PAGE);
    this.scratches.clear();
    if (this.bytes <= POOLED_BYTES) spare = this;
  }
}
