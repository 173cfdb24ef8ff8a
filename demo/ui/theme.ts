// What canvases need in order to follow the page's colours and the visitor's preferences.

export type ColorName = 'card' | 'ink' | 'quiet' | 'line' | 'accent' | 'warm' | 'good' | 'rim';

export const color = (name: ColorName): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export function onThemeChange(redraw: () => void): void {
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', redraw);
}

export const prefersStillness = (): boolean => matchMedia('(prefers-reduced-motion: reduce)').matches;
