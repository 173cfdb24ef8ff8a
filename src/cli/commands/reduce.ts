import type { Command } from 'commander';
import { type BalancedTruncationOptions, balancedTruncation } from '../../models/reduction/public.ts';
import { numberFlag, type SolverFlags, withSolverFlags } from '../flags.ts';
import { counted, digitsOf, factList, numberColumn, table } from '../format.ts';
import { Job } from '../job.ts';

interface ReduceFlags extends SolverFlags, Pick<BalancedTruncationOptions, 'order' | 'discrete'> {
  out?: string;
}

const PARTS = ['A', 'B', 'C', 'D'] as const;
/** How many of the dropped Hankel values the table shows. */
const SHOWN_DROPPED = 5;

/** model.mtx.gz becomes model_A.mtx.gz. */
const pathOfPart = (path: string, part: string): string => path.replace(/(?:\.\w+?(?:\.gz)?)?$/i, `_${part}$&`);

export function addReduce(program: Command, signal: AbortSignal): void {
  const command = program
    .command('reduce')
    .description("reduce the system x' = Ax + Bu, y = Cx + Du by balanced truncation")
    .arguments('<A> <B> <C> [D]')
    .addOption(numberFlag('--order <n>', 'the states to keep; or --tol, the least Hankel value to keep'))
    .option('--discrete', 'time is discrete')
    .option('--out <out>', 'write the reduced system; model.mtx gives model_A.mtx to model_D.mtx');
  withSolverFlags(command).action(
    async (a: string, b: string, c: string, d: string | undefined, flags: ReduceFlags) => {
      const job = new Job(flags, [a, b, c, d], signal);
      const files = await Promise.all(PARTS.map((part) => job.output(flags.out && pathOfPart(flags.out, part))));
      const system = {
        A: await job.load(a),
        B: await job.loadVectors(b),
        C: await job.loadVectors(c),
        D: d === undefined ? undefined : await job.loadVectors(d),
      };
      const own = { order: flags.order, discrete: flags.discrete };
      const { A, B, C, D, ...shown } = await job.solve(own, (options: BalancedTruncationOptions) =>
        balancedTruncation(system, options),
      );
      const { order, hankelValues, errorBound } = shown;
      const listed = hankelValues.subarray(0, order + SHOWN_DROPPED);
      const outputs = [A, B, C, D].map((matrix, at) => [files[at], matrix] as const);
      await job.finish(shown, outputs, () => [
        `${counted(system.A.rows, 'state')}, ${counted(B.cols, 'input')}, ${counted(C.rows, 'output')}`,
        table({
          'Hankel value': numberColumn(listed, digitsOf(shown)),
          state: Array.from(listed, (_, at) => (at < order ? 'kept' : 'dropped')),
        }),
        factList({ 'reduced order': String(order), 'error bound': errorBound.toPrecision(4) }),
      ]);
    },
  );
}
