// Compiles the embedded kernels once, and instantiates them on a memory of their own.
import { fusedWasmBase64, type WasmKernels, wasmBase64 } from './kernels.generated.ts';
import { getThreads, type SharedInstance } from './threads.ts';

const MAX_PAGES = 65536;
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

const compiled = new Map<boolean, Promise<WebAssembly.Module[]>>();
let instances = 0;

/** The kernels, and where the runtime has relaxed SIMD, the matrix product again with fused multiply-adds. */
function compile(shared: boolean): Promise<WebAssembly.Module[]> {
  let modules = compiled.get(shared);
  if (!modules) {
    const [plain, fused] = [wasmBase64, fusedWasmBase64].map((base64) => moduleBytes(base64, shared));
    modules = Promise.all(
      (WebAssembly.validate(fused) ? [plain, fused] : [plain]).map((bytes) => WebAssembly.compile(bytes)),
    );
    compiled.set(shared, modules);
  }
  return modules;
}

function sharedMemory(): WebAssembly.Memory | null {
  try {
    return getThreads() > 1 ? new WebAssembly.Memory({ initial: 2, maximum: MAX_PAGES, shared: true }) : null;
  } catch {
    // Some phones refuse to reserve the address space.
    return null;
  }
}

export interface Instance extends SharedInstance {
  readonly shared: boolean;
}

export async function instantiate(): Promise<Instance> {
  const shared = sharedMemory();
  const memory = shared ?? new WebAssembly.Memory({ initial: 2 });
  const modules = await compile(shared !== null);
  const parts = await Promise.all(modules.map((module) => WebAssembly.instantiate(module, { env: { memory } })));
  const kernels: WasmKernels = Object.assign({}, ...parts.map(({ exports }) => exports));
  return { id: instances++, memory, modules, kernels, shared: shared !== null };
}
