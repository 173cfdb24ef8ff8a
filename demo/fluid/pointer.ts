// The layer over the smoke. It shows the obstacles, and takes the pointer's stirring and drawing.
import { contextOf } from '../ui/dom.ts';
import type { Forcing } from './flow.ts';
import type { Stroke } from './obstacles.ts';

type Point = Stroke['points'][number];

const PEN_RADIUS = 0.022;
/** In heights a second. A flick of the pointer would otherwise blow all the smoke away. */
const TOP_SPEED = 4;

export class PointerLayer {
  obstacles: Stroke[] = [];
  private readonly canvas: HTMLCanvasElement;
  private stroke: Stroke | null = null;
  /** Where the stirring pointer is, and where it was in the last frame. */
  private spoon: { at: Point; before: Point } | null = null;

  constructor(canvas: HTMLCanvasElement, isDrawing: () => boolean, onDrawn: () => void) {
    this.canvas = canvas;
    const pointAt = ({ offsetX, offsetY }: PointerEvent): Point => [
      offsetX / canvas.clientHeight,
      offsetY / canvas.clientHeight,
    ];
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      const at = pointAt(event);
      if (!isDrawing()) this.spoon = { at, before: at };
      else this.stroke = { radius: PEN_RADIUS, points: [at] };
      if (this.stroke) this.paint(this.stroke);
    };
    canvas.onpointermove = (event) => {
      if (this.spoon) this.spoon.at = pointAt(event);
      if (!this.stroke) return;
      this.stroke.points.push(pointAt(event));
      this.paint({ ...this.stroke, points: this.stroke.points.slice(-2) });
    };
    canvas.onlostpointercapture = () => {
      const { stroke } = this;
      [this.spoon, this.stroke] = [null, null];
      if (!stroke) return;
      this.setObstacles([...this.obstacles, stroke]);
      onDrawn();
    };
  }

  get isStirring(): boolean {
    return this.spoon !== null;
  }

  setObstacles(obstacles: Stroke[]): void {
    this.obstacles = obstacles;
    contextOf(this.canvas).clearRect(0, 0, this.canvas.width, this.canvas.height);
    for (const stroke of obstacles) this.paint(stroke);
  }

  /** The stirring since the last call, which was this many seconds ago. */
  takeStir(seconds: number): Forcing['stir'] {
    if (!this.spoon) return null;
    const { at, before } = this.spoon;
    this.spoon.before = at;
    const [dx, dy] = [at[0] - before[0], at[1] - before[1]];
    const time = Math.max(seconds, Math.hypot(dx, dy) / TOP_SPEED);
    return { x: at[0], y: at[1], u: dx / time, v: dy / time };
  }

  private paint({ radius, points }: Stroke): void {
    const { height } = this.canvas;
    const style = { strokeStyle: '#8490a6', lineWidth: 2 * radius * height, lineCap: 'round', lineJoin: 'round' };
    const pen = Object.assign(contextOf(this.canvas), style);
    pen.beginPath();
    // A line of no length is not drawn at all, so it starts a hair away.
    pen.moveTo(points[0][0] * height + 0.01, points[0][1] * height);
    for (const [x, y] of points) pen.lineTo(x * height, y * height);
    pen.stroke();
  }
}
