// What keeps a page or a server alive while the CPU back end works.
import { afterEach, expect, test, vi } from 'vitest';
import { eigh, eigsh, gallery, getThreads, SparseMatrix, setThreads, solve } from '../../src/index.ts';
import { transposeProductKernel } from '../../src/kernels/transpose-product/kernel.ts';
import { smallProduct } from '../../src/linalg/host/products.ts';
import { instantiate } from '../../src/runtime/cpu/instance.ts';
import { runOnThreads } from '../../src/runtime/cpu/threads.ts';
import { distance, expectClose, expectRefusal, multiply, randomDense } from '../support/algebra.ts';
import { CPU, withBackend } from '../support/backends.ts';

const [usual, { Memory }] = [getThreads(), WebAssembly];
afterEach(() => {
  WebAssembly.Memory = Memory;
  vi.restoreAllMocks();
  setThreads(usual);
});

/** Lists the memories that are made, and refuses shared ones of more than `pages`. */
function watchMemories(pages = Infinity) {
  const made = [];
  WebAssembly.Memory = new Proxy(Memory, {
    construct(_, [wanted]) {
      if (wanted.shared && wanted.maximum > pages) throw new RangeError('Out of memory');
      made.push(wanted);
      return new Memory(wanted);
    },
  });
  return made;
}

test.each([16_384, 0])('with at most %i shared pages, a memory is still made, and used again', async (pages) => {
  setThreads(2);
  const made = watchMemories(pages);
  expect((await instantiate()).shared).toBe(pages > 0);
  for (let call = 0; call < 10; call++) expect((await eigh([[2]], CPU.options)).values[0]).toBe(2);
  expect(made.length).toBeLessThanOrEqual(2);
});

test('a loop of short calls lets a timer fire', async () => {
  let fired = false;
  setTimeout(() => {
    fired = true;
  });
  for (let call = 0; call < 50_000 && !fired; call++) await eigh([[2]]);
  expect(fired).toBe(true);
});

test('hundreds of calls at once share a few memories', async () => {
  const [A, made] = [gallery.laplace2d(4), watchMemories()];
  const calls = Array.from({ length: 300 }, (_, k) => solve(A, A.multiply(new Float64Array(16).fill(k + 1))));
  for (const [k, { x }] of (await Promise.all(calls)).entries()) expectClose(x, Array(16).fill(k + 1), 1e-10);
  expect(made.length).toBeLessThan(60);
});

test('a task that is claimed and never finished ends the call, and the next one runs', async () => {
  setThreads(2);
  const instance = await instantiate();
  const run = () => runOnThreads(instance, 2, 1e8, (kernels) => kernels.setToZero(1, 65_536));
  const { add } = Atomics;
  // No thread's report of a finished task (word 32) arrives, and the clock runs fast.
  vi.spyOn(Atomics, 'add').mockImplementation((array, at, value) => (at === 32 ? 0 : add(array, at, value)));
  vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 100));
  const failing = expectRefusal(async () => run(), 'device-lost', /worker/);
  vi.restoreAllMocks();
  await failing;
  expect(run()).toBe(true);
});

test.each([
  [3000, 300, 300],
  [300, 3000, 300],
  [300, 300, 3000],
])('a product of %i×%i×%i, which runs in pieces, is that of the host', async (rows, depth, cols) => {
  const [A, B, x] = [randomDense(rows, depth), randomDense(depth, cols), randomDense(cols, 1).data];
  const wanted = A.multiply(B.multiply(x));
  expectClose(smallProduct(A, B).multiply(x), wanted, 1e-10);
  for (const adjoint of [A, B]) {
    const [C] = await withBackend({ ...CPU, complex: false }, (backend) => {
      const [left, right] = [A, B].map((M) => backend.upload(adjoint === M ? M.adjoint() : M));
      const product = backend.block(rows, cols);
      backend.fillRandom(product);
      backend.gemm(product, left, right, { adjointA: adjoint === A, adjointB: adjoint === B });
      return backend.read(product);
    });
    expectClose(C.multiply(x), wanted, 1e-10);
  }
});

test('a sweep that runs in pieces sums them all before its scalars are used', async () => {
  const [sums] = await withBackend({ ...CPU, complex: false }, (backend) => {
    const [x, out] = [backend.block(2_000_000), backend.coefficients(1)];
    backend.write(x, new Float64Array(x.rows).fill(1));
    for (let k = 0; k < 45; k++) backend.combine(x, [k % 2 ? 0.5 : 2, x]);
    backend.dot(out.at(0), x, x);
    return backend.read(out);
  });
  expect(sums.re[0]).toBe(8_000_000);
});

test.each([
  [false, true],
  [true, false],
  [true, true],
])('a host product takes complex factors: %s, %s', (left, right) => {
  const [A, B] = [randomDense(61, 47, left), randomDense(47, 53, right)];
  for (const part of ['re', 'im']) expectClose(smallProduct(A, B)[part], multiply(A, B)[part], 1e-13);
});

const ENTRIES = {
  'of 53 bits': (value) => value,
  'that are exact in f32': Math.fround,
  'that are exact in f32 but for one': (value, at) => (at === 5000 ? value : Math.fround(value)),
};

test.each(Object.keys(ENTRIES))(
  'rows that share their columns multiply as blocks, from both sides: entries %s',
  async (name) => {
    const [i, j, n] = [[], [], 1000];
    for (let row = 0; row < n; row++) {
      // Nodes of three and four rows, odd and even, short and long.
      const node = 2 * Math.floor(row / 7) + Number(row % 7 > 2);
      for (let k = 0; k < (node % 50 ? 4 + (node % 9) : 301); k++) {
        i.push(row);
        j.push((node * node + 37 * k * (1 + 2 * (node % 2))) % n);
      }
    }
    const A = SparseMatrix.fromTriplets({ rows: n, cols: n, i, j, values: randomDense(i.length, 1).data });
    A.values.set(A.values.map(ENTRIES[name]));
    const X = randomDense(n, 2);
    const [Y, Z] = await withBackend({ ...CPU, complex: false }, (backend) => {
      const [matrix, x, y, z] = [
        backend.sparse(A, 1, 'both-sides'),
        backend.upload(X),
        backend.block(n, 2),
        backend.block(n, 2),
      ];
      backend.product(y, matrix, x);
      backend.run(transposeProductKernel, { y: z, matrix, x });
      return backend.read(y, z);
    });
    expectClose(Y.data, multiply(A, X).data, 1e-13);
    expectClose(Z.data, multiply(A.transpose(), X).data, 1e-13);
  },
);

test('a matrix that is stored in pieces is whole before its first product', async () => {
  const A = gallery.laplace2d(700, 601);
  for (const complex of [false, true]) {
    const x = randomDense(A.rows, 1, complex);
    const [y] = await withBackend({ ...CPU, complex }, (backend) => {
      const image = backend.block(A.rows);
      backend.product(image, backend.sparse(A), backend.upload(x));
      return backend.read(image);
    });
    expect(distance(y, multiply(A, x))).toBeLessThan(1e-14);
  }
});

test('the checks of a matrix pause between runs of its entries, and still find a fault in the last', async () => {
  // On this clock a slice is always over.
  vi.spyOn(performance, 'now').mockReturnValue(Number.NaN);
  const A = gallery.laplace2d(200);
  A.values[A.nnz - 2] = -1.5;
  let turns = 0;
  const count = () => {
    turns++;
    timer = setImmediate(count);
  };
  let timer = setImmediate(count);
  await expectRefusal(() => eigsh(A), 'not-hermitian', /39998/);
  clearImmediate(timer);
  expect(turns).toBeGreaterThan((4 * A.nnz) / 2 ** 15);
});
