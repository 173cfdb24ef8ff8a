import type { SharedResult } from 'ritzkit';
import type { Report } from './state.ts';

export const count = (value: number): string => value.toLocaleString('en');

export function duration(seconds: number): string {
  const [factor, unit] = seconds >= 1 ? [1, 's'] : seconds >= 1e-3 ? [1e3, 'ms'] : [1e6, 'µs'];
  return `${Number((seconds * factor).toPrecision(3))} ${unit}`;
}

/** The value, rounded at the last place that an error of this size leaves standing. */
export function knownDigits(value: number, error: number): string {
  if (!Number.isFinite(error)) return `≈ ${value.toPrecision(2)}`;
  if (Math.abs(value) <= error) return '0';
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.ceil(Math.log10(2 * error)) + 1;
  return digits < 1 ? `≈ ${value.toPrecision(1)}` : value.toPrecision(Math.min(digits, 14));
}

const ENDINGS = {
  'max-iterations': 'it ran out of steps',
  stagnated: 'it stopped making progress',
  breakdown: 'the method broke down',
};

/** How a solve ended and where it ran. One that did not converge is a warning, with `advice` on what to try. */
export function reportOf({ status, stats }: SharedResult, advice: string, ...remarks: string[]): Report {
  const place = stats.adapter ? `the GPU (${stats.adapter}) in ${stats.precision} precision` : 'the CPU';
  const cost = `${duration(stats.seconds)} on ${place}: ${stats.method}, ${count(stats.matvecs)} products.`;
  const rest = [...(stats.host.length ? [`Host code did: ${stats.host.join(', ')}.`] : []), ...remarks, ...stats.notes];
  if (status === 'converged') return { tone: 'plain', text: [`Converged in ${cost}`, ...rest].join(' ') };
  const warning = `Did not converge: ${ENDINGS[status]}, so do not rely on this result. Try ${advice}.`;
  return { tone: 'warning', text: [warning, `It took ${cost}`, ...rest].join(' ') };
}
