#!/usr/bin/env node
import process from 'node:process';
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { type ErrorCode, RitzkitError } from '../core/errors.ts';
import { addConvert } from './commands/convert.ts';
import { addDoctor } from './commands/doctor.ts';
import { addEigs, addPolyEigs } from './commands/eigs.ts';
import { addDensity, addExpm } from './commands/functions.ts';
import { addInfo } from './commands/info.ts';
import { addReduce } from './commands/reduce.ts';
import { addLstsq, addSolve } from './commands/solve.ts';
import { addSvds } from './commands/svds.ts';
import { inFlagTerms } from './flags.ts';
import { EXIT, watchProcess } from './lifecycle.ts';
// The `ritzkit` command: its sub-commands, and how every outcome becomes a message and an exit code.
import { addRanks } from './ranks.ts';

const FAULTS: readonly ErrorCode[] = ['device-lost', 'out-of-memory', 'gpu-validation'];

const FOOTER = `
A matrix is a file, - for standard input, or a built-in such as gallery:laplace2d:300.
Exit codes: 0 converged, 1 not converged, 2 bad input or usage, 3 a fault of the machine.

Examples:
  ritzkit eigs gallery:laplace3d:40 -k 10 --which smallest
  ritzkit eigs stiffness.mtx --mass mass.mtx --sigma 0 --vectors modes.npy
  ritzkit info matrix.tar.gz`;

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.badInput;
  if (!(error instanceof RitzkitError)) {
    console.error('ritzkit: an unexpected error. Please report it, with this trace:\n', error);
    return EXIT.fault;
  }
  console.error(`ritzkit: ${inFlagTerms(error.message)}`);
  if (error.code === 'no-convergence') return EXIT.notConverged;
  return FAULTS.includes(error.code) ? EXIT.fault : EXIT.badInput;
}

const signal = watchProcess();
const program = new Command('ritzkit')
  .description('Eigenvalues, singular values and linear systems, on WebGPU or the CPU')
  .version(version)
  .addHelpText('after', FOOTER)
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error/, 'ritzkit')) })
  .exitOverride();
for (const add of [
  addEigs,
  addPolyEigs,
  addSvds,
  addSolve,
  addLstsq,
  addExpm,
  addDensity,
  addReduce,
  addInfo,
  addConvert,
  addDoctor,
])
  add(program, signal);
addRanks(program, signal);

program.parseAsync(process.argv).catch((error: unknown) => {
  if (signal.aborted) console.error('ritzkit: interrupted.');
  else process.exitCode = exitCodeOf(error);
});
