// A place to drop a matrix file, with a control for each of the reader's options and room for its notes.
import type { ReadOptions } from 'ritzkit';
import type { Upload } from '../worker/read.ts';
import { element, onFile } from './dom.ts';

type Choices = readonly (string | number | boolean)[];
/** A list of values makes a menu. The labels are the options' names, since the reader's messages use those. */
const OPTIONS = {
  layout: ['dense', 'triplets', 'edges', 'ratings', 'freedoms'],
  vertices: ['numbers', 'names'],
  timeStamps: [true, false],
  indexBase: [0, 1],
  symmetric: [true, false],
  header: [true, false],
  rowLabels: [true, false],
  decimal: ['.', ','],
  shape: { example: 'rows, cols', parse: (text) => text.split(/\s*[×x,\s]\s*/).map(Number) },
  member: { example: 'a name', parse: String },
  maxEntries: { example: 'a number', parse: Number },
  maxBytes: { example: 'a number', parse: Number },
} satisfies { [N in keyof ReadOptions]: Choices | { example: string; parse: (text: string) => unknown } };

export interface FileFieldSettings {
  label: string;
  /** The tab's main file is taken from a drop anywhere on the page. Any other can be removed. */
  isMain?: boolean;
  /** Called when there is another file, or another way to read it. */
  onChange(): void;
}

export class FileField {
  private file: File | null = null;
  private readonly controls = Object.entries(OPTIONS).map(([name, rule]) => {
    if (!Array.isArray(rule)) return { name, control: element('input', { placeholder: rule.example }), ...rule };
    const choices = rule.map((value) => new Option(String(value), JSON.stringify(value)));
    return { name, control: element('select', {}, new Option('automatic', ''), ...choices), parse: JSON.parse };
  });
  private readonly name = element('span');
  private readonly notes = element('ul', { className: 'notes' });
  private readonly options = element('details', {}, element('summary', {}, 'Reading options'));
  private readonly opened = element('div', { className: 'stack opened', hidden: true });

  constructor(box: HTMLElement, { label, isMain = false, onChange }: FileFieldSettings) {
    const input = element('input', { type: 'file' });
    const remove = element('button', { type: 'button' }, 'Remove');
    const labels = this.controls.map(({ name, control }) => element('label', {}, name, control));
    this.options.append(element('div', { className: 'fields' }, ...labels));
    this.opened.append(
      element('div', { className: 'toolbar' }, this.name, isMain ? '' : remove),
      this.notes,
      this.options,
    );
    box.classList.add('stack', 'file');
    box.append(element('label', { className: 'drop' }, label, input), this.opened);
    const take = (file: File | null): void => {
      this.take(file);
      onChange();
    };
    onFile(input, take, isMain);
    remove.onclick = () => take(null);
    this.options.onchange = onChange;
    this.options.oninput = () => this.showNotes([]);
  }

  get upload(): Upload | null {
    const chosen = this.controls.filter(({ control }) => control.value.trim());
    const reading = Object.fromEntries(chosen.map(({ name, control, parse }) => [name, parse(control.value.trim())]));
    return this.file && { file: this.file, reading };
  }

  /** The options of one file say nothing about the next, so they are reset. */
  take(file: File | null): void {
    this.file = file;
    this.opened.hidden = !file;
    this.name.textContent = file?.name ?? '';
    for (const { control } of this.controls) control.value = '';
    this.showNotes([]);
  }

  showNotes(notes: string[]): void {
    this.notes.replaceChildren(...notes.map((note) => element('li', {}, note)));
  }

  /** Unfolds the options if the fault is in this file and names one of them. */
  offerCure(message: string): void {
    const isMine = this.file && message.startsWith(`${this.file.name}:`);
    if (isMine && this.controls.some(({ name }) => message.includes(`option ${name}`))) this.options.open = true;
  }
}
