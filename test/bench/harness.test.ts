// The benchmark's bookkeeping. No time is asserted.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DenseMatrix, gallery, SparseMatrix } from 'ritzkit';
import { afterAll, expect, test } from 'vitest';
import { Report } from '../../bench/harness/report.mjs';
import { eigenResidual, linearResidual, singularResidual } from '../../bench/harness/residuals.mjs';
import { winsFrom } from '../../bench/shared/devices.mjs';
import { root } from '../../scripts/project.mjs';

const folder = mkdtempSync(join(tmpdir(), 'ritzkit-harness-'));
afterAll(() => rmSync(folder, { recursive: true }));

function bench(...args) {
  const env = { ...process.env, RITZKIT_PYTHON: join(folder, 'no-python'), RITZKIT_DATA: '' };
  return spawnSync(process.execPath, ['bench/main.mjs', ...args], { cwd: root, env, encoding: 'utf8' });
}

test('without Python, a file is still measured, and the report says how to get SciPy', () => {
  const file = join(folder, 'diagonal.mtx');
  const entries = Array.from({ length: 20 }, (_, at) => `${at + 1} ${at + 1} ${at + 1}\n`);
  writeFileSync(file, `%%MatrixMarket matrix coordinate real general\n20 20 20\n${entries.join('')}`);
  const { status, stdout } = bench(file, '--json', '--suite', 'eigsh');
  const { machine, suites } = JSON.parse(stdout);
  expect(status).toBe(0);
  expect(machine.python).toContain('pip install scipy');
  expect(suites[0].rows.map(({ name }) => name)).toEqual(['diagonal.mtx, largest 6', 'diagonal.mtx, smallest 6']);
  for (const { ours, peers } of suites[0].rows) {
    expect(ours.residual).toBeLessThan(1e-8);
    expect(peers[0].skipped).toBe('Python is not installed');
  }
});

test('a missing public matrix says where to get it, and an unknown suite is refused', () => {
  expect(bench('--suite', 'eigsh-lanczos', '--row', 'bcsstk16').stdout).toMatch(/bcsstk16: .*SuiteSparse.*--data/);
  expect(bench('--suite', 'nonsense')).toMatchObject({ status: 2, stderr: expect.stringContaining('eigsh-auto') });
});

test('the report takes geometric means and marks missed targets', () => {
  const lines = [];
  const report = new Report({}, (line) => lines.push(line));
  report.beginSuite('suite', 'Title');
  for (const speedUp of [0.5, 8]) {
    const peers = [{ label: 'Peer', seconds: speedUp, speedUp, target: 1 }];
    report.add({ kind: 'comparison', name: 'row', ours: { seconds: 1 }, peers });
  }
  report.endSuite();
  expect(report.suites[0].geometricMeans.Peer).toBeCloseTo(2, 12);
  expect(lines.join('\n').match(/MISSED|met\]/g)).toEqual(['MISSED', 'met]']);
});

test('residuals see wrong answers, real and complex', () => {
  const rotation = DenseMatrix.fromRows([
    [0, -1],
    [1, 0],
  ]);
  const vectors = DenseMatrix.fromColumns([{ re: [1, 0], im: [0, -1] }]);
  const times = (sign) => ({ values: { re: Float64Array.of(0), im: Float64Array.of(sign) }, vectors });
  expect([1, -1].map((sign) => eigenResidual(rotation, times(sign)))).toEqual([0, 2]);
  const [u, v] = [DenseMatrix.identity(2), DenseMatrix.identity(2)];
  expect(singularResidual(SparseMatrix.fromDiagonal([4, 2]), { u, s: Float64Array.of(4, 1), v })).toBe(0.25);
  expect(linearResidual(gallery.laplace1d(2), [1, 1], [2, 2])).toBe(0.5);
});

test('a GPU wins from the size after its last loss', () => {
  const steps = (...times) => times.map((seconds, at) => ({ unknowns: 10 ** at, seconds }));
  expect(winsFrom(steps(1, 3, 1, 1), steps(2, 2, 2, 2))).toBe(100);
  expect(winsFrom(steps(1, 1), steps(2, 2))).toBe(1);
  expect(winsFrom(steps(3, 3), steps(2, 2, 2))).toBe(null);
  expect(winsFrom(steps(3, 3, 3), steps(2, 2))).toBe(null);
});
