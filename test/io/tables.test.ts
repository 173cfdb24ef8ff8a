import { describe, expect, test } from 'vitest';
import { eigsh, readMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { lines, rowsOf, SAMPLE, SAMPLE_ENTRIES, summaryOf } from './support.ts';

const joined = (delimiter, label = (_) => []) => SAMPLE.map((row, i) => [...label(i), ...row].join(delimiter));
const CSV = lines(joined(','));
const letter = (i) => ['abc'[i]];
const dense = (text) => text.split('/').map((row) => row.split(' ').map(Number));

describe('files that could be misread in silence', () => {
  const edges = ['a,b,1.5', 'b,c,2', 'c,a,4'];

  test.each([
    ['a title', lines('Road lengths,,', ',,', 'source,target,weight', edges)],
    ['a title and no header', lines('Road lengths', edges)],
    ['a row of units', lines('source,target,weight', ',,km', edges)],
    ['a header of two rows', lines('Ends,,Values', 'source,target,weight', edges)],
    ['decimal commas', lines('source;target;weight', 'a;b;1,5', 'b;c;2', 'c;a;4')],
  ])('named edges with %s', async (_, text) => expect(await rowsOf(text)).toEqual(dense('0 1.5 4/1.5 0 2/4 2 0')));

  test.each([
    ['a first edge with no weight', lines('source,target,weight', 'a,b,', edges), /Line 2/],
    ['a first weight with a slip', lines('source,target,weight', 'a,b,about 2', edges), /Line 2: 'about 2'/],
    ['a symmetric matrix with a slip in its corner', lines('about 4,1,2', '1,5,0', '2,0,7'), /Line 1: 'about 4'/],
    ['a symmetric matrix with an empty corner', lines(',-1.25,0', '-1.25,5,1', '0,1,7'), /Line 1: cell 1 is empty/],
  ])('%s is refused', (_, text, message) => expectRefusal(() => readMatrix(text), 'bad-file', message));

  test('a Matrix Market banner after stray characters keeps its symmetry', async () => {
    const text = lines('ï»¿%%MatrixMarket matrix coordinate real symmetric', '2 2 3', '1 1 4', '2 1 -1', '2 2 3');
    expect(await rowsOf(text)).toEqual(dense('4 -1/-1 3'));
  });
});

describe('a dense table', () => {
  test.each([
    ['commas', CSV],
    ['tabs', lines(joined('\t'))],
    ['doubled tabs', lines(joined('\t\t'))],
    ['blanks', lines(joined('   ').map((row) => `  ${row} `))],
    ['commas and blanks', lines(joined(', '))],
    ['semicolons and decimal commas', lines(joined(';')).replaceAll('.', ',')],
    ['tabs and decimal commas', lines(joined('\t')).replaceAll('.', ',')],
    ['quoted decimal commas', lines(joined('|').map((row) => `"${row.replaceAll('.', ',').replaceAll('|', '","')}"`))],
    ["Excel's UTF-16", Buffer.from(`\ufeff${joined('\t').join('\r\n')}`, 'utf16le')],
    ["Excel's sep line", lines('sep=;', joined(';'))],
    [
      'empty rows and columns around it',
      lines(
        ',,,,',
        joined(',').map((row) => `,${row},`),
        ',,,,',
        '',
      ),
    ],
    ['a title', lines('Stiffness matrix 2024', '', joined(' '))],
    ['a title and a header', lines('Run 7,,', 'x,y,z', joined(','))],
    ['comments', lines('# made by savetxt', joined(' '), '% the end')],
    ['years over labelled rows', lines('country,2020,2021,2022', joined(',', letter))],
    [
      'named columns out of order',
      lines(
        ',c,b,a',
        SAMPLE.map((row, i) => `${letter(i)},${row.toReversed()}`),
      ),
    ],
    ['row labels', lines(joined(',', letter))],
    ['a header and row labels', lines('name,a,b,c', joined(',', letter))],
    [
      'a label with a line break',
      lines(
        ',a,b,c',
        joined(',', (i) => [`"line\n""${i}"", more"`]),
      ),
    ],
    [
      'labels and remarks on the right',
      lines(
        'x,y,z,name,state',
        joined(',').map((row) => `${row},a,checked`),
      ),
    ],
    [
      "pandas' index",
      lines(
        ',0,1,2',
        joined(',', (i) => [i]),
      ),
    ],
    ["pandas' header alone", lines('0,1,2', joined(','))],
    [
      'years as names',
      lines(
        ',2020,2021,2022',
        joined(',', (i) => [2020 + i]),
      ),
    ],
    [
      "R's write.table",
      lines(
        '"V1" "V2" "V3"',
        joined(' ', (i) => [`"${i + 1}"`]),
      ),
    ],
    [
      'an id column',
      lines(
        'id,x,y,z',
        joined(',', (i) => [i + 1]),
      ),
    ],
    [
      'a Markdown table',
      lines(
        '| x | y | z |',
        '|---|---|---|',
        joined(' | ').map((row) => `| ${row} |`),
      ),
    ],
    ['D exponents and a true minus', CSV.replace('-1.5', '−0.15D+01').replace('0.001', '0.1-002')],
    ["MATLAB's row ends", lines(joined(' ').map((row) => `${row};`))],
  ])('reads the same with %s', async (_, file) => {
    expect(await rowsOf(file)).toEqual(SAMPLE);
  });

  test.each([
    ['1.5\n2\n3', {}, '1.5/2/3'],
    ['load\n1\n2', {}, '1/2'],
    ['1,05\n2,5\n3', {}, '1.05/2.5/3'],
    ['1,5\n2,5\n7,25', { decimal: ',' }, '1.5/2.5/7.25'],
    ['"1,234.5",2\n3,"1,000,000"', {}, '1234.5 2/3 1000000'],
    ['1.234,5;2\n3;1 000', {}, '1234.5 2/3 1000'],
    ['1.234;2\n3;4,5', { decimal: ',' }, '1234 2/3 4.5'],
    ['2 1 0\n1 2 1\n0 1 2', {}, '2 1 0/1 2 1/0 1 2'],
    ['i,j,k\n1,0,0\n0,1,0\n0,0,1', {}, '1 0 0/0 1 0/0 0 1'],
    ['1,2\n3,4\n5,6', { layout: 'dense' }, '1 2/3 4/5 6'],
    ['10,20\n3,4\n5,6', { header: true }, '3 4/5 6'],
    ['7,1.5,2\n9,3,4', { rowLabels: true }, '1.5 2/3 4'],
  ])('%j with %j', async (file, options, expected) => {
    expect(await rowsOf(file, options)).toEqual(dense(expected));
  });

  test('may be complex, as NumPy, MATLAB and Julia write it', async () => {
    const { re, im } = await readMatrix('7, (1e+00-2.5e-01j)\n3+4i,1 - 2im\n');
    expect([[...re], [...im]]).toEqual([
      [7, 3, 1, 1],
      [0, 4, -0.25, -2],
    ]);
  });

  test('goes on past the rows that decide its form', async () => {
    const rows = Array.from({ length: 9000 }, (_, i) => [i + 0.5, -i - 1, 2]);
    expect(await rowsOf(lines(rows.map(String)))).toEqual(rows);
    await expectRefusal(() => readMatrix(lines(rows.map(String), '1,2')), 'bad-file', /Line 9001/);
  });

  test('that is symmetric only to rounding counts as symmetric', async () => {
    const { values } = await eigsh(await readMatrix('2,0.30000000000000004\n0.3,2'), { k: 1 });
    expect(values[0]).toBeCloseTo(2.3, 14);
  });
});

describe('triplets', () => {
  const cells = SAMPLE_ENTRIES.map((entry) => entry.split(' '));
  test.each([
    ['plain', lines(SAMPLE_ENTRIES)],
    [
      "from MATLAB's save -ascii",
      lines(cells.map((row) => row.map((cell) => `   ${Number(cell).toExponential(7)}`).join(''))),
    ],
    ['from 0', lines(cells.map(([i, j, value]) => `${i - 1},${j - 1},${value}`))],
    ['under a size row', lines('3 3 6', SAMPLE_ENTRIES)],
    ['under a header and units', lines('row,col,value', '-,-,kN', cells.map(String))],
    [
      'in another order',
      lines(
        'Value;Column;Row',
        cells.map((row) => row.toReversed().join(';')),
      ),
    ],
    [
      "with pandas' index",
      lines(
        ',row,col,data',
        cells.map((row, at) => `${at},${row}`),
      ),
    ],
  ])('%s', async (_, file) => {
    expect(await rowsOf(file)).toEqual(SAMPLE);
  });

  test('follow the options', async () => {
    expect(await rowsOf('1 1 4\n2 1 3', { symmetric: true })).toEqual(dense('4 3/3 0'));
    expect(await rowsOf('1 1 4', { indexBase: 0, shape: [2, 3] })).toEqual(dense('0 0 0/0 4 0'));
    expect([...(await readMatrix('1 1 4 -2', { layout: 'triplets' })).im]).toEqual([-2]);
  });

  test('say what was assumed', async () => {
    const { format, notes } = await summaryOf('1 1 4\n2 1 3\n2 2 1\n3 3 2\n');
    expect(format).toBe('text, triplets');
    expect(notes.join(' ')).toMatch(/taken as 'row column value' triplets.*start at 1.*one triangle/);
  });
});

describe('an edge list', () => {
  const path = dense('0 1 0 0/1 0 1 0/0 1 0 1/0 0 1 0');
  test.each([
    '0 1\n1 2\n2 3\n',
    '1,2\n2,1\n3,2\n3,4\n3,4\n',
    'Source,Target\n1,2\n2,3\n3,4',
    '# Undirected graph\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t3\n',
    'source,target,weight\n0,1,1\n1,0,1\n2,1,1\n2,3,1\n',
    'ann bob\nbob cy\ncy di\n',
  ])('%j is undirected', async (file) => {
    expect(await rowsOf(file)).toEqual(path);
  });

  test('is directed if a comment or the option says so', async () => {
    const cycle = dense('0 1 0/0 0 1/1 0 0');
    expect(await rowsOf('# Directed graph\n0 1\n1 2\n2 0')).toEqual(cycle);
    expect(await rowsOf('0 1\n1 2\n2 0', { symmetric: false })).toEqual(cycle);
  });

  test('gives the names of its vertices', async () => {
    expect((await summaryOf('from,to,weight\nann,bob,2\ncy,ann,3')).labels).toEqual(['ann', 'bob', 'cy']);
  });
});

test.each([
  ['1,2,3\n4,5\n7,8,9', /Line 2: expected 3 cells/],
  ['1,2\n4,5,6\n7,8,9', /Line 1: expected 3 cells/],
  ['1,2,3\n4,,6\n7,8,9', /Line 2: cell 2 is empty/],
  [',2,3\n4,5,6\n7,8,9', /Line 1: cell 1 is empty/],
  ['\t1\t2\n1\t\t3\n2\t3\t\n', /Line [23]/],
  ['1,2,3\n4,x,6\n7,8,9', /Line 2: 'x' is not a number/],
  ['1,x,3\n4,5,6\n7,8,9', /Line 1: 'x' is not a number/],
  ['x,2,3\n4,5,6\n7,8,9', /Line 1: 'x' is not a number/],
  ['1,2,3,ok\n4,5\n7,8\n9,9\n1,1', /Line 1/],
  ['1,2x\n3,4x\n', /Line 1/],
  ['a,b\n1.5,2\na,b\n3,4', /Line 3/],
  ['a,1,2\nb,3,4\nTotal,4,6', /Line 3: .*totals/],
  ['row,col,value\n1,1,\n2,2,\n', /Line 2: expected 3 cells/],
  ['1,2\n3,"4\n5,6', /Line 2: .*never closed/],
  ['1,234\t2\n3\t4', /Line 1: '1,234' may be a fraction or thousands/],
  ['1,5;2\n3;4.5', /Line 2: .*different decimal marks/],
  ['1 1 4\n2 2 3\n3 3 5', /may be the matrix itself or a list of triplets/],
  ['1,2\n3,4\n5,6', /may be the matrix itself or a list of edges/],
  ['1,1,1\n1,2,4\n1,3,9\n1,4,16', /layout/],
  ['1,2,3\n0.5,1,1\n1,1,1\n2,2,2', /Line 1: .*header/],
  ['1,0.5,1,1\n2,1,1,1\n3,2,2,2', /rowLabels/],
  ['source,target,weight\n0,1,1\n1,0,2', /both given and disagree/],
  ['row,col,value\n1,1,1\n2.5,1,1', /Line 3: .*indices/],
  ['4 3\n1 2\n2 3\n1 4', /Line 1: .*a size or data/],
  ['3 2\n1.5 2\n2 3\n1 4', /Line 1: .*a size or data/],
  ['', /empty/],
  ['Dear all,\nhere is the matrix', /Line 1: .*any known format/],
  ['data/stiffness.mtx', /name of a file/],
  ['<!DOCTYPE html><title>404</title>', /web page/],
])('refuses %j', (file, message) => expectRefusal(() => readMatrix(file), 'bad-file', message));

test.each(['NaN,1\n2,3', '#N/A,1\n2,3', 'NA\n1\n2', '1,-inf\n2,3'])('does not take %j for a header', (file) =>
  expectRefusal(() => readMatrix(file), 'not-finite', /Line 1/),
);

test('once a comma is known to be the decimal mark, three digits after one are a fraction too', async () =>
  expect(await rowsOf(lines('0,5;1,234;-2,50', '+7,125;1.000,5;3', '4,5;6,5;8,500'))).toEqual(
    dense('0.5 1.234 -2.5/7.125 1000.5 3/4.5 6.5 8.5'),
  ));
