// The graph tab.
import { Chart, positions } from '../ui/chart.ts';
import {
  addChips,
  backendIn,
  byId,
  clearChips,
  download,
  field,
  numberIn,
  onChoice,
  oncePerFrame,
  setFacts,
} from '../ui/dom.ts';
import { FileField } from '../ui/file-field.ts';
import { count, reportOf } from '../ui/format.ts';
import { keyOf } from '../ui/state.ts';
import { marker, openState } from '../ui/status.ts';
import { onThemeChange, prefersStillness } from '../ui/theme.ts';
import { openWorker } from '../worker/channel.ts';
import { clusterTable, listClusters } from './clusters.ts';
import { GENERATORS } from './generators.ts';
import { type Layout, layOut, vertexAt } from './layout.ts';
import type { Embedding } from './spectral.ts';
import { drawGraph } from './view.ts';

const SETTLING_MILLISECONDS = 1200;
const MOST_ANIMATED_EDGES = 20_000;
/** How far from a vertex a finger may land, in CSS pixels. */
const REACH = 24;

function factsOf(name: string, { labels, ends, omitted }: Embedding): Record<string, string> {
  const cut = ends.filter((vertex, at) => at % 2 === 0 && labels[vertex] !== labels[ends[at + 1]]).length;
  return {
    Name: name,
    Vertices: count(labels.length),
    ...(omitted.length > 0 && { 'Left out': `${count(omitted.length)}, not connected to the rest` }),
    Edges: count(ends.length / 2),
    'Edges cut': count(cut),
  };
}

export function openGraph(): void {
  const form = byId<HTMLFormElement>('graph-form');
  const canvas = byId<HTMLCanvasElement>('graph-stage');
  const turn = byId<HTMLInputElement>('graph-turn');
  const [tip, ring] = [byId('graph-tip'), byId('graph-ring')];
  const chart = new Chart(byId('graph-plot'), {
    xLabel: 'index',
    wholeX: true,
    series: [{ color: 'warm', dots: true }],
  });
  const file = new FileField(byId('graph-file'), {
    label: 'Drop or choose an edge list or a matrix',
    isMain: true,
    onChange: () => {
      clearChips(byId('graph-kinds'));
      graph.update();
    },
  });
  let shown: { source: string; embedding: Embedding; since: number; layout?: Layout } | undefined;

  const draw = oncePerFrame(() => {
    if (!shown) return;
    shown.layout ??= layOut(shown.embedding.axes, (turn.valueAsNumber * Math.PI) / 180, canvas);
    const time = Math.min(1, (performance.now() - shown.since) / SETTLING_MILLISECONDS);
    drawGraph(canvas, shown.embedding, shown.layout, 1 - (1 - time) ** 4);
    tip.hidden = ring.hidden = true;
    if (time < 1) draw();
  });

  function nameVertex({ offsetX, offsetY }: PointerEvent): void {
    if (!shown?.layout) return;
    const { layout, embedding } = shown;
    const zoom = canvas.width / canvas.clientWidth;
    const vertex = vertexAt(layout, offsetX * zoom, offsetY * zoom, REACH * zoom);
    tip.hidden = ring.hidden = vertex < 0;
    if (vertex < 0) return;
    const [x, y] = [layout.xs[vertex] / canvas.width, layout.ys[vertex] / canvas.height];
    tip.textContent = `${embedding.names[vertex]} · cluster ${embedding.labels[vertex] + 1}`;
    for (const { style } of [tip, ring]) Object.assign(style, { left: `${100 * x}%`, top: `${100 * y}%` });
    // Shifted by the same fraction of its own width, the label never leaves the canvas.
    tip.style.translate = `${-100 * x}% ${y < 0.5 ? '14px' : 'calc(-100% - 14px)'}`;
  }

  const graph = openState('graph').add({
    inputs: () => ({
      source: field(form, 'kind').value || (file.upload ?? ''),
      clusters: numberIn(field(form, 'clusters')),
      backend: backendIn(form),
    }),
    compute: openWorker().embedGraph,
    failed: (message) => file.offerCure(message),
    show(embedding, { source }) {
      setFacts(byId('graph-facts'), factsOf(typeof source === 'string' ? source : source.file.name, embedding));
      file.showNotes(embedding.notes);
      byId('graph-clusters').replaceChildren(...listClusters(embedding));
      Object.assign(byId('graph-save'), {
        disabled: false,
        onclick: () => download('clusters.csv', new Blob([clusterTable(embedding)], { type: 'text/csv' })),
      });
      chart.show(positions(embedding.values), Array.from(embedding.values));
      const isSame = keyOf(source) === shown?.source;
      const still = prefersStillness() || isSame || embedding.ends.length > 2 * MOST_ANIMATED_EDGES;
      shown = { source: keyOf(source), embedding, since: still ? -Infinity : performance.now() };
      draw();
      return reportOf(embedding, 'fewer clusters, or the CPU');
    },
    mark: marker('graph'),
  });

  addChips(byId('graph-kinds'), 'kind', Object.keys(GENERATORS));
  onChoice(form, () => {
    if (field(form, 'kind').value) file.take(null);
    graph.update();
  });
  turn.oninput = () => {
    if (shown) shown.layout = undefined;
    draw();
  };
  canvas.onpointermove = canvas.onpointerdown = nameVertex;
  // A finger leaves as soon as it lifts, and the name should stay.
  canvas.onpointerleave = ({ pointerType }) => {
    if (pointerType !== 'touch') tip.hidden = ring.hidden = true;
  };
  onThemeChange(draw);
  graph.run();
}
