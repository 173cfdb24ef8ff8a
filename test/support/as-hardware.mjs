// Hides the marks of a software adapter, so that the library takes the paths that it takes on a hardware GPU. To run any
// program so: NODE_OPTIONS='--import ./test/support/as-hardware.mjs'
import { create } from 'webgpu';

let entry;

async function requestAdapter(options) {
  entry ??= create([]);
  const adapter = await entry.requestAdapter(options);
  return adapter && Object.defineProperty(adapter, 'info', { value: { description: 'an adapter in disguise' } });
}

Object.defineProperty(globalThis, 'navigator', { value: { gpu: { requestAdapter } }, configurable: true });
