// Where the vertices lie on the canvas.

export interface Layout {
  xs: Float64Array;
  ys: Float64Array;
  radius: number;
}

interface Size {
  width: number;
  height: number;
}

const MARGIN = 30;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * Vertices with the same neighbours get the same coordinates, so one would hide the rest. Each vertex that lands on an
 * earlier one moves to the first free place on a sunflower spiral around it.
 */
function spread({ xs, ys, radius }: Layout, { width, height }: Size): void {
  const gap = 2 * radius;
  const across = Math.ceil(width / gap) + 2;
  const cellOf = (x: number, y: number): number => Math.floor(x / gap) + across * Math.floor(y / gap);
  const around = [-1, 0, 1].flatMap((down) => [-1, 0, 1].map((right) => right + across * down));
  const placed = new Map<number, number[]>();
  // The spiral from a cell goes on where it last stopped, so a heap of m vertices costs O(m).
  const turns = new Map<number, number>();
  const isFree = (x: number, y: number): boolean =>
    Math.min(x, y, width - x, height - y) >= radius &&
    around.every((step) => !placed.get(cellOf(x, y) + step)?.some((at) => Math.hypot(xs[at] - x, ys[at] - y) < gap));
  for (let vertex = 0; vertex < xs.length; vertex++) {
    const [x, y] = [xs[vertex], ys[vertex]];
    let turn = turns.get(cellOf(x, y)) ?? 0;
    for (let reach = 0; reach < width + height && !isFree(xs[vertex], ys[vertex]); ) {
      reach = 0.5 * gap * Math.sqrt(++turn);
      xs[vertex] = x + reach * Math.cos(turn * GOLDEN_ANGLE);
      ys[vertex] = y + reach * Math.sin(turn * GOLDEN_ANGLE);
    }
    turns.set(cellOf(x, y), turn);
    const cell = cellOf(xs[vertex], ys[vertex]);
    placed.set(cell, [...(placed.get(cell) ?? []), vertex]);
  }
}

/** `turn` is an angle about the vertical axis. */
export function layOut(axes: Float64Array[], turn: number, size: Size): Layout {
  const { width, height } = size;
  const across = axes[0].map((x, at) => x * Math.cos(turn) + axes[2][at] * Math.sin(turn));
  const [horizontal, vertical] = [across, axes[1]].map((axis) => {
    const [low, high] = [Math.min, Math.max].map((pick) => axis.reduce((a, b) => pick(a, b)));
    return { axis, middle: (low + high) / 2, extent: high - low };
  });
  const zoom = Math.min((width - 2 * MARGIN) / horizontal.extent, (height - 2 * MARGIN) / vertical.extent);
  const place = ({ axis, middle }: typeof horizontal, side: number): Float64Array =>
    axis.map((value) => side / 2 + zoom * (value - middle));
  // The discs together cover a twentieth of the canvas at most, so there is always room to spread them.
  const radius = Math.min(12, 140 / Math.sqrt(across.length));
  const layout = { xs: place(horizontal, width), ys: place(vertical, height), radius };
  if (radius >= 1) spread(layout, size);
  return layout;
}

/** The vertex nearest a point, or −1 if none is within reach. */
export function vertexAt({ xs, ys }: Layout, x: number, y: number, reach: number): number {
  let [nearest, least] = [-1, reach];
  for (let vertex = 0; vertex < xs.length; vertex++) {
    const distance = Math.hypot(xs[vertex] - x, ys[vertex] - y);
    if (distance < least) [nearest, least] = [vertex, distance];
  }
  return nearest;
}
