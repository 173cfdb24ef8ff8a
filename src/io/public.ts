export { readMatrix } from './read.ts';
export type { FileSummary, ReadOptions, TableLayout } from './reading.ts';
export type { MatrixSource } from './stream/bytes.ts';
export { type WriteOptions, writeMatrix } from './write.ts';
