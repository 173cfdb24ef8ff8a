// `expm` and `density`: functions of a matrix that need no eigenvectors.

import type { Command } from 'commander';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { toColumns } from '../../matrix/input.ts';
import { laplacian } from '../../matrix/laplacian.ts';
import { norm2 } from '../../matrix/values.ts';
import type { ExpmOptions } from '../../solvers/functions/expm-multiply.ts';
import { expmMultiply } from '../../solvers/functions/expm-multiply.ts';
import type { DensityOptions, DensityResult } from '../../solvers/functions/spectral-density.ts';
import { DENSITY_OPTIONS, spectralDensity } from '../../solvers/functions/spectral-density.ts';
import type { SolverFlags } from '../flags.ts';
import { flag, parsePoint, withFlagsOf, withSolverFlags } from '../flags.ts';
import { describeMatrix, digitsOf, factList, numberColumn, rough, table } from '../format.ts';
import { Job } from '../job.ts';
import { topOfSolution } from '../labels.ts';

interface FunctionFlags extends SolverFlags, Pick<DensityOptions, 'steps' | 'samples'> {
  t?: ExpmOptions['t'];
  laplacian?: boolean;
  out?: string;
}

const [SHOWN_ENERGIES, BAR_WIDTH] = [33, 40];

function parseTimes(name: string, text: string): ExpmOptions['t'] {
  const times = text.split(',').map((time) => parsePoint(name, time));
  return times.length > 1 ? times : times[0];
}

async function loadOperator(job: Job, name: string, flags: FunctionFlags): Promise<Matrix> {
  const matrix = await job.load(name);
  return flags.laplacian ? laplacian(matrix) : matrix;
}

export function addExpm(program: Command, signal: AbortSignal): void {
  const command = program
    .command('expm')
    .description('x = exp(t·A)·v')
    .arguments('<matrix> <v>')
    .addOption(flag('-t <time>', 'such as -0.5 or 2i, or a list such as 1,2,4 (default: 1)', parseTimes))
    .option('--laplacian', 'take the matrix as a graph, and use its Laplacian; heat flows for a negative time')
    .option('--out <out>', 'write x, with a column for each time');
  withSolverFlags(command).action(async (name: string, start: string, flags: FunctionFlags) => {
    const job = new Job(flags, [name, start], signal);
    const file = await job.output(flags.out);
    const A = await loadOperator(job, name, flags);
    const v = await job.loadColumns(start, A.cols);
    const call = (options: ExpmOptions) => expmMultiply(A, v.cols === 1 ? v.data : v, options);
    const { x, ...shown } = await job.solve({ t: flags.t }, call);
    const columns = toColumns(x, A.rows, 'x');
    await job.finish(shown, [[file, x, job.labels('rows', true)]], () => [
      describeMatrix(name, A),
      topOfSolution(columns, job.labels('rows'), digitsOf(shown), file !== null),
      factList({ '‖x‖': norm2(columns.data).toPrecision(7), 'estimated error': rough(shown.error) }),
    ]);
  });
}

/** Even steps of energy, with the mean density over each as a bar, so that no narrow peak falls between two rows. */
function densityTable({ energies, counts, standardErrors }: DensityResult): string {
  const stride = Math.max(1, Math.round((energies.length - 1) / (SHOWN_ENERGIES - 1)));
  const rows = Array.from({ length: Math.floor((energies.length - 1) / stride) + 1 }, (_, row) => row * stride);
  const gains = rows.map((at) => Math.max(0, counts[at] - (counts[at - stride] ?? 0)));
  const most = Math.max(...gains) || 1;
  return table({
    energy: numberColumn(
      rows.map((at) => energies[at]),
      4,
    ),
    'eigenvalues below': rows.map((at) => counts[at].toFixed(1)),
    '±': rows.map((at) => standardErrors.counts[at].toFixed(1)),
    ' ': gains.map((gain) => '█'.repeat(Math.round((BAR_WIDTH * gain) / most)).padEnd(BAR_WIDTH)),
  });
}

export function addDensity(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('density'), DENSITY_OPTIONS)
    .description('how the eigenvalues of a Hermitian matrix are spread')
    .argument('<matrix>')
    .option('--laplacian', 'take the matrix as a graph, and use its Laplacian')
    .option('--out <out>', 'write energy, density, its standard error, and the count below, as columns');
  withSolverFlags(command).action(async (name: string, flags: FunctionFlags) => {
    const job = new Job(flags, [name], signal);
    const file = await job.output(flags.out);
    const A = await loadOperator(job, name, flags);
    const { steps, samples } = flags;
    const result = await job.solve({ steps, samples }, (options: DensityOptions) => spectralDensity(A, options));
    const columns = DenseMatrix.fromColumns([
      result.energies,
      result.density,
      result.standardErrors.density,
      result.counts,
    ]);
    await job.finish(result, [[file, columns]], () => [describeMatrix(name, A), densityTable(result)]);
  });
}
