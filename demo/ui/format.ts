import type { SharedResult } from 'ritzkit';

export const count = (value: number): string => value.toLocaleString('en');

export function duration(seconds: number): string {
  const [factor, unit] = seconds >= 1 ? [1, 's'] : seconds >= 1e-3 ? [1e3, 'ms'] : [1e6, 'µs'];
  return `${Number((seconds * factor).toPrecision(3))} ${unit}`;
}

/** One sentence on how a solve ended and where it ran. */
export function summary({ converged, status, stats }: SharedResult): string {
  const place = stats.adapter ? `the GPU (${stats.adapter}) in ${stats.precision} precision` : 'the CPU';
  const ending = converged ? 'Converged' : `Did not converge (${status})`;
  const sentence = `${ending} in ${duration(stats.seconds)} on ${place}: ${stats.method}, ${count(stats.matvecs)} products.`;
  return stats.host.length ? `${sentence} Host code did: ${stats.host.join(', ')}.` : sentence;
}
