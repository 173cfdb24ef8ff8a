// `npm run demo` and `npm run demo:build`: installs and builds the package when needed, then runs Vite on the demo.
import { ensureBuilt, handOver } from './project.mjs';

ensureBuilt();
handOver(['node_modules/vite/bin/vite.js', ...process.argv.slice(2), '--config', 'demo/vite.config.ts']);
