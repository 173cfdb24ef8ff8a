// Reads MATLAB's .mat files of version 7.3, which are HDF5, through the optional `h5wasm` package.

import type * as Hdf5 from 'h5wasm';
import { messageOf, RitzkitError } from '../../core/errors.ts';
import { checkShape } from '../../core/limits.ts';
import type { Matrix } from '../../matrix/input.ts';
import { assembleDense, interleaved, NumberList } from '../assemble.ts';
import { badFile, quote, type Reading } from '../reading.ts';
import type { ByteStream } from '../stream/bytes.ts';
import { MAX_NESTING, VariableChoice } from '../variables.ts';
import { guardOf, type Hdf5Guard, loadHdf5 } from './hdf5-library.ts';
import { assembleColumns } from './mat.ts';

const NUMERIC_CLASS = /^(?:double|single|logical|u?int\d+)$/;
/** Deflate packs no more entries into a byte. HDF5 would fill a larger array, which was never written, with zeros. */
const ENTRIES_PER_BYTE = 1032;
/** The package makes an array of each complex entry, so it gets fewer of those at once. */
const [REAL_SLICE, COMPLEX_SLICE] = [2 ** 19, 2 ** 14];

const isDataset = (entity: Hdf5.Entity | null): entity is Hdf5.Dataset => entity !== null && 'slice' in entity;
const isGroup = (entity: Hdf5.Entity | null): entity is Hdf5.Group => entity !== null && 'keys' in entity;
const isComplexData = ({ metadata }: Hdf5.Dataset): boolean => metadata.compound_type?.members.length === 2;

/** MATLAB's attributes are one number or one word. */
function attributeOf({ attrs }: Hdf5.Dataset | Hdf5.Group, name: string): string | undefined {
  const attribute: Hdf5.Attribute | undefined = attrs[name];
  return attribute && attribute.metadata.total_size * attribute.metadata.size <= 256
    ? String(attribute.value)
    : undefined;
}

class Hdf5Variables {
  readonly choice: VariableChoice;
  private readonly reading: Reading;
  private readonly fileBytes: number;
  private readonly guarded: Hdf5Guard;

  constructor(reading: Reading, fileBytes: number, guarded: Hdf5Guard) {
    this.guarded = guarded;
    this.choice = new VariableChoice(reading);
    this.reading = reading;
    this.fileBytes = fileBytes;
  }

  async search(group: Hdf5.Group, prefix: string, depth: number): Promise<void> {
    const { choice, reading, guarded } = this;
    // Groups such as '#refs#' hold the contents of cells and objects.
    for (const key of guarded(() => group.keys()).filter((name) => /^\w+$/.test(name))) {
      choice.count();
      await reading.checkpoint();
      const [entity, name] = [guarded(() => group.get(key)), prefix + key];
      if (!isDataset(entity) && !isGroup(entity)) continue;
      const [kind = '', isEmpty] = guarded(() =>
        ['class', 'empty'].map((suffix) => attributeOf(entity, `MATLAB_${suffix}`)),
      );
      if (isGroup(entity) && kind === 'struct' && depth < MAX_NESTING) await this.search(entity, `${name}.`, depth + 1);
      if (!NUMERIC_CLASS.test(kind) || Number(isEmpty)) continue;
      if (isGroup(entity)) await this.offerSparse(entity, name);
      else if (guarded(() => entity.shape)?.length === 2) {
        // HDF5 lists the slowest axis first.
        const [cols, rows] = entity.shape as number[];
        const source = async () => interleaved(await this.numbers(entity), isComplexData(entity));
        await choice.offer({ name, rows, cols }, async () => assembleDense(await source(), { rows, cols }, reading));
      }
    }
  }

  private async offerSparse(group: Hdf5.Group, name: string): Promise<void> {
    const { guarded } = this;
    const [jc, ir, data] = guarded(() =>
      ['jc', 'ir', 'data'].map((key) => (group.keys().includes(key) ? group.get(key) : null)),
    );
    const rows = Number(guarded(() => attributeOf(group, 'MATLAB_sparse')));
    if (!isDataset(jc) || !Number.isInteger(rows) || rows < 0) throw new Error(`${name} has no size`);
    const cols = Math.max(0, guarded(() => jc.metadata).total_size - 1);
    await this.choice.offer({ name, rows, cols }, async () => {
      checkShape(rows, cols);
      const complex = isDataset(data) && guarded(() => isComplexData(data));
      const [pointers, indices, values] = [await this.numbers(jc, 0), await this.numbers(ir), await this.numbers(data)];
      const count = values.length / (complex ? 2 : 1);
      return assembleColumns({ rows, cols, indices, pointers, count }, interleaved(values, complex), this.reading);
    });
  }

  /** The numbers in the order of their storage. A matrix of zeros has no dataset for them. */
  private async numbers(dataset: Hdf5.Entity | null, entries?: number): Promise<NumberList> {
    const list = new NumberList();
    if (!isDataset(dataset)) return list;
    const { total_size: total, size, shape, type } = this.guarded(() => dataset.metadata);
    const complex = isComplexData(dataset);
    this.reading.checkEntries(entries ?? total);
    const [lines, length] = shape?.length === 1 ? [1, shape[0]] : (shape ?? []);
    // HDF5's classes 0 and 1 are integers and floats.
    if (lines * length !== total || total > ENTRIES_PER_BYTE * this.fileBytes || size > 16 || !(complex || type <= 1)) {
      throw new Error(`${dataset.path} does not hold the numbers that it claims`);
    }
    const most = complex ? COMPLEX_SLICE : REAL_SLICE;
    const step = Math.ceil(most / length);
    for (let line = 0; line < lines && length > 0; line += step) {
      for (let start = 0; start < length; start += most) {
        const across: [number, number] = [start, Math.min(length, start + most)];
        const down: [number, number] = [line, Math.min(lines, line + step)];
        const slice = this.guarded(() => dataset.slice(shape?.length === 1 ? [across] : [down, across]));
        for (const value of complex ? (slice as number[][]).flat() : (slice as Iterable<number>))
          list.push(Number(value));
        await this.reading.checkpoint();
      }
    }
    return list;
  }
}

export async function readMatHdf5(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  reading.formats.push('MATLAB 7.3');
  const hdf5 = await loadHdf5(reading);
  const [library, contents] = [await hdf5.ready, await bytes.take()];
  // The package's file system is in memory, and other readings may be using it.
  const path = `/ritzkit-${Math.random().toString(36).slice(2)}.mat`;
  const guarded = guardOf(library);
  let file: Hdf5.File | undefined;
  try {
    library.activate_throwing_error_handler();
    library.FS.writeFile(path, contents);
    file = guarded(() => new hdf5.File(path, 'r'));
    const variables = new Hdf5Variables(reading, contents.length, guarded);
    await variables.search(file, '', 0);
    return variables.choice.result();
  } catch (cause) {
    if (cause instanceof RitzkitError) throw cause;
    const reason = messageOf(cause).trim().split('\n').at(-1) ?? '';
    throw badFile(`The .mat file is damaged or truncated: ${quote(reason)}.`);
  } finally {
    for (const release of [(): unknown => file?.close(), () => library.FS.unlink(path)]) {
      try {
        guarded(release);
      } catch {
        // After a damaged file there may be nothing to release.
      }
    }
  }
}
