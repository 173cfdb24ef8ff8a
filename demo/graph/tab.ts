// The graph tab.
import type { SharedOptions } from 'ritzkit';
import { Chart, positions } from '../ui/chart.ts';
import { addChips, byId, clearChips, field, onFile, setFacts } from '../ui/dom.ts';
import { count, summary } from '../ui/format.ts';
import { onThemeChange, prefersStillness } from '../ui/theme.ts';
import { Job } from '../worker/job.ts';
import { GENERATORS } from './generators.ts';
import type { Embedding } from './spectral.ts';
import { drawGraph } from './view.ts';

const SETTLING_MILLISECONDS = 1200;
const MOST_ANIMATED_EDGES = 20_000;

function factsOf(source: string | File, { labels, ends, omitted }: Embedding): Record<string, string> {
  const sizes: number[] = [];
  for (const label of labels) sizes[label] = (sizes[label] ?? 0) + 1;
  const cut = ends.filter((vertex, at) => at % 2 === 0 && labels[vertex] !== labels[ends[at + 1]]).length;
  return {
    Name: typeof source === 'string' ? source : source.name,
    Vertices: count(labels.length),
    ...(omitted > 0 && { 'Left out': `${count(omitted)}, not connected to the rest` }),
    Edges: count(ends.length / 2),
    'Edges cut': count(cut),
    'Cluster sizes': sizes.filter(Boolean).map(count).join(' · '),
  };
}

export function openGraph(): void {
  const form = byId<HTMLFormElement>('graph-form');
  const turn = byId<HTMLInputElement>('graph-turn');
  const job = new Job(byId('graph-job'));
  const chart = new Chart(byId('graph-plot'), {
    xLabel: 'index',
    wholeX: true,
    series: [{ color: 'warm', dots: true }],
  });
  let dropped: File;
  let shown: { source: string | File; embedding: Embedding; since: number } | undefined;

  function draw(): void {
    if (!shown) return;
    const time = Math.min(1, (performance.now() - shown.since) / SETTLING_MILLISECONDS);
    drawGraph(byId('graph-stage'), shown.embedding, (turn.valueAsNumber * Math.PI) / 180, 1 - (1 - time) ** 4);
    if (time < 1) requestAnimationFrame(draw);
  }

  async function solve(): Promise<void> {
    if (!form.reportValidity()) return;
    const source = field(form, 'kind').value || dropped;
    const backend = field(form, 'backend').value as SharedOptions['backend'];
    const embedding = await job.run('embedGraph', { source, clusters: field(form, 'clusters').valueAsNumber, backend });
    if (!embedding) return;
    job.say(summary(embedding));
    setFacts(byId('graph-facts'), factsOf(source, embedding));
    chart.show(positions(embedding.values), Array.from(embedding.values));
    const still = prefersStillness() || source === shown?.source || embedding.ends.length > 2 * MOST_ANIMATED_EDGES;
    shown = { source, embedding, since: still ? -Infinity : performance.now() };
    draw();
  }

  addChips(byId('graph-kinds'), 'kind', Object.keys(GENERATORS));
  form.onchange = solve;
  form.onsubmit = (event) => event.preventDefault();
  turn.oninput = draw;
  onThemeChange(draw);
  onFile(byId('graph-file'), (file) => {
    dropped = file;
    clearChips(byId('graph-kinds'));
    solve();
  });
  solve();
}
