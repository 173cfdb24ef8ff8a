// A uPlot chart that follows the width of its box and the colours of the page.
import uPlot from 'uplot';
import { oncePerFrame } from './dom.ts';
import { type ColorName, color, onThemeChange } from './theme.ts';

export interface ChartStyle {
  xLabel: string;
  /** Whether x counts things, so that its ticks are whole numbers. */
  wholeX?: boolean;
  logX?: boolean;
  logY?: boolean;
  /** A label on any of them shows the legend. */
  series: { color: ColorName; label?: string; line?: boolean; dots?: boolean }[];
}

const HEIGHT = 230;
const WHOLE_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

function tick(value: number | null): string {
  if (value === null) return '';
  const rounded = Number(value.toPrecision(7));
  const size = Math.abs(rounded);
  return size === 0 || (size >= 1e-3 && size < 1e5) ? String(rounded) : rounded.toExponential().replace('+', '');
}

function axis(logarithmic = false): uPlot.Axis {
  const isDecade = (value: number): boolean => Math.abs(Math.log10(value) - Math.round(Math.log10(value))) < 1e-9;
  const decades = (_: uPlot, splits: number[]) => {
    const all = splits.filter(isDecade);
    const shown = all.filter((_, at) => at % Math.ceil(all.length / 7) === 0);
    return splits.map((value) => (shown.includes(value) ? value : null));
  };
  return {
    stroke: () => color('quiet'),
    grid: { stroke: () => color('line'), width: 1, ...(logarithmic && { filter: decades }) },
    ticks: { show: false },
    values: (_, splits) => splits.map(tick),
    ...(logarithmic && { filter: decades }),
  };
}

/** The range of the data with a margin, also where it is empty or a single point. */
function padded(_: uPlot, low: number | null, high: number | null): [number, number] {
  if (low === null || high === null) return [0, 1];
  const margin = Math.max(0.05 * (high - low), 1e-5 * Math.max(Math.abs(low), Math.abs(high))) || 1;
  return [low - margin, high + margin];
}

function wholeDecades(_: uPlot, low: number | null, high: number | null): [number, number] {
  if (!low || !high) return [1e-8, 1];
  const bottom = Math.floor(Math.log10(low));
  return [10 ** bottom, 10 ** Math.max(bottom + 1, Math.ceil(Math.log10(high)))];
}

export class Chart {
  private readonly box: HTMLElement;
  private plot?: uPlot;
  private data?: uPlot.AlignedData;
  private readonly redraw = oncePerFrame(() => this.data && this.plot?.setData(this.data));

  constructor(box: HTMLElement, style: ChartStyle) {
    this.box = box;
    this.restyle(style);
    new ResizeObserver(() => box.clientWidth && this.plot?.setSize({ width: box.clientWidth, height: HEIGHT })).observe(
      box,
    );
    onThemeChange(() => this.plot?.redraw(true, true));
  }

  /** Starts again, empty. */
  restyle({ xLabel, wholeX, logX, logY, series }: ChartStyle): void {
    const scale = (log?: boolean): uPlot.Scale =>
      log ? { time: false, distr: 3, range: wholeDecades } : { time: false, range: padded };
    const draw = ({ color: name, label, line, dots }: ChartStyle['series'][number]): uPlot.Series => ({
      label,
      stroke: () => color(name),
      width: 2,
      points: { show: Boolean(dots), size: 7, fill: () => color(name) },
      ...(!line && { paths: () => null }),
    });
    const labelWidth = (_: uPlot, labels: string[] | null) =>
      14 + 7 * Math.max(4, ...(labels ?? []).map((label) => label.length));
    const options: uPlot.Options = {
      width: this.box.clientWidth || 300,
      height: HEIGHT,
      cursor: { show: false },
      legend: { show: series.some(({ label }) => label), live: false },
      scales: { x: scale(logX), y: scale(logY) },
      axes: [
        {
          ...axis(logX),
          label: xLabel,
          labelFont: '12px system-ui',
          labelSize: 18,
          size: 26,
          space: 64,
          ...(wholeX && { incrs: WHOLE_STEPS }),
        },
        { ...axis(logY), size: labelWidth },
      ],
      series: [{}, ...series.map(draw)],
    };
    this.plot?.destroy();
    this.data = undefined;
    this.plot = new uPlot(options, [[], ...series.map(() => [])], this.box);
  }

  /** `x` must ascend. */
  show(x: number[], ...series: (number | null)[][]): void {
    this.data = [x, ...series];
    this.redraw();
  }
}

/** 1, 2, … for each of the values. */
export const positions = (values: ArrayLike<unknown>): number[] => Array.from(values, (_, at) => at + 1);
