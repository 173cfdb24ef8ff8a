// The CPU back end: runs stages at once, in binary64, on the WebAssembly kernels.

import { DenseMatrix } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { Block } from '../block.ts';
import type {
  Checkpoint,
  Download,
  Executor,
  HostStep,
  SparseUse,
  Stage,
  StopFlag,
  Sweep,
  Traits,
} from '../operations.ts';
import { compileStatement, type Instruction } from '../scalar-program.ts';
import { COPY_WORK, CpuContext, type CpuStorage, type CpuTable } from './context.ts';
import { runStatement } from './scalar-interpreter.ts';
import { type CpuSparse, storeSparse } from './sparse-storage.ts';
import { runSweep } from './sweep.ts';
import type { Workspace } from './workspace.ts';

/** The most binary64 numbers that fit in WebAssembly's 4 GiB beside the work arrays. */
const CPU_NUMBERS = 2 ** 29 - 2 ** 24;

export class CpuExecutor implements Executor {
  readonly traits: Traits;
  private readonly context: CpuContext;
  private readonly workspace: Workspace;
  private readonly checkpoint: Checkpoint;
  private readonly programs = new WeakMap<Sweep, Instruction[][]>();
  private stop: StopFlag = { code: 0, serial: 0 };

  constructor(workspace: Workspace, complex: boolean, checkpoint: Checkpoint) {
    this.traits = {
      name: 'cpu',
      adapter: null,
      precision: 'double',
      complex,
      unitRoundoff: 2 ** -52,
      stripEntries: 2 ** 15,
      isExact: true,
      advantage: 1,
      capacity: CPU_NUMBERS,
    };
    this.context = new CpuContext(workspace, complex);
    this.workspace = workspace;
    this.checkpoint = checkpoint;
  }

  allocate(rows: number, cols: number, small: boolean): CpuStorage {
    let stride = rows * this.context.entryBytes;
    // Long columns start on a cache line, an odd number of lines apart, so that they fall in different cache sets.
    if (rows >= 256) stride = (Math.ceil(stride / 64) | 1) * 64;
    return { rows, cols, small, stride, address: this.workspace.allocate(stride * cols) };
  }

  storeSparse(matrix: AnySparse, scale: number, use: SparseUse): CpuSparse {
    return storeSparse(this.context, matrix, scale, use);
  }

  storeTable(integers: Int32Array | Uint32Array): CpuTable {
    const address = this.workspace.allocate(integers.byteLength);
    this.workspace.i32.set(integers, address / 4);
    return { length: integers.length, address };
  }

  async run(stages: readonly Stage[], firstSerial: number): Promise<void> {
    if (this.context.pieces.length > 0) await this.runPieces();
    for (let at = 0; at < stages.length; at++) {
      const pause = this.checkpoint();
      if (pause) await pause;
      this.runStage(stages[at], firstSerial + at);
      if (this.context.pieces.length > 0) await this.runPieces();
    }
  }

  async download(blocks: readonly Block[], meanwhile?: () => Promise<void>): Promise<Download> {
    const fetched = { values: blocks.map((block) => this.context.read(block, true)), stop: this.stop };
    if (this.context.pieces.length > 0) await this.runPieces();
    await meanwhile?.();
    return fetched;
  }

  close(): void {
    this.workspace.close();
  }

  private async runPieces(): Promise<void> {
    for (const piece of this.context.pieces.splice(0)) {
      piece();
      await this.checkpoint();
    }
  }

  private runStage({ work }: Stage, serial: number): void {
    const { context, workspace } = this;
    const running = this.stop.code === 0;
    switch (work.kind) {
      case 'sweep':
        if (!running) break;
        runSweep(context, work);
        context.afterPieces(() => {
          this.stop = { code: this.runStatements(work), serial };
        });
        break;
      case 'kernel':
        if (running) work.kernel.cpu(context, work.args);
        break;
      case 'host':
        if (running) this.runOnHost(work);
        break;
      case 'write':
        context.write(work.block, work.values, work.scale, true);
        break;
      case 'clear': {
        const { address, stride, cols } = work.storage as CpuStorage;
        const count = (stride * cols) / 8;
        // Only a large block is likely to be on fresh pages.
        context.share(count, count * (count > 2 ** 20 ? COPY_WORK : 1), (kernels, from, to) =>
          kernels.setToZero(to - from, address + 8 * from),
        );
        break;
      }
      case 'release': {
        const held = work.resource as CpuStorage | CpuSparse | CpuTable;
        for (const address of 'allocations' in held ? held.allocations : [held.address]) workspace.free(address);
        break;
      }
      case 'resume':
        this.stop = { code: 0, serial };
    }
  }

  /** A real vector that is mapped in place is lent, not copied. */
  private runOnHost({ x, y, map }: HostStep): void {
    const { context } = this;
    const first = context.address(x) / 8;
    const isLent = x.equals(y) && x.cols === 1 && !context.complex;
    const input = isLent
      ? new DenseMatrix(x.rows, 1, this.workspace.f64.subarray(first, first + x.rows))
      : context.read(x);
    const output = map(input);
    if (!isLent || output !== input) context.write(y, output);
  }

  private runStatements(sweep: Sweep): number {
    if (sweep.statements.length === 0) return 0;
    let programs = this.programs.get(sweep);
    if (!programs) {
      programs = sweep.statements.map(compileStatement);
      this.programs.set(sweep, programs);
    }
    for (const program of programs) {
      const code = runStatement(this.context, program);
      if (code) return code;
    }
    return 0;
  }
}
