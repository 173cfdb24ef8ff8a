// The flag --mpi: `eigs`, `svds`, `solve` and `lstsq` on the processes that mpiexec has started. Rank 0 alone prints.

import type { Command } from 'commander';
import { RitzkitError } from '../core/errors.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { ones } from '../matrix/equilibration.ts';
import { toSparse } from '../matrix/input.ts';
import type { Values } from '../matrix/values.ts';
import * as mpi from '../mpi.ts';
import { partFor } from '../ranks/call.ts';
import type { World } from '../ranks/world.ts';
import { agreed, together, transportOf } from '../ranks/world.ts';
import type { SharedOptions, SharedResult } from '../runtime/options.ts';
import { restricted } from '../runtime/split/halo.ts';
import { evenStarts, largestOverRanks } from '../runtime/split/world.ts';
import type { OutputFile } from './files.ts';
import type { SolverFlags } from './flags.ts';
import { given } from './flags.ts';
import { count, digitsOf, factList, rough, table, valueColumns } from './format.ts';
import { GALLERY_PREFIX, galleryMatrix } from './gallery.ts';
import { Job } from './job.ts';
import { EXIT } from './lifecycle.ts';

type RankFlags = SolverFlags & Record<string, unknown>;
type SharedMatrix = mpi.DistributedMatrix<Values>;

/** A result, with the values to list and this rank's rows of each file, by the flag that names it. */
interface RankAnswer {
  readonly shown: mpi.OnRanks<SharedResult> & { values?: Values; residuals?: Float64Array; residual?: number };
  readonly files: Record<string, Values | AnyDense>;
}

interface RankRun {
  readonly job: Job;
  readonly flags: RankFlags;
  readonly A: SharedMatrix;
  load(name: string, like?: SharedMatrix): Promise<SharedMatrix>;
}

const READING = 'layout vertices timeStamps indexBase symmetric shape header rowLabels decimal member maxBytes'.split(
  ' ',
);
const EVERYWHERE = 'mpi json quiet option backend precision method tol maxIterations seed'.split(' ');

/** With no file it is A·1, so that the answer is known. Every rank reads the file of b, which is short beside A. */
async function rightHandSide({ job, flags: { rhs }, A }: RankRun): Promise<Values> {
  if (typeof rhs !== 'string') {
    job.note('There is no --rhs, so b is A times a vector of ones.');
    return A.local.multiply(ones(A.cols));
  }
  const b = await agreed(transportOf(A.world), async () => (await job.loadVectors(rhs)).toDense());
  if (b.re.length === A.rows && Math.min(b.rows, b.cols) <= 1) return partFor(A.world, A.rowStarts, b.data);
  throw new RitzkitError(
    'size-mismatch',
    `${rhs} is ${b.rows}×${b.cols}, but --mpi takes one vector of ${A.rows} rows.`,
  );
}

/** For each command: the flags that it passes on, its other flags, those that name files of rows, and its call. */
const COMMANDS: Record<
  string,
  { passed: string[]; others: string[]; outputs: string[]; call(run: RankRun, options: object): Promise<RankAnswer> }
> = {
  eigs: {
    passed: ['k', 'which', 'sigma', 'interval'],
    others: ['mass', 'general', 'values'],
    outputs: ['vectors'],
    async call({ flags, A, load }, options) {
      const B = typeof flags.mass === 'string' ? await load(flags.mass, A) : undefined;
      const asksForComplex =
        flags.general || typeof flags.sigma === 'object' || String(flags.which).endsWith('imaginary');
      const solver = !asksForComplex && A.isHermitian() && (B?.isHermitian() ?? true) ? mpi.eigsh<Values> : mpi.eigs;
      const { vectors, ...shown } = await solver(A, { ...options, ...(B && { B }) });
      return { shown, files: { vectors } };
    },
  },
  svds: {
    passed: ['k', 'which', 'center'],
    others: ['values'],
    outputs: ['left', 'right'],
    async call({ A }, options) {
      const { u, v, mean: _, ...rest } = await mpi.svds<Values>(A, options);
      return { shown: { values: rest.s, ...rest }, files: { left: u, right: v } };
    },
  },
  solve: {
    passed: ['preconditioner'],
    others: ['rhs'],
    outputs: ['out'],
    async call(run, options) {
      const { x, ...shown } = await mpi.solve(run.A, await rightHandSide(run), options);
      return { shown, files: { out: x } };
    },
  },
  lstsq: {
    passed: ['damp'],
    others: ['rhs'],
    outputs: ['out'],
    async call(run, options) {
      const { x, ...shown } = await mpi.lstsq(run.A, await rightHandSide(run), options);
      return { shown, files: { out: x } };
    },
  },
};

/** A built-in is made whole on each rank, which keeps its own rows. */
function load(world: World, flags: RankFlags, name: string, like?: SharedMatrix): Promise<SharedMatrix> {
  const reading = Object.fromEntries(READING.map((flag) => [flag, flags[flag]]));
  if (name === '-') throw new RitzkitError('invalid-option', '--mpi cannot read the standard input. Name a file.');
  if (!name.startsWith(GALLERY_PREFIX)) return mpi.readDistributed(world, name, given({ like, ...reading }));
  const whole = toSparse(galleryMatrix(name));
  const [from, to] = (like?.rowStarts ?? evenStarts(whole.rows, world.size)).slice(world.rank);
  return mpi.DistributedMatrix.fromRows(
    world,
    restricted(whole, from, Math.min(to, whole.rows), whole.cols, (j) => j),
  );
}

async function runCommand(command: Command, name: string, flags: RankFlags, signal: AbortSignal): Promise<void> {
  const { passed, others, outputs, call } = COMMANDS[command.name()];
  const world = transportOf(await mpi.openWorld());
  const job = new Job(
    { ...flags, quiet: flags.quiet || world.rank > 0 },
    [name, flags.mass as string, flags.rhs as string],
    signal,
  );
  const [listing, ...files] = await agreed(world, async () => {
    const known = [...EVERYWHERE, ...READING, ...passed, ...others, ...outputs];
    const foreign = command.options.find(
      (option) =>
        !known.includes(option.attributeName()) && command.getOptionValueSource(option.attributeName()) === 'cli',
    );
    if (foreign) throw new RitzkitError('invalid-option', `${foreign.long} does not go with --mpi.`);
    const unfit = outputs.find((flag) => !/\.npy$/i.test(String(flags[flag] ?? '.npy')));
    if (unfit) throw new RitzkitError('invalid-option', `With --mpi, --${unfit} must name a .npy file.`);
    const checked: (OutputFile | null)[] = [];
    for (const flag of world.rank ? [] : ['values', ...outputs]) checked.push(await job.output(flags[flag] as string));
    return checked;
  });
  const A = await load(world, flags, name);
  const run = { job, flags, A, load: (path: string, like?: SharedMatrix) => load(world, flags, path, like) };
  const own = Object.fromEntries(passed.map((flag) => [flag, flags[flag]]));
  const { shown, files: rows } = await job.solve(own, (options: SharedOptions) => call(run, options));
  // An answer that has not converged never replaces a file.
  const spares = largestOverRanks(world, Number(!shown.converged && files.some((file) => file?.existing)));
  if (spares) job.note('The files are left as they were, since this run did not converge.');
  for (const flag of spares ? [] : outputs)
    if (flags[flag]) await mpi.writeRows(world, flags[flag] as string, rows[flag]);
  if (!shown.converged) process.exitCode = EXIT.notConverged;
  const { values, residuals = [], residual = 0, stats } = shown;
  await agreed(world, async () => {
    if (world.rank > 0) return;
    await job.finish(shown, [[listing, values ?? null]], () => [
      `${name}: ${count(A.rows)} × ${count(A.cols)}, ${count(A.nnz)} entries on ${stats.ranks} ranks, with ${count(stats.sums)} sums and ${count(stats.messages)} messages`,
      values
        ? table({ ...valueColumns('value', values, digitsOf(shown)), residual: Array.from(residuals, rough) })
        : factList({ '‖b − Ax‖/‖b‖': rough(residual) }),
    ]);
  });
}

/** Adds the flag to the commands that take it, and if it is given, replaces what they do. */
export function addRanks(program: Command, signal: AbortSignal): void {
  const { argv, env } = process;
  const commands = program.commands.filter((command) => command.name() in COMMANDS);
  for (const command of commands)
    command.optionsGroup('Solver:').option('--mpi', 'share the work among the processes of mpiexec');
  if (!argv.includes('--mpi')) return;
  // Every rank meets the same refusals. The launcher's word is taken here, since usage is checked before MPI starts.
  if (Number(env.OMPI_COMM_WORLD_RANK ?? env.PMI_RANK ?? env.PMIX_RANK ?? 0) > 0) {
    console.error = () => undefined;
    for (const command of [program, ...commands])
      command.configureOutput({ writeOut: console.error, writeErr: console.error });
  }
  for (const command of commands) {
    command.action(async (name: string, flags: RankFlags) =>
      together(transportOf(await mpi.openWorld()), () => runCommand(command, name, flags, signal)),
    );
  }
}
