// `solve` and `lstsq`, which share a right-hand side and a report.

import type { Command } from 'commander';
import { RitzkitError } from '../../core/errors.ts';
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
import { type SolverFlags, withFlagsOf, withSolverFlags } from '../flags.ts';
import { count, describeMatrix, digitsOf, factList, rough, table, valueColumns } from '../format.ts';
import { Job } from '../job.ts';
import { nameColumn } from '../labels.ts';

interface SolveFlags extends SolverFlags, Pick<SolveOptions, 'preconditioner'>, Pick<LstsqOptions, 'damp'> {
  rhs?: string;
  out?: string;
}

type SolveAnswer = SharedResult & { x: AnyDense; residual: number; normalResidual?: number };

const SHOWN_ROWS = 10;

/** With no file it is A·1, so that the answer is known. */
async function rightHandSides(job: Job, A: Matrix, path: string | undefined): Promise<AnyDense> {
  if (path === undefined) {
    job.note('There is no --rhs, so b is A times a vector of ones.');
    return DenseMatrix.fromColumns([A.multiply(new Float64Array(A.cols).fill(1))]);
  }
  const b = (await job.loadVectors(path)).toDense();
  if (b.rows === A.rows) return b;
  if (b.rows === 1 && b.cols === A.rows) return b.transpose();
  throw new RitzkitError('size-mismatch', `${path} is ${b.rows}×${b.cols}, but the matrix has ${A.rows} rows.`);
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
    const job = new Job(flags, [name, flags.rhs], signal);
    const file = await job.output(flags.out);
    const A = await job.load(name);
    const { x, ...shown } = await answer(job, A, await rightHandSides(job, A, flags.rhs), flags);
    const top = x.submatrix(0, 0, Math.min(x.rows, SHOWN_ROWS), Math.min(1, x.cols));
    const labels = job.labels('cols');
    const isCut = top.re.length < x.re.length && !file;
    await job.finish(shown, [[file, x.cols === 1 ? x.data : x, job.labels('cols', true)]], () => [
      describeMatrix(name, A),
      table({ ...(labels && nameColumn(labels, top.rows)), ...valueColumns('x', top.data, digitsOf(shown)) }) +
        (isCut ? `\n  … --out writes all ${count(x.re.length)} entries` : ''),
      factList({
        '‖x‖': norm2(x.data).toPrecision(7),
        '‖b − Ax‖/‖b‖': rough(shown.residual),
        ...(shown.normalResidual !== undefined && { 'normal residual': rough(shown.normalResidual) }),
      }),
    ]);
  });
}

export function addSolve(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('solve'), linearOptions()).description('solve Ax = b');
  addSystemCommand(command, signal, (job, A, b, { preconditioner }) =>
    job.solve({ preconditioner }, (options: SolveOptions) => solve(A, b, options)),
  );
}

export function addLstsq(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('lstsq'), LSTSQ_OPTIONS).description('minimise ‖Ax − b‖² + damp²‖x‖²');
  addSystemCommand(command, signal, async (job, A, b, { damp }) => {
    if (b.cols !== 1)
      throw new RitzkitError('size-mismatch', `lstsq takes one right-hand side, but --rhs has ${b.cols}.`);
    const { x, ...rest } = await job.solve({ damp }, (options: LstsqOptions) => lstsq(A, b.data, options));
    return { ...rest, x: x instanceof DenseMatrix ? x : DenseMatrix.fromColumns([x]) };
  });
}
