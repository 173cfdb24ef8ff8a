// A .mat of version 7.3 in MATLAB's layout, made with the HDF5 library.
import * as h5 from 'h5wasm';

export async function sampleHdf5() {
  const { FS } = await h5.ready;
  const file = new h5.File('sample.h5', 'w');
  const marked = (entity, kind) => {
    entity.create_attribute('MATLAB_class', kind, null, `S${kind.length}`);
    return entity;
  };
  const problem = marked(file.create_group('Problem'), 'struct');
  const sparse = (name, arrays) => {
    const group = marked(problem.create_group(name), 'double');
    group.create_attribute('MATLAB_sparse', BigUint64Array.of(3n), []);
    for (const [key, list] of Object.entries(arrays)) {
      const data = key === 'data' ? Float64Array.from(list) : BigUint64Array.from(list, BigInt);
      group.create_dataset({ name: key, data, chunks: [list.length], compression: 'gzip' });
    }
  };
  sparse('A', { jc: [0, 2, 4, 6], ir: [0, 2, 0, 1, 1, 2], data: [4, 0.001, -1.5, 3, 2.25, 5] });
  sparse('Zeros', { jc: [0, 0, 0] });
  marked(problem.create_dataset({ name: 'name', data: Uint16Array.of(104, 105), shape: [2, 1] }), 'char');
  marked(file.create_dataset({ name: 'dense', data: Float64Array.of(1, 4, 2, 5, 3, 6), shape: [3, 2] }), 'double');
  const parts = new Map(Object.entries({ real: Float64Array.of(1, 2), imag: Float64Array.of(-3, 4) }));
  marked(file.create_dataset({ name: 'z', data: parts, shape: [1, 2] }), 'double');
  file.close();
  const header = Buffer.alloc(512);
  header.write(`${'MATLAB 7.3 MAT-file'.padEnd(124)}\x00\x02IM`, 'latin1');
  return Buffer.concat([header, FS.readFile('sample.h5')]);
}
