// The matrix tab: its two results, which are the facts about a matrix and the answer to a question on it.
import { Chart } from '../ui/chart.ts';
import { byId, downloadJson, setChoices } from '../ui/dom.ts';
import { FileField } from '../ui/file-field.ts';
import { keyOf, messageOf, type Report } from '../ui/state.ts';
import { marker, openState } from '../ui/status.ts';
import { openWorker } from '../worker/channel.ts';
import { codeFor, type Runtime } from './code.ts';
import { labelled, ProblemForm } from './form.ts';
import { GALLERY, type KeyedSource, nameOf, type Question, type Source } from './problems.ts';
import { reportAnswer, showAnswer, showFacts } from './results.ts';
import type { Answer } from './solve.ts';

const keyed = (source: Source): KeyedSource => ({ source, key: keyOf(source) });

class MatrixTab {
  private readonly form = new ProblemForm();
  private readonly gallery = byId<HTMLSelectElement>('matrix-gallery');
  private readonly history = new Chart(byId('matrix-history'), {
    xLabel: 'matrix products',
    wholeX: true,
    logY: true,
    series: [{ color: 'accent', line: true }],
  });
  private readonly plot = new Chart(byId('matrix-plot'), { xLabel: 'index', series: [] });
  private products: number[] = [];
  private residuals: number[] = [];

  private readonly file = new FileField(byId('matrix-file'), {
    label: 'Drop or choose a matrix file',
    isMain: true,
    onChange: () => {
      this.gallery.selectedIndex = -1;
      this.load();
    },
  });
  private readonly mass = new FileField(byId('matrix-mass'), {
    label: 'Mass matrix, if there is one',
    onChange: () => this.changed(),
  });
  private readonly right = new FileField(byId('matrix-right'), {
    label: 'Right-hand side, or else all ones',
    onChange: () => this.changed(),
  });

  private readonly state = openState('matrix');
  private readonly worker = openWorker();
  private readonly facts = this.state.add({
    inputs: () => this.matrix,
    compute: this.worker.loadMatrix,
    failed: (message) => this.file.offerCure(message),
    show: (facts, { source }) => {
      showFacts('file' in source ? source.file.name : this.gallery.value, facts);
      this.file.showNotes(facts.notes);
      this.form.suit(facts);
      this.showCode();
      return { tone: 'plain', text: 'Loaded. Choose a problem and press Solve.' };
    },
    mark: marker('matrix-facts'),
  });
  private readonly answer = this.state.add({
    inputs: () => this.question,
    compute: this.worker.solveMatrix,
    failed: (message) => {
      for (const field of [this.mass, this.right]) field.offerCure(message);
    },
    clear: () => this.clearAnswer(),
    progress: ({ matvecs, residual = 0 }) => {
      if (!(residual > 0 && residual < Infinity)) return;
      this.products.push(matvecs);
      this.residuals.push(residual);
      this.history.show(this.products, this.residuals);
    },
    show: (answer, question) => this.showAnswer(answer, question),
    mark: marker('matrix-answer'),
  });

  open(): void {
    setChoices(this.gallery, labelled(Object.keys(GALLERY)));
    this.gallery.oninput = () => {
      this.file.take(null);
      this.load();
    };
    byId('matrix-panel').oninput = () => this.showCode();
    this.form.element.onsubmit = (event) => {
      event.preventDefault();
      this.solve();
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
    this.solve();
  }

  private get matrix(): KeyedSource {
    return keyed(this.file.upload ?? GALLERY[this.gallery.value]);
  }

  private get question(): Question {
    const { problem, options, takesMass } = this.form;
    const [B, b] = [takesMass && this.mass.upload, problem === 'solve' && this.right.upload];
    return { problem, options, A: this.matrix, B: B ? keyed(B) : null, b: b ? keyed(b) : null };
  }

  private changed(): void {
    this.state.changed();
    this.showCode();
  }

  private load(): void {
    this.changed();
    this.facts.update();
  }

  /** A matrix that is still loading, or whose loading was cancelled, is loaded first. */
  private async solve(): Promise<void> {
    if (await this.facts.update()) this.answer.run();
  }

  private showCode(): void {
    const code = byId('matrix-code');
    try {
      code.textContent = codeFor(this.question, byId<HTMLSelectElement>('matrix-runtime').value as Runtime);
    } catch (error) {
      code.textContent = `// ${messageOf(error)}`;
    }
    byId('matrix-copy').textContent = 'Copy code';
  }

  private clearAnswer(): void {
    byId('matrix-results').hidden = true;
    byId('matrix-plot-title').textContent = 'Values';
    [this.products, this.residuals] = [[], []];
    this.history.show([], []);
    this.plot.restyle({ xLabel: 'index', series: [] });
  }

  private showAnswer(answer: Answer, question: Question): Report {
    const { columns, readerNotes, ...figures } = answer;
    const { problem, options } = question;
    const [A, B, b] = [question.A, question.B, question.b].map((input) => (input ? nameOf(input.source) : undefined));
    byId('matrix-results').hidden = false;
    showAnswer(answer, problem, this.plot);
    this.mass.showNotes(readerNotes.B);
    this.right.showNotes(readerNotes.b);
    byId('matrix-save-values').onclick = () => downloadJson('results.json', { problem, A, B, b, options, ...figures });
    byId('matrix-save-vectors').onclick = () =>
      import('./save.ts')
        .then(({ saveVectors }) => saveVectors(columns))
        .catch((error) => this.state.complain(messageOf(error)));
    return reportAnswer(answer, question);
  }
}

export const openMatrix = (): void => new MatrixTab().open();
