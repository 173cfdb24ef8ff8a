// Draws a graph, coloured by cluster.
import { contextOf } from '../ui/dom.ts';
import { color } from '../ui/theme.ts';
import { randomStream } from './generators.ts';
import type { Embedding } from './spectral.ts';

const HUES = [
  '#3b82d6',
  '#e8743b',
  '#2fa37c',
  '#c45bb0',
  '#d4a917',
  '#7d6be0',
  '#d9485f',
  '#31aec4',
  '#85a832',
  '#a07a5a',
];
const MARGIN = 30;

/** `turn` is an angle about the vertical axis. `settled` runs from 0, a random tangle, to 1, the layout. */
export function drawGraph(
  canvas: HTMLCanvasElement,
  { axes, ends, labels }: Embedding,
  turn: number,
  settled: number,
): void {
  const { width, height } = canvas;
  const across = axes[0].map((x, at) => x * Math.cos(turn) + axes[2][at] * Math.sin(turn));
  const [horizontal, vertical] = [across, axes[1]].map((axis) => {
    const [low, high] = [Math.min, Math.max].map((pick) => axis.reduce((a, b) => pick(a, b)));
    return { axis, middle: (low + high) / 2, extent: high - low };
  });
  const zoom = Math.min((width - 2 * MARGIN) / horizontal.extent, (height - 2 * MARGIN) / vertical.extent);
  const random = randomStream();
  const place = ({ axis, middle }: typeof horizontal, size: number): Float64Array =>
    axis.map((value) => settled * (size / 2 + zoom * (value - middle)) + (1 - settled) * size * random());
  const [xs, ys] = [place(horizontal, width), place(vertical, height)];

  const context = contextOf(canvas);
  context.clearRect(0, 0, width, height);
  context.lineWidth = 1.5;
  // A browser strokes many short paths far sooner than one long path that crosses itself.
  for (let at = 0; at < ends.length; at += 2) {
    const [i, j] = [ends[at], ends[at + 1]];
    const inside = labels[i] === labels[j];
    context.strokeStyle = inside ? HUES[labels[i]] : '#8a93a3';
    context.globalAlpha = inside ? 0.55 : 0.3;
    context.beginPath();
    context.moveTo(xs[i], ys[i]);
    context.lineTo(xs[j], ys[j]);
    context.stroke();
  }
  const radius = Math.min(12, 140 / Math.sqrt(labels.length));
  if (radius < 1) return;
  Object.assign(context, { globalAlpha: 1, strokeStyle: color('card'), lineWidth: radius / 4 });
  labels.forEach((label, vertex) => {
    context.fillStyle = HUES[label];
    context.beginPath();
    context.arc(xs[vertex], ys[vertex], radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
}
