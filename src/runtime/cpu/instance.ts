// Compiles the embedded kernels once, and instantiates them on a memory of their own.
import { fusedModule, type KernelModule, mainModule, rankedBytes, type WasmKernels } from './kernels.generated.ts';
import { getThreads, type SharedInstance } from './threads.ts';

/** A shared memory reserves its maximum at once. Phones refuse 4 GiB, so 1 GiB and 256 MiB are tried next. */
const SHARED_PAGES = [65536, 16384, 4096];
/** Printable characters that stand for a number alone. The two after them begin a pair. */
const SINGLES = 93;

/** `rankedBytes` lists all 256 bytes, commonest first, and a module's text has its bytes as places in that list. */
function moduleBytes({ text: places, limitsAt }: KernelModule, shared: boolean): Uint8Array<ArrayBuffer> {
  const text = rankedBytes + places;
  const numbers = new Uint8Array(text.length + 3);
  let count = 0;
  for (let at = 0; at < text.length; count++) {
    let number = text.charCodeAt(at++) - 32;
    if (number >= SINGLES) number = (number - SINGLES + 1) * SINGLES + text.charCodeAt(at++) - 32;
    numbers[count] = count < 256 ? number : numbers[number];
  }
  if (!shared) return numbers.subarray(256, count);
  // One binary serves both kinds of memory. A shared one needs other flags and, after the minimum, a maximum of
  // 65,536 pages, which lengthens the import section.
  const bytes = numbers.subarray(256, count + 3).copyWithin(limitsAt + 5, limitsAt + 2);
  bytes.set([3, bytes[limitsAt + 1], 128, 128, 4], limitsAt);
  bytes[limitsAt - 14] += 3;
  return bytes;
}

const compiled = new Map<boolean, WebAssembly.Module[]>();
let instances = 0;

/** The kernels, and where the runtime has relaxed SIMD, the matrix product again with fused multiply-adds. */
function binaries(shared: boolean): Uint8Array<ArrayBuffer>[] {
  const [plain, fused] = [mainModule, fusedModule].map((module) => moduleBytes(module, shared));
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
  return { id: instances++, memory, modules: [...modules], kernels, shared };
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

const extras = [new Map<KernelModule, WebAssembly.Module>(), new Map<KernelModule, WebAssembly.Module>()];

/** Adds the kernels of a module from src/wasm/extras, unless the instance has them. */
export function extendInstance({ memory, modules, kernels, shared }: Instance, extra: KernelModule): void {
  const known = extras[Number(shared)];
  const module = known.get(extra) ?? new WebAssembly.Module(moduleBytes(extra, shared));
  known.set(extra, module);
  if (modules.includes(module)) return;
  Object.assign(kernels, new WebAssembly.Instance(module, { env: { memory } }).exports);
  modules.push(module);
}
