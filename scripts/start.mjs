// `npm start`: installs and builds when needed, then runs the command, on a built-in problem if given no arguments.
import { join } from 'node:path';
import { ensureBuilt, handOver, root } from './project.mjs';

ensureBuilt();
const given = process.argv.slice(2);
const args = given.length ? given : ['eigs', 'gallery:laplace3d:40', '-k', '6', '--which', 'smallest'];
handOver([join(root, 'dist/cli.js'), ...args], { cwd: process.env.INIT_CWD ?? process.cwd() });
