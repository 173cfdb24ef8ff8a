// The page: its tabs, each opened on first use, and the name of the adapter.
import { openBenchmark } from './benchmark/tab.ts';
import { openDrum } from './drum/tab.ts';
import { openFluid } from './fluid/tab.ts';
import { openGraph } from './graph/tab.ts';
import { openImage } from './image/tab.ts';
import { openMatrix } from './matrix/tab.ts';
import { describeAdapter, findAdapter } from './ui/adapter.ts';
import { byId, setChoices } from './ui/dom.ts';

const TABS: Record<string, () => void> = {
  drum: openDrum,
  fluid: openFluid,
  matrix: openMatrix,
  graph: openGraph,
  image: openImage,
  benchmark: openBenchmark,
};
const names = Object.keys(TABS);
const opened = new Set<string>();

function show(chosen: string): void {
  for (const name of names) {
    const tab = byId(`${name}-tab`);
    tab.ariaSelected = String(name === chosen);
    tab.tabIndex = name === chosen ? 0 : -1;
    byId(`${name}-panel`).hidden = name !== chosen;
  }
  if (opened.has(chosen)) return;
  opened.add(chosen);
  TABS[chosen]();
}

const showLinked = (): void => show(names.find((name) => `#${name}` === location.hash) ?? names[0]);

function choose(name: string): void {
  if (byId(`${name}-panel`).hidden) history.pushState(null, '', `#${name}`);
  show(name);
  byId(`${name}-tab`).focus();
}

async function nameAdapter(): Promise<void> {
  const adapter = await findAdapter();
  byId('adapter').textContent = adapter ? `WebGPU: ${describeAdapter(adapter)}` : 'No WebGPU: using the CPU';
}

names.forEach((name, at) => {
  const tab = byId(`${name}-tab`);
  tab.onclick = () => choose(name);
  tab.onkeydown = (event) => {
    const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % names.length, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    choose(names.at(next) ?? name);
  };
});
for (const select of document.querySelectorAll<HTMLSelectElement>('[data-backends]')) {
  setChoices(select, { auto: 'Automatic', cpu: 'CPU', gpu: 'GPU' });
}
addEventListener('hashchange', showLinked);
showLinked();
nameAdapter();
