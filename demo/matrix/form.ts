// The matrix tab's form: which controls apply to the problem, and the options that they stand for.
import { byId, field, numberIn, setChoices } from '../ui/dom.ts';
import type { MatrixFacts } from './facts.ts';
import { type CallOptions, NEAREST, PROBLEMS, type ProblemName } from './problems.ts';

export const labelled = (values: string[]): Record<string, string> =>
  Object.fromEntries(values.map((value) => [value, value]));

export class ProblemForm {
  readonly element = byId<HTMLFormElement>('matrix-form');
  private suggested = { problem: 'eigsh', k: '10' };

  constructor() {
    const problems = Object.entries(PROBLEMS).map(([name, { label }]) => [name, label]);
    setChoices(this.menu('problem'), Object.fromEntries(problems));
    this.menu('problem').oninput = () => this.offerChoices();
    this.element.oninput = () => this.hideUnused();
    this.offerChoices();
  }

  get problem(): ProblemName {
    return this.menu('problem').value as ProblemName;
  }

  get takesMass(): boolean {
    return this.problem === 'eigsh' || this.problem === 'eigs';
  }

  /** Only what applies to the problem and differs from the library's defaults. */
  get options(): CallOptions {
    const [which, method, backend, precision] = ['which', 'method', 'backend', 'precision'].map(
      (name) => this.menu(name).value,
    );
    const number = (name: string): CallOptions => {
      const value = numberIn(field(this.element, name));
      return Number.isNaN(value) ? {} : { [name]: value };
    };
    return {
      ...(which && { ...number('k'), ...(which === NEAREST ? number('sigma') : { which }) }),
      // The left vectors give each value's condition number, without which its digits cannot be judged.
      ...(this.problem === 'eigs' && { left: true }),
      ...(method && { method }),
      ...number('tol'),
      ...number('maxIterations'),
      ...(backend !== 'auto' && { backend }),
      ...(backend !== 'cpu' && precision !== 'double' && { precision }),
    };
  }

  /** Fits the form to a new matrix. The visitor's choices stay if it is of the same kind as the last. */
  suit({ rows, cols, hermitian }: MatrixFacts): void {
    const problem = rows !== cols ? 'svds' : hermitian ? 'eigsh' : 'eigs';
    const [k, most] = [field(this.element, 'k'), Math.min(rows, cols)];
    const suggested = { problem, k: String(Math.min(10, most)) };
    if (k.value === this.suggested.k || k.valueAsNumber > most) k.value = suggested.k;
    if (problem !== this.suggested.problem && (this.problem !== 'solve' || rows !== cols)) {
      this.menu('problem').value = problem;
      this.offerChoices();
    }
    this.suggested = suggested;
  }

  private menu(name: string): HTMLSelectElement {
    return field(this.element, name);
  }

  private offerChoices(): void {
    const { which, methods } = PROBLEMS[this.problem];
    setChoices(this.menu('which'), labelled(which));
    setChoices(this.menu('method'), { '': 'Automatic', ...labelled(methods) });
    this.hideUnused();
  }

  private hideUnused(): void {
    const which = this.menu('which').value;
    const applies = { which, k: which, sigma: which === NEAREST, precision: this.menu('backend').value !== 'cpu' };
    for (const [name, shown] of Object.entries(applies)) {
      const control = this.menu(name);
      control.disabled = !shown;
      control.closest('label')?.toggleAttribute('hidden', !shown);
    }
    byId('matrix-mass').hidden = !this.takesMass;
    byId('matrix-right').hidden = this.problem !== 'solve';
  }
}
