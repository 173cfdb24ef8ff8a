// Reading Matrix Market from disk: speed, and peak memory beside the size of the finished matrix.
// Also how long reading, and the host code of model reduction, keep timers waiting.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, statSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { balancedTruncation, gallery, readMatrix } from 'ritzkit';

export const title = 'readMatrix on Matrix Market files of 17-digit values, against scipy.io.mmread';

const ENTRIES_PER_COLUMN = 10;
const CASES = [
  { name: '1M entries', count: 1e6, shuffled: false },
  { name: '1M entries in random order', count: 1e6, shuffled: true },
  { name: '10M entries', count: 1e7, shuffled: false },
];

/** A general matrix, column by column as collections store it, or shuffled. */
function writeFile(path, { count, shuffled }) {
  const order = count / ENTRIES_PER_COLUMN;
  const values = Array.from({ length: 10_007 }, (_, k) => (Math.sin(k + 1) * 10 ** ((k % 13) - 6)).toExponential(16));
  const file = openSync(path, 'w');
  let text = `%%MatrixMarket matrix coordinate real general\n${order} ${order} ${count}\n`;
  for (let at = 0; at < count; at++) {
    const entry = shuffled ? (at * 618_031) % count : at;
    const j = Math.floor(entry / ENTRIES_PER_COLUMN);
    text += `${((j + (entry % ENTRIES_PER_COLUMN) ** 4) % order) + 1} ${j + 1} ${values[at % values.length]}\n`;
    if (text.length < 2 ** 16 && at + 1 < count) continue;
    writeSync(file, text);
    text = '';
  }
  closeSync(file);
}

/** Through one reused buffer, as the command reads. */
async function* chunksOf(path) {
  const [file, buffer] = [openSync(path), new Uint8Array(2 ** 18)];
  try {
    for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer))
      yield buffer.subarray(0, length);
  } finally {
    closeSync(file);
  }
}

/** The warm-up compiles the reader, so that the compiler's memory is not counted. */
export async function measureMemory({ path, warmUp }) {
  await readMatrix(chunksOf(warmUp));
  return async () => {
    const { indptr, indices, values } = await readMatrix(chunksOf(path));
    return indptr.byteLength + indices.byteLength + values.byteLength;
  };
}

/** The longest that a timer had to wait during `work`, in milliseconds. */
async function longestStall(work) {
  let [last, longest] = [performance.now(), 0];
  const tick = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 1);
  await work().finally(() => clearInterval(timer));
  tick();
  return longest;
}

/** Heat in a rod, with one heater and one thermometer. */
function rod(order) {
  const unit = (at) => Array.from({ length: order }, (_, i) => Number(i === at));
  return { A: gallery.laplace1d(order).scaled(-1), B: unit(0).map((x) => [x]), C: [unit(order >> 1)] };
}

export async function run(bench) {
  const folder = mkdtempSync(join(tmpdir(), 'ritzkit-'));
  const [path, warmUp] = ['matrix.mtx', 'small.mtx'].map((name) => join(folder, name));
  try {
    writeFile(warmUp, { count: 1e5 });
    for (const problem of CASES.filter(({ name }) => bench.wants(name))) {
      const { name } = problem;
      writeFile(path, problem);
      const row = await bench.compare(name, {
        ours: () => readMatrix(chunksOf(path)),
        peers: { SciPy: bench.python('reading.mmread', { path }) },
        target: 0.5,
      });
      if (row?.ours)
        bench.figure(`${name}: speed`, statSync(path).size / 1e6 / row.ours.seconds, 'MB/s', { atLeast: 50 });
      const { added, result } = bench.inChild(import.meta.url, 'measureMemory', { path, warmUp });
      bench.figure(`${name}: peak memory`, added / result, '× the matrix', { atMost: 3 });
      bench.figure(`${name}: longest stall`, await longestStall(() => readMatrix(chunksOf(path))), 'ms', {
        atMost: 150,
      });
    }
    const reduction = 'balancedTruncation of 600 states: longest stall';
    if (bench.wants(reduction)) {
      bench.figure(reduction, await longestStall(() => balancedTruncation(rod(600))), 'ms', { atMost: 150 });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
