// One run of a command: its inputs, its progress, its output files and its report.

import process from 'node:process';
import { RitzkitError } from '../core/errors.ts';
import { throwIfAborted } from '../core/pacing.ts';
import { readMatrix } from '../io/read.ts';
import type { FileSummary, ReadOptions } from '../io/reading.ts';
import type { AnyDense } from '../matrix/dense.ts';
import type { Matrix, MatrixInput } from '../matrix/input.ts';
import type { ValuesInput } from '../matrix/values.ts';
import type { SharedOptions, SharedResult } from '../runtime/options.ts';
import { OutputFile, readChunks, splitMember } from './files.ts';
import { given, inFlagTerms, type SolverFlags } from './flags.ts';
import { describeRun, toJson } from './format.ts';
import { GALLERY_PREFIX, galleryMatrix } from './gallery.ts';
import type { Labels } from './labels.ts';
import { placeBoth, placement, placeRows } from './labels.ts';
import { EXIT } from './lifecycle.ts';
import { ProgressBar } from './progress.ts';

/** A file that was asked for, or null, what belongs in it, and the names of its rows. */
export type Output = readonly [OutputFile | null, MatrixInput | ValuesInput | null, Labels?];

export class Job {
  /** Of the last file that was read. */
  summary: FileSummary = { format: 'built-in', notes: [] };

  /** The names that the first matrix gives its rows and columns. */
  names: { rows?: Labels; cols?: Labels } = {};

  private readonly flags: SolverFlags;
  private readonly inputs: string[];
  private readonly signal: AbortSignal;
  private readonly bar: ProgressBar;
  private readonly outputs: OutputFile[] = [];
  private hasMatrix = false;

  constructor(flags: SolverFlags, inputs: readonly (string | undefined)[], signal: AbortSignal) {
    this.flags = flags;
    this.inputs = inputs.filter((input) => input !== undefined).map((input) => splitMember(input)[0]);
    this.signal = signal;
    this.bar = new ProgressBar(flags.quiet ?? false);
    if (this.inputs.filter((input) => input === '-').length > 1) {
      throw new RitzkitError('invalid-option', 'Only one input can be -, the standard input.');
    }
  }

  async output(path: string | undefined): Promise<OutputFile | null> {
    if (path === undefined) return null;
    const file = await OutputFile.check(path, this.inputs);
    if (this.outputs.some(({ identity }) => identity === file.identity) || (path === '-' && this.flags.json)) {
      throw new RitzkitError('invalid-option', `Two results would go to ${path}. Give each its own file.`);
    }
    this.outputs.push(file);
    return file;
  }

  /** A matrix, read as the flags say. A further one whose rows have the first's names is put in their order. */
  async load(argument: string): Promise<Matrix> {
    const { layout, vertices, timeStamps, indexBase, symmetric, shape, header, rowLabels, member } = this.flags;
    const options = { layout, vertices, timeStamps, indexBase, symmetric, shape, header, rowLabels, member };
    const matrix = await this.read(argument, options);
    const isSquare = matrix.rows === matrix.cols;
    if (this.hasMatrix) return isSquare ? this.matchNames(argument, matrix, placeBoth) : matrix;
    const { labels, columnLabels } = this.summary;
    this.hasMatrix = true;
    this.names = { rows: labels, cols: columnLabels ?? (isSquare ? labels : undefined) };
    return matrix;
  }

  /** Vectors, such as right-hand sides. A plain table of them is always dense. */
  async loadVectors(argument: string): Promise<Matrix> {
    return this.matchNames(argument, await this.read(argument, { layout: 'dense' }), placeRows);
  }

  /** Columns of the given length. One row will do for one column. */
  async loadColumns(argument: string, rows: number): Promise<AnyDense> {
    const columns = (await this.loadVectors(argument)).toDense();
    if (columns.rows === rows) return columns;
    if (columns.rows === 1 && columns.cols === rows) return columns.transpose();
    throw new RitzkitError('size-mismatch', `${argument} is ${columns.rows}×${columns.cols}, but needs ${rows} rows.`);
  }

  async loadNullSpace(argument: string | undefined): Promise<'constant' | Matrix | undefined> {
    return argument === undefined || argument === 'constant' ? argument : this.loadVectors(argument);
  }

  /** The names to show beside a result. A header alone, which most tables have, changes no file. */
  labels(side: 'rows' | 'cols', forFile = false): Labels {
    return this.flags.labels === false || (forFile && !this.names.rows) ? undefined : this.names[side];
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
    const wanted = outputs.flatMap(([file, data, labels]) => (file && data ? [[file, data, labels] as const] : []));
    const kept = wanted.filter(([file]) => !converged && file.existing?.isFile());
    for (const [file] of kept)
      console.error(`ritzkit: ${file.path} is left as it was, since this run did not converge.`);
    if (kept.length === 0) await OutputFile.writeAll(wanted, this.signal);
  }

  print(json: unknown, sections: () => string[]): void {
    throwIfAborted(this.signal);
    const text = this.flags.json ? toJson(json) : sections().filter(Boolean).join('\n\n');
    (this.outputs.some(({ path }) => path === '-') ? process.stderr : process.stdout).write(`${text}\n`);
  }

  /** Saves, prints `shown` or the sections, and sets the exit code. */
  async finish(shown: SharedResult, outputs: readonly Output[], sections: () => string[]): Promise<void> {
    await this.save(outputs, shown.converged);
    this.print({ ...shown, labels: this.labels('rows') }, () => [...sections(), describeRun(shown)]);
    if (!shown.converged) process.exitCode = EXIT.notConverged;
  }

  private matchNames(argument: string, matrix: Matrix, place: typeof placeRows): Matrix {
    const P = placement(this.summary.labels, this.names.rows);
    if (!P) return matrix;
    const zeros = P.cols < P.rows ? `, and the ${P.rows - P.cols} that it lacks were taken as zero` : '';
    this.note(`${argument}: its rows were matched by name to those of the matrix${zeros}.`);
    return place(P, matrix);
  }

  private async read(argument: string, options: ReadOptions): Promise<Matrix> {
    this.summary = { format: 'built-in', notes: [] };
    if (argument.startsWith(GALLERY_PREFIX)) return galleryMatrix(argument);
    const [name, member = options.member] = splitMember(argument);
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
        member,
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
