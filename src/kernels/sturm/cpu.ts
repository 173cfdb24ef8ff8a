// Neighbouring eigenvalues whose brackets still coincide share one count.

import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { SturmArgs, SturmCountArgs } from './contract.ts';

const MINIMUM_PIVOT = 2 ** -1000;
/** After this many passes only bisection is used, so that the search always ends. */
const NEWTON_PASSES = 48;

interface BracketSearch {
  readonly index: number;
  low: number;
  high: number;
  countLow: number;
  countHigh: number;
  point: number;
  lastStep: number;
  lane: number;
}

function cutPoint(low: number, high: number): number {
  const [near, far] = low < 0 ? [-high, -low] : [low, high];
  const isWide = far > 4 * near;
  const size = isWide ? Math.sqrt(Math.max(near, MINIMUM_PIVOT)) * Math.sqrt(far) : (near + far) / 2;
  return low < 0 ? -size : size;
}

const isOpen = ({ low, high }: BracketSearch): boolean =>
  high - low > Number.EPSILON * Math.max(-low, high) + 4 * MINIMUM_PIVOT;

function advance(search: BracketSearch, count: number, slope: number): void {
  const { point, lastStep } = search;
  const direction = count <= search.index ? 1 : -1;
  if (direction > 0) [search.low, search.countLow] = [point, count];
  else [search.high, search.countHigh] = [point, count];
  const newton = -direction / slope;
  const step = Math.max(
    newton > lastStep / 2 ? 2 * Math.max(newton, lastStep) : newton,
    Number.EPSILON * Math.abs(point),
  );
  const next = point + direction * step;
  const isTaken = search.countHigh - search.countLow === 1 && newton > 0 && next > search.low && next < search.high;
  search.point = isTaken ? next : cutPoint(search.low, search.high);
  search.lastStep = isTaken ? step : Infinity;
}

export function sturmOnCpu(context: CpuContext, { matrix, brackets, first, bound, newton }: SturmArgs): void {
  const stride = 2 * Math.ceil(brackets.rows / 2);
  const lanes = context.workspace.scratch('Sturm lanes', 40 * stride);
  const { f64, kernels } = context.workspace;
  const [d, e, points, order] = [context.address(matrix), context.address(matrix, 0, 1), lanes / 8, matrix.rows];
  const searches = Array.from({ length: brackets.rows }, (_, k): BracketSearch => {
    const index = first + k;
    return { index, low: -bound, high: bound, countLow: 0, countHigh: order, point: 0, lastStep: Infinity, lane: 0 };
  });
  f64.fill(0, points, points + stride);
  for (let open = searches, pass = 0; open.length; open = open.filter(isOpen), pass++) {
    let used = 0;
    for (const search of open) {
      if (used === 0 || f64[points + used - 1] !== search.point) f64[points + used++] = search.point;
      search.lane = points + used - 1;
    }
    const withSlopes = newton && pass < NEWTON_PASSES;
    kernels.sturmCounts(order, d, e, context.entryBytes, MINIMUM_PIVOT, used, lanes, 8 * stride, withSlopes);
    for (const search of open) advance(search, f64[search.lane + stride], f64[search.lane + 2 * stride]);
  }
  searches.forEach(({ low, high }, k) => {
    f64[context.address(brackets, k, 0) / 8] = low;
    f64[context.address(brackets, k, 1) / 8] = high;
  });
}

export function countOnCpu(context: CpuContext, { matrix, points }: SturmCountArgs): void {
  const [count, stride] = [points.rows, 2 * Math.ceil(points.rows / 2)];
  const lanes = context.workspace.scratch('Sturm lanes', 40 * stride);
  const { f64, kernels } = context.workspace;
  const [d, e] = [context.address(matrix), context.address(matrix, 0, 1)];
  for (let k = 0; k < stride; k++) f64[lanes / 8 + k] = k < count ? f64[context.address(points, k, 0) / 8] : 0;
  kernels.sturmCounts(matrix.rows, d, e, context.entryBytes, MINIMUM_PIVOT, count, lanes, 8 * stride, false);
  for (let k = 0; k < count; k++) f64[context.address(points, k, 1) / 8] = f64[lanes / 8 + stride + k];
}
