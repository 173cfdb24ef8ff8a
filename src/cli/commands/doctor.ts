import process from 'node:process';
import type { Command } from 'commander';
import { RitzkitError } from '../../core/errors.ts';
import { gallery } from '../../models/gallery.ts';
import { describeGpu, type GpuReport } from '../../runtime/gpu/report.ts';
import { eigsh } from '../../solvers/eigsh/eigsh.ts';
import { count, factList, rough } from '../format.ts';
import { Job } from '../job.ts';
import { EXIT } from '../lifecycle.ts';

const TRIAL_ORDER = 40;

/** Solves a problem whose answer is known, and says how that went. */
async function trial(backend: 'cpu' | 'gpu', signal: AbortSignal): Promise<{ passed: boolean; detail: string }> {
  try {
    const { values, converged } = await eigsh(gallery.laplace1d(TRIAL_ORDER), {
      k: 1,
      method: 'lanczos',
      backend,
      signal,
    });
    const error = Math.abs(values[0] / (2 + 2 * Math.cos(Math.PI / (TRIAL_ORDER + 1))) - 1);
    return { passed: converged && error < 1e-11, detail: `error ${rough(error)}` };
  } catch (error) {
    if (!(error instanceof RitzkitError) || signal.aborted) throw error;
    return { passed: false, detail: error.message };
  }
}

const verdict = (passed: boolean, detail: string): string => `${passed ? 'passes' : 'FAILS'} (${detail})`;

function gpuFacts({ adapter, software, limits, doubleFloat }: GpuReport): Record<string, string> {
  const mebibytes = (bytes: number): string => `${count(Math.round(bytes / 2 ** 20))} MiB`;
  const tests = doubleFloat.map(({ arithmetic, error, passed }) => [
    `double-float, ${arithmetic}`,
    verdict(passed, `error ${rough(error)}`),
  ]);
  return {
    adapter,
    kind: software ? 'software: only --backend gpu uses it' : 'hardware: large problems use it by default',
    'largest binding': mebibytes(limits.maxStorageBufferBindingSize),
    'largest buffer': mebibytes(limits.maxBufferSize),
    'workgroup memory': `${limits.maxComputeWorkgroupStorageSize / 1024} KiB`,
    ...Object.fromEntries(tests),
  };
}

export function addDoctor(program: Command, signal: AbortSignal): void {
  program
    .command('doctor')
    .description('the adapter, its limits, and self-tests of both back ends')
    .option('--json', 'print one JSON document')
    .action(async (flags: { json?: boolean }) => {
      const { deno, node } = process.versions;
      const runtime = `${deno ? `Deno ${deno}` : `Node ${node}`} on ${process.platform} ${process.arch}`;
      let reason: string | null = null;
      const report = await describeGpu().catch((error: unknown) => {
        if (!(error instanceof RitzkitError && error.code === 'no-adapter')) throw error;
        reason = error.message;
        return null;
      });
      const cpu = { trial: await trial('cpu', signal) };
      const gpu = report && { ...report, trial: await trial('gpu', signal) };
      const trialFact = ({ trial }: typeof cpu) => ({ 'trial solve': verdict(trial.passed, trial.detail) });
      new Job(flags, [], signal).print({ runtime, cpu, gpu, reason }, () => [
        `ritzkit ${program.version()}, ${runtime}`,
        `CPU (WebAssembly SIMD)\n${factList(trialFact(cpu))}`,
        `GPU (WebGPU)\n${gpu ? factList({ ...gpuFacts(gpu), ...trialFact(gpu) }) : `  ${reason}`}`,
      ]);
      if (!cpu.trial.passed || gpu?.trial.passed === false) process.exitCode = EXIT.fault;
    });
}
