// Whether to use this GPU, in one sentence.
import type { GpuReport } from 'ritzkit';
import type { Measured } from '../../bench/shared/devices.mjs';
import { count } from '../ui/format.ts';
import type { Report } from '../ui/state.ts';

/** Times move by about this factor from run to run, so a smaller lead is no win. */
const CLEAR_LEAD = 1.2;

const listOf = (names: string[]): string => new Intl.ListFormat('en').format(names);

/** The calls are compared warm and in double precision, as a program that solves more than once gets them by default. */
export function verdictOn(gpu: GpuReport | null, devices: Measured[]): Report {
  const faults = devices.flatMap(({ name, failure, checks, calls }) => [
    ...(failure ? [`${name} stopped (${failure})`] : []),
    // Some calls are beyond single precision on any device.
    ...[...checks, ...(name === 'GPU single' ? [] : calls)]
      .filter(({ passed }) => !passed)
      .map((check) => `${name} failed “${check.name}”`),
  ]);
  if (faults.length > 0) {
    const advice = faults[0].startsWith('CPU') ? 'Nothing can be concluded' : 'Do not rely on this GPU';
    return { tone: 'warning', text: `${advice}: ${listOf(faults)}.` };
  }
  const say = (text: string): Report => ({ tone: 'plain', text });
  if (!gpu) return say('Use the CPU: this browser has no WebGPU adapter.');
  if (gpu.software) return say(`Use the CPU: ${gpu.adapter} gives right answers, but it is software, not a GPU.`);

  const [cpu, double] = ['CPU', 'GPU double'].map((wanted) => devices.find(({ name }) => name === wanted)?.calls ?? []);
  if (cpu.length === 0) {
    const from = devices.find(({ name }) => name === 'GPU double')?.winsFrom;
    return say(
      from
        ? `Use this GPU for long solves from ${count(from)} unknowns, where its steps were faster than the CPU's.`
        : `Use the CPU at these sizes: the steps of ${gpu.adapter} were no faster.`,
    );
  }
  const ratios = double.flatMap(({ name, warm }) =>
    cpu.filter((call) => call.name === name).map((call) => ({ name, ratio: call.warm / warm })),
  );
  const wins = ratios.filter(({ ratio }) => ratio >= CLEAR_LEAD);
  if (wins.length === 0)
    return say(`Use the CPU at this size: ${gpu.adapter} was clearly faster in none of the calls.`);
  const mean = Math.exp(wins.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / wins.length);
  const lead = `${Number(mean.toPrecision(2))} times as fast`;
  return say(
    wins.length === cpu.length
      ? `Use this GPU: once warm, ${gpu.adapter} won every call, and was ${lead} as the CPU in the mean.`
      : `Use this GPU for ${listOf(wins.map(({ name }) => `“${name}”`))}, where it was ${lead} once warm, and the CPU for the rest.`,
  );
}
