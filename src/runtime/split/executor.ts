// An executor across ranks, around each rank's own. Methods queue work on blocks of the full size. Here each stage
// becomes work on this rank's rows, and two kinds of communication: a sum, which carries all the scalars that are due
// together, and the exchange of a product's halo. Whole blocks hold the same bits everywhere, so all ranks stop alike.
//
// A block is split if it has as many rows as a vector of the problem. A stage that cannot be done row by row is done on
// gathered copies, so a wrong guess costs time and never the answer.

import { invariant } from '../../core/errors.ts';
import { scramble } from '../../core/random.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { partsOf } from '../../matrix/values.ts';
import type { Term } from '../backend.ts';
import { Backend } from '../backend.ts';
import type { SparseStorage, Table } from '../block.ts';
import { Block, type Storage } from '../block.ts';
import { neg } from '../expression.ts';
import type { FillRandomArgs } from '../fill-random/contract.ts';
import { fillRandomKernel } from '../fill-random/kernel.ts';
import type { GemmArgs } from '../gemm/contract.ts';
import { gemmKernel } from '../gemm/kernel.ts';
import type {
  Combine,
  Dot,
  Download,
  Executor,
  Kernel,
  Product,
  SparseUse,
  Stage,
  Sweep,
  Traits,
} from '../operations.ts';
import { NO_WORK } from '../session.ts';
import { SweepMemo } from '../sweep-memo.ts';
import type { Halo } from './halo.ts';
import type { Action, Follower, Rank, StoredHalo } from './halo-product.ts';
import { haloProduct, storeHalo } from './halo-product.ts';
import type { Share, SplitStorage } from './layout.ts';
import { areSplitAlike, gatherRows, Layout, layoutOf, ownRows, rowsOfShares } from './layout.ts';
import type { Communicator } from './world.ts';
import { startsOf } from './world.ts';

interface Plan {
  readonly blocks: readonly Block[];
  readonly actions: readonly Action[];
}

/** A product whose communication is its own: from this rank's rows of x to those of y, on the host. */
export type RankProduct = (x: AnyDense) => AnyDense | Promise<AnyDense>;

/** Stored matrices, tables and memory, which are known by their identity and never copied. */
const resources = new WeakSet<object>();

function registered<R extends object>(resource: R): R {
  resources.add(resource);
  return resource;
}

/** A copy of a stage or its arguments, with each block replaced. */
function mapBlocks<T>(value: T, map: (block: Block) => Block): T {
  if (value instanceof Block) return map(value) as T;
  if (Array.isArray(value)) return value.map((part) => mapBlocks(part, map)) as T;
  const isPlain = typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  if (!isPlain || resources.has(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, mapBlocks(part, map)])) as T;
}

const stageOf = (work: Stage['work']): Stage => ({ work, products: 0 });
const executors = new WeakMap<Traits, SplitExecutor>();

/** The executor behind a back end, if it is split. */
export const splitExecutorOf = (backend: Backend): SplitExecutor | undefined => executors.get(backend.traits);

export class SplitExecutor implements Executor {
  readonly traits: Traits;
  private readonly inner: Executor;
  private readonly world: Communicator;
  /** Only describes and fuses work on this rank's rows. */
  private readonly local: Backend;
  private readonly layouts = new Map<number, Layout>();
  private readonly plans = new WeakMap<Stage, Plan>();
  private readonly memo = new SweepMemo<Plan>();
  private readonly halos = new Map<Halo, Map<number, StoredHalo>>();
  private readonly products = new WeakMap<object, RankProduct>();
  private readonly scratches = new Map<string, Block>();
  /** Whole blocks that hold this rank's part of a sum. */
  private due: Block[] = [];

  /** `sides` are the starts of the problem's rows, and of its columns if they differ. */
  constructor(inner: Executor, world: Communicator, sides: readonly (readonly number[])[]) {
    this.inner = inner;
    this.world = world;
    this.traits = { ...inner.traits, capacity: inner.traits.capacity * world.size };
    this.local = new Backend(inner, { ...NO_WORK }, 0);
    for (const stacked of [[sides[0], sides[sides.length - 1]], ...sides.map((starts) => [starts])]) {
      const layout = new Layout(stacked, world.rank);
      if (world.size > 1) this.layouts.set(layout.rows, layout);
    }
    executors.set(this.traits, this);
  }

  allocate(rows: number, cols: number, small: boolean): Storage | SplitStorage {
    const layout = small ? undefined : this.layouts.get(rows);
    if (!layout) return registered(this.inner.allocate(rows, cols, small));
    return registered({ rows, cols, small, layout, local: this.inner.allocate(layout.before(rows), cols, false) });
  }

  storeSparse(matrix: AnySparse, scale: number, use: SparseUse): SparseStorage {
    return registered(this.inner.storeSparse(matrix, scale, use));
  }

  storeTable(integers: Int32Array | Uint32Array): Table {
    return registered(this.inner.storeTable(integers));
  }

  /** For `Backend.product`. It lasts until the executor closes. */
  storeHalo(halo: Halo, scale: number): SparseStorage {
    const known = this.halos.get(halo) ?? new Map<number, StoredHalo>();
    this.halos.set(halo, known);
    const stored = known.get(scale) ?? storeHalo(this.inner, halo, scale);
    known.set(scale, stored);
    return registered(stored);
  }

  /** The same for a square product in host code. Every rank runs it at once, so it may communicate. */
  storeProduct(order: number, product: RankProduct): SparseStorage {
    const stored = { rows: order, cols: order };
    this.products.set(stored, product);
    return registered(stored);
  }

  async run(stages: readonly Stage[], firstSerial: number): Promise<void> {
    for (const [at, stage] of stages.entries()) {
      const [{ work }, fresh] = [stage, () => this.plan(stage)];
      const plan = this.plans.get(stage) ?? (work.kind === 'sweep' ? this.memo.get(work, fresh) : fresh());
      this.plans.set(stage, plan);
      if (this.due.some((sum) => plan.blocks.some((block) => block.overlaps(sum)))) await this.settle();
      for (const action of plan.actions) await action(firstSerial + at);
    }
  }

  async download(blocks: readonly Block[], meanwhile?: () => Promise<void>): Promise<Download> {
    await this.settle();
    const { values, stop } = await this.inner.download(blocks.map(ownRows));
    const whole = blocks.map((block, at) =>
      layoutOf(block) ? gatherRows(this.world, values[at], this.sharesOf(block)) : values[at],
    );
    await meanwhile?.();
    return { values: whole, stop };
  }

  close(): void {
    this.inner.close();
  }

  private sharesOf(block: Block): Share[] {
    return layoutOf(block)?.sharesOf(block.firstRow, block.rows) ?? [];
  }

  private async write(block: Block, values: AnyDense, scale = 1): Promise<void> {
    const own = layoutOf(block)
      ? rowsOfShares(
          values,
          this.sharesOf(block).filter(({ rank }) => rank === this.world.rank),
        )
      : values;
    if (!ownRows(block).isEmpty)
      await this.inner.run([stageOf({ kind: 'write', block: ownRows(block), values: own, scale })], 0);
  }

  /** Adds up all that is due, in one sum. After a stop, nothing of it was computed. */
  private async settle(): Promise<void> {
    const due = this.due.splice(0);
    if (due.length === 0) return;
    const { values, stop } = await this.inner.download(due);
    if (stop.code) return;
    const parts = values.flatMap(({ data }) => partsOf(data));
    const starts = startsOf(parts.map(({ length }) => length));
    const all = new Float64Array(starts[parts.length]);
    for (const [at, part] of parts.entries()) all.set(part, starts[at]);
    this.world.sum(all);
    for (const [at, part] of parts.entries()) part.set(all.subarray(starts[at], starts[at + 1]));
    for (const [at, block] of due.entries()) await this.write(block, values[at]);
  }

  /** Runs what `describe` queues on this rank's rows. `sums` then hold its part of a sum. */
  private locally(describe: (backend: Backend) => void, sums: readonly Block[] = []): Action {
    const program = this.local.record(() => describe(this.local));
    return async (serial) => {
      for (const stage of program) await this.inner.run([stage], serial);
      this.due.push(...sums);
    };
  }

  private scratch(name: string, rows: number, cols: number): Block {
    const key = `${name} ${rows}`;
    let block = this.scratches.get(key);
    if (!block || block.cols < cols) block = new Block(this.inner.allocate(rows, cols, false));
    this.scratches.set(key, block);
    return block.columns(0, cols);
  }

  private plan(stage: Stage): Plan {
    const blocks: Block[] = [];
    const { work } = stage;
    mapBlocks(work, (block) => blocks[blocks.push(block) - 1]);
    const settle: Action = () => this.settle();
    const asItIs = (own: Stage['work']): Action => {
      const inner = own === work ? stage : stageOf(own);
      return (serial) => this.inner.run([inner], serial);
    };
    const localOf = <R>(resource: R): R => ((resource as Partial<SplitStorage>).local as R) ?? resource;
    const isWhole = !blocks.some(layoutOf);
    const actions = ((): Action[] => {
      if (work.kind === 'clear') return [asItIs({ ...work, storage: localOf(work.storage) })];
      if (work.kind === 'release') return [settle, asItIs({ ...work, resource: localOf(work.resource) })];
      if (work.kind === 'write') return [() => this.write(work.block, work.values, work.scale)];
      if (work.kind === 'sweep' && (!isWhole || this.isShared(work.product))) {
        const rest = work.statements.length
          ? [settle, asItIs({ kind: 'sweep', steps: [], statements: work.statements })]
          : [];
        return [...this.sweep(work), ...rest];
      }
      // A stop, or its end, must find every sum either done or not begun.
      if (isWhole)
        return work.kind === 'kernel' || (work.kind === 'sweep' && !work.statements.length)
          ? [asItIs(work)]
          : [settle, asItIs(work)];
      return [(work.kind === 'kernel' && this.kernel(work.kernel, work.args)) || this.gathered(work)];
    })();
    return { blocks, actions };
  }

  private isShared(product: Product | undefined): boolean {
    return product !== undefined && ('bands' in product.matrix || this.products.has(product.matrix));
  }

  private sweep({ product, steps }: Sweep): Action[] {
    const vectors = steps.flatMap((step) =>
      step.kind === 'dot' ? [step.x, step.y] : [step.y, ...step.terms.flatMap(({ x, diagonal }) => [x, diagonal ?? x])],
    );
    const areLocal = this.world.size === 1 || areSplitAlike(product ? [product.y, ...vectors] : vectors);
    const queue =
      (list: readonly (Combine | Dot)[], cut = ownRows) =>
      (backend: Backend) => {
        for (const step of list) {
          if (step.kind === 'dot') backend.dot(step.out, cut(step.x), cut(step.y), step.conjugate);
          else
            backend.combine(
              cut(step.y),
              ...step.terms.map(
                ({ factor, scalar, x, diagonal }): Term => [
                  scalar ? (factor < 0 ? neg(scalar) : scalar) : factor,
                  cut(x),
                  diagonal && cut(diagonal),
                ],
              ),
            );
        }
      };
    const isHalo = product !== undefined && 'bands' in product.matrix;
    // Updates stay fused with the product, band by band. A dot product would come in pieces, so it waits for all.
    const firstDot = this.world.size === 1 ? -1 : steps.findIndex(({ kind }) => kind === 'dot');
    const fused = isHalo && areLocal ? steps.slice(0, firstDot < 0 ? steps.length : firstDot) : [];
    const rest = steps.slice(fused.length);
    const sums = this.world.size === 1 ? [] : rest.flatMap((step) => (step.kind === 'dot' ? [step.out] : []));
    const actions: Action[] = [];
    if (product && this.isShared(product)) actions.push(...this.product(product, (cut) => queue(fused, cut)));
    else if (product) actions.push(this.gathered({ kind: 'sweep', product, steps: [], statements: [] }));
    if (rest.length)
      actions.push(
        areLocal ? this.locally(queue(rest), sums) : this.gathered({ kind: 'sweep', steps: rest, statements: [] }),
      );
    return actions;
  }

  private product({ matrix, x, y }: Product, follow: Follower): Action[] {
    const { inner, world } = this;
    const isUsual = (block: Block): boolean =>
      layoutOf(block)?.patternOf(block.firstRow, block.rows) === this.layouts.get(block.rows)?.patternOf(0, block.rows);
    invariant(isUsual(x) && isUsual(y), 'a product across ranks on blocks of another layout');
    const [input, output] = [ownRows(x), ownRows(y)];
    const onHost = this.products.get(matrix);
    if (onHost) {
      return [
        async () => {
          const { values, stop } = await inner.download([input]);
          if (!stop.code) await this.write(output, await onHost(values[0]));
        },
      ];
    }
    const rank: Rank = {
      world,
      complex: this.traits.complex,
      scratch: (...shape) => this.scratch(...shape),
      locally: (describe) => this.locally(describe),
      write: (block, values) => this.write(block, values),
    };
    return haloProduct(rank, matrix as StoredHalo, output, input, follow);
  }

  /** The kernels that work row by row, or by a sum over the rows. Null for any other. */
  private kernel(kernel: Kernel<unknown>, args: unknown): Action | null {
    const { rank } = this.world;
    if (kernel === fillRandomKernel) {
      const { x, key } = args as FillRandomArgs;
      return this.locally(
        (backend) =>
          ownRows(x).isEmpty || backend.run(fillRandomKernel, { x: ownRows(x), key: (key ^ scramble(rank)) >>> 0 }),
      );
    }
    if (kernel !== gemmKernel) return null;
    const { C, A, B, ...options } = args as GemmArgs;
    const isUpdate = !options.adjointA && areSplitAlike([C, A]) && !layoutOf(B);
    const isSum = options.adjointA && areSplitAlike([A, B]) && !layoutOf(C);
    if (!isUpdate && !isSum) return null;
    // What C holds already must enter the sum once.
    const beta = isSum && rank > 0 ? 0 : options.beta;
    return this.locally(
      (backend) =>
        isSum && beta === 0 && ownRows(A).isEmpty
          ? backend.combine(C)
          : backend.gemm(ownRows(C), ownRows(A), ownRows(B), { ...options, beta }),
      isSum ? [C] : [],
    );
  }

  /** Every rank does all of the work on whole copies, and keeps its own rows. */
  private gathered(work: Stage['work']): Action {
    const { inner } = this;
    return async (serial) => {
      const [copies, pairs] = [new Map<Storage, Storage>(), [] as [split: Block, copy: Block][]];
      const whole = mapBlocks(work, (block) => {
        if (!layoutOf(block)) return block;
        const { storage, firstRow, firstCol, rows, cols } = block;
        const copy = copies.get(storage) ?? inner.allocate(storage.rows, storage.cols, false);
        copies.set(storage, copy);
        return pairs[pairs.push([block, new Block(copy, firstRow, firstCol, rows, cols)]) - 1][1];
      });
      const { values, stop } = await this.download(pairs.map(([split]) => split));
      if (!stop.code) {
        for (const [at, [, copy]] of pairs.entries()) await this.write(copy, values[at]);
        await inner.run([stageOf(whole)], serial);
        const results = await inner.download(pairs.map(([, copy]) => copy));
        for (const [at, [split]] of pairs.entries()) await this.write(split, results.values[at]);
      }
      await inner.run(
        [...copies.values()].map((resource) => stageOf({ kind: 'release', resource })),
        serial,
      );
    };
  }
}
