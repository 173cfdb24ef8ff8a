// Shapes as closed polygons in the unit square.

export type Point = readonly [x: number, y: number];
/** Closed loops. A point is inside where they wind around it, so a loop in the opposite sense cuts a hole. */
export type Outline = readonly (readonly Point[])[];
export type Span = [from: number, to: number];

/** The parts inside the outline of the line on which coordinate `axis` equals `level`, in ascending order. */
export function spansAt(outline: Outline, axis: 0 | 1, level: number): Span[] {
  const crossings: [position: number, sense: number][] = [];
  for (const loop of outline) {
    loop.forEach((p, at) => {
      const q = loop[(at + 1) % loop.length];
      if (p[axis] <= level === q[axis] <= level) return;
      const part = (level - p[axis]) / (q[axis] - p[axis]);
      crossings.push([p[1 - axis] + part * (q[1 - axis] - p[1 - axis]), Math.sign(q[axis] - p[axis])]);
    });
  }
  const spans: Span[] = [];
  let winding = 0;
  for (const [position, sense] of crossings.sort((a, b) => a[0] - b[0])) {
    if (winding === 0) spans.push([position, position]);
    spans[spans.length - 1][1] = position;
    winding += sense;
  }
  return spans;
}

export function areaOf(outline: Outline): number {
  const lines = 256;
  const spans = Array.from({ length: lines }, (_, at) => spansAt(outline, 0, (at + 0.5) / lines));
  return spans.flat().reduce((sum, [from, to]) => sum + to - from, 0) / lines;
}

/** The same shape, centred, and as large as the unit square allows. */
export function fitted(outline: Outline): Outline {
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const coordinates = outline.flat().map((point) => point[axis]);
    return [Math.min(...coordinates), Math.max(...coordinates)];
  });
  const size = Math.max(right - left, bottom - top) || 1;
  return outline.map((loop) =>
    loop.map(([x, y]): Point => [0.5 + (x - (left + right) / 2) / size, 0.5 + (y - (top + bottom) / 2) / size]),
  );
}

const curve = (at: (angle: number) => Point): Point[] =>
  Array.from({ length: 720 }, (_, step) => at((2 * Math.PI * step) / 720));
const polar = (radius: (angle: number) => number): Point[] =>
  curve((angle) => [radius(angle) * Math.sin(angle), -radius(angle) * Math.cos(angle)]);
const polygon = (xs: number[], ys: number[]): Point[] => xs.map((x, at) => [x, ys[at]]);

/** The twins differ in shape and share every tone (Gordon, Webb and Wolpert, "One cannot hear the shape of a drum"). */
export const SHAPES: Record<string, Outline> = {
  Disc: [polar(() => 1)],
  Square: [polygon([0, 1, 1, 0], [0, 0, 1, 1])],
  L: [polygon([0, 1, 1, 2, 2, 0], [0, 0, 1, 1, 2, 2])],
  Ring: [polar(() => 1), polar(() => 0.3).reverse()],
  Flower: [polar((angle) => 1 + 0.22 * Math.cos(5 * angle))],
  Heart: [
    curve((t) => [
      16 * Math.sin(t) ** 3,
      -13 * Math.cos(t) + 5 * Math.cos(2 * t) + 2 * Math.cos(3 * t) + Math.cos(4 * t),
    ]),
  ],
  'Twin A': [polygon([0, 0, 2, 2, 3, 2, 1, 1], [0, 1, 3, 2, 2, 1, 1, 0])],
  'Twin B': [polygon([1, 0, 0, 2, 2, 3, 2, 1], [0, 1, 2, 2, 3, 2, 1, 1])],
};
