// What all readers share: their options, their limits, and the form of their refusals.
import { type ErrorCode, RitzkitError } from '../core/errors.ts';
import { checkShape, MAX_ENTRIES } from '../core/limits.ts';
import { createCheckpoint } from '../core/pacing.ts';
import { checkBoolean, checkChoice, checkInteger, checkOptionNames, refuseOption } from '../core/validate.ts';

export type TableLayout = 'dense' | 'triplets' | 'edges' | 'ratings' | 'freedoms';
export const TABLE_LAYOUTS: readonly TableLayout[] = ['dense', 'triplets', 'edges', 'ratings', 'freedoms'];

/** What `readMatrix` found in a file. */
export interface FileSummary {
  /** The format, after any wrappers: for example 'gzip, tar, Matrix Market'. */
  format: string;
  /** Each thing that was assumed because the content does not settle it. */
  notes: string[];
  /** The labels of the rows or vertices, if the file has them. */
  labels?: string[];
  /** The labels of the columns, if the file has them apart from those of the rows. */
  columnLabels?: string[];
}

export interface ReadOptions {
  /** With false a matrix with imaginary parts is refused, and with true a real one gets them. It narrows the type. */
  complex?: boolean;
  /** Converts the result to this storage, whatever the format's is. It narrows the type. */
  storage?: 'sparse' | 'dense';
  /**
   * How a plain table of numbers is meant: as the matrix itself, as `i j value` rows, as the edges of a graph, as
   * `user item rating` rows, or as Abaqus's `node freedom node freedom value` rows.
   */
  layout?: TableLayout;
  /** Whether the numbers that lead a table's rows are positions in the matrix, or identifiers with gaps between them. */
  vertices?: 'numbers' | 'names';
  /** Whether the last column of triplets, edges or ratings holds times, which are left out. */
  timeStamps?: boolean;
  /** The first index of triplets, edges or Matrix Market coordinates. */
  indexBase?: 0 | 1;
  /** Whether triplets or edges also stand for their mirror images. The default is true for edges only. */
  symmetric?: boolean;
  /** The size of a matrix of triplets or edges, if it has empty last rows or columns. */
  shape?: readonly [number, number];
  /** Whether the first full row of a table holds column names. */
  header?: boolean;
  /** Whether the first column of a table holds row names. */
  rowLabels?: boolean;
  /** The decimal mark of a table. The other mark then groups thousands. */
  decimal?: '.' | ',';
  /** The file to read from a tar or zip archive, the array from a .npz, or the variable from a .mat. */
  member?: string;
  /** The module `h5wasm`, for a .mat of version 7.3 in a bundle. Elsewhere it is imported on demand. */
  h5wasm?: object;
  /** The most entries to accept: 2²⁹ by default, which is also the ceiling. */
  maxEntries?: number;
  /** The most bytes to accept after decompression: 32 GiB by default. */
  maxBytes?: number;
  signal?: AbortSignal;
  /** Called once, with the format and all that was assumed. */
  onSummary?: (summary: FileSummary) => void;
}

const MAX_BYTES = 2 ** 35;
/** Each row costs memory even if it is empty, so past this order a file must back its size with entries. */
const FREE_ORDER = 2 ** 24;
const ROWS_PER_ENTRY = 64;
/** The most files in an archive, or variables in a file. */
const MAX_MEMBERS = 100_000;
/** A few milliseconds of work on entries. */
const SLICE_ITEMS = 2 ** 15;

/** The largest order that this many entries may have. */
export const orderBackedBy = (entries: number): number => Math.max(FREE_ORDER, ROWS_PER_ENTRY * entries);

export function checkMemberCount(count: number): void {
  if (count > MAX_MEMBERS) throw new RitzkitError('too-large', `The file has more than ${MAX_MEMBERS} members.`);
}

function checkReadOptions(options: ReadOptions): void {
  const flags = ['symmetric', 'header', 'rowLabels', 'complex', 'timeStamps'] as const;
  const others = [
    'storage',
    'layout',
    'indexBase',
    'shape',
    'decimal',
    'member',
    'vertices',
    'h5wasm',
    'maxEntries',
    'maxBytes',
    'signal',
    'onSummary',
  ];
  checkOptionNames('readMatrix', options, [...flags, ...others]);
  const { layout = 'dense', indexBase = 1, shape = [0, 0], decimal = '.', member = '', signal, onSummary } = options;
  for (const flag of flags) checkBoolean(flag, options[flag] ?? false);
  checkChoice('layout', layout, TABLE_LAYOUTS);
  checkChoice('storage', options.storage ?? 'dense', ['sparse', 'dense']);
  checkChoice('vertices', options.vertices ?? 'names', ['numbers', 'names']);
  if (options.h5wasm !== undefined && !('ready' in Object(options.h5wasm))) {
    refuseOption('h5wasm', "what import('h5wasm') resolves to", options.h5wasm);
  }
  checkChoice('decimal', decimal, ['.', ',']);
  checkInteger('indexBase', indexBase, 0, 1);
  checkInteger('maxEntries', options.maxEntries ?? 0, 0, MAX_ENTRIES);
  checkInteger('maxBytes', options.maxBytes ?? 0, 0);
  if (!Array.isArray(shape) || shape.length !== 2) refuseOption('shape', '[rows, cols]', shape);
  for (const size of shape) checkInteger('Each size of shape', size, 0);
  if (typeof member !== 'string') refuseOption('member', 'a file name', member);
  if (signal !== undefined && typeof signal?.aborted !== 'boolean') refuseOption('signal', 'an AbortSignal', signal);
  if (onSummary !== undefined && typeof onSummary !== 'function') refuseOption('onSummary', 'a function', onSummary);
}

/** The state of one call of `readMatrix`. */
export class Reading {
  readonly options: ReadOptions;
  readonly checkpoint: () => Promise<void> | undefined;
  readonly formats: string[] = [];
  readonly notes: string[] = [];
  labels?: string[];
  columnLabels?: string[];
  /** The option of that name, until an archive has used it. */
  member?: string;

  constructor(options: ReadOptions) {
    checkReadOptions(options);
    this.options = options;
    this.member = options.member;
    this.checkpoint = createCheckpoint(options.signal);
  }

  /** Runs `body` on consecutive ranges that make up 0 to `count`, with pauses. An item is worth `weight` entries. */
  async inSlices(count: number, body: (from: number, to: number) => void, weight = 1): Promise<void> {
    const step = Math.ceil(SLICE_ITEMS / Math.max(1, weight));
    for (let from = 0; from < count; from += step) {
      body(from, Math.min(count, from + step));
      await this.checkpoint();
    }
  }

  checkEntries(entries: number): void {
    const limit = this.options.maxEntries ?? MAX_ENTRIES;
    if (entries <= limit) return;
    throw new RitzkitError('too-large', `The matrix has ${entries} entries or more, and the limit is ${limit}.`);
  }

  checkBytes(bytes: number): void {
    const limit = this.options.maxBytes ?? MAX_BYTES;
    if (bytes <= limit) return;
    throw new RitzkitError(
      'too-large',
      `The content is past the limit of ${limit} bytes. Raise the option maxBytes to read it.`,
    );
  }

  /** Checks the size that a file claims, before anything is allocated for it. */
  checkSize(rows: number, cols: number, entries: number): void {
    checkShape(rows, cols);
    this.checkEntries(entries);
    if (Math.max(rows, cols) <= orderBackedBy(entries)) return;
    const rule = `Past order ${FREE_ORDER} a file needs an entry for every ${ROWS_PER_ENTRY} rows or columns`;
    const message = `The matrix is ${rows}×${cols} but has only ${entries} entries. ${rule}: number them without gaps.`;
    throw new RitzkitError('too-large', message);
  }
}

export const badFile = (message: string): RitzkitError => new RitzkitError('bad-file', message);

export const badLine = (line: number, message: string, code: ErrorCode = 'bad-file'): RitzkitError =>
  new RitzkitError(code, `Line ${line}: ${message}`);

/** Runs a check, and puts the line number on its refusal. */
export function atLine(line: number, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw error instanceof RitzkitError ? badLine(line, error.message, error.code) : error;
  }
}

/** Text without what could move a cursor, recolour a terminal, break a line or reverse its direction. */
export const printable = (text: string): string =>
  text.replace(/[\t-\r\u2028\u2029]/g, ' ').replace(/(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}]/gu, '?');

/** Text from a file, made short and safe for a terminal. */
export function quote(text: string): string {
  const shown = printable(text.trim().slice(0, 60));
  return `'${shown}${text.trim().length > 60 ? '…' : ''}'`;
}

/** A copy of a short text. A slice would keep all the text that it was cut from in memory. */
export const detached = (text: string): string => [...text].join('');
