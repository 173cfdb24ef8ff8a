// `npm test`: installs and builds when needed, makes sure of a browser and a WebGPU adapter, then runs Vitest.
import { ensureAdapter, ensureBrowserAndLavapipe } from './adapter.mjs';
import { ensureLaunchers } from './launchers.mjs';
import { ensureBuilt, handOver } from './project.mjs';

ensureBuilt();
ensureBrowserAndLavapipe();
ensureAdapter();
ensureLaunchers();
handOver(['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)]);
