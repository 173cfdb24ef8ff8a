// Files across ranks: a matrix that no rank reads whole, and one file of results.

import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, RitzkitError } from '../core/errors.ts';
import type { Symmetry } from '../io/assemble.ts';
import { EntryList, SYMMETRIES } from '../io/assemble.ts';
import { readMatrix } from '../io/read.ts';
import type { ReadOptions } from '../io/reading.ts';
import { badFile, Reading } from '../io/reading.ts';
import { npyBytes } from '../io/write/npy.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../matrix/dense.ts';
import { toSparse } from '../matrix/input.ts';
import { forEachEntry } from '../matrix/operands.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import type { Values } from '../matrix/values.ts';
import { partsOf, zeros } from '../matrix/values.ts';
import { evenStarts, fromEach, largestOverRanks, startsOf, totalOverRanks } from '../runtime/split/world.ts';
import type { SharedOperator } from './matrix.ts';
import { DistributedMatrix, entriesIn } from './matrix.ts';
import type { World } from './world.ts';
import { agreed, checkSame, together, transportOf } from './world.ts';

/** Banner, remarks and sizes are looked for in this many bytes. No line of entries is nearly as long. */
const HEAD_BYTES = 2 ** 20;
const NEWLINE = 10;
const HEAD =
  /^%%MatrixMarket\s+matrix\s+coordinate\s+(\w+)\s+([\w-]+)[^\n]*\n(?:\s*%[^\n]*\n)*\s*(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t\r]*\n/i;

async function bytesAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, (await file.read(bytes, 0, length, position)).bytesRead);
}

/** Lines that start with a digit, after any blanks. */
async function countEntries(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let [count, isAtStart] = [0, true];
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (isAtStart && byte >= 48 && byte <= 57) count++;
      isAtStart = byte === NEWLINE || (isAtStart && byte <= 32);
    }
  }
  return count;
}

interface Piece {
  readonly matrix: AnySparse;
  readonly symmetry: Symmetry;
  /** The entries that this rank has read, and those that the file declares. */
  readonly count: number;
  readonly declared: number;
}

/** This rank's share of the lines of a plain Matrix Market file of coordinates, or null for any other file. */
async function readPiece({ rank, size }: World, path: string, options: ReadOptions): Promise<Piece | null> {
  const file = await open(path);
  try {
    const head = HEAD.exec((await bytesAt(file, 0, HEAD_BYTES)).toString('latin1'));
    const symmetry = SYMMETRIES.find((name) => name === head?.[2].toLowerCase());
    if (!head || !symmetry) return null;
    const [first, length] = [head[0].length, (await file.stat()).size];
    const cuts = evenStarts(length - first, size);
    const lineFrom = async (offset: number): Promise<number> => {
      const found = (await bytesAt(file, first + offset - 1, HEAD_BYTES)).indexOf(NEWLINE);
      return found < 0 ? length : first + offset + found;
    };
    const [start, end] = [await lineFrom(cuts[rank]), await lineFrom(cuts[rank + 1])];
    async function* lines(banner = ''): AsyncGenerator<Uint8Array> {
      if (banner) yield Buffer.from(banner);
      if (start < end) yield* createReadStream(path, { start, end: end - 1 });
    }
    const count = await countEntries(lines());
    const banner = `%%MatrixMarket matrix coordinate ${head[1]} general\n${head[3]} ${head[4]} ${count}\n`;
    // A piece cannot show by itself that the file counts from 0.
    const matrix = toSparse(await readMatrix(lines(banner), { indexBase: 1, ...options }));
    return { matrix, symmetry, count, declared: Number(head[5]) };
  } finally {
    await file.close();
  }
}

export interface DistributedReadOptions extends ReadOptions {
  /** Shares the rows as those of this matrix are, as a B must be. */
  like?: SharedOperator;
}

/**
 * Reads a sparse matrix and shares its rows, balanced by entries. Of a plain Matrix Market file each rank reads a
 * part. Any other format is read whole by rank 0.
 */
export function readDistributed(
  world: World,
  path: string,
  { like, ...options }: DistributedReadOptions = {},
): Promise<DistributedMatrix<Values>> {
  const transport = transportOf(world);
  const reading = <R>(work: () => Promise<R>): Promise<R> =>
    agreed(transport, () =>
      work().catch((cause) =>
        Promise.reject(
          new RitzkitError(cause instanceof RitzkitError ? cause.code : 'bad-file', `${path}: ${messageOf(cause)}`),
        ),
      ),
    );
  const total = (value: number): number => totalOverRanks(transport, value);
  return together(transport, async () => {
    const piece = await reading(() => readPiece(world, path, options));
    const read =
      piece?.matrix ??
      (await reading(async () => (world.rank ? null : toSparse(await readMatrix(createReadStream(path), options)))));
    const [rows, cols] = [read?.rows ?? 0, read?.cols ?? 0].map((length) => largestOverRanks(transport, length));
    let matrix = read ?? SparseMatrix.fromTriplets({ rows, cols, i: [], j: [], values: [] });
    if (piece && total(piece.count) !== piece.declared)
      throw badFile(`${path} declares ${piece.declared} entries, but holds ${total(piece.count)}.`);
    if (piece && piece.symmetry !== 'general') {
      const [list, sides] = [new EntryList(matrix.complex), [0, 0]];
      const { re, im } = matrix;
      forEachEntry(matrix, (i, j, at) => {
        list.push(i, j, re[at], im?.[at] ?? 0);
        if (i !== j) sides[Number(i < j)]++;
      });
      if (sides.map(total).every(Boolean))
        throw badFile(`${path} is ${piece.symmetry}, but lists both triangles. Rewrite it with: ritzkit convert`);
      matrix = await reading(async () => list.assemble({ rows, cols, symmetry: piece.symmetry }, new Reading(options)));
    }
    return DistributedMatrix.fromTriplets(world, { rows, cols, ...entriesIn(matrix, 0) }, { like });
  });
}

/**
 * Writes the rows of all ranks, one under another, to one .npy file. They pass through rank 0 one piece of a column at
 * a time, so the ranks need no common disk. A failure leaves an earlier file as it was.
 */
export function writeRows(world: World, path: string, local: Values | AnyDense): Promise<void> {
  const transport = transportOf(world);
  const temporary = join(dirname(path), `.ritzkit-${randomUUID()}.tmp`);
  return together(transport, async () => {
    const X = await agreed(transport, () => (local instanceof DenseMatrix ? local : DenseMatrix.fromColumns([local])));
    await checkSame(transport, 'The kind of columns', `${X.cols} ${X.complex ? 'complex' : 'real'}`);
    const heights = Array.from(fromEach(transport, X.rows));
    let [file, fault]: [FileHandle | null, unknown] = [null, null];
    // After a fault, rank 0 still receives, so that all ranks reach the end and hear of it.
    const attempt = async (work: () => Promise<unknown>): Promise<void> => {
      if (world.rank === 0 && !fault) await work().catch((cause: unknown) => (fault = cause));
    };
    const [header] = npyBytes(
      { rows: startsOf(heights)[world.size], cols: X.cols, complex: X.complex } as AnyDense,
      !(local instanceof DenseMatrix),
    );
    await attempt(async () => {
      file = await open(temporary, 'wx');
      await file.writeFile(header);
    });
    for (const column of columnsOf(X)) {
      if (world.rank > 0)
        transport.exchange(
          partsOf(column).map((part) => [0, part]),
          [],
        )();
      for (let rank = 0; world.rank === 0 && rank < world.size; rank++) {
        const piece = rank ? zeros(heights[rank], X.complex) : column;
        if (rank)
          transport.exchange(
            [],
            partsOf(piece).map((part) => [rank, part]),
          )();
        const [, ...chunks] = npyBytes(new DenseMatrix(heights[rank], 1, piece), true);
        for (const chunk of chunks) await attempt(async () => file?.writeFile(chunk));
      }
    }
    await attempt(async () => file?.sync());
    await agreed(transport, async () => {
      await file?.close();
      await attempt(() => rename(temporary, path));
      if (!fault) return;
      await rm(temporary, { force: true });
      throw badFile(`${path} could not be written: ${messageOf(fault)}`);
    });
  });
}
