import { loewnerShader, secularRootsShader, secularVectorsShader } from '../../../shaders/tridiagonal/secular.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { LOOP_LIMIT } from '../../runtime/gpu/loop-limit.ts';
import type { SecularRootsArgs, SecularVectorsArgs } from './contract.ts';

/** Roots take about four steps. The rest of these are for a bracket that has to do all the work. */
const MAX_STEPS = 80;

export function secularRootsOnGpu(context: GpuContext, { equation, roots, reach }: SecularRootsArgs): void {
  const count = equation.rows;
  const groups = Math.ceil(count / 64);
  const inTeams = !context.software;
  // A team's totals are 16 more turns of a loop.
  const steps = Math.min(MAX_STEPS, Math.floor(LOOP_LIMIT / (inTeams ? groups + 17 : count + 1)));
  for (let done = 0; done < MAX_STEPS; done += steps) {
    context.launch({
      shader: secularRootsShader(inTeams),
      groups: inTeams ? count : groups,
      reads: { equation },
      writes: { roots },
      numbers: { count, steps, fresh: Number(done === 0) },
      constants: { reach },
      work: done < 8 ? 32 * count ** 2 : count,
    });
  }
  context.launch({
    shader: loewnerShader,
    groups,
    reads: { roots },
    writes: { equation },
    numbers: { count },
    work: 8 * count ** 2,
  });
}

export function secularVectorsOnGpu(context: GpuContext, args: SecularVectorsArgs): void {
  const { S, equation, roots, table, start, metric } = args;
  for (const [from, to] of context.pieces(S)) {
    context.launch({
      shader: secularVectorsShader,
      groups: Math.ceil((to - from) / 64),
      reads: { equation, roots: roots.rowRange(from, to) },
      writes: { s: S.rowRange(from, to) },
      tables: { table },
      numbers: { rows: to - from, count: equation.rows, start },
      constants: { metric },
      work: 8 * (to - from) * equation.rows,
    });
  }
}
