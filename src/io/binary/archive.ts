// The choice of one matrix among the files of a tar or zip archive.

import { RitzkitError } from '../../core/errors.ts';
import { suggestion } from '../../core/validate.ts';
import type { Matrix } from '../../matrix/input.ts';
import { badFile, checkMemberCount, detached, quote, type Reading } from '../reading.ts';
import type { ByteStream } from '../stream/bytes.ts';

export interface Member {
  readonly name: string;
  /** Runs `body` on the contents. In a tar, only until the next member is asked for. */
  read<T>(body: (bytes: ByteStream) => Promise<T>): Promise<T>;
}

const MATRIX_FILE = /\.(?:mtx|mm|rb|hb|[rcip][suhzr]a|npy|npz|mat|petsc|csv|tsv|txt|dat|edges|el|edgelist)(?:\.gz)?$/i;
const KONECT_FILE = /\/out\.[\w-]+$/;
/** What macOS adds to archives, and what comes with most downloads. */
const CLUTTER = /(?:^|\/)(?:\._|__MACOSX\/|readme|licen[cs]e)/i;
/** The names that are kept for a message. */
export const KEPT_NAMES = 100;

const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
const stem = (path: string): string => baseName(path).replace(MATRIX_FILE, '');

function refuseChoice(names: readonly string[], wanted: string | undefined): never {
  const list = names.slice(0, 10).map(quote).join(', ') + (names.length > 10 ? '…' : '');
  if (names.length === 0) throw badFile('The archive holds no file whose name marks it as a matrix.');
  if (wanted === undefined) throw badFile(`The archive holds several matrices: ${list}. Set the option member to one.`);
  throw badFile(`The archive has no member ${quote(wanted)}, only ${list}.${suggestion(wanted, names.map(stem))}`);
}

/**
 * Reads the member that the options name; else the one named for its folder, as in the SuiteSparse collection; else
 * the only one. A stream cannot go back, so the first candidate is read in case it proves to be the only one.
 */
export async function readArchive(
  members: AsyncIterable<Member> | Iterable<Member>,
  reading: Reading,
  readMember: (bytes: ByteStream) => Promise<Matrix>,
): Promise<Matrix> {
  const wanted = reading.member;
  const [formatCount, noteCount] = [reading.formats.length, reading.notes.length];
  const names: string[] = [];
  let first: Matrix | RitzkitError | undefined;
  let seen = 0;
  for await (const { name, read } of members) {
    checkMemberCount(++seen);
    const isCandidate = (MATRIX_FILE.test(name) || KONECT_FILE.test(name)) && !CLUTTER.test(name);
    const isMain =
      wanted === undefined
        ? isCandidate && stem(name) === name.split('/').at(-2)
        : [name, baseName(name), stem(name)].includes(wanted);
    if (isCandidate && names.length < KEPT_NAMES) names.push(detached(name.slice(-200)));
    if (!isMain && !(isCandidate && names.length === 1 && wanted === undefined)) continue;
    reading.formats.length = formatCount;
    reading.notes.length = noteCount;
    reading.labels = reading.columnLabels = undefined;
    reading.member = undefined;
    if (wanted === undefined) reading.notes.push(`${quote(name)} was read from the archive.`);
    first = await read(readMember).catch((cause: unknown) => {
      if (!(cause instanceof RitzkitError) || cause.code === 'aborted') throw cause;
      return new RitzkitError(cause.code, `In ${quote(name)}: ${cause.message}`, { cause });
    });
    if (!isMain) continue;
    names.length = 1;
    break;
  }
  if (!first || names.length > 1) return refuseChoice(names, wanted);
  if (first instanceof RitzkitError) throw first;
  return first;
}
