// Ties a tab's state to its panel: the controls report their changes, and the status line shows where things stand.
import { byId, element } from './dom.ts';
import { TabState } from './state.ts';

/** A screen reader repeats a line whenever it is written, so it is written only when it changes. */
function write(line: HTMLElement, text: string): void {
  if (line.textContent !== text) line.textContent = text;
}

export function openState(tab: string): TabState {
  const bar = element('progress', { ariaLabel: 'Progress', hidden: true });
  const [cancel, again] = ['Cancel', 'Start again'].map((text) =>
    element('button', { type: 'button', hidden: true }, text),
  );
  const phase = element('p');
  const status = element('p', { role: 'status' });
  const [warning, error] = ['warning', 'error'].map((className) => element('p', { role: 'alert', className }));
  const old = element('p', { className: 'warning', ariaLive: 'polite' });
  Object.assign(byId(`${tab}-job`), { className: 'job' }).append(
    bar,
    cancel,
    phase,
    status,
    warning,
    error,
    old,
    again,
  );

  const state = new TabState(({ work, report, complaint, hasOldResult, retry }) => {
    bar.hidden = cancel.hidden = !work;
    if (work?.progress) bar.value = work.progress.fraction;
    else bar.removeAttribute('value');
    write(phase, work?.progress?.phase ?? '');
    write(status, report?.tone === 'plain' ? report.text : '');
    write(warning, report?.tone === 'warning' ? report.text : '');
    write(error, complaint || (report?.tone === 'error' ? report.text : ''));
    write(old, hasOldResult ? 'The faded result is old: it belongs to earlier inputs.' : '');
    again.hidden = !retry;
    again.onclick = retry;
  });
  cancel.onclick = () => state.cancel();
  byId(`${tab}-panel`).addEventListener('input', () => state.changed());
  return state;
}

/** For `Recipe.mark`: fades and labels the elements that have `data-result="name"`. */
export const marker =
  (name: string) =>
  (old: boolean): void => {
    for (const part of document.querySelectorAll(`[data-result="${name}"]`)) part.classList.toggle('old', old);
  };
