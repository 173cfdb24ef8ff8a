import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { gallery, SparseMatrix } from '../../src/index.ts';
import { SAMPLE, SAMPLE_MARKET, written } from '../io/support.ts';
import { distance, expectClose, gridEigenvalues, multiply, scaleColumns } from '../support/algebra.ts';
import { workFolder } from './support.ts';

/** A rotation, with eigenvalues 1 ± 2i, beside −3 and 0.5. */
const SPIRAL = '1,-2,0,0\n2,1,0,0\n0,0,-3,0\n0,0,0,0.5\n';

describe('eigs', () => {
  const spectrum = gridEigenvalues(5, 6, 7);

  test.each([
    ['', spectrum.slice(-6).reverse()],
    ['-k 3 --which smallest', spectrum.slice(0, 3)],
    ['-k 1 --which smallest-magnitude', spectrum.slice(0, 1)],
    ['-k 2 --sigma -1', spectrum.slice(0, 2)],
    ['--interval -inf,2', spectrum.filter((value) => value <= 2)],
    ['--all', spectrum],
    ['-k 2 --method lanczos --option basisSize=12 --seed 3 --tol 1e-10', spectrum.slice(-2).reverse()],
  ])('gallery:laplace3d:5x6x7 %s', async (flags, expected) => {
    const result = await workFolder().json(`eigs gallery:laplace3d:5x6x7 ${flags}`);
    expectClose(result.values, expected, 1e-11);
    expect(result).toMatchObject({ converged: true, status: 'converged', stats: { backend: 'cpu' } });
    expect(result.vectors).toBeUndefined();
  });

  test('runs on the GPU, and names the adapter', async () => {
    const { stdout } = await workFolder().run(
      'eigs gallery:laplace1d:5 -k 1 --method lanczos --backend gpu --precision single',
    );
    expect(stdout).toMatch(/1 +3\.7320\d+ .*Converged: lanczos on the GPU \(.+, single precision\)/s);
  });

  test('prints a table', async () => {
    const { code, stdout, stderr } = await workFolder().run('eigs - -k 2', gzipSync('2,0.5\n0.5,2\n'));
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(
      /2 × 2, real symmetric.*# +eigenvalue +residual\n +1 +2\.500000000000 .*\n +2 +1\.500000000000 /s,
    );
  });

  test('solves a pencil, and writes its vectors', async () => {
    const K = gallery.laplace1d(30);
    const M = SparseMatrix.identity(30).scaled(4);
    const folder = workFolder({ 'K.mtx': await written(K), 'M.mtx': await written(M) });
    const { values } = await folder.json('eigs K.mtx --mass M.mtx -k 3 --sigma 0 --vectors X.npy --values w.csv');
    expectClose(
      values,
      gridEigenvalues(30)
        .slice(0, 3)
        .map((value) => value / 4),
      1e-13,
    );
    const X = await folder.matrix('X.npy');
    expect(distance(multiply(K, X), scaleColumns(multiply(M, X), values))).toBeLessThan(1e-9);
    expect([...(await folder.matrix('w.csv')).re]).toEqual(values);
  });

  test('takes the Laplacian of an edge list, and says what it assumed', async () => {
    const folder = workFolder({ 'ring.txt': '1 2\n2 3\n3 4\n4 1\n' });
    const { stdout, stderr } = await folder.run('eigs ring.txt --laplacian --which smallest --json');
    expectClose(JSON.parse(stdout).values, [0, 2, 2, 4], 1e-13);
    expect(stderr).toMatch(/edges of a graph.*--index-base.*--symmetric or --no-symmetric/s);
    expectClose((await folder.json('eigs ring.txt --normalized --all')).values, [0, 1, 1, 2], 1e-13);
  });

  test.each([
    ['-k 3', [-3, 1, 1], [0, 2, -2]],
    ['-k 1 --which smallest', [0.5], [0]],
    ['-k 2 --which largest-real', [1, 1], [2, -2]],
    ['-k 1 --sigma 1-1.5i', [1], [-2]],
    ['--all', [-3, 1, 1, 0.5], [0, 2, -2, 0]],
  ])('sees that a matrix is not symmetric: %s', async (flags, re, im) => {
    const { values } = await workFolder().json(`eigs - ${flags}`, SPIRAL);
    expectClose([...values.re, ...values.im], [...re, ...im], 1e-10);
  });

  test('plots complex eigenvalues where they are', async () => {
    const rows = (await workFolder().run('eigs - --all', SPIRAL)).stdout.split('\n').filter((row) => row.endsWith('│'));
    const marks = rows.flatMap((row, y) =>
      [...row.slice(-62, -1)].flatMap((cell, x) => (cell === '●' ? [`${x},${y}`] : [])),
    );
    expect(marks).toEqual(['60,0', '0,8', '53,8', '60,16']);
  });

  test('points out slight asymmetry, and removes it on request', async () => {
    const folder = workFolder({ 'A.csv': '2,0.500001\n0.499999,2' });
    expect((await folder.run('eigs A.csv')).stderr).toMatch(/--symmetrize/);
    expectClose((await folder.json('eigs A.csv --symmetrize')).values, [2.5, 1.5], 1e-14);
  });
});

test('svds writes a factorisation', async () => {
  const folder = workFolder({ 'A.csv': '3,0,0,0\n0,0,-4,0\n' });
  const { values } = await folder.json('svds A.csv -k 2 --left U.mtx --right V.mtx.gz');
  expectClose(values, [4, 3], 1e-13);
  const [A, U, V] = await Promise.all(['A.csv', 'U.mtx', 'V.mtx.gz'].map(folder.matrix));
  expect(distance(multiply(A, V), scaleColumns(U, values))).toBeLessThan(1e-13);
});

test('solve takes no right-hand side, a row, or several columns', async () => {
  const folder = workFolder({ 'row.txt': '0 0 4', 'two.csv': '1,0\n0,0\n1,4\n' });
  for (const [flags, expected] of [
    ['--method cg --preconditioner jacobi', [1, 1, 1]],
    ['--rhs row.txt', [1, 2, 3]],
    ['--rhs two.csv', [1, 1, 1, 1, 2, 3]],
  ]) {
    expect((await folder.json(`solve gallery:laplace1d:3 ${flags} --out x.mtx`)).residual).toBeLessThan(1e-8);
    expectClose((await folder.matrix('x.mtx')).re, expected, 1e-7);
  }
});

test('lstsq damps, and can write to standard output', async () => {
  const { stdout, stderr } = await workFolder({ 'A.csv': '1\n1\n', 'b.csv': '2\n4\n' }).run(
    'lstsq A.csv --rhs b.csv --damp 2 --out -',
  );
  const [banner, size, x] = stdout.split('\n');
  expect([banner, size]).toEqual([expect.stringMatching(/^%%MatrixMarket/), '1 1']);
  expect(Number(x)).toBeCloseTo(6 / (2 + 4), 12);
  expect(stderr).toMatch(/Converged/);
});

test('reduce drops the state that no input reaches', async () => {
  const folder = workFolder({ 'A.csv': '-1,0\n0,-2', 'B.csv': '2\n0', 'C.csv': '3,1' });
  const { order, hankelValues } = await folder.json('reduce A.csv B.csv C.csv --order 1 --out small.npy');
  expectClose([order, ...hankelValues], [1, 3, 0], 1e-13);
  const [a, b, c, d] = await Promise.all(
    [...'ABCD'].map(async (part) => (await folder.matrix(`small_${part}.npy`)).re[0]),
  );
  expectClose([a, b * c, d], [-1, 6, 0], 1e-13);
  expect((await folder.run('reduce A.csv B.csv C.csv')).stdout).toMatch(
    /2 states, 1 input.*3\.0+e?\S* +kept.*dropped/s,
  );
});

test('info describes and draws a matrix', async () => {
  const folder = workFolder({ 'A.gz': gzipSync(SAMPLE_MARKET) });
  expect(await folder.json('info A.gz')).toMatchObject({
    format: 'gzip, Matrix Market',
    rows: 3,
    nonzeros: 6,
    hermitian: false,
    norms: { one: 7.25, infinity: 5.5, max: 5 },
    bandwidth: { lower: 2, upper: 1 },
  });
  expect((await folder.run('info A.gz')).stdout).toContain('│▀█▄│\n  │▀ ▀│');
});

test('doctor tests both back ends', async () => {
  const { cpu, gpu } = await workFolder().json('doctor');
  expect([cpu.trial.passed, gpu.trial.passed, gpu.doubleFloat.some(({ passed }) => passed)]).toEqual([
    true,
    true,
    true,
  ]);
  expect(gpu.limits.maxBufferSize).toBeGreaterThanOrEqual(2 ** 28);
});

describe('names', () => {
  test('stand beside the vectors, safe for a terminal and a spreadsheet', async () => {
    const folder = workFolder({ 'g.csv': 'from,to\n=cmd(),b\x1b[31m\nb\x1b[31m,Zoë\n' });
    const { stdout } = await folder.run('eigs g.csv -k 1 --vectors v.csv');
    expect(stdout).toMatch(/name +vector 1\n +1 +=cmd\(\) +-?0\.50000\d*\n +2 +b\?\[31m +-?0\.7071/);
    expect(folder.text('v.csv')).toMatch(/^,x1\n"'=cmd\(\)",.*\n"b\?\[31m",.*\n"Zoë",.*\n$/);
    expectClose((await folder.matrix('v.csv')).re.map(Math.abs), [0.5, Math.SQRT1_2, 0.5], 1e-13);
  });

  test("match a lumped mass and a load to Abaqus's stiffness", async () => {
    const folder = workFolder({
      'K.mtx': '5,1,5,1,2\n5,4,5,1,1\n5,4,5,4,1\n9,1,9,1,12\n',
      'M.mtx': '9,1,9,1,4\n5,1,5,1,0.5\n',
      'f.csv': ',load\n9:1,24\n5:4,1\n',
    });
    const { values, labels } = await folder.json('eigs K.mtx --mass M.mtx -k 2 --sigma 0');
    expectClose(values, [2, 3], 1e-12);
    expect(labels).toEqual(['5:1', '5:4', '9:1']);
    await folder.json('solve K.mtx --rhs f.csv --out x.csv --no-labels');
    expectClose(folder.text('x.csv').trim().split('\n').map(Number), [-1, 2, 2], 1e-9);
  });
});

test('convert takes one variable of a .mat to other formats', async () => {
  const folder = workFolder({ 'all.mat': readFileSync(new URL('../io/fixtures/level5.mat', import.meta.url)) });
  await folder.json('convert all.mat:sparse S.npz');
  expect((await folder.matrix('S.npz')).toDense().toRows()).toEqual(SAMPLE);
});

describe('further problems', () => {
  const diagonal = (...values) => values.map((value, i) => `${i + 1},${i + 1},${value}\n`).join('');
  const file = (...values) => `row,col,value\n${diagonal(...values)}`;

  test('eigs keeps to one side, finds buckling loads, and leaves a null space out', async () => {
    const folder = workFolder({ 'K.csv': file(2, 6, 12), 'G.csv': file(1, -2, 1), 'ring.txt': '1 2\n2 3\n3 4\n4 1\n' });
    expectClose((await folder.json('eigs K.csv --sigma 5 --side below -k 1')).values, [2], 1e-12);
    expectClose((await folder.json('eigs K.csv --mass G.csv --buckling -k 2')).values, [2, -3], 1e-12);
    const line = 'eigs ring.txt --laplacian --which smallest --null-space constant -k 1';
    expectClose((await folder.json(line)).values, [2], 1e-12);
  });

  test('eigs --all takes a general pencil, and polyeigs a damped oscillator', async () => {
    const folder = workFolder({
      'A.csv': '6,0.5\n0,1',
      'K.csv': file(5, 200),
      'C.csv': file(2, 1),
      'M.csv': file(1, 2),
    });
    expectClose((await folder.json('eigs A.csv --mass M.csv --all')).values.re, [6, 0.5], 1e-12);
    const { values } = await folder.json('polyeigs K.csv C.csv M.csv -k 1 --sigma 2i');
    expectClose([...values.re, ...values.im], [-1, 2], 1e-10);
  });

  test('solve takes a null space, and lstsq bounds and columns', async () => {
    const folder = workFolder({ 'L.csv': '1,-1\n-1,1', 'f.csv': '2\n-2', 'D.csv': file(1, 2), 'F.csv': '2,3\n-2,8' });
    for (const [line, expected] of [
      ['solve L.csv --rhs f.csv --null-space constant', [1, -1]],
      ['lstsq D.csv --rhs f.csv --lower 0 --upper 1.5', [1.5, 0]],
      ['lstsq D.csv --rhs F.csv', [2, -1, 3, 4]],
    ]) {
      await folder.json(`${line} --out x.npy`);
      expectClose((await folder.matrix('x.npy')).re, expected, 1e-8);
    }
  });

  test('expm lets heat flow from a named vertex', async () => {
    const folder = workFolder({ 'g.csv': 'from,to\nann,bob\n', 'v.csv': ',heat\nbob,2\n' });
    await folder.json('expm g.csv v.csv --laplacian -t -0.5,-1 --out x.csv');
    const expected = [1, 2].flatMap((twice) => [1 - Math.exp(-twice), 1 + Math.exp(-twice)]);
    expectClose((await folder.matrix('x.csv')).re, expected, 1e-7);
  });

  test('density counts the eigenvalues of a string', async () => {
    const folder = workFolder();
    const { stdout } = await folder.run('density gallery:laplace1d:2000 --steps 32 --samples 8 --out d.npy');
    expect(stdout).toMatch(/eigenvalues below.*█{40}/s);
    const rows = (await folder.matrix('d.npy')).toRows().filter(([energy]) => energy > 0.5 && energy < 3.5);
    const errors = rows.map(([energy, , , below]) => Math.abs(below - (2000 / Math.PI) * Math.acos(1 - energy / 2)));
    expect([rows.length > 100, Math.max(...errors) < 40]).toEqual([true, true]);
  });
});
