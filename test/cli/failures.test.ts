import { chmodSync, linkSync, lstatSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { market } from '../io/support.ts';
import { workFolder } from './support.ts';

const OLD = { 'out.mtx': 'precious' };

test.each([
  ['', /Usage/],
  ['eig A.mtx', /Did you mean eigs/],
  ['eigs A.mtx --sigam 1', /Did you mean --sigma/],
  ['eigs A.mtx --backend gppu', /Did you mean 'gpu'/],
  ['eigs gallery:laplace1d:9 --method lancos', /Did you mean 'lanczos'/],
  ['solve gallery:laplace1d:9 --preconditioner jakobi', /Did you mean 'jacobi'/],
  ['eigs gallery:laplace1d:9 --option basissize=5', /Did you mean 'basisSize'/],
  ['eigs gallery:laplas2d:9', /Did you mean 'laplace2d'/],
  ['eigs gallery:laplace2d:9x9x9', /a size for each axis/],
  ['eigs A.mtx -k ten', /-k must be a number/],
  ['eigs A.mtx --all -k 2', /cannot be used with/],
  ['eigs missing.mtx', /missing.mtx: no such file/],
  ['eigs A.mtx --vectors out.mtx', /A.mtx: Line 3: .*truncated/],
  ['eigs wide.csv', /2×3.*ritzkit svds/],
  ['info list.txt', /--layout/],
  ['eigs A.mtx --vectors nowhere/out.mtx', /cannot be written: no such file/],
  ['eigs A.mtx --vectors out.xls', /must end in/],
  ['convert A.mtx ./A.mtx', /also an input/],
])('ritzkit %s exits with 2, and touches nothing', async (line, message) => {
  const files = {
    'A.mtx': market('coordinate real general', '2 2 2', '1 1 1'),
    'list.txt': '1 2\n3 4\n5 6',
    ...OLD,
    'wide.csv': '1.5,2,3\n4,5,6',
  };
  const folder = workFolder(files);
  const { code, stdout, stderr } = await folder.run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n +at /);
  expect([code, stdout, folder.list(), folder.text('out.mtx')]).toEqual([2, '', Object.keys(files), 'precious']);
});

test('a run that does not converge exits with 1, and keeps the old file', async () => {
  const folder = workFolder(OLD);
  const { code, stdout } = await folder.run('solve gallery:laplace2d:30 --method cg --max-iterations 3 --out out.mtx');
  expect([code, folder.text('out.mtx')]).toEqual([1, 'precious']);
  expect(stdout).toMatch(/NOT CONVERGED.*--max-iterations/);
});

test('a write that fails half way leaves every old file whole', async () => {
  const folder = workFolder({ ...OLD, 'values.mtx': 'precious too' });
  const line = 'eigs gallery:laplace2d:40 --values values.mtx --vectors out.mtx';
  const { code, stderr } = await folder.start(line, 'ulimit -f 8').done;
  expect(stderr).toMatch(/out.mtx could not be written: file too large/);
  expect([code, folder.list().map(folder.text)]).toEqual([2, ['precious', 'precious too']]);
});

test('a file that is replaced keeps its permissions and its links', async () => {
  const folder = workFolder(OLD);
  chmodSync(folder.path('out.mtx'), 0o640);
  symlinkSync('out.mtx', folder.path('link.mtx'));
  await folder.json('convert gallery:laplace1d:4 link.mtx');
  expect((await folder.matrix('out.mtx')).nnz).toBe(10);
  expect(statSync(folder.path('out.mtx')).mode & 0o777).toBe(0o640);
  expect(lstatSync(folder.path('link.mtx')).isSymbolicLink()).toBe(true);
});

async function expectInterrupted(folder, { child, done }) {
  child.kill('SIGINT');
  const { code, stdout, stderr } = await done;
  expect(stderr).toMatch(/interrupted\.\n$/);
  expect([code, stdout, folder.list(), folder.text('out.mtx')]).toEqual([130, '', ['out.mtx'], 'precious']);
}

test('Ctrl-C stops a solve', async () => {
  const folder = workFolder(OLD);
  const running = folder.start('solve gallery:laplace1d:300000 --method cg --out out.mtx');
  await new Promise((resolve) => running.child.stderr.once('data', resolve));
  await expectInterrupted(folder, running);
});

test('Ctrl-C stops a write, and removes its temporary file', async () => {
  const folder = workFolder(OLD);
  const running = folder.start('convert gallery:convectionDiffusion2d:700 out.mtx');
  await expect.poll(() => folder.list().length, { timeout: 60_000, interval: 5 }).toBe(2);
  await expectInterrupted(folder, running);
});

test('Ctrl-C stops a wait for standard input', async () => {
  const folder = workFolder(OLD);
  const running = folder.start('convert - out.mtx');
  // More than a pipe holds, so the command is reading by the time that it has gone through.
  await new Promise((resolve) => running.child.stdin.write('1.5 2.5\n'.repeat(2 ** 17), resolve));
  await expectInterrupted(folder, running);
});

test.each(['convert gallery:laplace2d:300 -', 'eigs gallery:laplace1d:9'])(
  '%s ends quietly on a closed pipe',
  async (line) => {
    const { child, done } = workFolder().start(line);
    child.stdout.destroy();
    expect(await done).toMatchObject({ code: 0, stderr: '' });
  },
);

test('a hang-up stops a write, and removes its temporary file', async () => {
  const folder = workFolder(OLD);
  const { child, done } = folder.start('convert gallery:convectionDiffusion2d:700 out.mtx');
  await expect.poll(() => folder.list().length, { timeout: 60_000, interval: 5 }).toBe(2);
  child.kill('SIGHUP');
  expect([(await done).code, folder.list(), folder.text('out.mtx')]).toEqual([129, ['out.mtx'], 'precious']);
});

test.each(['new.csv ./new.csv', 'new.csv here/new.csv', 'new.csv dangling.csv', 'out.mtx hard.mtx'])(
  'two outputs that are one file are refused: %s',
  async (names) => {
    const folder = workFolder(OLD);
    symlinkSync('.', folder.path('here'));
    symlinkSync('new.csv', folder.path('dangling.csv'));
    linkSync(folder.path('out.mtx'), folder.path('hard.mtx'));
    const { code, stderr } = await folder.run(`eigs gallery:laplace1d:9 --values ${names.replace(' ', ' --vectors ')}`);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/Two results would go to/)]);
  },
);
