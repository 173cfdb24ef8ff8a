// The fluid tab: its controls, the loop of frames, and the figures beside it.
import { Chart, positions } from '../ui/chart.ts';
import { addChips, backendIn, byId, field, isPressed, onChoice, onToggle, setFacts } from '../ui/dom.ts';
import { count, duration } from '../ui/format.ts';
import { keyOf, messageOf } from '../ui/state.ts';
import { openState } from '../ui/status.ts';
import { prefersStillness } from '../ui/theme.ts';
import type { Box, BoxSettings } from './box.ts';
import type { PressureMethod } from './flow.ts';
import type { Stroke } from './obstacles.ts';
import { PointerLayer } from './pointer.ts';

const METHODS: Record<string, PressureMethod> = {
  'Multigrid, 4 steps': { kind: 'multigrid', steps: 4 },
  'Jacobi, 40 sweeps': { kind: 'jacobi', steps: 40 },
  'Jacobi, 200 sweeps': { kind: 'jacobi', steps: 200 },
};
const FIRST_OBSTACLES: Stroke[] = [
  { radius: 0.075, points: [[0.8, 0.52]] },
  {
    radius: 0.022,
    points: [
      [0.38, 0.3],
      [0.6, 0.24],
    ],
  },
];
/** A slower frame moves the smoke no further, so that a slow machine shows the same flow in slow motion. */
const LONGEST_STEP = 1 / 30;
const READING_MILLISECONDS = 400;
const READINGS_SHOWN = 60;

/** One box with one solver and one set of obstacles, and what has been measured of it. */
interface Run {
  box: Box;
  method: PressureMethod;
  underWay: number;
  /** The frames since the last reading, and the milliseconds of work in them. */
  frames: number;
  worked: number;
  lastEnd: number;
  nextReading: number;
}

class FluidTab {
  private readonly form = byId<HTMLFormElement>('fluid-form');
  private readonly stage = byId('fluid-stage');
  private readonly pause = byId('fluid-pause');
  private readonly chart = new Chart(byId('fluid-plot'), {
    xLabel: 'reading',
    wholeX: true,
    logY: true,
    series: [
      { label: 'Multigrid', color: 'accent', line: true, dots: true },
      { label: 'Jacobi', color: 'warm', line: true, dots: true },
    ],
  });
  private readonly pointer = new PointerLayer(
    byId('fluid-layer'),
    () => isPressed(byId('fluid-draw')),
    () => this.solver.update(),
  );
  private readonly solver = openState('fluid').add({
    inputs: () => ({
      settings: { backend: backendIn(this.form), height: Number(field(this.form, 'height').value) },
      method: METHODS[field(this.form, 'method').value],
      obstacles: this.pointer.obstacles,
    }),
    compute: async ({ settings, method, obstacles }, { signal }) => {
      const box = await this.boxFor(settings);
      signal.throwIfAborted();
      await box.setUp(obstacles, method, signal);
      return box;
    },
    clear: () => {
      this.run = null;
      this.showFacts({});
    },
    show: (box, { method }) => {
      if (!box.canvas.isConnected) this.stage.replaceChildren(box.canvas);
      this.run = { box, method, underWay: 0, frames: 0, worked: 0, lastEnd: 0, nextReading: 0 };
      this.showFacts({ box });
      const text = box.adapter
        ? `Running on the GPU (${box.adapter}). Each frame is one command encoder, with no readback.`
        : 'Running on the CPU.';
      return { tone: 'plain', text };
    },
  });
  private opened?: { key: string; box: Promise<Box> };
  private run: Run | null = null;
  private readings: { kind: PressureMethod['kind']; residual: number }[] = [];
  private isReading = false;
  private time = 0;
  private lastStart = 0;

  open(): void {
    addChips(byId('fluid-methods'), 'method', Object.keys(METHODS));
    onChoice(this.form, this.solver.update);
    this.pause.ariaPressed = String(prefersStillness());
    onToggle(this.pause, () => undefined);
    onToggle(byId('fluid-draw'), () => byId('fluid-layer').classList.toggle('drawing'));
    byId('fluid-clear').onclick = () => {
      this.pointer.setObstacles([]);
      this.solver.update();
    };
    this.pointer.setObstacles(FIRST_OBSTACLES);
    this.solver.run();
    this.animate();
  }

  /** The smoke is kept as long as the grid and the back end stay the same. */
  private boxFor(settings: BoxSettings): Promise<Box> {
    const key = keyOf(settings);
    if (this.opened?.key === key) return this.opened.box;
    this.closeBox();
    const onFault = (message: string): void => {
      if (this.opened?.box === box) this.fail(message);
    };
    const box: Promise<Box> = import('./box.ts').then(({ openBox }) => openBox(settings, onFault));
    this.opened = { key, box };
    return box;
  }

  private closeBox(): void {
    // A box that did not open has been reported, and one on a lost device has nothing to free.
    this.opened?.box.then((box) => box.close()).catch(() => undefined);
    [this.opened, this.run, this.readings] = [undefined, null, []];
    this.stage.replaceChildren();
    this.chart.show([], [], []);
  }

  private fail(message: string): void {
    this.closeBox();
    this.showFacts({});
    this.solver.revoke(`${message} Start again, or choose the CPU.`);
  }

  private animate(): void {
    requestAnimationFrame((now) => {
      this.animate();
      const { run } = this;
      if (!run || !this.stage.offsetParent || run.underWay >= run.box.depth) return;
      // Even when paused, a new solver takes one frame, so that its figures can be shown.
      const isFirst = run.nextReading === 0 && run.underWay === 0;
      if (isPressed(this.pause) && !this.pointer.isStirring && !isFirst) return;
      this.step(run, now).catch((error) => run === this.run && this.fail(messageOf(error)));
    });
  }

  private async step(run: Run, now: number): Promise<void> {
    const seconds = Math.min(LONGEST_STEP, Math.max(1e-3, (now - this.lastStart) / 1000));
    this.lastStart = now;
    this.time += seconds;
    const start = performance.now();
    run.underWay++;
    await run.box.flow.step({ seconds, time: this.time, stir: this.pointer.takeStir(seconds) });
    run.underWay--;
    const end = performance.now();
    // The time that a frame spent queued behind the one before is not its own.
    run.worked += end - Math.max(start, run.lastEnd);
    run.frames++;
    run.lastEnd = end;
    if (end >= run.nextReading && !this.isReading && run === this.run) await this.takeReading(run);
  }

  private async takeReading(run: Run): Promise<void> {
    const frameTime = duration(run.worked / run.frames / 1000);
    Object.assign(run, { frames: 0, worked: 0, nextReading: performance.now() + READING_MILLISECONDS });
    this.isReading = true;
    const { before, after } = await run.box.flow.measure().finally(() => {
      this.isReading = false;
    });
    if (run !== this.run) return;
    const residual = before && after / before;
    this.showFacts({ box: run.box, frameTime, residual: residual.toExponential(1) });
    this.readings = [...this.readings.slice(1 - READINGS_SHOWN), { kind: run.method.kind, residual }];
    const series = (wanted: string) => this.readings.map(({ kind, residual }) => (kind === wanted && residual) || null);
    this.chart.show(positions(this.readings), series('multigrid'), series('jacobi'));
  }

  private showFacts({
    box,
    frameTime = '–',
    residual = '–',
  }: {
    box?: Box;
    frameTime?: string;
    residual?: string;
  }): void {
    setFacts(byId('fluid-facts'), {
      Grid: box ? `${box.grid.width} × ${box.grid.height}` : '–',
      Unknowns: box ? count(box.grid.width * box.grid.height) : '–',
      'Runs on': box ? (box.adapter ? 'the GPU, in f32' : 'the CPU') : '–',
      'Frame time': frameTime,
      Residual: residual,
    });
  }
}

export const openFluid = (): void => new FluidTab().open();
