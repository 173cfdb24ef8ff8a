// Small helpers over the DOM. Everything goes in as text, so no file name or content can become markup.
import type { SharedOptions } from 'ritzkit';

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element #${id}.`);
  return found as E;
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<Omit<HTMLElementTagNameMap[K], 'innerHTML' | 'outerHTML'>> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const context = canvas.getContext('2d');
  if (!context) throw new Error('This browser cannot draw on a canvas.');
  return context;
}

/** A control of a form, by name. */
export const field = <E extends HTMLElement = HTMLInputElement>(form: HTMLFormElement, name: string): E =>
  form.elements.namedItem(name) as E;

/** Fills a menu from values and their labels. */
export function setChoices(select: HTMLSelectElement, labels: Record<string, string>): void {
  select.replaceChildren(...Object.entries(labels).map(([value, label]) => new Option(label, value)));
}

/** Fills a fieldset with radio buttons, the first one checked. */
export function addChips(group: HTMLElement, name: string, values: string[]): void {
  const radio = (value: string, at: number) => element('input', { type: 'radio', name, value, checked: at === 0 });
  group.append(...values.map((value, at) => element('label', {}, radio(value, at), value)));
}

export function clearChips(group: HTMLElement): void {
  for (const radio of group.querySelectorAll('input')) radio.checked = false;
}

export function setFacts(list: HTMLElement, facts: Record<string, string>): void {
  list.replaceChildren(
    ...Object.entries(facts).flatMap(([term, text]) => [element('dt', {}, term), element('dd', {}, text)]),
  );
}

/** The first cell of each row is its heading. */
export function setTable(table: HTMLElement, headings: string[], rows: string[][]): void {
  const line = ([name, ...cells]: string[]) =>
    element('tr', {}, element('th', { scope: 'row' }, name), ...cells.map((text) => element('td', {}, text)));
  table.replaceChildren(
    element('thead', {}, element('tr', {}, ...headings.map((text) => element('th', { scope: 'col' }, text)))),
    element('tbody', {}, ...rows.map(line)),
  );
}

export const isPressed = (button: HTMLElement): boolean => button.ariaPressed === 'true';

export function onToggle(button: HTMLElement, changed: () => void): void {
  button.onclick = () => {
    button.ariaPressed = String(!isPressed(button));
    changed();
  };
}

/** Takes a file from the input or a drop on it. With `anywhere`, other drops count too while its tab is showing. */
export function onFile(input: HTMLInputElement, take: (file: File) => void, anywhere = true): void {
  input.onchange = () => {
    if (input.files?.[0]) take(input.files[0]);
    input.value = '';
  };
  const zone: GlobalEventHandlers = anywhere ? document : input;
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    zone.addEventListener(type, (event) => {
      if (!input.offsetParent) return;
      event.preventDefault();
      event.stopPropagation();
      input.parentElement?.classList.toggle('over', type === 'dragover');
      if (type === 'drop' && event.dataTransfer?.files[0]) take(event.dataTransfer.files[0]);
    });
  }
}

/** However often the result is called, `draw` runs once, before the next frame. */
export function oncePerFrame(draw: () => void): () => void {
  let due = false;
  return () => {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      draw();
    });
  };
}

/** For a form that computes by itself: calls `update` at each change, and at a click on the chip already chosen. */
export function onChoice(form: HTMLFormElement, update: () => void): void {
  form.onchange = update;
  form.onclick = ({ target }) => {
    if (target instanceof HTMLInputElement && target.type === 'radio') update();
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    update();
  };
}

/** The number in a control, which must be within the control's limits. */
export function numberIn(input: HTMLInputElement): number {
  if (input.validity.valid) return input.valueAsNumber;
  throw new Error(`${input.labels?.[0].textContent.trim()}: ${input.validationMessage}`);
}

export const backendIn = (form: HTMLFormElement): SharedOptions['backend'] =>
  field(form, 'backend').value as SharedOptions['backend'];

export function download(name: string, contents: Blob): void {
  const href = URL.createObjectURL(contents);
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function downloadJson(name: string, value: unknown): void {
  const text = JSON.stringify(value, (_, item) => (item instanceof Float64Array ? Array.from(item) : item), 2);
  download(name, new Blob([text], { type: 'application/json' }));
}
