// The benchmark tab.
import { Chart } from '../ui/chart.ts';
import { byId, downloadJson, field } from '../ui/dom.ts';
import { marker, openState } from '../ui/status.ts';
import { openWorker } from '../worker/channel.ts';
import { SERIES, showMeasurements } from './tables.ts';
import { verdictOn } from './verdict.ts';

export function openBenchmark(): void {
  const form = byId<HTMLFormElement>('benchmark-form');
  const save = byId<HTMLButtonElement>('benchmark-save');
  const chart = new Chart(byId('benchmark-plot'), { xLabel: 'unknowns', logX: true, logY: true, series: [...SERIES] });
  showMeasurements([], chart);
  const measurement = openState('benchmark').add({
    inputs: () => ({ largest: Number(field(form, 'largest').value), calls: field(form, 'extent').value === 'calls' }),
    compute: openWorker().measureDevices,
    clear() {
      save.disabled = true;
      showMeasurements([], chart);
    },
    progress: ({ devices }) => showMeasurements(devices, chart),
    show(report) {
      showMeasurements(report.devices, chart);
      const { userAgent, hardwareConcurrency } = navigator;
      save.onclick = () => downloadJson('ritzkit-benchmark.json', { userAgent, hardwareConcurrency, ...report });
      save.disabled = false;
      return verdictOn(report.gpu, report.devices);
    },
    mark: marker('benchmark'),
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    measurement.run();
  };
}
