// Who is in which cluster: as a list on the page, and as a table to download.
import { element } from '../ui/dom.ts';
import { count } from '../ui/format.ts';
import type { Embedding } from './spectral.ts';
import { HUES } from './view.ts';

const MOST_LISTED = 300;

export function listClusters({ labels, names, omitted }: Embedding): HTMLElement[] {
  const clusters: string[][] = [];
  for (const [vertex, label] of labels.entries()) {
    clusters[label] ??= [];
    clusters[label].push(names[vertex]);
  }
  const item = (title: string, members: string[], hue: string): HTMLElement => {
    const swatch = element('i', { className: 'swatch' });
    swatch.style.background = hue;
    const more =
      members.length > MOST_LISTED ? `, and ${count(members.length - MOST_LISTED)} more in the download` : '';
    const heading = element('h3', {}, swatch, `${title}: ${count(members.length)}`);
    return element('li', {}, heading, element('p', { tabIndex: 0 }, members.slice(0, MOST_LISTED).join(', ') + more));
  };
  return [
    ...clusters.flatMap((members, label) => item(`Cluster ${label + 1}`, members, HUES[label])),
    ...(omitted.length ? [item('Left out', omitted, 'transparent')] : []),
  ];
}

/** A name as a CSV cell. An apostrophe keeps a spreadsheet from running one that starts like a formula. */
function cell(name: string): string {
  const text = /^[=+\-@\t\r]/.test(name) && Number.isNaN(Number(name)) ? `'${name}` : name;
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function clusterTable({ labels, names, axes, omitted }: Embedding): string {
  const rows = names.map((name, at) => [cell(name), labels[at] + 1, ...axes.map((axis) => axis[at].toFixed(6))].join());
  return ['vertex,cluster,x,y,z', ...rows, ...omitted.map((name) => `${cell(name)},,,,`), ''].join('\n');
}
