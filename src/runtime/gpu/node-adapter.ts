// Finds an adapter in Node, through the optional `webgpu` package (Dawn).
import { bestAdapter } from './platform.ts';

/** A variable, so that bundlers do not follow the import. */
const PACKAGE = 'webgpu';
/** Chromium installs SwiftShader, a software Vulkan driver, without registering it. */
const SWIFTSHADER_MANIFESTS = /* @__PURE__ */ [
  '/usr/lib/chromium',
  '/usr/lib64/chromium-browser',
  '/opt/google/chrome',
].map((folder) => `${folder}/vk_swiftshader_icd.json`);

/** Where Linux shows a GPU: through the kernel's own drivers, NVIDIA's, Arm's or WSL's. */
const GPU_DEVICE_FILES = ['/dev/dri', '/dev/nvidiactl', '/dev/mali0', '/dev/dxg'];

/** Dawn crashes if its entry object is collected while a device lives. */
const entryOf = new WeakMap<GPUAdapter, GPU>();

export const isNode = (): boolean => typeof globalThis.process?.getBuiltinModule === 'function';

/** An adapter, or the reason why there is none. */
export async function requestNodeAdapter(allowSoftware: boolean): Promise<GPUAdapter | string> {
  const { env, platform, getBuiltinModule } = process;
  const { existsSync } = getBuiltinModule('node:fs');
  // Loading Dawn takes longer than many solves.
  if (!allowSoftware && platform === 'linux' && !GPU_DEVICE_FILES.some(existsSync)) return 'This machine has no GPU.';
  let create: (flags: string[]) => GPU;
  try {
    ({ create } = await import(/* @vite-ignore */ /* webpackIgnore: true */ PACKAGE));
  } catch {
    return "Node has no WebGPU of its own, and the 'webgpu' package did not load. Run: npm install webgpu";
  }
  const request = async (): Promise<GPUAdapter | null> => {
    const entry = create([]);
    const adapter = await bestAdapter(entry);
    if (adapter) entryOf.set(adapter, entry);
    return adapter;
  };
  // Without this variable, Mesa's drivers print an error for each device that they probe.
  if (platform === 'linux') env.XDG_RUNTIME_DIR ||= getBuiltinModule('node:os').tmpdir();
  let adapter = await request();
  const manifest = SWIFTSHADER_MANIFESTS.find(existsSync);
  if (!adapter && allowSoftware && manifest && !env.VK_ICD_FILENAMES) {
    env.VK_ICD_FILENAMES = manifest;
    adapter = await request();
    delete env.VK_ICD_FILENAMES;
  }
  return (
    adapter ?? 'WebGPU found no adapter. For a software one on Debian, run: apt-get install chromium-common libvulkan1'
  );
}
