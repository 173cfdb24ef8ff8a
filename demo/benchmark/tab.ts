// The benchmark tab.
import type { GpuReport } from 'ritzkit';
import type { Measured } from '../../bench/shared/devices.mjs';
import { Chart } from '../ui/chart.ts';
import { byId, downloadJson, field, setTable } from '../ui/dom.ts';
import { count, duration } from '../ui/format.ts';
import { marker, openState } from '../ui/status.ts';
import { openWorker } from '../worker/channel.ts';

const SERIES = [
  { label: 'CPU', color: 'accent', line: true, dots: true },
  { label: 'GPU single', color: 'warm', line: true, dots: true },
  { label: 'GPU double', color: 'good', line: true, dots: true },
] as const;

function show(devices: Measured[], chart: Chart): void {
  const sizes = [...new Set(devices.flatMap(({ steps }) => steps.map(({ unknowns }) => unknowns)))];
  const columns = SERIES.map(({ label }) => devices.find(({ name }) => name === label));
  const row = (name: string, cell: (device: Measured) => string | false | undefined): string[] => [
    name,
    ...columns.map((device) => (device && cell(device)) || '–'),
  ];
  const checkRows = (devices[0]?.checks ?? []).map(({ name }, at) =>
    row(
      name,
      ({ checks }) =>
        checks[at] &&
        `${checks[at].error ? checks[at].error.toExponential(0) : 0} ${checks[at].passed ? '✓' : 'failed'}`,
    ),
  );
  setTable(
    byId('benchmark-table'),
    ['Measurement', ...SERIES.map(({ label }) => label)],
    [
      ...checkRows,
      ...sizes.map((size, at) =>
        row(`Step on ${count(size)}`, ({ steps }) => steps[at] && duration(steps[at].seconds)),
      ),
      ...sizes.map((size, at) =>
        row(
          `Bandwidth on ${count(size)}`,
          ({ steps }) => steps[at] && `${Number(steps[at].gigabytesPerSecond.toPrecision(2))} GB/s`,
        ),
      ),
      row(
        'Beats the CPU from',
        ({ winsFrom }) => winsFrom !== undefined && (winsFrom ? count(winsFrom) : 'no size tried'),
      ),
    ],
  );
  chart.show(sizes, ...columns.map((device) => sizes.map((_, at) => device?.steps[at]?.seconds ?? null)));
}

function describe(gpu: GpuReport | null): string {
  if (!gpu) return 'This browser has no WebGPU adapter, so only the CPU was measured.';
  const kind = gpu.software ? ', a software adapter, so its times say nothing of real GPUs' : '';
  const passed = gpu.doubleFloat.some((test) => test.passed) ? 'passes' : 'fails';
  return `The GPU is ${gpu.adapter}${kind}. It ${passed} the double-float self-test.`;
}

export function openBenchmark(): void {
  const form = byId<HTMLFormElement>('benchmark-form');
  const save = byId<HTMLButtonElement>('benchmark-save');
  const chart = new Chart(byId('benchmark-plot'), { xLabel: 'unknowns', logX: true, logY: true, series: [...SERIES] });
  show([], chart);
  const measurement = openState('benchmark').add({
    inputs: () => Number(field(form, 'largest').value),
    compute: openWorker().measureDevices,
    clear() {
      save.disabled = true;
      show([], chart);
    },
    progress: ({ devices }) => show(devices, chart),
    show(report) {
      show(report.devices, chart);
      const { userAgent, hardwareConcurrency } = navigator;
      save.onclick = () => downloadJson('ritzkit-benchmark.json', { userAgent, hardwareConcurrency, ...report });
      save.disabled = false;
      const failures = report.devices.flatMap(({ name, failure }) => (failure ? `${name}: ${failure}` : []));
      return failures.length
        ? { tone: 'error', text: failures.join(' ') }
        : { tone: 'plain', text: describe(report.gpu) };
    },
    mark: marker('benchmark'),
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    measurement.run();
  };
}
