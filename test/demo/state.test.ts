import { expect, test } from 'vitest';
import { knownDigits } from '../../demo/ui/format.ts';
import { keyOf, TabState } from '../../demo/ui/state.ts';

/** A tab whose tasks end when the test says so, even after an abort. */
function openTab() {
  const tab = { input: 1, tasks: [], shown: [], isOld: false, standing: null };
  tab.state = new TabState((standing) => Object.assign(tab, { standing }));
  tab.result = tab.state.add({
    inputs: () => {
      if (tab.input < 0) throw new Error('Too small.');
      return tab.input;
    },
    compute: (_, { signal }) => new Promise((resolve, reject) => tab.tasks.push({ resolve, reject, signal })),
    show: (output, input) => {
      tab.shown.push([input, output]);
      return { tone: 'plain', text: `Done ${input}.` };
    },
    mark: (isOld) => Object.assign(tab, { isOld }),
  });
  tab.type = (input) => Object.assign(tab, { input }).state.changed();
  return tab;
}

test('work for inputs that have changed is aborted, and its late answer is never shown', async () => {
  const tab = openTab();
  const first = tab.result.run();
  tab.type(2);
  expect([tab.tasks[0].signal.aborted, tab.standing.work]).toEqual([true, null]);
  const [second, joined] = [tab.result.update(), tab.result.update()];
  tab.tasks[1].resolve('two');
  tab.tasks[0].resolve('one');
  expect(await Promise.all([first, second, joined])).toEqual([false, true, true]);
  expect([tab.tasks.length, tab.shown]).toEqual([2, [[2, 'two']]]);
});

test('a result is old while the inputs differ or are refused, and current again once they are back', async () => {
  const tab = openTab();
  const done = tab.result.run();
  tab.tasks[0].resolve('one');
  await done;
  tab.type(-1);
  expect(await tab.result.update()).toBe(false);
  expect([tab.isOld, tab.standing.report]).toEqual([true, { tone: 'error', text: 'Too small.' }]);
  tab.type(1);
  expect([tab.isOld, tab.standing.report.text]).toEqual([false, 'Done 1.']);
});

test('cancelled and revoked work can be started again, and a complaint stops nothing', async () => {
  const tab = openTab();
  tab.result.run();
  tab.state.cancel();
  const again = tab.standing.retry();
  tab.state.complain('Not a picture.');
  tab.tasks[1].resolve('one');
  expect(await again).toBe(true);
  expect(tab.standing).toMatchObject({ complaint: 'Not a picture.', report: { text: 'Done 1.' }, retry: null });
  tab.result.revoke('Lost.');
  expect(tab.standing).toMatchObject({ report: { text: 'Lost.' }, retry: expect.any(Function) });
});

test('two files of one name and size are different inputs', () => {
  const [a, b] = ['1', '2'].map((text) => new File([text], 'a.csv', { lastModified: 0 }));
  expect(keyOf({ file: a, k: [1] })).toBe(keyOf({ file: a, k: [1] }));
  expect(keyOf({ file: a })).not.toBe(keyOf({ file: b }));
});

test.each([
  [Math.PI, 4e-5, '3.1416'],
  [Math.PI, 6e-5, '3.142'],
  [-1234.5678, 30, '-1.2e+3'],
  [3e-17, 1e-15, '0'],
  [0.2, 0.15, '≈ 0.2'],
  [2, 0, '2.0000000000000'],
  [Math.PI, Infinity, '≈ 3.1'],
])('%d with an error of %d is shown as %s', (value, error, text) => expect(knownDigits(value, error)).toBe(text));
