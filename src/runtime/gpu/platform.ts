// Constants of the WebGPU API, which Node does not define as globals, and work-arounds for single runtimes.

export const USAGE = { mapRead: 0x01, copySource: 0x04, copyTarget: 0x08, uniform: 0x40, storage: 0x80 } as const;
export const COMPUTE_STAGE = 0x4;
export const MAP_READ = 0x1;

/** Waits for the device. Firefox looks at its device only every 100 ms, unless something is submitted. */
export async function waitFor<T>(device: GPUDevice, pending: Promise<T>): Promise<T> {
  if (!globalThis.navigator?.userAgent?.includes('Firefox')) return pending;
  const timer = setInterval(() => device.queue.submit([]), 1);
  try {
    return await pending;
  } finally {
    clearInterval(timer);
  }
}

/** The fastest adapter. Older GPUs offer only compatibility mode, whose limits all kernels keep to. */
export async function bestAdapter(entry: GPU): Promise<GPUAdapter | null> {
  const wish = { powerPreference: 'high-performance' } as const;
  return (await entry.requestAdapter(wish)) ?? entry.requestAdapter({ ...wish, featureLevel: 'compatibility' });
}
