import { multisectionShader, sturmCountShader, sturmNewtonShader } from '../../../shaders/tridiagonal/sturm.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { checkLoopLength, LOOP_LIMIT } from '../../runtime/gpu/loop-limit.ts';
import type { SturmArgs, SturmCountArgs } from './contract.ts';

/** Steps of bisection that close any bracket: one for the sign, eight for the exponent, and one for each bit. */
const STEPS = { single: 36, double: 60 };
const NEWTON_PASSES = 32;
/** Threads that an adapter runs at no extra cost. Fewer eigenvalues than this get teams. */
const FREE_THREADS = { hardware: 8192, software: 64 };

export function sturmOnGpu(context: GpuContext, { matrix, brackets, first, bound, newton }: SturmArgs): void {
  const [order, count] = [matrix.rows, brackets.rows];
  checkLoopLength('the order for bisection', order, LOOP_LIMIT);
  const steps = STEPS[context.type.format === 'f32' ? 'single' : 'double'];
  const spare = FREE_THREADS[context.software ? 'software' : 'hardware'] / count;
  const levels = newton ? 1 : Math.max(1, Math.min(6, Math.floor(Math.log2(spare + 1))));
  const team = 2 ** levels - 1;
  const total = newton ? NEWTON_PASSES + steps : Math.ceil(steps / levels);
  const passes = Math.max(1, Math.min(total, Math.floor(LOOP_LIMIT / (order + 16))));
  for (let done = 0; done < total; done += passes) {
    context.launch({
      shader: newton ? sturmNewtonShader : multisectionShader,
      groups: Math.ceil(count / Math.floor(64 / team)),
      reads: { matrix },
      writes: newton ? { brackets, state: context.scratch('Newton state', count, 4) } : { brackets },
      numbers: { order, count, first, passes, done, levels, newton_passes: NEWTON_PASSES },
      constants: { bound },
      work: 8 * order * passes * count * team,
    });
  }
}

export function countOnGpu(context: GpuContext, { matrix, points }: SturmCountArgs): void {
  const [order, count] = [matrix.rows, points.rows];
  checkLoopLength('the order for Sturm counts', order, LOOP_LIMIT);
  const groups = Math.ceil(count / 64);
  context.launch({
    shader: sturmCountShader,
    groups,
    reads: { matrix },
    writes: { points },
    numbers: { order, count },
    work: 8 * order * count,
  });
}
