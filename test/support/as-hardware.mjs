// Hides the marks of a software adapter, so that the library takes the paths that it takes on a hardware GPU. To run any
// program so: NODE_OPTIONS='--import ./test/support/as-hardware.mjs'
import { globals } from 'webgpu';

const info = { description: 'an adapter in disguise' };
Object.defineProperty(globals.GPUAdapter.prototype, 'info', { value: info });
Object.defineProperty(globals.GPUDevice.prototype, 'adapterInfo', { value: info });
