// `npm run bench` and `npm run bench:deno`: installs and builds when needed, then runs the benchmark.
import { join } from 'node:path';
import { findAdapter } from './adapter.mjs';
import { denoRun, ensureBuilt, handOver, root } from './project.mjs';

ensureBuilt();
findAdapter();
const given = process.argv.slice(2);
const runtime = given[0] === '--deno' ? denoRun : [];
const args = [join(root, 'bench/main.mjs'), ...given.slice(runtime.length ? 1 : 0)];
handOver([...runtime, ...args], { cwd: process.env.INIT_CWD ?? process.cwd() });
