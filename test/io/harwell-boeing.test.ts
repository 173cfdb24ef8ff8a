import { expect, test } from 'vitest';
import { readMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { lines, rowsOf, SAMPLE, SAMPLE_BOEING, summaryOf } from './support.ts';

/** The lower triangle of a 2×2 matrix, in Rutherford-Boeing's shorter header. */
const triangle = (type, format, ...values) =>
  lines('title', '3 1 1 1', `${type} 2 2 3 0`, `(3I2) (3I2) ${format}`, ' 1 3 4', ' 1 2 2', values);

test('reads fields that touch, however the file was saved', async () => {
  expect(await rowsOf(SAMPLE_BOEING)).toEqual(SAMPLE);
  expect(await rowsOf(SAMPLE_BOEING.toLowerCase().replaceAll('\n', '  \r\n\r\n'))).toEqual(SAMPLE);
  expect((await summaryOf(SAMPLE_BOEING)).format).toBe('Harwell-Boeing');
});

test.each([
  ['an implied point', '(3F4.2)', ' 1252.50 -75', [1.25, 2.5, -0.75]],
  ['a scale factor, which an exponent overrides', '(1P3E8.1)', '    12.5 2.5E+00 2.5E 01', [1.25, 2.5, 25]],
  ['an exponent with no letter', '(3E9.2)', '-1.25-105 2.50+100-1.00+001', [-1.25e-105, 2.5e100, -10]],
  ['fields wider than declared', '(3E5.1)', ' 1.2500E+00 2.5000E+00 3.0000E+00', [1.25, 2.5, 3]],
  ['a group with blanks', '(3(1X,ES7.1))', ' 1.5E+00 2.5E+00 3.0E+00', [1.5, 2.5, 3]],
  ['a line that ends in 0.', '(3E10.2)', '   .20E+01  -.10E+01  0.', [2, -1, 0]],
  ['a line that ends in 0.0', '(3E10.2)', '  0.20E+01 -0.10E+01  0.0', [2, -1, 0]],
  ['a blank field', '(3E10.2)', '  0.20E+01            0.30E+01', [2, 0, 3]],
  ['blank fields at the end', '(3E10.2)', '  0.20E+01', [2, 0, 0]],
  ['a blank line', '(E10.2)', ['  0.20E+01', '', '  0.30E+01'], [2, 0, 3]],
  ['a leading blank', '(1X,2E8.2)', [' 0.20E+01-.10E+01', ' 0.30E+01'], [2, -1, 3]],
  ['a group that ends in a blank', '(1P,2(E8.2,1X))', ['2.00E+00*1.00E+00', '    30.0'], [2, 1, 3]],
  ['later lines from the last group', '(2X,2(F3.1))', ['xx1.52.5', '3.5'], [1.5, 2.5, 3.5]],
  ['fields of several kinds', '(F3.1,T6,2E4.0)', '1.5  2.E13.E2', [1.5, 20, 300]],
])('reads %s', async (_, format, values, [a, b, c]) => {
  expect((await rowsOf(triangle('rsa', format, ...[values].flat()))).flat()).toEqual([a, b, b, c]);
});

test('reads pattern, integer and complex types', async () => {
  expect((await rowsOf(triangle('psa', ''))).flat()).toEqual([1, 1, 1, 1]);
  expect((await rowsOf(triangle('iua', '(3I2)', ' 1-210'))).flat()).toEqual([1, 0, -2, 10]);
  const { re, im } = (await readMatrix(triangle('CHA', '(4F3.0)', ' 1. 0. 2. 3.', ' 4. 0.'))).toDense();
  expect([...re, ...im]).toEqual([1, 2, 2, 4, 0, 3, -3, 0]);
});

test('passes over right-hand sides, and says so', async () => {
  const file = `${SAMPLE_BOEING.replace('2             0\n', '2             1\n').replace('1357', 'F  1  0\n1357')}1. 2. 3.\n`;
  expect(await rowsOf(file)).toEqual(SAMPLE);
  expect((await summaryOf(file)).notes[0]).toMatch(/right-hand sides/);
});

test.each([
  [SAMPLE_BOEING.slice(0, -31), /Line 7: .*ends in the values/],
  [SAMPLE_BOEING.slice(0, -6), /Line 8: .*cut short/],
  [SAMPLE_BOEING.replace('1357', '1537'), /Line 5: 3 is out of range among the column pointers/],
  [SAMPLE_BOEING.replace('131223', '141223'), /Line 6: 4 is out of range among the row indices/],
  [SAMPLE_BOEING.replace('(6I1)', '(6A1)'), /Line 4: .*Fortran format/],
  [SAMPLE_BOEING.replace('RUA', 'RUE'), /Line 3: .*finite elements/],
])('refuses a damaged file %#', (file, message) => expectRefusal(() => readMatrix(file), 'bad-file', message));

test('tells a cut from a zero where the last line has no end', async () => {
  expect(String(await rowsOf(triangle('rsa', '(3E10.2)', '   .20E+01  -.10E+01  0.').trimEnd()))).toBe('2,-1,-1,0');
  const file = triangle('rsa', '(3E10.2)', '  0.20E+01 -0.10E+01  0.35E+01');
  for (let cut = 2; cut < 32; cut++)
    await expectRefusal(() => readMatrix(file.slice(0, -cut)), 'bad-file', /truncated/);
});

test('takes no short line for zeros if the values go on', () =>
  expectRefusal(
    () => readMatrix(triangle('rsa', '(3E10.2)', '  0.20E+01 -0.10E+01', '  0.35E+01')),
    'bad-file',
    /go on/,
  ));
