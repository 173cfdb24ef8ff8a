// Compiles the embedded kernels once, and instantiates them on a memory of their own.
import { fusedWasmBase64, type WasmKernels, wasmBase64 } from './kernels.generated.ts';
import { getThreads, type SharedInstance } from './threads.ts';

/** A shared memory reserves its maximum at once. Phones refuse 4 GiB, so 1 GiB and 256 MiB are tried next. */
const SHARED_PAGES = [65536, 16384, 4096];
/** The import section holds one entry: env.memory, with no maximum. */
const MEMORY_IMPORT = '\x01\x03env\x06memory\x02\x00';
/** The same, shared. That needs a maximum, which follows the one-byte minimum. */
const SHARED_IMPORT = '\x01\x03env\x06memory\x02\x03';
const MAX_PAGES_LEB128 = '\x80\x80\x04';

/** One binary serves both kinds of memory: only the declaration of the import differs. */
function moduleBytes(base64: string, shared: boolean): Uint8Array<ArrayBuffer> {
  let text = atob(base64);
  if (shared) {
    const at = text.indexOf(MEMORY_IMPORT);
    const minimumAt = at + MEMORY_IMPORT.length;
    const section = SHARED_IMPORT + text[minimumAt] + MAX_PAGES_LEB128;
    text = text.slice(0, at - 1) + String.fromCharCode(section.length) + section + text.slice(minimumAt + 1);
  }
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

const compiled = new Map<boolean, WebAssembly.Module[]>();
let instances = 0;

/** The kernels, and where the runtime has relaxed SIMD, the matrix product again with fused multiply-adds. */
function binaries(shared: boolean): Uint8Array<ArrayBuffer>[] {
  const [plain, fused] = [wasmBase64, fusedWasmBase64].map((base64) => moduleBytes(base64, shared));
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
