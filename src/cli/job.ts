// One run of a command: its inputs, its progress, its output files and its report.
import process from 'node:process';
import { RitzkitError } from '../core/errors.ts';
import { throwIfAborted } from '../core/pacing.ts';
import { readMatrix } from '../io/read.ts';
import type { FileSummary, ReadOptions } from '../io/reading.ts';
import type { Matrix, MatrixInput } from '../matrix/input.ts';
import type { ValuesInput } from '../matrix/values.ts';
import type { SharedOptions, SharedResult } from '../runtime/options.ts';
import { OutputFile, readChunks } from './files.ts';
import { given, inFlagTerms, type SolverFlags } from './flags.ts';
import { describeRun, toJson } from './format.ts';
import { GALLERY_PREFIX, galleryMatrix } from './gallery.ts';
import { EXIT } from './lifecycle.ts';
import { ProgressBar } from './progress.ts';

/** A file that was asked for, or null, and what belongs in it. */
export type Output = readonly [OutputFile | null, MatrixInput | ValuesInput | null];

export class Job {
  /** Of the last file that was read. */
  summary: FileSummary = { format: 'built-in', notes: [] };

  private readonly flags: SolverFlags;
  private readonly inputs: string[];
  private readonly signal: AbortSignal;
  private readonly bar: ProgressBar;
  private readonly outputs: string[] = [];

  constructor(flags: SolverFlags, inputs: readonly (string | undefined)[], signal: AbortSignal) {
    this.flags = flags;
    this.inputs = inputs.filter((input) => input !== undefined);
    this.signal = signal;
    this.bar = new ProgressBar(flags.quiet ?? false);
    if (this.inputs.filter((input) => input === '-').length > 1) {
      throw new RitzkitError('invalid-option', 'Only one input can be -, the standard input.');
    }
  }

  async output(path: string | undefined): Promise<OutputFile | null> {
    if (path === undefined) return null;
    if (this.outputs.includes(path) || (path === '-' && this.flags.json)) {
      throw new RitzkitError('invalid-option', `Two results would go to ${path}. Give each its own file.`);
    }
    this.outputs.push(path);
    return OutputFile.check(path, this.inputs);
  }

  /** A matrix, read as the flags say. */
  load(name: string): Promise<Matrix> {
    const { layout, indexBase, symmetric, shape, header, rowLabels, member } = this.flags;
    return this.read(name, { layout, indexBase, symmetric, shape, header, rowLabels, member });
  }

  /** Vectors, such as right-hand sides. A plain table of them is always dense. */
  loadVectors(name: string): Promise<Matrix> {
    return this.read(name, { layout: 'dense' });
  }

  /** Calls a solver with the shared flags and `own`. The library checks them all. */
  async solve<O extends SharedOptions, R>(own: NoInfer<Partial<O>>, call: (options: O) => Promise<R>): Promise<R> {
    const { backend, precision, method, tol, maxIterations, seed, option } = this.flags;
    const options = { ...option, ...given({ backend, precision, method, tol, maxIterations, seed, ...own }) };
    const onProgress = this.bar.show.bind(this.bar);
    try {
      return await call({ ...options, signal: this.signal, onProgress } as SharedOptions as O);
    } finally {
      this.bar.clear();
    }
  }

  note(text: string): void {
    if (!this.flags.quiet) console.error(`note: ${inFlagTerms(text)}`);
  }

  /** Writes the files. An answer that has not converged never replaces one. */
  async save(outputs: readonly Output[], converged = true): Promise<void> {
    const wanted = outputs.flatMap(([file, data]) => (file && data ? [[file, data] as const] : []));
    const kept = wanted.filter(([file]) => !converged && file.existing?.isFile());
    for (const [file] of kept)
      console.error(`ritzkit: ${file.path} is left as it was, since this run did not converge.`);
    if (kept.length === 0) await OutputFile.writeAll(wanted, this.signal);
  }

  print(json: unknown, sections: () => string[]): void {
    throwIfAborted(this.signal);
    const text = this.flags.json ? toJson(json) : sections().filter(Boolean).join('\n\n');
    (this.outputs.includes('-') ? process.stderr : process.stdout).write(`${text}\n`);
  }

  /** Saves, prints `shown` or the sections, and sets the exit code. */
  async finish(shown: SharedResult, outputs: readonly Output[], sections: () => string[]): Promise<void> {
    await this.save(outputs, shown.converged);
    this.print(shown, () => [...sections(), describeRun(shown)]);
    if (!shown.converged) process.exitCode = EXIT.notConverged;
  }

  private async read(name: string, options: ReadOptions): Promise<Matrix> {
    if (name.startsWith(GALLERY_PREFIX)) return galleryMatrix(name);
    const { signal, bar, flags } = this;
    const shownName = name === '-' ? 'standard input' : name;
    const source =
      name === '-' ? process.stdin : readChunks(name, (fraction) => bar.show({ phase: 'reading', fraction }));
    const onSummary = (summary: FileSummary): void => {
      bar.clear();
      this.summary = summary;
      for (const note of summary.notes) this.note(`${shownName}: ${note}`);
    };
    try {
      return await readMatrix(source, {
        ...options,
        decimal: flags.decimal,
        maxBytes: flags.maxBytes,
        signal,
        onSummary,
      });
    } catch (cause) {
      bar.clear();
      if (!(cause instanceof RitzkitError)) throw cause;
      throw new RitzkitError(cause.code, `${shownName}: ${cause.message}`, { cause });
    } finally {
      if (name === '-') process.stdin.destroy();
    }
  }
}
