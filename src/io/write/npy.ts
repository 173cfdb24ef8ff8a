// Writes version 1.0 of NumPy's .npy format, column by column.
import type { AnyDense } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';

const ENTRIES_PER_CHUNK = 2 ** 13;

export function* npyBytes({ rows, cols, data, complex }: AnyDense, asVector: boolean): Generator<Uint8Array> {
  const shape = asVector ? `${rows},` : `${rows}, ${cols}`;
  const fields = `{'descr': '${complex ? '<c16' : '<f8'}', 'fortran_order': True, 'shape': (${shape}), }`;
  // With the ten bytes before it, the header ends on a multiple of 64.
  const header = `${fields.padEnd(117)}\n`;
  yield Uint8Array.from(`\x93NUMPY\x01\x00${String.fromCharCode(header.length)}\x00${header}`, (c) => c.charCodeAt(0));
  const parts = partsOf(data);
  for (let first = 0; first < rows * cols; first += ENTRIES_PER_CHUNK) {
    const count = Math.min(ENTRIES_PER_CHUNK, rows * cols - first);
    const view = new DataView(new ArrayBuffer(8 * count * parts.length));
    parts.forEach((part, offset) => {
      for (let at = 0; at < count; at++) view.setFloat64(8 * (at * parts.length + offset), part[first + at], true);
    });
    yield new Uint8Array(view.buffer);
  }
}
