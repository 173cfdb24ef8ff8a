// Feeds damaged and swollen files to each reader of the built package, in a process with a heap of 512 MB.
// A matrix or a RitzkitError is right. Any other error, a crash or a hang is saved under .cache/fuzz/.
// Seconds are processor time, so that a busy machine does the same work.
//   node scripts/fuzz.mjs [--seconds 600] [--seed 1] [READER ...]
import { spawnSync } from 'node:child_process';
import { copyFileSync, ftruncateSync, mkdirSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { deflateSync, gzipSync, inflateSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { gallery, RitzkitError, readMatrix, writeMatrix } from '../dist/index.js';

const FOLDER = fileURLToPath(new URL('../.cache/fuzz/', import.meta.url));
/** One file that takes longer than this much processor time counts as a hang. */
const HANG_SECONDS = 30;

const fixture = (name) => readFileSync(new URL(`../test/io/fixtures/${name}`, import.meta.url));
const written = async (matrix, format) =>
  Buffer.from(await new Response(writeMatrix(matrix, { format })).arrayBuffer());
const texts = (...files) => files.map((text) => Buffer.from(`${text.replaceAll('/', '\n')}\n`));
const A = gallery.convectionDiffusion2d(3);

function tarOf(name, body) {
  const header = Buffer.alloc(512);
  header.write(name);
  header.write(body.length.toString(8).padStart(11, '0'), 124);
  header.write('        0', 148);
  header.write(`${header.reduce((sum, byte) => sum + byte, 0).toString(8)}\0`.padStart(7, '0'), 148);
  return Buffer.concat([header, body, Buffer.alloc((-body.length & 511) + 1024)]);
}

/** For each reader: its seeds, and how to pack a changed one so that no checksum turns it away. */
const READERS = {
  market: async () => ({
    seeds: texts(
      '%%MatrixMarket matrix coordinate real symmetric/% note/3 3 3/1 1 4.25e-1/3 1 -1/1 3 -1',
      '%%MatrixMarket matrix array complex hermitian/2 2/1 0/2 3,5/4 0',
      '%%MatrixMarket matrix coordinate pattern general/2 9 2/1 2/2 9',
    ),
  }),
  boeing: async () => ({
    seeds: texts(
      'title/3 1 1 1/rsa 2 2 3 0/(3I2) (3I2) (1P,2(E10.2,1X))/ 1 3 4/ 1 2 2/  2.00E+00   0./  3.00D+00',
      'title/4 1 1 2 1/CUA 2 2 2 0/(3I1) (2I1) (1X,3F4.1)/F 1 0/123/12/  1.5 2.5    / -3.5/ 1. 2.',
    ),
  }),
  tables: async () => ({
    seeds: texts(
      'Title/name,a,b,remark/"x, ""y""",1.5,90%,ok/z,"1,100",3+2i,ok',
      '2021;2022;2023/1,5;2;3/4;5.000;6',
      '% asym positive/% 3 3 3/1 2 1 1600000000/2 3 2 1600000001/3 1 3 1600000002',
      'Source,Target,Type,Weight/a,b,Directed,1/b,c,Undirected,2',
      "a b {}/b c {'weight': 2}",
      '7,1,7,1,4./7,3,7,1,1./7,3,7,3,5.',
      'user\titem\trating/214328887\t334428380\t4/334428380\t7\t2',
      '1 1 4/2 1 3/2 2 1/3 3 2',
    ),
  }),
  octave: async () => ({
    seeds: texts(
      '# name: S/# type: sparse complex matrix/# nnz: 1/# rows: 2/# columns: 2/2 1 (1.5,-2)',
      '# name: n/# type: scalar/7/# name: N/# type: int32 matrix/# ndims: 2/ 2 1/ 1/ 3',
      '# name: D/# type: diagonal matrix/# rows: 2/# columns: 2/5/6',
    ),
  }),
  numpy: async () => {
    const members = unzipSync(await written(A, 'npz'));
    const pack = (change) => {
      const name = pick(Object.keys(members));
      const layout = Buffer.from(members['format.npy']);
      layout.write(pick(['csr', 'csr', 'csc', 'bsr', 'dia', 'coo']), layout.length - 3);
      const [indices, indptr] = [members['indices.npy'], members['indptr.npy']];
      const others = { 'format.npy': layout, 'row.npy': indices, 'col.npy': indices, 'offsets.npy': indptr };
      return zipSync({ ...members, ...others, [name]: change(Buffer.from(members[name])) }, { level: 0 });
    };
    return { seeds: [await written(A, 'npy')], pack };
  },
  archives: async () => {
    const market = await written(A, 'matrix-market');
    return {
      seeds: [await written(A, 'npz'), tarOf('m/m.mtx', market), gzipSync(tarOf('a.mtx.gz', gzipSync(market)))],
    };
  },
  mat: async () => {
    const problem = fixture('problem.mat');
    const pack = (change) => {
      const body = deflateSync(change(inflateSync(problem.subarray(136))), { level: 1 });
      return Buffer.concat([problem.subarray(0, 132), Buffer.from(Uint32Array.of(body.length).buffer), body]);
    };
    return {
      seeds: [fixture('level4.mat'), fixture('level5.mat'), problem],
      pack,
      members: ['sparse', 'complexDense'],
    };
  },
  hdf5: async () => ({
    seeds: [await (await import('../test/io/hdf5-sample.mjs')).sampleHdf5()],
    members: ['z', 'dense'],
  }),
  petsc: async () => ({ seeds: [fixture('system.petsc'), fixture('dense.petsc')], members: ['Vec1'] }),
};

const WORDS = [
  ...'\n\r\t ,;|"%#(){}.-+0',
  '\0',
  '\xff',
  '\xc3\xa9',
  '1e999',
  '99999999',
  '4294967296',
  '-1',
  'e',
  '""',
];
const INTEGERS = [0, 1, -1, 8, 255, 2 ** 16, 2 ** 24, 2 ** 28, 2 ** 31 - 1, -(2 ** 31)];
const OPTIONS = [
  { layout: 'dense' },
  { layout: 'edges' },
  { layout: 'triplets' },
  { layout: 'ratings' },
  { layout: 'freedoms' },
  { vertices: 'names' },
  { header: true },
  { rowLabels: true },
  { timeStamps: true },
  { symmetric: true },
  { decimal: ',' },
  { storage: 'sparse' },
];

let state = 1;
function below(bound) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * bound);
}
const pick = (list) => list[below(list.length)];

function mutate(file) {
  const at = below(file.length);
  const piece = file.subarray(at, at + 1 + below(24));
  const splice = (middle, cut = 0) => Buffer.concat([file.subarray(0, at), middle, file.subarray(at + cut)]);
  const word = Buffer.from(pick(WORDS), 'latin1');
  // Now and then a piece is repeated, up to the longest line.
  if (piece.length > 0 && below(400) === 0)
    return splice(Buffer.alloc(2 ** (10 + below(17)) - 512, pick([piece, word])));
  const integer = Buffer.from(Int32Array.of(pick(INTEGERS)).buffer);
  return pick([
    () => splice(Buffer.of(below(256)), 1),
    () => splice(Buffer.of(file[at] ^ (1 << below(8))), 1),
    () =>
      Buffer.concat([file.subarray(0, at & ~3), below(2) ? integer : integer.reverse(), file.subarray((at & ~3) + 4)]),
    () => splice(word, below(2)),
    () => splice(piece),
    () => splice(Buffer.alloc(0), below(4) ? 1 + below(8) : file.length),
  ])();
}

const mutateSeveral = (file) => Array.from({ length: 1 + below(3) }).reduce(mutate, file);

function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

async function fuzz(name, seconds) {
  const { seeds, pack, members = [] } = await READERS[name]();
  const tally = { files: 0, read: 0, failed: 0 };
  const faults = new Set();
  // If the process dies, this holds the file that killed it.
  const last = openSync(`${FOLDER}${name}.last`, 'w');
  for (; processorSeconds() < seconds; tally.files++) {
    const file = pack && below(2) ? pack(mutateSeveral) : mutateSeveral(pick(seeds));
    const options = { ...(below(3) === 0 && pick(OPTIONS)), member: pick([undefined, ...members]) };
    writeSync(last, file, 0, file.length, 0);
    ftruncateSync(last, file.length);
    const began = processorSeconds();
    let fault = await readMatrix(file, { ...options, onSummary: () => tally.read++ }).then(
      () => null,
      (error) => (error instanceof RitzkitError ? null : String(error?.stack ?? error).slice(0, 300)),
    );
    if (processorSeconds() - began > HANG_SECONDS) fault ??= 'too slow';
    if (fault === null || faults.has(fault)) continue;
    faults.add(fault);
    writeFileSync(`${FOLDER}${name}-${++tally.failed}`, file);
    console.log(`${FOLDER}${name}-${tally.failed} with ${JSON.stringify(options)}: ${fault}`);
  }
  console.log(
    `${name}: ${tally.files} files, ${tally.read} read, ${tally.failed} faults, ${processorSeconds().toFixed(0)} s of processor`,
  );
  process.exitCode = Number(tally.failed > 0);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '600' },
    seed: { type: 'string', default: '1' },
    child: { type: 'boolean' },
  },
});
state = Number(values.seed);
mkdirSync(FOLDER, { recursive: true });
if (values.child) await fuzz(positionals[0], Number(values.seconds));
for (const name of values.child ? [] : positionals.length ? positionals : Object.keys(READERS)) {
  const flags = ['--child', '--seconds', values.seconds, '--seed', values.seed, name];
  const { status, signal } = spawnSync(process.execPath, ['--max-old-space-size=512', process.argv[1], ...flags], {
    stdio: 'inherit',
    // A child that gets a quarter of a core still ends within this.
    timeout: 4000 * (Number(values.seconds) + HANG_SECONDS),
  });
  if (status !== 0) process.exitCode = 1;
  if (!signal) continue;
  copyFileSync(`${FOLDER}${name}.last`, `${FOLDER}${name}-crash`);
  console.log(`${FOLDER}${name}-crash: the process ${signal === 'SIGTERM' ? 'hung' : `died of ${signal}`}`);
}
