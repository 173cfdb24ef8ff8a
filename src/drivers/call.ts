// What happens around the session of every public call: notes on idle options, and results left on the device.

import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { Values } from '../matrix/values.ts';
import type { OutputOptions, OutputResult, SharedOptions, Stats } from '../runtime/options.ts';
import type { Needs } from '../runtime/session.ts';
import { runSession, type Session } from '../runtime/session.ts';
import type { OptionTable } from './options.ts';
import { idleNotes } from './options.ts';
import { bufferOf } from './output.ts';

/**
 * `runSession` for options that have passed `table`. With `output: 'gpu'`, `outputs` picks the vectors for `buffer`
 * and `leftBuffer`.
 */
export async function runCall<R>(
  table: OptionTable,
  options: SharedOptions & OutputOptions,
  needs: Needs,
  body: (session: Session) => Promise<R>,
  outputs?: (result: R) => (AnyDense | Values | undefined)[],
): Promise<R & OutputResult & { stats: Stats }> {
  const isOnDevice = options.output === 'gpu';
  const result = await runSession(isOnDevice ? { ...options, backend: 'gpu' } : options, needs, body);
  result.stats.notes.push(...idleNotes(options, table, result.stats));
  if (!isOnDevice || !outputs) return result;
  const [right, left] = outputs(result).map((X) => X && (X instanceof DenseMatrix ? X : DenseMatrix.fromColumns([X])));
  const buffer = right && (await bufferOf(options, right));
  try {
    return { ...result, buffer, ...(left && { leftBuffer: await bufferOf(options, left) }) };
  } catch (error) {
    buffer?.destroy();
    throw error;
  }
}
