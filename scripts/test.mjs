// `npm test`: installs and builds when needed, makes sure of a WebGPU adapter, then runs Vitest.
import { ensureAdapter } from './adapter.mjs';
import { ensureBuilt, handOver } from './project.mjs';

ensureBuilt();
ensureAdapter();
handOver(['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)]);
