// The optional `h5wasm` package, and calls into it that leave it sound after a damaged file.

import type * as Hdf5 from 'h5wasm';
import { RitzkitError } from '../../core/errors.ts';
import type { Reading } from '../reading.ts';

/** A variable, so that bundlers do not follow the import. */
const HDF5_PACKAGE = 'h5wasm';

export async function loadHdf5({ options }: Reading): Promise<typeof Hdf5> {
  try {
    return (options.h5wasm as typeof Hdf5) ?? (await import(/* @vite-ignore */ /* webpackIgnore: true */ HDF5_PACKAGE));
  } catch (cause) {
    const cure = "Run: npm install h5wasm. In a bundle, pass the module as the option h5wasm. Or save it with '-v7'.";
    throw new RitzkitError('bad-file', `A .mat of version 7.3 needs the package h5wasm. ${cure}`, { cause });
  }
}

type Library = Awaited<typeof Hdf5.ready>;

/** The part of Emscripten's file system that its declarations leave out. */
interface OpenFiles {
  readonly streams: ({ readonly path: string } | null | undefined)[];
  close(stream: unknown): void;
}

export type Hdf5Guard = <T>(call: () => T) => T;

/**
 * The package throws its errors through C code, which leaves its stack unwound only in part and a temporary file open.
 * After a thousand or so it would overwrite its own data, and hang. A call through this guard leaves neither behind.
 */
export const guardOf =
  (library: Library): Hdf5Guard =>
  <T>(call: () => T): T => {
    const outcome: { value?: T; errors: unknown[] } = { errors: [] };
    const attempt = (): void => {
      try {
        outcome.value = call();
      } catch (error) {
        outcome.errors.push(error);
      }
    };
    // `ccall` alone can restore the stack pointer, which it does around any function of the module that takes a string.
    Object.assign(library, { _ritzkitAttempt: attempt }).ccall('ritzkitAttempt', null, ['string'], ['']);
    if (outcome.errors.length === 0) return outcome.value as T;
    const files = library.FS as unknown as OpenFiles;
    for (const stream of files.streams) if (stream?.path.startsWith('/tmp/tmpfile_')) files.close(stream);
    throw outcome.errors[0];
  };
