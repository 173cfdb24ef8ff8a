// Passes values to and from Python as JSON, with each array in a binary file. peers/runner.py is the other end.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DenseMatrix, SparseMatrix } from 'ritzkit';

export function encode(value, folder) {
  let count = 0;
  return JSON.stringify(value, (_key, item) => {
    if (item instanceof SparseMatrix) return { $: 'sparse', ...item };
    if (item instanceof DenseMatrix) return { $: 'dense', ...item };
    if (ArrayBuffer.isView(item?.re)) return { $: 'complex', re: item.re, im: item.im };
    if (!ArrayBuffer.isView(item)) return item;
    const file = `in${count++}`;
    writeFileSync(join(folder, file), new Uint8Array(item.buffer, item.byteOffset, item.byteLength));
    return { $: 'array', file, dtype: item.constructor.name.replace('Array', '').toLowerCase() };
  });
}

export function decode(text, folder) {
  return JSON.parse(text, (_key, item) => {
    if (item?.$ === 'array') return new Float64Array(new Uint8Array(readFileSync(join(folder, item.file))).buffer);
    return item?.$ === 'dense' ? new DenseMatrix(item.rows, item.cols, item.data) : item;
  });
}
