// Pictures of the drum: flat ones for the gallery, and a lit, tilted one that is redrawn every frame.
import { contextOf, element } from '../ui/dom.ts';
import { color } from '../ui/theme.ts';
import { type Outline, type Point, type Span, spansAt } from './outline.ts';

const STOPS = [
  [24, 72, 150],
  [104, 164, 220],
  [246, 240, 226],
  [243, 158, 90],
  [196, 62, 30],
];
/** Red, green and blue for 511 heights from −1 to 1. */
const PALETTE = Float32Array.from({ length: 511 * 3 }, (_, at) => {
  const position = (Math.floor(at / 3) / 510) * 4;
  const stop = Math.min(3, Math.floor(position));
  return STOPS[stop][at % 3] + (position - stop) * (STOPS[stop + 1][at % 3] - STOPS[stop][at % 3]);
});

function paint(pixels: Uint8ClampedArray, pixel: number, height: number, light: number): void {
  const entry = 3 * ((255.5 + 255 * Math.max(-1, Math.min(1, height))) | 0);
  pixels[4 * pixel] = PALETTE[entry] * light;
  pixels[4 * pixel + 1] = PALETTE[entry + 1] * light;
  pixels[4 * pixel + 2] = PALETTE[entry + 2] * light;
  pixels[4 * pixel + 3] = 255;
}

function pathOf(outline: Outline, place: (point: Point) => Point): Path2D {
  const path = new Path2D();
  for (const loop of outline) {
    path.moveTo(...place(loop[0]));
    for (const point of loop) path.lineTo(...place(point));
    path.closePath();
  }
  return path;
}

export function thumbnail(outline: Outline, shape: Float32Array, side: number): HTMLCanvasElement {
  const [size, margin] = [220, 4];
  const image = new ImageData(side, side);
  for (let cell = 0; cell < shape.length; cell++) paint(image.data, cell, shape[cell], 1);
  const grid = element('canvas', { width: side, height: side });
  contextOf(grid).putImageData(image, 0, 0);
  const canvas = element('canvas', { width: size + 2 * margin, height: size + 2 * margin });
  const context = contextOf(canvas);
  const path = pathOf(outline, ([x, y]) => [margin + x * size, margin + y * size]);
  Object.assign(context, { strokeStyle: '#66728a', lineWidth: 5, lineJoin: 'round' }).stroke(path);
  context.clip(path);
  context.drawImage(grid, margin, margin, size, size);
  return canvas;
}

/** In pixels: the unit square's place on the stage, and the rise of a height of 1. */
const [LEFT, TOP, WIDTH, DEPTH, RISE, SHELL] = [70, 75, 760, 490, 85, 54];

export class Stage {
  private readonly canvas: HTMLCanvasElement;
  private readonly context: CanvasRenderingContext2D;
  private readonly skin: CanvasRenderingContext2D;
  private readonly shell: CanvasRenderingContext2D;
  private readonly image: ImageData;
  /** For each column of pixels, the depths at which there is skin. */
  private columns: Span[][] = [];

  constructor(canvas: HTMLCanvasElement) {
    const { width, height } = canvas;
    this.canvas = canvas;
    this.context = contextOf(canvas);
    [this.skin, this.shell] = [0, 1].map(() => contextOf(element('canvas', { width, height })));
    this.image = new ImageData(width, height);
  }

  /** The pixel under a pointer. */
  pixelAt({ offsetX, offsetY }: MouseEvent): Point {
    const zoom = this.canvas.width / this.canvas.clientWidth;
    return [offsetX * zoom, offsetY * zoom];
  }

  /** The point of the resting skin under a pointer. */
  pointAt(event: MouseEvent): Point {
    const [x, y] = this.pixelAt(event);
    return [(x - LEFT) / WIDTH, (y - TOP) / DEPTH];
  }

  setOutline(outline: Outline): void {
    this.columns = Array.from({ length: WIDTH }, (_, x) => spansAt(outline, 0, (x + 0.5) / WIDTH));
    const shell = Object.assign(this.shell, { lineJoin: 'round', lineWidth: 12 });
    shell.clearRect(0, 0, this.canvas.width, this.canvas.height);
    for (let drop = SHELL; drop >= 0; drop--) {
      const path = pathOf(outline, ([x, y]) => [LEFT + x * WIDTH, TOP + y * DEPTH + drop]);
      const isHoop = drop < 7 || drop > SHELL - 6;
      shell.strokeStyle = isHoop ? color('rim') : `hsl(24 45% ${44 - drop / 3}%)`;
      shell.fillStyle = shell.strokeStyle;
      shell.fill(path);
      shell.stroke(path);
    }
  }

  /** Paints each column of pixels from back to front, so that near hills hide far ones. */
  draw(heights: Float32Array, side: number): void {
    const { data, width } = this.image;
    const profile = new Float32Array(side + 1);
    const slope = new Float32Array(side + 1);
    data.fill(0);
    for (let x = 0; x < WIDTH; x++) {
      const across = Math.max(0, Math.min(side - 1.001, ((x + 0.5) / WIDTH) * side - 0.5));
      const i = Math.floor(across);
      for (let j = 0; j < side; j++) {
        const step = heights[i + 1 + j * side] - heights[i + j * side];
        profile[j] = heights[i + j * side] + (across - i) * step;
        slope[j] = step;
      }
      for (const [from, to] of this.columns[x]) {
        let last = Math.round(TOP + from * DEPTH);
        for (let y = Math.round(from * DEPTH); y < to * DEPTH; y++) {
          const along = Math.max(0, (y / DEPTH) * side - 0.5);
          const j = Math.floor(along);
          const step = profile[j + 1] - profile[j];
          const height = profile[j] + (along - j) * step;
          const light = 0.97 + Math.max(-0.3, Math.min(0.12, 0.011 * side * (slope[j] + step)));
          const row = Math.round(TOP + y - height * RISE);
          for (let at = Math.min(last + 1, row); at <= row; at++) paint(data, LEFT + x + at * width, height, light);
          last = row;
        }
      }
    }
    this.skin.putImageData(this.image, 0, 0);
    this.context.clearRect(0, 0, width, this.canvas.height);
    this.context.drawImage(this.shell.canvas, 0, 0);
    // Half a pixel off, the browser's interpolation smooths the stepped edge of the skin.
    this.context.drawImage(this.skin.canvas, 0.5, -0.5);
  }

  /** Shows a loop being drawn, in pixels, or an invitation to start one. */
  drawSketch(points: Point[]): void {
    const { width, height } = this.canvas;
    const pen = Object.assign(this.context, { strokeStyle: color('accent'), lineWidth: 6, lineJoin: 'round' });
    pen.clearRect(0, 0, width, height);
    if (points.length === 0) {
      Object.assign(pen, { font: '32px system-ui', textAlign: 'center', fillStyle: color('quiet') });
      pen.fillText('Drag to draw a loop', width / 2, height / 2);
      return;
    }
    const path = pathOf([points], (point) => point);
    pen.fillStyle = color('line');
    pen.fill(path);
    pen.stroke(path);
  }
}
