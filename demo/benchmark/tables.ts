// The benchmark's figures, as they stand so far.
import type { Check, Measured } from '../../bench/shared/devices.mjs';
import type { Chart } from '../ui/chart.ts';
import { byId, setTable } from '../ui/dom.ts';
import { count, duration } from '../ui/format.ts';

export const SERIES = [
  { label: 'CPU', color: 'accent', line: true, dots: true },
  { label: 'GPU single', color: 'warm', line: true, dots: true },
  { label: 'GPU double', color: 'good', line: true, dots: true },
] as const;

const markOf = ({ passed }: Check): string => (passed ? '✓' : 'failed');

export function showMeasurements(devices: Measured[], chart: Chart): void {
  const labels = SERIES.map(({ label }) => label);
  const columns = labels.map((label) => devices.find(({ name }) => name === label));
  const row = (name: string, cell: (device: Measured) => string | undefined): string[] => [
    name,
    ...columns.map((device) => (device && cell(device)) || '–'),
  ];
  const calls = (devices[0]?.calls ?? []).map(({ name }, at) =>
    row(
      name,
      ({ calls: { [at]: call } }) => call && `${duration(call.warm)} ${markOf(call)}\nfirst ${duration(call.cold)}`,
    ),
  );
  setTable(byId('benchmark-calls'), ['Whole call', ...labels], calls);

  const sizes = [...new Set(devices.flatMap(({ steps }) => steps.map(({ unknowns }) => unknowns)))];
  const checks = (devices[0]?.checks ?? []).map(({ name }, at) =>
    row(
      name,
      ({ checks: { [at]: check } }) => check && `${check.error ? check.error.toExponential(0) : 0} ${markOf(check)}`,
    ),
  );
  const steps = sizes.map((size, at) =>
    row(
      `A step on ${count(size)}`,
      ({ steps: { [at]: step } }) =>
        step && `${duration(step.seconds)}\n${Number(step.gigabytesPerSecond.toPrecision(2))} GB/s`,
    ),
  );
  setTable(byId('benchmark-table'), ['Check or step', ...labels], [...checks, ...steps]);
  chart.show(sizes, ...columns.map((device) => sizes.map((_, at) => device?.steps[at]?.seconds ?? null)));
}
