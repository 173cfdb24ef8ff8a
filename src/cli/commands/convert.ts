import type { Command } from 'commander';
import { type ReadFlags, withReadFlags } from '../flags.ts';
import { describeMatrix } from '../format.ts';
import { Job } from '../job.ts';

export function addConvert(program: Command, signal: AbortSignal): void {
  const command = program
    .command('convert')
    .description('write a matrix in another format')
    .argument('<matrix>')
    .argument('<out>', 'a .mtx, .npy, .csv, .mat, .npz or .petsc file, with or without .gz, or - for standard output');
  withReadFlags(command).action(async (name: string, out: string, flags: ReadFlags) => {
    const job = new Job(flags, [name], signal);
    const file = await job.output(out);
    const matrix = await job.load(name);
    await job.save([[file, matrix]]);
    if (out !== '-') job.print({ rows: matrix.rows, cols: matrix.cols }, () => [describeMatrix(out, matrix)]);
  });
}
