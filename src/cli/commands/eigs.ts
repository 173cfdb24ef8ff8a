// `eigs` looks at the matrix, and calls eigsh, eigs, eigh or eig. `polyeigs` shares its report.

import { type Command, Option } from 'commander';
import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { laplacian } from '../../matrix/laplacian.ts';
import { isHermitian, worstAsymmetry } from '../../matrix/symmetry.ts';
import { isComplex, realPart, type Values } from '../../matrix/values.ts';
import type { SharedResult } from '../../runtime/options.ts';
import type { EigOptions } from '../../solvers/eig/eig.ts';
import { eig } from '../../solvers/eig/eig.ts';
import type { EighOptions } from '../../solvers/eigh/eigh.ts';
import { eigh } from '../../solvers/eigh/eigh.ts';
import { eigs } from '../../solvers/eigs/eigs.ts';
import type { EigsOptions } from '../../solvers/eigs/options.ts';
import { EIGS_OPTIONS } from '../../solvers/eigs/options.ts';
import { eigsh } from '../../solvers/eigsh/eigsh.ts';
import type { EigshOptions } from '../../solvers/eigsh/options.ts';
import type { PolyEigsOptions } from '../../solvers/poly-eigs/poly-eigs.ts';
import { polyEigs, polyEigsOptions } from '../../solvers/poly-eigs/poly-eigs.ts';
import type { OutputFile } from '../files.ts';
import { choiceFlag, flag, parsePair, parsePoint, type SolverFlags, withFlagsOf, withSolverFlags } from '../flags.ts';
import { count, describeMatrix, digitsOf, rough, table, valueColumns } from '../format.ts';
import type { Output } from '../job.ts';
import { Job } from '../job.ts';
import { namedVectors } from '../labels.ts';
import { complexPlane } from '../pictures.ts';

/** Asymmetry below this is probably from printing the entries with few digits. */
const SLIGHT_ASYMMETRY = 1e-5;

interface EigsFlags
  extends SolverFlags,
    Pick<EigsOptions, 'k' | 'which' | 'sigma' | 'interval'>,
    Pick<EigshOptions, 'side'> {
  buckling?: boolean;
  nullSpace?: string;
  all?: boolean;
  mass?: string;
  laplacian?: boolean;
  normalized?: boolean;
  symmetrize?: boolean;
  general?: boolean;
  values?: string;
  vectors?: string;
}

interface ReadPencil {
  A: Matrix;
  B?: Matrix;
}

type EigenAnswer = SharedResult & {
  values: Values;
  vectors: AnyDense | null;
  leftVectors?: AnyDense;
  residuals?: Float64Array;
};

async function loadPencil(job: Job, name: string, flags: EigsFlags): Promise<ReadPencil> {
  const load = async (path: string): Promise<Matrix> => {
    const matrix = await job.load(path);
    if (matrix.rows !== matrix.cols) {
      const message = `${path} is ${matrix.rows}×${matrix.cols}, and only a square matrix has eigenvalues. Try ritzkit svds.`;
      throw new RitzkitError('not-square', message);
    }
    return flags.symmetrize ? matrix.hermitianPart() : matrix;
  };
  const matrix = await load(name);
  const A = flags.laplacian ? laplacian(matrix, { normalized: flags.normalized }) : matrix;
  return { A, B: flags.mass === undefined ? undefined : await load(flags.mass) };
}

async function solveHermitian(job: Job, { A, B }: ReadPencil, flags: EigsFlags): Promise<EigenAnswer> {
  const { k, which, sigma, interval } = flags;
  const vectors = flags.vectors !== undefined;
  if (flags.all) return job.solve({ B, interval, vectors }, (options: EighOptions) => eigh(A, options));
  const wanted = { k, sigma: sigma as number | undefined, interval, B, which: which as EigshOptions['which'] };
  const mode = flags.buckling ? 'buckling' : undefined;
  const nullSpace = await job.loadNullSpace(flags.nullSpace);
  return job.solve({ ...wanted, side: flags.side, mode, nullSpace }, (options: EigshOptions) => eigsh(A, options));
}

function solveGeneral(job: Job, { A, B }: ReadPencil, flags: EigsFlags): Promise<EigenAnswer> {
  const { k, which, sigma, interval } = flags;
  const unfit = flags.side ? '--side' : flags.buckling ? '--buckling' : flags.nullSpace && '--null-space';
  if (unfit) throw new RitzkitError('not-hermitian', `${unfit} needs Hermitian matrices, and a real --sigma.`);
  if (flags.all && interval) {
    throw new RitzkitError('invalid-option', '--all takes --interval only for Hermitian matrices. Leave --all out.');
  }
  if (flags.all)
    return job.solve({ B, vectors: flags.vectors !== undefined }, (options: EigOptions) => eig(A, options));
  return job.solve({ k, which, sigma, interval, B }, (options: EigsOptions) => eigs(A, options));
}

function reportEigenpairs(job: Job, title: string, answer: EigenAnswer, files: (OutputFile | null)[]): Promise<void> {
  const { vectors, leftVectors: _, ...shown } = answer;
  const { values, residuals } = shown;
  const columns = () => ({
    ...valueColumns('eigenvalue', values, digitsOf(shown)),
    ...(residuals && { residual: Array.from(residuals, rough) }),
  });
  const outputs: Output[] = [
    [files[0], values],
    [files[1], vectors, job.labels('rows', true)],
  ];
  return job.finish(shown, outputs, () => [
    title,
    realPart(values).length ? table(columns()) : 'No eigenvalues were found there.',
    namedVectors('vector', vectors, job.labels('rows'), '--vectors'),
    isComplex(values) ? complexPlane(values) : '',
  ]);
}

export function addEigs(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('eigs'), EIGS_OPTIONS)
    .description('eigenvalues and eigenvectors of a square matrix')
    .argument('<matrix>')
    .addOption(flag('--sigma <s>', 'those nearest this number, such as 2.5 or 1+2i', parsePoint).conflicts('which'))
    .addOption(flag('--interval <a,b>', 'all from a to b', parsePair).conflicts('which'))
    .addOption(
      new Option('--all', 'all of them, by a dense method').conflicts([
        'k',
        'which',
        'sigma',
        'side',
        'buckling',
        'nullSpace',
      ]),
    )
    .addOption(choiceFlag('--side <side>', 'only those on one side of --sigma', ['above', 'below']))
    .option('--mass <file>', 'solve Ax = λBx with this B')
    .option('--buckling', 'A is definite and B is not: the load factors nearest --sigma, or 0')
    .option('--null-space <constant|file>', 'leave out the constant vector, or these columns')
    .option('--laplacian', 'take the matrix as a graph, and use its Laplacian')
    .addOption(new Option('--normalized', 'use the normalized Laplacian').implies({ laplacian: true }))
    .option('--symmetrize', 'average the matrix with its adjoint first')
    .option('--general', 'use the methods for general matrices, even on a Hermitian one')
    .option('--values <out>', 'write the eigenvalues to a file, whose extension sets its format')
    .option('--vectors <out>', 'write the eigenvectors, one a column');
  withSolverFlags(command).action(async (name: string, flags: EigsFlags) => {
    const job = new Job(flags, [name, flags.mass, flags.nullSpace], signal);
    const files = await Promise.all([flags.values, flags.vectors].map((path) => job.output(path)));
    const pencil = await loadPencil(job, name, flags);
    const { A, B } = pencil;
    const hermitian = isHermitian(A);
    const gap = hermitian ? 0 : worstAsymmetry(A).gap;
    if (gap > 0 && gap < SLIGHT_ASYMMETRY)
      job.note(`The matrix misses symmetry by only ${rough(gap)}. --symmetrize would restore it.`);
    const asksForComplex = flags.general || typeof flags.sigma === 'object' || flags.which?.endsWith('imaginary');
    const solver = hermitian && (!B || isHermitian(B)) && !asksForComplex ? solveHermitian : solveGeneral;
    const kind = `${hermitian ? '' : 'non'}${A.complex ? '-Hermitian' : 'symmetric'}`.replace(/^-/, '');
    const title = describeMatrix(flags.laplacian ? `The Laplacian of ${name}` : name, A, kind);
    await reportEigenpairs(job, title, await solver(job, pencil, flags), files);
  });
}

export function addPolyEigs(program: Command, signal: AbortSignal): void {
  const command = withFlagsOf(program.command('polyeigs'), polyEigsOptions())
    .description('eigenpairs of A0 + λ·A1 + λ²·A2 + …, such as stiffness, damping and mass')
    .argument('<A0>')
    .argument('<A1...>')
    .addOption(flag('--sigma <s>', 'those nearest this number (default: 0)', parsePoint).conflicts('which'))
    .option('--values <out>', 'write the eigenvalues to a file, whose extension sets its format')
    .option('--vectors <out>', 'write the eigenvectors, one a column');
  withSolverFlags(command).action(async (first: string, further: string[], flags: EigsFlags) => {
    const job = new Job(flags, [first, ...further], signal);
    const files = await Promise.all([flags.values, flags.vectors].map((path) => job.output(path)));
    const coefficients: Matrix[] = [];
    for (const name of [first, ...further]) coefficients.push(await job.load(name));
    const { k, which, sigma } = flags;
    const answer = await job.solve({ k, which, sigma }, (options: PolyEigsOptions) => polyEigs(coefficients, options));
    await reportEigenpairs(
      job,
      `A polynomial of degree ${further.length} and order ${count(coefficients[0].rows)}`,
      answer,
      files,
    );
  });
}
