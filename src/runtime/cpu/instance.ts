// Compiles the embedded kernels once, and instantiates them on a memory of their own.
import { fusedWasmHex, type WasmKernels, wasmHex } from './kernels.generated.ts';
import { getThreads, type SharedInstance } from './threads.ts';

/** A shared memory reserves its maximum at once. Phones refuse 4 GiB, so 1 GiB and 256 MiB are tried next. */
const SHARED_PAGES = [65536, 16384, 4096];
/** The import section holds one entry: env.memory, with no maximum. */
const MEMORY_IMPORT = '0103656e76066d656d6f72790200';
/** The same, shared. That needs a maximum of 65,536 pages, which follows the one-byte minimum. */
const SHARED_IMPORT = '0103656e76066d656d6f72790203';
const MAXIMUM = '808004';

/** One binary serves both kinds of memory: only the declaration of the import differs. */
function moduleBytes(hex: string, shared: boolean): Uint8Array<ArrayBuffer> {
  let text = hex;
  if (shared) {
    const at = text.indexOf(MEMORY_IMPORT);
    const minimumAt = at + MEMORY_IMPORT.length;
    const section = SHARED_IMPORT + text.slice(minimumAt, minimumAt + 2) + MAXIMUM;
    text = text.slice(0, at - 2) + (section.length / 2).toString(16) + section + text.slice(minimumAt + 2);
  }
  // The low bits of '0' to '9' are their values, and those of 'a' to 'f' are 9 short.
  const digit = (at: number): number => (text.charCodeAt(at) & 15) + 9 * (text.charCodeAt(at) >> 6);
  const bytes = new Uint8Array(text.length / 2);
  for (let at = 0; at < bytes.length; at++) bytes[at] = 16 * digit(2 * at) + digit(2 * at + 1);
  return bytes;
}

const compiled = new Map<boolean, WebAssembly.Module[]>();
let instances = 0;

/** The kernels, and where the runtime has relaxed SIMD, the matrix product again with fused multiply-adds. */
function binaries(shared: boolean): Uint8Array<ArrayBuffer>[] {
  const [plain, fused] = [wasmHex, fusedWasmHex].map((hex) => moduleBytes(hex, shared));
  return WebAssembly.validate(fused) ? [plain, fused] : [plain];
}

function newMemory(): { memory: WebAssembly.Memory; shared: boolean } {
  for (const maximum of getThreads() > 1 ? SHARED_PAGES : []) {
    try {
      return { memory: new WebAssembly.Memory({ initial: 2, maximum, shared: true }), shared: true };
    } catch {
      // The address space was refused.
    }
  }
  return { memory: new WebAssembly.Memory({ initial: 2 }), shared: false };
}

export interface Instance extends SharedInstance {
  readonly shared: boolean;
}

function assemble(
  { memory, shared }: ReturnType<typeof newMemory>,
  modules: WebAssembly.Module[],
  parts: WebAssembly.Instance[],
): Instance {
  compiled.set(shared, modules);
  const kernels: WasmKernels = Object.assign({}, ...parts.map(({ exports }) => exports));
  return { id: instances++, memory, modules, kernels, shared };
}

export async function instantiate(): Promise<Instance> {
  const env = newMemory();
  const modules =
    compiled.get(env.shared) ?? (await Promise.all(binaries(env.shared).map((bytes) => WebAssembly.compile(bytes))));
  const imports = { env: { memory: env.memory } };
  return assemble(env, modules, await Promise.all(modules.map((module) => WebAssembly.instantiate(module, imports))));
}

/** The same with no wait, or null where that is forbidden, as on the main thread of some browsers. */
export function instantiateNow(): Instance | null {
  try {
    const env = newMemory();
    const modules = compiled.get(env.shared) ?? binaries(env.shared).map((bytes) => new WebAssembly.Module(bytes));
    const parts = modules.map((module) => new WebAssembly.Instance(module, { env: { memory: env.memory } }));
    return assemble(env, modules, parts);
  } catch {
    return null;
  }
}
