import type { Command } from 'commander';
import type { SvdsOptions } from '../../solvers/svds/svds.ts';
import { SVDS_OPTIONS, svds } from '../../solvers/svds/svds.ts';
import { type SolverFlags, withFlagsOf, withSolverFlags } from '../flags.ts';
import { describeMatrix, digitsOf, numberColumn, rough, table } from '../format.ts';
import { Job } from '../job.ts';
import { namedVectors } from '../labels.ts';

interface SvdsFlags extends SolverFlags, Pick<SvdsOptions, 'k' | 'which' | 'center'> {
  values?: string;
  left?: string;
  right?: string;
}

export function addSvds(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('svds'), SVDS_OPTIONS)
    .description('some singular values and vectors')
    .argument('<matrix>')
    .option('--values <out>', 'write the singular values to a file, whose extension sets its format')
    .option('--left <out>', 'write the left vectors, one a column')
    .option('--right <out>', 'write the right vectors, one a column');
  withSolverFlags(command).action(async (name: string, flags: SvdsFlags) => {
    const job = new Job(flags, [name], signal);
    const files = await Promise.all([flags.values, flags.left, flags.right].map((path) => job.output(path)));
    const A = await job.load(name);
    const { k, which, center } = flags;
    const {
      u,
      s,
      v,
      mean: _,
      ...rest
    } = await job.solve({ k, which, center }, (options: SvdsOptions) => svds(A, options));
    const shown = { values: s, s, ...rest };
    const labels = [undefined, job.labels('rows', true), job.labels('cols', true)];
    const outputs = [s, u, v].map((data, at) => [files[at], data, labels[at]] as const);
    await job.finish(shown, outputs, () => [
      describeMatrix(name, A),
      table({ 'singular value': numberColumn(s, digitsOf(rest)), residual: Array.from(rest.residuals, rough) }),
      namedVectors('left', u, job.labels('rows'), '--left'),
      namedVectors('right', v, job.labels('cols', true), '--right'),
    ]);
  });
}
