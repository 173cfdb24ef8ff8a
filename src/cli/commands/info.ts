import type { Command } from 'commander';
import { entriesOf, type Matrix } from '../../matrix/input.ts';
import { forEachEntry, gershgorinInterval, sumNorms } from '../../matrix/properties.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian, worstAsymmetry } from '../../matrix/symmetry.ts';
import { largestMagnitude, norm2 } from '../../matrix/values.ts';
import { type ReadFlags, withReadFlags } from '../flags.ts';
import { count, describeMatrix, factList, rough } from '../format.ts';
import { Job } from '../job.ts';
import { sparsityPicture } from '../pictures.ts';

function survey(matrix: Matrix) {
  const { rows, cols, re, im, complex } = matrix;
  const rowCounts = new Int32Array(rows);
  const bandwidth = { lower: 0, upper: 0 };
  let [nonzeros, zerosOnDiagonal] = [0, Math.min(rows, cols)];
  forEachEntry(matrix, (i, j, at) => {
    if (re[at] === 0 && (!im || im[at] === 0)) return;
    nonzeros++;
    rowCounts[i]++;
    if (i === j) zerosOnDiagonal--;
    bandwidth.lower = Math.max(bandwidth.lower, i - j);
    bandwidth.upper = Math.max(bandwidth.upper, j - i);
  });
  const hermitian = isHermitian(matrix);
  return {
    rows,
    cols,
    complex,
    sparse: matrix instanceof SparseMatrix,
    nonzeros,
    hermitian,
    symmetric: complex ? isHermitian(matrix, false) : hermitian,
    asymmetry: rows === cols ? worstAsymmetry(matrix).gap : null,
    norms: { ...sumNorms(matrix), frobenius: norm2(entriesOf(matrix)), max: largestMagnitude(entriesOf(matrix)) },
    bandwidth,
    longestRow: rowCounts.reduce((longest, length) => Math.max(longest, length), 0),
    emptyRows: rowCounts.filter((length) => length === 0).length,
    zerosOnDiagonal,
    gershgorin: hermitian && rows > 0 ? gershgorinInterval(matrix) : null,
  };
}

function describeSymmetry({ complex, hermitian, symmetric, asymmetry }: ReturnType<typeof survey>): string {
  if (asymmetry === null) return 'not square';
  if (hermitian) return `${complex ? 'Hermitian' : 'symmetric'}${asymmetry > 0 ? ' to rounding' : ''}`;
  if (symmetric) return 'complex symmetric, not Hermitian';
  return `none (mirror entries differ by up to ${rough(asymmetry)} of the largest)`;
}

export function addInfo(program: Command, signal: AbortSignal): void {
  const command = program
    .command('info')
    .description('size, symmetry, norms and a sparsity picture')
    .argument('<matrix>');
  withReadFlags(command).action(async (name: string, flags: ReadFlags) => {
    const job = new Job(flags, [name], signal);
    const matrix = await job.load(name);
    const facts = survey(matrix);
    const { norms, bandwidth, gershgorin, nonzeros } = facts;
    const brief = (value: number): string => value.toPrecision(6);
    const share = Number(((100 * nonzeros) / (matrix.rows * matrix.cols || 1)).toPrecision(3));
    job.print({ format: job.summary.format, notes: job.summary.notes, ...facts }, () => [
      describeMatrix(name, matrix),
      factList({
        format: job.summary.format,
        symmetry: describeSymmetry(facts),
        nonzeros: `${count(nonzeros)} (${share}%), at most ${count(facts.longestRow)} in a row`,
        'empty rows': count(facts.emptyRows),
        'zeros on the diagonal': count(facts.zerosOnDiagonal),
        bandwidth: `${count(bandwidth.lower)} below, ${count(bandwidth.upper)} above`,
        '1-norm': brief(norms.one),
        '∞-norm': brief(norms.infinity),
        'Frobenius norm': brief(norms.frobenius),
        ...(gershgorin && { 'eigenvalues lie in': `[${gershgorin.map(brief).join(', ')}]` }),
      }),
      sparsityPicture(matrix),
    ]);
  });
}
