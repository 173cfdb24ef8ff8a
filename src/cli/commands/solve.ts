// `solve` and `lstsq`, which share a right-hand side and a report.

import type { Command } from 'commander';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { norm2 } from '../../matrix/values.ts';
import type { SharedResult } from '../../runtime/options.ts';
import { lstsq } from '../../solvers/lstsq/lstsq.ts';
import type { LstsqOptions } from '../../solvers/lstsq/options.ts';
import { LSTSQ_OPTIONS } from '../../solvers/lstsq/options.ts';
import type { SolveOptions } from '../../solvers/solve/options.ts';
import { linearOptions } from '../../solvers/solve/options.ts';
import { solve } from '../../solvers/solve/solve.ts';
import { parseNumber, type SolverFlags, withFlagsOf, withSolverFlags } from '../flags.ts';
import { describeMatrix, digitsOf, factList, rough } from '../format.ts';
import { Job } from '../job.ts';
import { topOfSolution } from '../labels.ts';

interface SolveFlags extends SolverFlags, Pick<SolveOptions, 'preconditioner'>, Pick<LstsqOptions, 'damp'> {
  rhs?: string;
  nullSpace?: string;
  lower?: string;
  upper?: string;
  out?: string;
}

type SolveAnswer = SharedResult & { x: AnyDense; residual: number; normalResidual?: number };

/** With no file it is A·1, so that the answer is known. */
async function rightHandSides(job: Job, A: Matrix, path: string | undefined): Promise<AnyDense> {
  if (path === undefined) {
    job.note('There is no --rhs, so b is A times a vector of ones.');
    return DenseMatrix.fromColumns([A.multiply(new Float64Array(A.cols).fill(1))]);
  }
  return job.loadColumns(path, A.rows);
}

function addSystemCommand(
  command: Command,
  signal: AbortSignal,
  answer: (job: Job, A: Matrix, b: AnyDense, flags: SolveFlags) => Promise<SolveAnswer>,
): void {
  command
    .argument('<matrix>')
    .option('--rhs <file>', 'the right-hand side b (default: A times a vector of ones)')
    .option('--out <out>', 'write x to a file, whose extension sets its format');
  withSolverFlags(command).action(async (name: string, flags: SolveFlags) => {
    const job = new Job(flags, [name, flags.rhs, flags.nullSpace, flags.lower, flags.upper], signal);
    const file = await job.output(flags.out);
    const A = await job.load(name);
    const { x, ...shown } = await answer(job, A, await rightHandSides(job, A, flags.rhs), flags);
    await job.finish(shown, [[file, x.cols === 1 ? x.data : x, job.labels('cols', true)]], () => [
      describeMatrix(name, A),
      topOfSolution(x, job.labels('cols'), digitsOf(shown), file !== null),
      factList({
        '‖x‖': norm2(x.data).toPrecision(7),
        '‖b − Ax‖/‖b‖': rough(shown.residual),
        ...(shown.normalResidual !== undefined && { 'normal residual': rough(shown.normalResidual) }),
      }),
    ]);
  });
}

export function addSolve(program: Command, signal: AbortSignal): void {
  const { nullSpace: _, ...table } = linearOptions();
  const command = withFlagsOf(program.command('solve'), table)
    .description('solve Ax = b')
    .option(
      '--null-space <constant|file>',
      'A is singular on the constant vector, as in a closed box, or on these columns',
    );
  addSystemCommand(command, signal, async (job, A, b, flags) => {
    const own = { preconditioner: flags.preconditioner, nullSpace: await job.loadNullSpace(flags.nullSpace) };
    return job.solve(own, (options: SolveOptions) => solve(A, b, options));
  });
}

/** One number for all unknowns, or a file with one for each. */
async function loadBound(job: Job, name: string, text: string | undefined, cols: number) {
  if (text === undefined) return undefined;
  return /^[+-]?(?:inf|[\d.]+(?:e[+-]?\d+)?)$/i.test(text)
    ? parseNumber(name, text)
    : (await job.loadColumns(text, cols)).re;
}

export function addLstsq(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('lstsq'), LSTSQ_OPTIONS)
    .description('minimise ‖Ax − b‖² + damp²‖x‖²')
    .option('--lower <x|file>', 'the least that each entry of x may be')
    .option('--upper <x|file>', 'the most that it may be')
    .option('--preconditioner <name>', 'one for AᴴA, such as jacobi or ic0');
  addSystemCommand(command, signal, async (job, A, b, { damp, preconditioner, ...flags }) => {
    const lower = await loadBound(job, '--lower', flags.lower, A.cols);
    const upper = await loadBound(job, '--upper', flags.upper, A.cols);
    const own = { damp, preconditioner, bounds: (lower ?? upper) === undefined ? undefined : { lower, upper } };
    if (b.cols !== 1) return job.solve(own, (options: LstsqOptions) => lstsq(A, b, options));
    const { x, ...rest } = await job.solve(own, (options: LstsqOptions) => lstsq(A, b.data, options));
    return { ...rest, x: x instanceof DenseMatrix ? x : DenseMatrix.fromColumns([x]) };
  });
}
