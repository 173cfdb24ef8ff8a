// The drum tab: choosing or drawing a shape, the gallery of modes, and the motion on the stage.
import { addChips, backendIn, byId, clearChips, element, field, isPressed, onChoice, onToggle } from '../ui/dom.ts';
import { count, reportOf } from '../ui/format.ts';
import type { Report } from '../ui/state.ts';
import { openState } from '../ui/status.ts';
import { onThemeChange, prefersStillness } from '../ui/theme.ts';
import { openWorker } from '../worker/channel.ts';
import type { Drum } from './modes.ts';
import { fitted, type Outline, type Point, SHAPES } from './outline.ts';
import { excite, sound, sweetSpot } from './strike.ts';
import { Stage, thumbnail } from './view.ts';

/** Radians a second at which the lowest mode is shown: far slower than it sounds. */
const SLOW_MOTION = 2.4;
const STRIKE_SECONDS = 7;

class DrumTab {
  private readonly form = byId<HTMLFormElement>('drum-form');
  private readonly canvas = byId<HTMLCanvasElement>('drum-stage');
  private readonly gallery = byId('drum-modes');
  private readonly drawButton = byId('drum-draw');
  private readonly pauseButton = byId('drum-pause');
  private readonly stage = new Stage(this.canvas);
  private readonly modes = openState('drum').add({
    inputs: () => ({
      outline: this.outline,
      unknowns: Number(field(this.form, 'unknowns').value),
      backend: backendIn(this.form),
    }),
    compute: openWorker().findModes,
    clear: () => this.clear(),
    show: (drum) => this.show(drum),
  });
  private drawn: Outline = [];
  private drum: Drum | null = null;
  private selected = 0;
  /** The amplitudes of the last blow, while it still rings. */
  private blow: number[] | null = null;
  private seconds = 0;
  private sketch: Point[] = [];

  open(): void {
    addChips(byId('drum-shapes'), 'shape', Object.keys(SHAPES));
    onChoice(this.form, this.modes.update);
    byId('drum-strike').onclick = () => this.drum && this.strike(sweetSpot(this.drum));
    this.pauseButton.ariaPressed = String(prefersStillness());
    onToggle(this.pauseButton, () => this.redraw());
    onToggle(this.drawButton, () => this.setDrawing(isPressed(this.drawButton)));
    this.followPointer();
    onThemeChange(() => {
      this.stage.setOutline(this.outline);
      this.redraw();
    });
    this.animate(performance.now());
    this.modes.run();
  }

  private get outline(): Outline {
    return fitted(SHAPES[field(this.form, 'shape').value] ?? this.drawn);
  }

  private clear(): void {
    this.drum = null;
    this.gallery.replaceChildren();
    byId('drum-caption').textContent = '';
    this.stage.setOutline(this.outline);
    this.setDrawing(false);
  }

  private show(drum: Drum): Report {
    this.drum = drum;
    drum.modes.forEach(({ shape, hertz }, at) => {
      const button = element(
        'button',
        { type: 'button' },
        thumbnail(drum.outline, shape, drum.side),
        `${hertz.toFixed(1)} Hz`,
      );
      button.onclick = () => {
        this.select(at);
        sound(
          drum,
          drum.modes.map((_, other) => (other === at ? 0.5 : 0)),
        );
      };
      this.gallery.append(button);
    });
    this.select(this.selected);
    return reportOf(drum, 'fewer unknowns, or the CPU', `The drum has ${count(drum.unknowns)} unknowns.`);
  }

  private select(at: number): void {
    [this.selected, this.blow, this.seconds] = [at, null, 0];
    for (const [other, button] of [...this.gallery.children].entries()) button.ariaPressed = String(other === at);
    byId('drum-caption').textContent = `Mode ${at + 1}, in slow motion`;
    this.redraw();
  }

  private strike(point: Point): void {
    const blow = this.drum && excite(this.drum, point);
    if (!this.drum || !blow) return;
    [this.blow, this.seconds] = [blow, 0];
    byId('drum-caption').textContent = `Struck: ${blow.length} modes at once`;
    sound(this.drum, blow);
    this.setDrawing(false);
  }

  private setDrawing(drawing: boolean): void {
    this.drawButton.ariaPressed = String(drawing);
    this.canvas.classList.toggle('drawing', drawing);
    this.sketch = [];
    this.redraw();
  }

  private followPointer(): void {
    this.canvas.onpointerdown = (event) => {
      if (!isPressed(this.drawButton)) return;
      this.canvas.setPointerCapture(event.pointerId);
      this.sketch = [this.stage.pixelAt(event)];
    };
    this.canvas.onpointermove = (event) => {
      if (this.sketch.length === 0) return;
      this.sketch.push(this.stage.pixelAt(event));
      this.redraw();
    };
    this.canvas.onpointercancel = () => this.setDrawing(isPressed(this.drawButton));
    this.canvas.onpointerup = (event) => {
      if (!isPressed(this.drawButton)) return this.strike(this.stage.pointAt(event));
      if (this.sketch.length < 3) return this.setDrawing(true);
      clearChips(byId('drum-shapes'));
      this.drawn = [this.sketch];
      this.modes.run();
    };
  }

  private animate(before: number): void {
    requestAnimationFrame((now) => {
      this.animate(now);
      if (!this.drum || !this.canvas.offsetParent || isPressed(this.pauseButton) || isPressed(this.drawButton)) return;
      this.seconds += (now - before) / 1000;
      if (this.blow && this.seconds > STRIKE_SECONDS) this.select(this.selected);
      else this.redraw();
    });
  }

  private redraw(): void {
    const { drum, blow, seconds } = this;
    const side = drum?.side ?? 2;
    const heights = new Float32Array(side * side);
    drum?.modes.forEach(({ shape, hertz }, at) => {
      const amplitude = blow ? -1.3 * blow[at] * Math.exp(-seconds / 4) : Number(at === this.selected);
      const weight = amplitude * Math.cos((SLOW_MOTION * seconds * hertz) / drum.modes[0].hertz);
      if (weight !== 0) for (let cell = 0; cell < heights.length; cell++) heights[cell] += weight * shape[cell];
    });
    if (isPressed(this.drawButton)) this.stage.drawSketch(this.sketch);
    else this.stage.draw(heights, side);
  }
}

export const openDrum = (): void => new DrumTab().open();
