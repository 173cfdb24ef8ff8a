// Builds dist/: the WebAssembly kernels, the bundle and, unless --no-types is given, the declarations.
import { runStep } from './project.mjs';

const node = (...args) => runStep(process.execPath, args);

node('scripts/build-kernels.mjs');
node('node_modules/vite/bin/vite.js', 'build', '--logLevel', 'warn');
if (!process.argv.includes('--no-types')) node('scripts/build-types.mjs');
