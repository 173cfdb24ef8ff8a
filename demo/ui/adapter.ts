// The browser's WebGPU adapter, as the page itself sees it.

export async function findAdapter(): Promise<GPUAdapter | null> {
  return (await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' }).catch(() => null)) ?? null;
}

const nameOf = ({ info }: GPUAdapter): string =>
  info.description || [info.vendor, info.architecture].filter(Boolean).join(' ') || 'unnamed';

export const isSoftware = (adapter: GPUAdapter): boolean =>
  adapter.info.isFallbackAdapter || /swiftshader|llvmpipe|basic render/i.test(nameOf(adapter));

export const describeAdapter = (adapter: GPUAdapter): string =>
  nameOf(adapter) + (isSoftware(adapter) ? ', in software' : '');
