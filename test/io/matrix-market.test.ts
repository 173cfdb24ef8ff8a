import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, readMatrix, SparseMatrix, writeMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { inPieces, market, rowsOf, SAMPLE, SAMPLE_ENTRIES, SAMPLE_MARKET, written } from './support.ts';

const real = (...rows) => market('coordinate real general', ...rows);

describe('every format, field and symmetry', () => {
  // Column-major real and imaginary parts of a 2×2 matrix.
  test.each([
    ['coordinate real symmetric', ['2 2 2', '1 1 1', '2 1 2'], [1, 2, 2, 0]],
    ['coordinate real symmetric', ['2 2 1', '1 2 2'], [0, 2, 2, 0]],
    ['coordinate real symmetric', ['2 2 2', '1 2 2', '2 1 2'], [0, 2, 2, 0]],
    ['coordinate integer skew-symmetric', ['2 2 1', '2 1 7'], [0, 7, -7, 0]],
    ['coordinate pattern general', ['2 2 1', '1 2'], [0, 0, 1, 0]],
    ['coordinate pattern symmetric', ['2 2 2', '2 1', '2 2'], [0, 1, 1, 1]],
    ['coordinate real general', ['2 2 3', '2 2 1', '1 1 5', '2 2 0.5'], [5, 0, 0, 1.5]],
    ['coordinate real general', ['2 2 0'], [0, 0, 0, 0]],
    ['coordinate complex hermitian', ['2 2 2', '1 1 1 0', '2 1 2 3'], [1, 2, 2, 0], [0, 3, -3, 0]],
    ['coordinate complex symmetric', ['2 2 1', '2 1 2 3'], [0, 2, 2, 0], [0, 3, 3, 0]],
    ['coordinate complex skew-symmetric', ['2 2 1', '2 1 2 3'], [0, 2, -2, 0], [0, 3, -3, 0]],
    ['array real general', ['2 2', '1', '2', '3', '4'], [1, 2, 3, 4]],
    ['array real symmetric', ['2 2', '1', '2', '3'], [1, 2, 2, 3]],
    ['array integer skew-symmetric', ['2 2', '5'], [0, 5, -5, 0]],
    ['array complex hermitian', ['2 2', '1 0', '2 3', '4 0'], [1, 2, 2, 4], [0, 3, -3, 0]],
  ])('%s: %j', async (kind, body, re, im = undefined) => {
    const matrix = await readMatrix(market(kind, body));
    expect(matrix).toBeInstanceOf(kind.startsWith('array') ? DenseMatrix : SparseMatrix);
    expect([...matrix.toDense().re]).toEqual(re);
    expect(matrix.im ? [...matrix.toDense().im] : undefined).toEqual(im);
  });
});

test.each([
  ['a byte-order mark and CRLF', `\ufeff${SAMPLE_MARKET.replaceAll('\n', '\r\n')}`],
  ['CR alone', SAMPLE_MARKET.replaceAll('\n', '\r')],
  ['UTF-16', Buffer.from(`\ufeff${SAMPLE_MARKET}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(SAMPLE_MARKET, 'utf16le').swap16()],
  ['tabs, capitals and blank rows', SAMPLE_MARKET.toUpperCase().replaceAll(' ', '\t').replaceAll('\n', ' \n\n ')],
  ['no final newline', SAMPLE_MARKET.trimEnd()],
  ['a title', `Saved on Monday\n${SAMPLE_MARKET}`],
  ['comments among the entries', SAMPLE_MARKET.replace('2 2 3', '% middle\n2 2 3 % the diagonal')],
  ['D exponents', SAMPLE_MARKET.replace('1e-3', '0.1D-02').replace('2.25', '+.225d+1')],
  ['decimal commas', SAMPLE_MARKET.replaceAll('.', ',')],
  [
    'commas between fields',
    real(
      '3,3,6',
      SAMPLE_ENTRIES.map((entry) => entry.replaceAll(' ', ',')),
    ),
  ],
  ['indices written as reals', SAMPLE_MARKET.replace('2 3 2.25', '2.0 3.000e+00 2.25')],
])('reads the same with %s', async (_, file) => {
  expect(await rowsOf(file)).toEqual(SAMPLE);
  expect(await rowsOf(inPieces(Buffer.from(file), 3))).toEqual(SAMPLE);
});

test('takes every kind of source', async () => {
  const bytes = new TextEncoder().encode(SAMPLE_MARKET);
  for (const source of [bytes, bytes.buffer, new Blob([bytes]), new Blob([bytes]).stream(), new Response(bytes)]) {
    expect(await rowsOf(source)).toEqual(SAMPLE);
  }
});

test('rounds hard numbers correctly', async () => {
  const numerals = [
    ...['9007199254740993', '9007199254740992.9999999', '9007199254740993.0000001', '1e23', '8.41e21', '0.1', '-0'],
    ...['2.2250738585072011e-308', '4.9e-324', '1e-400', '1.7976931348623157e308', '5e-270', '9.5e260', '0e999'],
    ...['1.00000000000000011102230246251565404236316680908203125', '1.0000000000000001110223024626', '123456789e-30'],
  ];
  const matrix = await readMatrix(market('array real general', `${numerals.length} 1`, numerals));
  expect([...matrix.re]).toEqual(numerals.map(Number));
});

test.each([
  [real('3 3 7', SAMPLE_ENTRIES), 'bad-file', /Line 8: .*6 of the 7 entries.*truncated/],
  [real('3 3 5', SAMPLE_ENTRIES), 'bad-file', /Line 8: .*more entries/],
  [real('2 2 1', '3 1 1'), 'bad-file', /Line 3: \(3, 1\) is not a position/],
  [real('2 2 1', '4294967297 1 1'), 'bad-file', /Line 3: .* is not a position/],
  [real('2 2 1', '1.5 1 1'), 'bad-file', /Line 3: .* is not a position/],
  [real('2 2 1', '0 1 1'), 'bad-file', /Line 3: .*indexBase/],
  [real('2 2 1', '1 1'), 'bad-file', /Line 3: .*row, column, value/],
  [real('2 2 1', '1 1 2 3'), 'bad-file', /Line 3: .*row, column, value/],
  [real('2 2 1', '1 1 2x'), 'bad-file', /Line 3: '2x' is not a number/],
  [real('2 2 1', '1 1 1e'), 'bad-file', /Line 3: '1e' is not a number/],
  [real('2 2 1', '', '1 1 NaN'), 'not-finite', /Line 4: 'NaN'/],
  [real('2 2 1', '1 1 1e999'), 'not-finite', /Line 3/],
  [real('1 1 2', '1 1 1e308', '1 1 1e308'), 'not-finite', /Infinity/],
  [real('2 2'), 'bad-file', /Line 2: expected the numbers of rows, columns, entries/],
  [real('% nothing'), 'bad-file', /ends before/],
  [market('coordinate real symetric', '1 1 0'), 'bad-file', /Line 1: .*Did you mean 'symmetric'/],
  [market('coordinate real symmetric', '2 3 0'), 'bad-file', /Line 2: .*square/],
  [market('coordinate real symmetric', '2 2 2', '1 2 1', '2 1 5'), 'bad-file', /\(1, 2\) and \(2, 1\)/],
  [market('coordinate real skew-symmetric', '2 2 1', '1 1 1'), 'bad-file', /Line 3: .*diagonal/],
])('refuses %j', (file, code, message) => expectRefusal(() => readMatrix(file), code, message));

test('reads coordinates that count from 0 when told to', async () => {
  expect(await rowsOf(real('1 2 1', '0 1 7'), { indexBase: 0 })).toEqual([[0, 7]]);
});

describe('writeMatrix', () => {
  const text = async (matrix, options = {}) => String(await written(matrix, options));

  test('stores one triangle of a symmetric matrix', async () => {
    const expected = market('coordinate real symmetric', '% a', '% b', '2 2 3', '1 1 2', '2 1 -1', '2 2 2');
    expect(await text(gallery.laplace1d(2), { comment: 'a\nb' })).toBe(expected);
  });

  test('writes the other fields and formats', async () => {
    expect(await text([[0, 1e21]], { field: 'integer' })).toBe(
      market('array integer general', '1 2', '0', `1${'0'.repeat(21)}`),
    );
    expect(await text([[0, 3]], { field: 'pattern' })).toBe(market('coordinate pattern general', '1 2 1', '1 2'));
    expect(await text({ re: [1, 2], im: [-3, 0.5] }, { format: 'csv' })).toBe('1-3j\n2+0.5j\n');
    const bytes = await written([1, 2], { format: 'npy' });
    expect(bytes.toString('latin1', 0, 128)).toMatch(/^\x93NUMPY.*'shape': \(2,\), \} +\n$/s);
    expect([bytes.length, bytes.readDoubleLE(136)]).toEqual([144, 2]);
  });

  test('refuses to change a value', () => {
    expect(() => writeMatrix(SAMPLE, { symmetry: 'symmetric' })).toThrow(/not exactly symmetric/);
    expect(() => writeMatrix(SAMPLE, { field: 'integer' })).toThrow(/fractions/);
    expect(() => writeMatrix({ re: [1], im: [1] }, { field: 'real' })).toThrow(/field must be/);
    expect(() => writeMatrix(SAMPLE, { fromat: 'csv' })).toThrow(/Did you mean 'format'/);
  });

  test('a file of many chunks reads back the same', async () => {
    const A = gallery.convectionDiffusion2d(70);
    const { indptr, indices, values } = await readMatrix(writeMatrix(A));
    for (const [name, array] of Object.entries({ indptr, indices, values })) {
      expect(Buffer.from(array.buffer).equals(Buffer.from(A[name].buffer))).toBe(true);
    }
  });
});

test.each([300, 70_000])('sorts a long row of %i columns, and sums its duplicates', async (cols) => {
  const entries = Array.from({ length: 900 }, (_, at) => [at % 50 ? 1 : 3, 1 + (((at % 400) * 7919) % cols), at + 1]);
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part] - Number(part < 2)));
  const file = real(
    `4 ${cols} 900`,
    entries.map((entry) => entry.join(' ')),
  );
  expect(await readMatrix(file)).toEqual(SparseMatrix.fromTriplets({ rows: 4, cols, i, j, values }));
});
