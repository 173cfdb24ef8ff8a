// Which eigenvalues a request asks for, and in what order.

export type Which = 'largest' | 'smallest' | 'largest-magnitude';

/** 1 for above a shift, and −1 for below. */
export type Side = 1 | -1;

export interface NearestWanted {
  readonly kind: 'nearest';
  readonly count: number;
  readonly sigma: number;
  readonly side?: Side;
  /** A value within this of σ is on both of its sides. */
  readonly slack?: number;
}

/** Which eigenvalues are wanted. */
export type EigshWanted =
  | { readonly kind: Which; readonly count: number }
  | NearestWanted
  | { readonly kind: 'interval'; readonly low: number; readonly high: number };

/** Larger is more wanted. */
export const scoreOf = (which: Which, theta: number): number =>
  which === 'largest' ? theta : which === 'smallest' ? -theta : Math.abs(theta);

/** The positions of the values, most wanted first. */
export const byPreference = (which: Which, values: ArrayLike<number>): number[] =>
  Array.from(values, (_, at) => at).sort((i, j) => scoreOf(which, values[j]) - scoreOf(which, values[i]));

export const isOnSide = ({ sigma, side, slack = 0 }: NearestWanted, value: number): boolean =>
  !side || side * (value - sigma) >= -slack;

/** The positions of the values to return, in the order to return them. */
export function presentation(wanted: EigshWanted, values: Float64Array): number[] {
  if (wanted.kind === 'interval') return byPreference('smallest', values);
  if (wanted.kind !== 'nearest') return byPreference(wanted.kind, values).slice(0, wanted.count);
  return byPreference(
    'smallest',
    values.map((value) => Math.abs(value - wanted.sigma)),
  )
    .filter((at) => isOnSide(wanted, values[at]))
    .slice(0, wanted.count);
}
