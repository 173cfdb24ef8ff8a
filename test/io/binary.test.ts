import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { readMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import {
  doubles,
  inPieces,
  integers,
  market,
  npy,
  rowsOf,
  SAMPLE,
  SAMPLE_BOEING,
  SAMPLE_CSR,
  SAMPLE_MARKET,
  sparseMembers,
  summaryOf,
  tar,
} from './support.ts';

const OTHER = market('array real general', '1 1', '7');
const refuses = (file, message, options = {}) => expectRefusal(() => readMatrix(file, options), 'bad-file', message);

describe('.npy', () => {
  test.each([
    ['<f4', Float32Array.of(1.5, -2), [1.5, -2]],
    ['<f2', Uint16Array.of(0x3e00, 0x8001), [1.5, -(2 ** -24)]],
    ['>f8', Buffer.from(Float64Array.of(0.1, -2).buffer).swap64(), [0.1, -2]],
    ['<i8', BigInt64Array.of(2n ** 40n, -2n), [2 ** 40, -2]],
    ['<i2', Int16Array.of(300, -2), [300, -2]],
    ['|u1', Uint8Array.of(200, 2), [200, 2]],
    ['|b1', Uint8Array.of(1, 0), [1, 0]],
  ])('reads a vector of %s as a column', async (type, data, values) => {
    expect(await rowsOf(npy(type, '2,', data))).toEqual(values.map((value) => [value]));
  });

  test('reads both orders, and complex entries', async () => {
    const data = Float64Array.of(1, 2, 3, 4, 5, 6);
    expect(String(await rowsOf(inPieces(npy('<f8', '2, 3', data), 5)))).toBe('1,2,3,4,5,6');
    expect(String(await rowsOf(npy('<f8', '2, 3', data, true)))).toBe('1,3,5,2,4,6');
    expect(String((await readMatrix(npy('<c16', '1, 3', data))).im)).toBe('2,4,6');
  });

  test('refuses what is not one finite matrix', async () => {
    await refuses(doubles([1, 2], '3,'), /truncated/);
    await refuses(doubles([1, 2], '1,'), /go on after/);
    await refuses(doubles([1, 2], '1, 1, 2'), /shape \(1, 1, 2\)/);
    await refuses(npy('|O', '1,', Uint8Array.of(0)), /type 'O'/);
    await expectRefusal(() => readMatrix(doubles([1, Number.NaN])), 'not-finite', /row 1/);
  });
});

describe('.npz', () => {
  const byColumn = { indptr: integers([0, 2, 4, 6]), indices: integers([0, 2, 0, 1, 1, 2]) };
  const data = doubles([4, 0.001, -1.5, 3, 2.25, 5]);
  const blocks = {
    indptr: integers([0, 1, 2, 3]),
    indices: integers([0, 0, 0]),
    data: doubles(SAMPLE.flat(), '3, 1, 3'),
  };
  test.each([
    ['csr', SAMPLE_CSR],
    ['csc', sparseMembers('csc', { ...byColumn, data })],
    ['coo', sparseMembers('coo', { row: byColumn.indices, col: integers([0, 0, 1, 1, 2, 2]), data })],
    ['bsr', sparseMembers('bsr', blocks)],
    [
      'dia',
      sparseMembers('dia', {
        offsets: integers([0, 1, -2]),
        data: doubles([4, 3, 5, 9, -1.5, 2.25, 0.001, 9, 9], '3, 3'),
      }),
    ],
    ['one dense array', { 'arr_0.npy': doubles(SAMPLE.flat(), '3, 3') }],
  ])('reads %s, compressed or not', async (_, members) => {
    for (const level of [0, 6]) expect(await rowsOf(zipSync(members, { level }))).toEqual(SAMPLE);
  });

  test('reads a stored member of several deflate blocks', async () => {
    const values = Array.from({ length: 20_000 }, (_, at) => at);
    expect([...(await readMatrix(zipSync({ 'x.npy': doubles(values) }, { level: 0 }))).re]).toEqual(values);
  });

  test('notices a changed value, a cut and a bad index', async () => {
    const zip = Buffer.from(zipSync(SAMPLE_CSR, { level: 0 }));
    await refuses(zip.subarray(0, -30), /damaged or truncated/);
    zip[zip.indexOf(Buffer.from(Float64Array.of(2.25).buffer))] ^= 1;
    await refuses(zip, /damaged/);
    await refuses(
      zipSync({ ...SAMPLE_CSR, 'indices.npy': integers([0, 1, 1, 3, 0, 2]) }),
      /\(1, 3\) is not a position/,
    );
  });
});

describe('gzip', () => {
  test.each(
    [SAMPLE_MARKET, SAMPLE_BOEING, SAMPLE.join('\n'), doubles(SAMPLE.flat(), '3, 3'), zipSync(SAMPLE_CSR)].map(
      (file) => [file],
    ),
  )('wraps any format %#', async (file) => {
    expect(await rowsOf(inPieces(gzipSync(file), 7))).toEqual(SAMPLE);
  });

  test('is checked to its last byte', async () => {
    const packed = gzipSync(SAMPLE_BOEING, { level: 0 });
    await refuses(packed.subarray(0, -3), /damaged or truncated/);
    packed.write('7', packed.indexOf('2.250'));
    await refuses(packed, /damaged or truncated/);
  });
});

describe('archives', () => {
  test("take the main matrix of SuiteSparse's, or the member named", async () => {
    const files = [
      ['m/', '', '5'],
      ['m/._m.mtx', '\0'],
      ['m/m_b.mtx', OTHER],
      ['m/m.mtx', SAMPLE_MARKET],
      ['m/m_x.mtx', OTHER],
    ];
    const archive = gzipSync(tar(...files));
    expect(await rowsOf(archive)).toEqual(SAMPLE);
    expect((await summaryOf(archive)).format).toBe('gzip, tar, Matrix Market');
    expect(await rowsOf(archive, { member: 'm_b' })).toEqual([[7]]);
    await refuses(archive, /no member 'm_bb'.*Did you mean 'm_b'/, { member: 'm_bb' });
  });

  test('take the only matrix, also under a long name', async () => {
    expect(await rowsOf(tar(['README.txt', 'hello'], ['a.rb.gz', gzipSync(SAMPLE_BOEING)]))).toEqual(SAMPLE);
    expect(await rowsOf(tar(['././@LongLink', `${'a'.repeat(120)}.mtx`, 'L'], ['aaa', OTHER]))).toEqual([[7]]);
    expect(await rowsOf(tar(['pax', '14 path=b.mtx\n', 'x'], ['aaa', OTHER]))).toEqual([[7]]);
  });

  test('never pick among equals', async () => {
    await refuses(tar(['a.mtx', OTHER], ['b.mtx', OTHER]), /several matrices: 'a.mtx', 'b.mtx'/);
    await refuses(zipSync({ 'K.npy': doubles([1]), 'M.npy': doubles([2]) }), /option member/);
  });

  test('name the member at fault', async () => {
    await refuses(tar(['a.csv', '1,2\n3,x']), /In 'a.csv': Line 2/);
    await refuses(tar(['a.csv', '1.5\n2\n3\n']).subarray(0, 518), /truncated/);
  });
});

test('names the formats that it does not read', async () => {
  await refuses('MATLAB 5.0 MAT-file, Platform', /MATLAB .mat file is damaged/);
  await refuses(zipSync({ '[Content_Types].xml': Buffer.from('<a/>') }), /as CSV/);
  await refuses(Uint8Array.of(1, 2, 0, 0, 9), /binary/);
});
