// Reads what PETSc's binary viewer writes: matrices, vectors and index sets, one after another and big-endian.
// The file does not say whether its scalars are complex. That shows by where the next object, or the end, comes.

import type { Matrix } from '../../matrix/input.ts';
import { assembleDense, EntryList, type EntrySource, interleaved, NumberList, walkCompressed } from '../assemble.ts';
import { badFile, type Reading } from '../reading.ts';
import { type ByteStream, viewOf } from '../stream/bytes.ts';
import { VariableChoice } from '../variables.ts';
import { bytesPerItem, readNumbers } from './numbers.ts';

export const PETSC_CLASS = { Mat: 1211216, Vec: 1211214, IS: 1211218 } as const;
/** In place of the number of entries. */
const DENSE = -1;
const SCALAR = { type: 'f8', little: false };

/** The kind of object that starts here, and the type of its integers, which a build may widen to 64 bits. */
export function petscObject(head: Uint8Array): { kind: string; type: string; little: false } | null {
  if (head.length < 8) return null;
  const [first, second] = [0, 4].map((at) => viewOf(head).getInt32(at));
  const kind = Object.entries(PETSC_CLASS).find(([, id]) => id === (first || second))?.[0];
  return kind ? { kind, type: first ? 'i4' : 'i8', little: false } : null;
}

const damaged = (what: string): Error => badFile(`The PETSc file is damaged: ${what}.`);

async function readScalars(bytes: ByteStream, count: number): Promise<EntrySource> {
  const isAtBoundary = async (): Promise<boolean> => {
    const head = await bytes.peek(8);
    return head.length === 0 || petscObject(head) !== null;
  };
  const list = await readNumbers(bytes, SCALAR, count);
  if (await isAtBoundary()) return interleaved(list, false);
  await readNumbers(bytes, SCALAR, count, list);
  if (await isAtBoundary()) return interleaved(list, true);
  throw damaged('its values are not real or complex numbers of double precision');
}

export async function readPetsc(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  reading.formats.push('PETSc');
  const choice = new VariableChoice(reading);
  const seen: Record<string, number> = {};
  for (let head = await bytes.peek(8); head.length > 0; head = await bytes.peek(8)) {
    const object = petscObject(head);
    if (!object) throw damaged('it goes on with something other than a matrix, a vector or an index set');
    choice.count();
    const isMat = object.kind === 'Mat';
    const view = viewOf(await bytes.takeExactly((isMat ? 4 : 2) * bytesPerItem(object.type)));
    const word = (at: number): number =>
      object.type === 'i4' ? view.getInt32(4 * at) : Number(view.getBigInt64(8 * at));
    const [rows, cols, listed] = isMat ? [word(1), word(2), word(3)] : [word(1), 1, DENSE];
    if (rows < 0 || cols < 0 || listed < DENSE) throw damaged(`a ${rows}×${cols} matrix has ${listed} entries`);
    if (object.kind === 'IS') {
      await bytes.skip(rows * bytesPerItem(object.type));
      continue;
    }
    const [size, count] = [{ rows, cols }, listed === DENSE ? rows * cols : listed];
    reading.checkSize(rows, cols, count);
    seen[object.kind] = (seen[object.kind] ?? 0) + 1;
    const variable = { name: `${object.kind}${seen[object.kind]}`, ...size };
    if (listed === DENSE) {
      const source = await readScalars(bytes, count);
      await choice.offer(variable, () => assembleDense(source, { ...size, byRows: true }, reading));
      continue;
    }
    const [lengths, indices] = [await readNumbers(bytes, object, rows), await readNumbers(bytes, object, count)];
    const source = await readScalars(bytes, count);
    await choice.offer(variable, async () => {
      const [pointers, entries] = [new NumberList(), new EntryList(source.im !== null)];
      pointers.push(0);
      await reading.inSlices(rows, (from, to) => {
        for (let i = from; i < to; i++) pointers.push(pointers.at(i) + lengths.at(i));
      });
      if (pointers.at(rows) !== count) throw damaged('the lengths of the rows do not add up to the number of entries');
      await walkCompressed({ majors: rows, pointers, count }, reading, (i, at) => {
        entries.pushChecked(size, i, indices.at(at), source, at);
      });
      return entries.assemble(size, reading);
    });
  }
  return choice.result();
}
