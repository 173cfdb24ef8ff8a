// Reads one swollen file with the built package, and prints its size or the code of its refusal.
import { readMatrix } from '../../dist/index.js';

const MIB = 2 ** 20;
function* run(text, mebibytes) {
  const chunk = Buffer.from(text.repeat(Math.ceil(2 ** 16 / text.length)), 'latin1');
  for (let bytes = 0; bytes < mebibytes * MIB; bytes += chunk.length) yield chunk;
}
function* rows(count, row) {
  for (let at = 0; at < count; at++) yield row(at);
}
const MARKET = '%%MatrixMarket matrix coordinate real general\n1 1 1\n';
const long = 'x'.repeat(2 ** 16);

const FILES = {
  commas: ['1,2\n3,4\n', run(',', 60), '5\n'],
  numbers: [run('1.5 ', 60)],
  quotes: ['1,2\n', run('"1",', 20)],
  'wide characters': ['1,2\n', run('\xff', 60)],
  'an open quotation': ['1,2\n3,"', run('x', 12), '\n', run('x', 12), '\n', run('x', 12)],
  'an entry': [MARKET, run('1 ', 60)],
  'a comment': [MARKET, '1 1 1 % ', run('1 ', 60)],
  'a card': ['t\n3 1 1 1\npsa 1 1 1 0\n(2I2) (1I2)\n 1 2', run('    ', 60), '\n 1\n'],
  'an identifier': ['source,target\n1,', run('4', 20), '\n2,1\n'],
  remarks: ['name,a,b,remark\n', rows(2500, (at) => `sample number ${at},1.5,2.25,${long}\n`)],
  names: ['from,to\n', rows(1100, (at) => `${at}\u20ac${long},hub\n`)],
};

async function* chunks(pieces) {
  for (const piece of pieces) yield* typeof piece === 'string' ? [piece] : piece;
}

const outcomes = {};
for (const name of process.argv.slice(2)) {
  outcomes[name] = await readMatrix(chunks(FILES[name]), { onSummary() {} }).then(
    (matrix) => `${matrix.rows}×${matrix.cols}`,
    (error) => error.code ?? String(error),
  );
}
console.log(JSON.stringify(outcomes));
