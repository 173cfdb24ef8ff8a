// What a suite is given: matrices, peers, and ways to measure and to report.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';
import { readMatrix } from 'ritzkit';
import { knownToExceed, rememberExceeded } from './hopeless.mjs';
import { callPython } from './python.mjs';
import { REPEATS, timeBest, wallClock } from './timing.mjs';

const COLLECTION = 'the SuiteSparse Matrix Collection (sparse.tamu.edu)';
/** Seconds after which one run of a Python peer is stopped. */
const PEER_LIMIT = 120;

function cpuClock() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export class Bench {
  #settings;
  #report;

  constructor(settings, report) {
    this.#settings = settings;
    this.#report = report;
    /** Spread these into every solver call. */
    this.options = { backend: settings.backend, precision: settings.precision };
  }

  /** Whether `--row` selects this row. `compare` asks by itself. */
  wants(name) {
    return name.includes(this.#settings.row ?? '');
  }

  async readFile(path) {
    return readMatrix(readFileSync(path));
  }

  /** A public matrix from the `--data` folder. If it is not there, gives null and adds a row that names `source`. */
  async matrix(name, source = COLLECTION) {
    const { data } = this.#settings;
    const matches = (path) => [name, `${name}.mtx`, `${name}.mtx.gz`].includes(basename(path));
    const path = data && readdirSync(data, { recursive: true }).find(matches);
    if (path) return this.readFile(join(data, path));
    this.note(name, `not measured: get it from ${source}, and pass its folder as --data`);
    return null;
  }

  /** The best time of several runs, as `{ seconds, first, result }`. `repeats` may set `runs` and `budget`. */
  time(work, repeats = {}) {
    return timeBest(work, { ...repeats, clock: this.#settings.clock === 'cpu' ? cpuClock : wallClock });
  }

  /** A peer: the function `file.function` of peers/, called with `args` as keywords. */
  python(name, args, { limit: ownLimit = PEER_LIMIT } = {}) {
    const { clock } = this.#settings;
    return {
      measure: async ({ limit = ownLimit, repeats } = {}) =>
        callPython({ name, args, clock, limit, ...REPEATS, ...repeats }),
    };
  }

  /** A peer in the fastest of its modes, `{ label: bench.python(…) }`. Put the likely winner first. */
  fastest(modes) {
    const measure = async ({ key, repeats }) => {
      let best = { seconds: Infinity };
      for (const [mode, peer] of Object.entries(modes)) {
        if (knownToExceed(`${key}: ${mode}`) > best.seconds) continue;
        const limit = best.seconds < Infinity ? 1 + 2 * best.seconds : undefined;
        const outcome = await peer.measure({ limit, repeats });
        if (outcome.timedOut && limit) rememberExceeded(`${key}: ${mode}`, limit);
        if (outcome.seconds < best.seconds) best = { ...outcome, mode };
        else if (best.seconds === Infinity) best.skipped = outcome.skipped;
      }
      return best.mode ? best : { skipped: best.skipped };
    };
    return { measure };
  }

  /**
   * Times `ours` and each of `peers` (functions, or from `python` and `fastest`), and adds a row, which it returns.
   * `residual(result)` and `remark(result, ourResult)` judge each side after the clock has stopped.
   * `target` is the least speed-up wanted over the first peer: 0.5 allows twice its time.
   */
  async compare(name, { ours, peers = {}, residual, remark, target, repeats }) {
    if (!this.wants(name)) return null;
    let own;
    try {
      own = await this.time(ours, repeats);
    } catch (error) {
      return this.#report.add({ kind: 'failure', name, message: error.message });
    }
    const judge = async ({ seconds, first, result }) => ({
      seconds,
      first,
      residual: await residual?.(result),
      remark: await remark?.(result, own.result),
    });
    const { stats, converged, status } = own.result ?? {};
    const row = { kind: 'comparison', name, ours: { ...(await judge(own)), converged, status, stats }, peers: [] };
    for (const [label, peer] of Object.entries(peers)) {
      const outcome = await (peer.measure?.({ key: `${name}: ${label}`, repeats }) ?? this.time(peer, repeats));
      const { skipped, mode, seconds } = outcome;
      const figures = skipped ? { skipped } : { mode, ...(await judge(outcome)), speedUp: seconds / own.seconds };
      row.peers.push({ label, ...figures, target: row.peers.length ? undefined : target });
    }
    return this.#report.add(row);
  }

  /** Adds any other measurement. `atMost` or `atLeast` is its target; `adapter` names a GPU that the suite chose. */
  figure(name, value, unit, { atMost, atLeast, remark, adapter } = {}) {
    return this.#report.add({ kind: 'figure', name, value, unit, atMost, atLeast, remark, adapter });
  }

  note(name, message) {
    return this.#report.add({ kind: 'note', name, message });
  }

  /**
   * Calls the export `name` of `module` (pass `import.meta.url`) with the JSON value `args`, in a fresh process.
   * Gives `{ peak, added, result }`: its peak resident bytes, how many of them the call added, and what it returned.
   * If the export returns a function, that is the call measured, and what came before it is warm-up.
   */
  inChild(module, name, args = {}) {
    const script = fileURLToPath(new URL('child.mjs', import.meta.url));
    const runtime = globalThis.Deno ? ['run', '--allow-all', '--no-lock', '--quiet'] : [];
    const request = JSON.stringify({ module, name, args });
    const { status, stdout, stderr } = spawnSync(process.execPath, [...runtime, script, request], { encoding: 'utf8' });
    if (status !== 0) throw new Error(`${name} failed in its own process: ${stderr.trim()}`);
    return JSON.parse(stdout.trim().split('\n').at(-1));
  }
}
