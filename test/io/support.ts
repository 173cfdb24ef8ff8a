// Small files built in memory, and ways to look at what readMatrix makes of them.
import { expect } from 'vitest';
import { readMatrix, writeMatrix } from '../../src/index.ts';

export const SAMPLE = [
  [4, -1.5, 0],
  [0, 3, 2.25],
  [0.001, 0, 5],
];
export const SAMPLE_ENTRIES = ['1 1 4', '1 2 -1.5', '2 2 3', '2 3 2.25', '3 1 1e-3', '3 3 5'];

export const lines = (...rows) => `${rows.flat().join('\n')}\n`;
export const market = (kind, ...rows) => lines(`%%MatrixMarket matrix ${kind}`, ...rows);
export const SAMPLE_MARKET = market('coordinate real general', '3 3 6', SAMPLE_ENTRIES);

export const SAMPLE_BOEING = lines(
  `${'A sample'.padEnd(72)}SAMPLE`,
  '             4             1             1             2             0',
  'RUA                        3             3             6             0',
  '(4I1)           (6I1)           (1P,3D10.3)',
  '1357',
  '131223',
  ' 4.000D+00 1.000D-03-1.500D+00',
  ' 3.000D+00 2.250D+00 5.000D+00',
);

export const rowsOf = async (source, options = {}) => (await readMatrix(source, options)).toDense().toRows();

export const written = async (matrix, options = {}) =>
  Buffer.from(await new Response(writeMatrix(matrix, options)).arrayBuffer());

export async function summaryOf(source, options = {}) {
  const summaries = [];
  await readMatrix(source, { ...options, onSummary: (summary) => summaries.push(summary) });
  expect(summaries).toHaveLength(1);
  return summaries[0];
}

/** The bytes in pieces of `size`, through one buffer that is overwritten each time. */
export async function* inPieces(bytes, size) {
  const buffer = new Uint8Array(size);
  for (let at = 0; at < bytes.length; at += size) {
    const piece = bytes.subarray(at, at + size);
    buffer.fill(63).set(piece);
    yield buffer.subarray(0, piece.length);
  }
}

export function npy(descr, shape, data, fortran = false) {
  const header = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape}), }\n`;
  const start = Buffer.from(`\x93NUMPY\x01\x00${String.fromCharCode(header.length)}\x00${header}`, 'latin1');
  return Buffer.concat([start, Buffer.from(data.buffer, data.byteOffset, data.byteLength)]);
}

export const doubles = (values, shape = `${values.length},`) => npy('<f8', shape, Float64Array.from(values));
export const integers = (values) => npy('<i4', `${values.length},`, Int32Array.from(values));

/** The members of a file from scipy.sparse.save_npz. */
export function sparseMembers(format, arrays, shape = [3, 3]) {
  const all = {
    format: npy('|S3', '', Buffer.from(format)),
    shape: npy('<i8', '2,', BigInt64Array.from(shape, BigInt)),
    ...arrays,
  };
  return Object.fromEntries(Object.entries(all).map(([name, bytes]) => [`${name}.npy`, bytes]));
}

export const SAMPLE_CSR = sparseMembers('csr', {
  indptr: integers([0, 2, 4, 6]),
  indices: integers([0, 1, 1, 2, 0, 2]),
  data: doubles([4, -1.5, 3, 2.25, 0.001, 5]),
});

/** Files as `[name, content, type]`. */
export function tar(...files) {
  const blocks = files.flatMap(([name, content, type = '0']) => {
    const [header, body] = [Buffer.alloc(512), Buffer.from(content)];
    header.write(name);
    header.write(body.length.toString(8).padStart(11, '0'), 124);
    header.write(`        ${type}`, 148);
    header.write('ustar\x0000', 257);
    header.write(`${header.reduce((sum, byte) => sum + byte, 0).toString(8)}\0`.padStart(7, '0'), 148);
    return [header, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}
