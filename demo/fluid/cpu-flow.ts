// The fluid where there is no GPU: the steps of flow.wgsl as loops, around the same solvers on the CPU back end.
import {
  ASPECT,
  COLORS,
  type Divergence,
  type Flow,
  type Forcing,
  type Grid,
  MODEL,
  type PressureMethod,
} from './flow.ts';
import { pressureMatrix } from './obstacles.ts';
import { type CpuPressure, cpuPressure } from './pressure.ts';

/** Where in its cell each of the four numbers is stored. */
const [OFFSETS_X, OFFSETS_Y] = [
  [0, 0.5, 0.5, 0.5],
  [0.5, 0, 0.5, 0.5],
];

const mix = (from: number, to: number, part: number): number => from + part * (to - from);
const bump = (x: number, y: number, radius: number): number =>
  Math.max(0, 1 - (x * x + y * y) / (4 * radius * radius)) ** 3;
const norm = (values: Float64Array): number => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));

export class CpuFlow implements Flow {
  /** The four numbers of each cell. */
  cells: Float64Array;
  private spare: Float64Array;
  private p: Float64Array;
  private readonly pixels: Uint8ClampedArray<ArrayBuffer>;
  private readonly grid: Grid;
  private readonly draw: (pixels: Uint8ClampedArray<ArrayBuffer>) => void;
  /** `openings` is 1 for each number that may be other than zero. */
  private walls?: { openings: Uint8Array; pressure: CpuPressure };
  private divergence: Divergence = { before: 0, after: 0 };

  constructor(grid: Grid, draw: CpuFlow['draw']) {
    const count = grid.width * grid.height;
    [this.cells, this.spare, this.p] = [4, 4, 1].map((numbers) => new Float64Array(numbers * count));
    this.pixels = new Uint8ClampedArray(4 * count).fill(255);
    this.grid = grid;
    this.draw = draw;
  }

  async setUp(solid: Uint8Array, method: PressureMethod, signal: AbortSignal): Promise<void> {
    const pressure = await cpuPressure(pressureMatrix(solid, this.grid), method);
    if (signal.aborted) return pressure.close();
    const { width } = this.grid;
    const openings = new Uint8Array(4 * solid.length);
    solid.forEach((isSolid, cell) => {
      if (!isSolid)
        openings.set([Number(cell % width > 0 && !solid[cell - 1]), Number(!solid[cell - width]), 1, 1], 4 * cell);
    });
    const last = this.walls;
    this.walls = { openings, pressure };
    await last?.pressure.close();
  }

  async step(forcing: Forcing): Promise<void> {
    if (!this.walls) return;
    const { openings, pressure } = this.walls;
    this.advect(forcing, openings);
    const b = this.inflow();
    this.p = await pressure.solve(b, this.p);
    const { cells, p } = this;
    const { width } = this.grid;
    for (let cell = 0; cell < p.length; cell++) {
      if (openings[4 * cell]) cells[4 * cell] -= p[cell] - p[cell - 1];
      if (openings[4 * cell + 1]) cells[4 * cell + 1] -= p[cell] - (cell < width ? 0 : p[cell - width]);
    }
    this.divergence = { before: norm(b), after: norm(this.inflow()) };
    this.paint();
  }

  async measure(): Promise<Divergence> {
    return this.divergence;
  }

  async close(): Promise<void> {
    await this.walls?.pressure.close();
  }

  /** One of the four numbers, interpolated at a point that is given in cells. */
  private sample(number: number, x: number, y: number): number {
    const { cells } = this;
    const { width, height } = this.grid;
    const across = Math.max(0, Math.min(width - 1, x - OFFSETS_X[number]));
    const down = Math.max(0, Math.min(height - 1, y - OFFSETS_Y[number]));
    const i = Math.min(width - 2, across | 0);
    const j = Math.min(height - 2, down | 0);
    const at = 4 * (i + j * width) + number;
    const upper = mix(cells[at], cells[at + 4], across - i);
    return mix(upper, mix(cells[at + 4 * width], cells[at + 4 * width + 4], across - i), down - j);
  }

  private advect({ seconds, time, stir }: Forcing, openings: Uint8Array): void {
    const { width, height } = this.grid;
    const { buoyancy, drag, fading, chimneyX, chimneyY, chimneyRadius, chimneySpeed, stirRadius } = MODEL;
    const sway = 0.4 * Math.sin(1.3 * time);
    const left = [chimneySpeed * (0.3 + sway), -chimneySpeed, 1, 0];
    const right = [chimneySpeed * (sway - 0.3), -chimneySpeed, 0, 1];
    const next = this.spare.fill(0);
    for (let at = 0; at < next.length; at++) {
      if (!openings[at]) continue;
      const number = at & 3;
      const x = ((at >> 2) % width) + OFFSETS_X[number];
      const y = Math.floor((at >> 2) / width) + OFFSETS_Y[number];
      const fromX = x - this.sample(0, x, y) * seconds * height;
      const fromY = y - this.sample(1, x, y) * seconds * height;
      let value = this.sample(number, fromX, fromY);
      if (number === 1) value -= seconds * buoyancy * (this.sample(2, fromX, fromY) + this.sample(3, fromX, fromY));
      value *= 1 - seconds * (number < 2 ? drag : fading);
      if (y / height > chimneyY - 2 * chimneyRadius) {
        value = mix(value, left[number], bump(x / height - chimneyX, y / height - chimneyY, chimneyRadius));
        value = mix(value, right[number], bump(x / height - ASPECT + chimneyX, y / height - chimneyY, chimneyRadius));
      }
      if (stir) {
        const target = number === 0 ? stir.u : number === 1 ? stir.v : Math.max(value, 0.2);
        value = mix(value, target, bump(x / height - stir.x, y / height - stir.y, stirRadius));
      }
      next[at] = value;
    }
    [this.cells, this.spare] = [next, this.cells];
  }

  /** The negative of the divergence. A row's right wall is stored as the next row's left one: both are zero. */
  private inflow(): Float64Array {
    const { cells } = this;
    const below = 4 * this.grid.width + 1;
    const after = (at: number): number => (at < cells.length ? cells[at] : 0);
    return this.p.map(
      (_, cell) => cells[4 * cell] - after(4 * cell + 4) + cells[4 * cell + 1] - after(4 * cell + below),
    );
  }

  private paint(): void {
    const { cells, pixels } = this;
    const { empty, warm, cool } = COLORS;
    for (let at = 0; at < cells.length; at += 4) {
      for (let part = 0; part < 3; part++) {
        const light = cells[at + 2] * warm[part] + cells[at + 3] * cool[part];
        pixels[at + part] = 255 * (1 - (1 - empty[part]) * Math.exp(-light));
      }
    }
    this.draw(pixels);
  }
}
