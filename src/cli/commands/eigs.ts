import { type Command, Option } from 'commander';
import { type EigshOptions, eigsh } from '../../eigen/sparse/public.ts';
import { laplacian } from '../../matrix/laplacian.ts';
import { choiceFlag, flag, numberFlag, parsePair, type SolverFlags, withSolverFlags } from '../flags.ts';
import { describeMatrix, digitsOf, numberColumn, rough, table } from '../format.ts';
import { Job } from '../job.ts';

interface Flags extends SolverFlags, Pick<EigshOptions, 'k' | 'which' | 'sigma' | 'interval'> {
  mass?: string;
  laplacian?: boolean;
  normalized?: boolean;
  values?: string;
  vectors?: string;
}

export function addEigs(program: Command, signal: AbortSignal): void {
  const command = program
    .command('eigs')
    .description('eigenvalues and eigenvectors of a square matrix')
    .argument('<matrix>')
    .addOption(numberFlag('-k <n>', 'how many (default: 6)'))
    .addOption(choiceFlag('--which <end>', 'which end', ['largest', 'smallest', 'largest-magnitude']))
    .addOption(numberFlag('--sigma <s>', 'those nearest this number'))
    .addOption(flag('--interval <a,b>', 'all from a to b', parsePair))
    .option('--mass <file>', 'solve Ax = λBx with this B')
    .option('--laplacian', 'take the matrix as a graph, and use its Laplacian')
    .addOption(new Option('--normalized', 'use the normalized Laplacian').implies({ laplacian: true }))
    .option('--values <out>', 'write the eigenvalues to a .mtx, .npy or .csv file')
    .option('--vectors <out>', 'write the eigenvectors, one a column');
  withSolverFlags(command).action(async (name: string, flags: Flags) => {
    const job = new Job(flags, [name, flags.mass], signal);
    const files = await Promise.all([flags.values, flags.vectors].map((path) => job.output(path)));
    const loaded = await job.load(name);
    const A = flags.laplacian ? laplacian(loaded, { normalized: flags.normalized }) : loaded;
    const B = flags.mass === undefined ? undefined : await job.load(flags.mass);
    const { k, which, sigma, interval } = flags;
    const { vectors, ...shown } = await job.solve({ k, which, sigma, interval, B }, (o: EigshOptions) => eigsh(A, o));
    const outputs = [shown.values, vectors].map((data, at) => [files[at], data] as const);
    await job.finish(shown, outputs, () => [
      describeMatrix(name, A, A.complex ? 'Hermitian' : 'symmetric'),
      table({ eigenvalue: numberColumn(shown.values, digitsOf(shown)), residual: Array.from(shown.residuals, rough) }),
    ]);
  });
}
