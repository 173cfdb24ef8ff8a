// Pictures in text: the sparsity pattern of a matrix, and points of the complex plane.
import type { Matrix } from '../matrix/input.ts';
import { forEachEntry } from '../matrix/properties.ts';
import type { ComplexArray } from '../matrix/values.ts';

/** Dots along the longer side of a sparsity picture. A character holds two, one above the other. */
const DOTS = 48;
const HALF_BLOCKS = ' ▀▄█';
const [PLOT_WIDTH, PLOT_HEIGHT] = [61, 17];

function framed(rows: readonly string[][]): string[] {
  const edge = '─'.repeat(rows[0].length);
  return [`┌${edge}┐`, ...rows.map((cells) => `│${cells.join('')}│`), `└${edge}┘`];
}

export function sparsityPicture(matrix: Matrix): string {
  const { rows, cols, re, im } = matrix;
  if (rows === 0 || cols === 0) return '';
  const scale = Math.min(1, DOTS / Math.max(rows, cols));
  const [height, width] = [rows, cols].map((size) => Math.max(Math.min(size, 4), Math.round(size * scale)));
  const cells = Array.from({ length: Math.ceil(height / 2) }, () => new Uint8Array(width));
  forEachEntry(matrix, (i, j, at) => {
    const row = Math.floor((i * height) / rows);
    if (re[at] !== 0 || (im && im[at] !== 0)) cells[row >> 1][Math.floor((j * width) / cols)] |= 1 << (row & 1);
  });
  const picture = framed(cells.map((row) => Array.from(row, (bits) => HALF_BLOCKS[bits])));
  return picture.map((line) => `  ${line}`).join('\n');
}

/** An axis that holds the values, and is not so fine that it shows rounding. */
function axis(values: readonly number[], size: number, cells: number) {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const margin = most / 2 - least / 2 > 1e-9 * size ? 0 : size / 10 || 1;
  const [low, high] = [least - margin, most + margin];
  const cellOf = (value: number): number => Math.round(((value / 2 - low / 2) / (high / 2 - low / 2)) * (cells - 1));
  const label = (value: number): string =>
    String(Number(value.toPrecision(5))).replace(/^(-?\d{7,})$/, () => value.toExponential(4));
  return { cellOf, low: label(low), high: label(high) };
}

/** One value in a cell is ●, and several are their number. The axes show where they pass through. */
export function complexPlane({ re, im }: ComplexArray): string {
  const points = Array.from(re, (x, at) => [x, im[at]]).filter((point) => point.every(Number.isFinite));
  if (points.length === 0) return '';
  const size = points.reduce((largest, [x, y]) => Math.max(largest, Math.abs(x), Math.abs(y)), 0);
  const [across, up] = [PLOT_WIDTH, PLOT_HEIGHT].map((cells, part) =>
    axis(
      points.map((point) => point[part]),
      size,
      cells,
    ),
  );
  const counts = Array.from({ length: PLOT_HEIGHT }, () => new Uint32Array(PLOT_WIDTH));
  for (const [x, y] of points) counts[up.cellOf(y)][across.cellOf(x)]++;
  const cells = counts.map((row, y) =>
    Array.from(row, (many, x) => {
      if (many) return many === 1 ? '●' : many <= 9 ? String(many) : '#';
      return ' ─│┼'[Number(y === up.cellOf(0)) + 2 * Number(x === across.cellOf(0))];
    }),
  );
  const labels: Record<number, string> = { 1: up.high, [(PLOT_HEIGHT + 1) / 2]: 'Im', [PLOT_HEIGHT]: up.low };
  const indent = 2 + Math.max(up.high.length, up.low.length);
  const lines = framed(cells.reverse()).map((line, row) => `${(labels[row] ?? '').padStart(indent)} ${line}`);
  const scale = `${across.low.padEnd(PLOT_WIDTH >> 1)}Re${across.high.padStart((PLOT_WIDTH >> 1) - 1)}`;
  return [...lines, ' '.repeat(indent + 2) + scale].join('\n');
}
