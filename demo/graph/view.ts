// Draws a graph, coloured by cluster.
import { contextOf } from '../ui/dom.ts';
import { color } from '../ui/theme.ts';
import { randomStream } from './generators.ts';
import type { Layout } from './layout.ts';
import type { Embedding } from './spectral.ts';

export const HUES = [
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

/** `settled` runs from 0, a random tangle, to 1, the layout. */
export function drawGraph(
  canvas: HTMLCanvasElement,
  { ends, labels }: Embedding,
  layout: Layout,
  settled: number,
): void {
  const { width, height } = canvas;
  const { radius } = layout;
  const random = randomStream();
  const place = (axis: Float64Array, size: number): Float64Array =>
    axis.map((value) => settled * value + (1 - settled) * size * random());
  const [xs, ys] = [place(layout.xs, width), place(layout.ys, height)];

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
