// The matrix tab: loading a matrix, the form, and the live plot of a solve.
import { Chart } from '../ui/chart.ts';
import { byId, download, downloadJson, field, onFile, setChoices } from '../ui/dom.ts';
import { summary } from '../ui/format.ts';
import { Job } from '../worker/job.ts';
import { type CallOptions, codeFor, GALLERY, NEAREST, PROBLEMS, type ProblemName, type Source } from './problems.ts';
import { showAnswer, showFacts } from './results.ts';

const labelled = (values: string[]): Record<string, string> =>
  Object.fromEntries(values.map((value) => [value, value]));

class MatrixTab {
  private readonly form = byId<HTMLFormElement>('matrix-form');
  private readonly gallery = byId<HTMLSelectElement>('matrix-gallery');
  private readonly job = new Job(byId('matrix-job'));
  private readonly history = new Chart(byId('matrix-history'), {
    xLabel: 'matrix products',
    wholeX: true,
    logY: true,
    series: [{ color: 'accent', line: true }],
  });
  private readonly plot = new Chart(byId('matrix-plot'), { xLabel: 'index', series: [] });
  private source: Source | null = null;

  open(): void {
    setChoices(this.gallery, labelled(Object.keys(GALLERY)));
    const problems = Object.entries(PROBLEMS).map(([name, { label }]) => [name, label]);
    setChoices(this.control('problem'), Object.fromEntries(problems));
    const loadChosen = () => this.load(this.gallery.value, GALLERY[this.gallery.value]);
    this.gallery.onchange = loadChosen;
    onFile(byId('matrix-file'), (file) => {
      this.gallery.selectedIndex = -1;
      this.load(file.name, file);
    });
    this.control('problem').oninput = () => this.offerChoices();
    this.form.oninput = () => this.showCode();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      if (this.source) this.solve();
    };
    const copy = byId('matrix-copy');
    copy.onclick = async () => {
      try {
        await navigator.clipboard.writeText(byId('matrix-code').textContent);
        copy.textContent = 'Copied';
      } catch {
        getSelection()?.selectAllChildren(byId('matrix-code'));
        copy.textContent = 'Selected: copy it with your keyboard';
      }
    };
    this.offerChoices();
    loadChosen().then((loaded) => (loaded ? this.solve() : undefined));
  }

  private control(name: string): HTMLSelectElement {
    return field(this.form, name);
  }

  private get problem(): ProblemName {
    return this.control('problem').value as ProblemName;
  }

  /** Only what applies to the problem and differs from the library's defaults. */
  private get options(): CallOptions {
    const [which, method, backend, precision, k, sigma] = ['which', 'method', 'backend', 'precision', 'k', 'sigma'].map(
      (name) => this.control(name).value,
    );
    return {
      ...(which && { k: Number(k), ...(which === NEAREST ? { sigma: Number(sigma) } : { which }) }),
      ...(method && { method }),
      ...(backend !== 'auto' && { backend }),
      ...(backend !== 'cpu' && precision !== 'double' && { precision }),
    };
  }

  private offerChoices(): void {
    const { which, methods } = PROBLEMS[this.problem];
    setChoices(this.control('which'), labelled(which));
    setChoices(this.control('method'), { '': 'Automatic', ...labelled(methods) });
    this.showCode();
  }

  private showCode(): void {
    const { options } = this;
    const applies = {
      which: 'k' in options,
      k: 'k' in options,
      sigma: 'sigma' in options,
      precision: options.backend !== 'cpu',
    };
    for (const [name, shown] of Object.entries(applies)) {
      const control = this.control(name);
      control.disabled = !shown;
      control.closest('label')?.toggleAttribute('hidden', !shown);
    }
    byId('matrix-code').textContent = this.source && codeFor(this.source, this.problem, options);
    byId('matrix-copy').textContent = 'Copy code';
  }

  private clearResults(): void {
    byId('matrix-results').hidden = true;
    this.history.show([], []);
    this.plot.restyle({ xLabel: 'index', series: [] });
  }

  private async load(name: string, source: Source): Promise<boolean> {
    const facts = await this.job.run('loadMatrix', source);
    if (!facts) return false;
    this.source = source;
    showFacts(name, facts);
    this.clearResults();
    this.control('problem').value = facts.rows !== facts.cols ? 'svds' : facts.hermitian ? 'eigsh' : 'eigs';
    this.control('k').value = String(Math.min(10, facts.rows, facts.cols));
    this.offerChoices();
    this.job.say(['Loaded.', ...facts.notes, 'Choose a problem and press Solve.'].join(' '));
    return true;
  }

  private async solve(): Promise<void> {
    const { problem, options } = this;
    this.clearResults();
    const [products, residuals]: number[][] = [[], []];
    const answer = await this.job.run('solveMatrix', { problem, options }, ({ matvecs, residual = 0 }) => {
      if (!(residual > 0 && residual < Infinity)) return;
      products.push(matvecs);
      residuals.push(residual);
      this.history.show(products, residuals);
    });
    if (!answer) return;
    const system = problem === 'solve' ? `Relative residual ${answer.residuals[0].toExponential(1)}.` : '';
    const message = [summary(answer), system, ...answer.stats.notes].join(' ');
    this.job.say(message);
    byId('matrix-results').hidden = false;
    showAnswer(answer, this.plot);
    byId('matrix-save-values').onclick = () => downloadJson('results.json', { options, ...answer });
    byId('matrix-save-vectors').onclick = async () => {
      const files = await this.job.run('exportVectors', undefined);
      for (const file of files ?? []) download(file.name, file);
      if (files) this.job.say(message);
    };
  }
}

export const openMatrix = (): void => new MatrixTab().open();
