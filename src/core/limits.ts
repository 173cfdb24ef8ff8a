// Size limits, set by 32-bit indices and by what one typed array can hold in every runtime.
import { RitzkitError } from './errors.ts';

/** Most rows or columns of a matrix. */
export const MAX_ORDER = 2 ** 28;
/** Most stored entries of a matrix, sparse or dense. */
export const MAX_ENTRIES = 2 ** 29;

export function checkEntryCount(what: string, entries: number): void {
  if (entries <= MAX_ENTRIES) return;
  throw new RitzkitError('too-large', `${what} would hold ${entries} entries, and the limit is ${MAX_ENTRIES}.`);
}

export function checkShape(rows: number, cols: number): void {
  if (![rows, cols].every((size) => Number.isInteger(size) && size >= 0)) {
    throw new RitzkitError('invalid-argument', `rows and cols must be whole numbers, but are ${rows} and ${cols}.`);
  }
  if (Math.max(rows, cols) > MAX_ORDER) {
    throw new RitzkitError('too-large', `A ${rows}×${cols} matrix is past the limit of ${MAX_ORDER} rows or columns.`);
  }
}
