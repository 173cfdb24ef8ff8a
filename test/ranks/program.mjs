// Runs on every rank, and holds the named parts of ritzkit/mpi to the answers of one process or to closed forms.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as one from 'ritzkit';
import * as mpi from 'ritzkit/mpi';

const { DenseMatrix, SparseMatrix, gallery } = one;
const { DistributedMatrix, gather } = mpi;
const [folder, backend, ...names] = process.argv.slice(2);
const world = await mpi.openWorld();
const { rank, size } = world;

const flat = (values) => (values.re ? [...values.re, ...(values.im ?? [])] : [...values]);
function close(got, wanted, tolerance, what) {
  const [a, b] = [got, wanted].map(flat);
  assert.equal(a.length, b.length, what);
  const error = Math.max(0, ...a.map((entry, i) => Math.abs(entry - b[i])));
  assert(error <= tolerance, `${what} is off by ${error}`);
}
function converged(result, what) {
  assert(
    result.converged && result.stats.ranks === size && result.stats.backend === backend,
    `${what}: ${result.status}`,
  );
  return result;
}
const range = (from, to, step = 1) =>
  Array.from({ length: Math.max(0, Math.ceil((to - from) / step)) }, (_, i) => from + i * step);
const wave = (length, rate = 1) => Float64Array.from({ length }, (_, i) => Math.sin(rate * i * i + 1));
const mine = (starts, x) =>
  x.re ? { re: mine(starts, x.re), im: mine(starts, x.im) } : x.slice(starts[rank], starts[rank + 1]);

/** Uneven shares. With three ranks or more, rank 1 has no rows. */
function share(A) {
  const weights = range(0, size).map((r) => (r === 1 && size > 2 ? 0 : r + 2));
  const upTo = (r) =>
    Math.round((A.rows * weights.slice(0, r).reduce((a, b) => a + b, 0)) / weights.reduce((a, b) => a + b));
  return DistributedMatrix.fromRows(world, A.select(range(upTo(rank), upTo(rank + 1)), range(0, A.cols)));
}

const grid = gallery.laplace2d(11, 13);
const drift = gallery.convectionDiffusion2d(9, 12, 0.2);
/** The grid in a magnetic field, with a few couplings from end to end. */
const field = (() => {
  const [i, j] = [range(0, 140, 7), range(0, 140, 7).map((k) => 142 - k)];
  const half = SparseMatrix.fromTriplets({
    rows: 143,
    cols: 143,
    i,
    j,
    values: { re: wave(20).map((x) => x / 9), im: wave(20, 2).map((x) => x / 9) },
  });
  return grid.plus(half).plus(half.adjoint());
})();
const tall = SparseMatrix.fromBlocks([[drift], [gallery.laplace1d(108).select(range(0, 40), range(0, 108))]]);

const parts = {
  async eigsh() {
    const [A, exact] = [await share(grid), (await one.eigh(grid)).values];
    const methods = [
      'lanczos',
      'block-lanczos',
      'chebyshev',
      'lobpcg',
      'one-reduction-lanczos',
      's-step-lanczos',
      'two-pass-lanczos',
    ];
    for (const options of [...methods.map((method) => ({ method })), {}, { preconditioner: 'factor' }]) {
      const what = JSON.stringify(options);
      const { values, vectors } = converged(await mpi.eigsh(A, { k: 2, which: 'smallest', backend, ...options }), what);
      close(values, exact.slice(0, 2), 1e-9, what);
      assert.equal(vectors.rows, A.local.rows);
      const x = (await gather(world, vectors)).column(1);
      close(
        grid.multiply(x),
        x.map((entry) => entry * exact[1]),
        1e-8,
        what,
      );
    }
    const mass = SparseMatrix.fromDiagonal(wave(143).map((entry) => 2 + entry));
    const pencil = await mpi.eigsh(A, {
      B: await share(mass),
      k: 2,
      which: 'smallest',
      preconditioner: 'amg',
      backend,
    });
    close(
      converged(pencil, 'a pencil').values,
      (await one.eigh(grid, { B: mass })).values.slice(0, 2),
      1e-9,
      'a pencil',
    );
    await assert.rejects(mpi.eigsh(A, { sigma: 1, method: 'shift-invert' }), /no rank holds.*polynomial filter/);
  },

  async complex() {
    const A = await share(field);
    const [first, second] = [await mpi.eigsh(A, { k: 2, backend }), await mpi.eigsh(A, { k: 2, backend })];
    close(converged(first, 'eigsh').values, (await one.eigh(field)).values.slice(-2).reverse(), 1e-9, 'eigsh');
    assert.deepEqual([first.values, first.vectors], [second.values, second.vectors]);
    const x = { re: wave(143), im: wave(143, 3) };
    const solved = await mpi.solve(A, mine(A.rowStarts, field.multiply(x)), {
      method: 'cg',
      preconditioner: 'jacobi',
      backend,
    });
    close(await gather(world, converged(solved, 'solve').x), x, 1e-6, 'solve');
    assert(A.isHermitian());
  },

  /** Few steps and few kernels, as every sum and exchange is a readback. */
  async device() {
    const whole = gallery.laplace2d(4, 5);
    const [A, x] = [await share(whole), wave(20)];
    const solved = await mpi.solve(A, mine(A.rowStarts, whole.multiply(x)), { method: 'cg', backend });
    close(converged(solved, 'solve').x, mine(A.colStarts, x), 1e-8, 'solve');
    const { values } = converged(await mpi.eigsh(A, { k: 1, backend, precision: 'single' }), 'eigsh');
    close(values, (await one.eigsh(whole, { k: 1 })).values, 1e-5, 'eigsh');
  },

  async solve() {
    for (const [whole, choices] of [
      [
        grid,
        [
          {},
          { method: 'minres' },
          ...['chebyshev', 'factor', 'ic0'].map((preconditioner) => ({ method: 'cg', preconditioner })),
        ],
      ],
      [
        drift,
        [
          {},
          { method: 'gmres', preconditioner: 'ilu0' },
          { method: 'bicgstab' },
          { method: 'qmr', preconditioner: 'jacobi' },
        ],
      ],
    ]) {
      const [A, x] = [await share(whole), wave(whole.rows)];
      for (const options of choices) {
        const result = converged(
          await mpi.solve(A, mine(A.rowStarts, whole.multiply(x)), { backend, ...options }),
          JSON.stringify(options),
        );
        close(result.x, mine(A.colStarts, x), 1e-6, JSON.stringify(options));
      }
    }
    // So small that the projected problems have as many rows as the vectors.
    const tiny = await share(gallery.laplace1d(3));
    close((await mpi.eigsh(tiny, { k: 2, backend })).values, [2 + Math.SQRT2, 2], 1e-12, 'order 3');
  },

  async general() {
    const [A, T, b] = [await share(drift), await share(tall), wave(tall.rows)];
    assert(!A.isHermitian());
    close(
      converged(await mpi.eigs(A, { k: 2, backend }), 'eigs').values,
      (await one.eigs(drift, { k: 2 })).values,
      1e-6,
      'eigs',
    );
    const { s } = await one.svd(tall);
    const triplets = converged(await mpi.svds(T, { k: 2, backend }), 'svds');
    close(triplets.s, s.slice(0, 2), 1e-8, 'svds');
    close(
      tall.multiply((await gather(world, triplets.v)).column(0)),
      (await gather(world, triplets.u)).column(0).map((entry) => entry * s[0]),
      1e-7,
      'svds',
    );
    for (const damp of [0, 0.5]) {
      const fit = converged(await mpi.lstsq(T, mine(T.rowStarts, b), { damp, backend, tol: 1e-10 }), 'lstsq');
      close(await gather(world, fit.x), (await one.lstsq(tall, b, { damp })).x, 1e-6, 'lstsq');
    }
  },

  async dense() {
    const [d, e] = [new Float64Array(30).fill(2), new Float64Array(29).fill(-1)];
    close(
      (await mpi.eigvalsTridiagonal(world, d, e, { backend })).values,
      range(1, 31).map((k) => 2 - 2 * Math.cos((k * Math.PI) / 31)),
      1e-13,
      'bisection',
    );
    const G = new DenseMatrix(60, 60, { re: wave(3600), im: wave(3600, 2) });
    const rows = range(Math.floor((60 * rank) / size), Math.floor((60 * (rank + 1)) / size));
    const { s, stats } = await mpi.svdvals(world, G.select(rows, range(0, 60)), { backend });
    close(s, (await one.svd(G)).s, 1e-11, 'svdvals');
    const narrower = await mpi.svdvals(world, G.select(rows, range(0, 20)), { backend });
    if (size > 1) assert.equal(stats.sums - narrower.stats.sums, 40, 'one sum a column');
    // The square grid has many repeated values, whose vectors lie on different ranks.
    for (const H of [G.hermitianPart(), gallery.laplace2d(6).toDense()]) {
      const { values, vectors } = converged(
        await mpi.eigh(world, H.select(range(0, H.rows), range(rank, H.rows, size)), { backend }),
        'eigh',
      );
      close(values, (await one.eigh(H)).values, 1e-11, 'eigh');
      const X = (await gather(world, vectors.transpose())).transpose();
      close(X.adjoint().times(X).plus(DenseMatrix.identity(H.rows), -1).data, X.scaled(0).data, 1e-11, 'orthogonality');
    }
    await assert.rejects(mpi.eigh(world, G.select(range(0, 60), range(rank, 60, size))), { code: 'not-hermitian' });
  },

  async hubbard() {
    const model = { sites: 6, up: 3, down: 2, t: -1, U: 4, V: 0.5 };
    const { values, stats } = converged(
      await mpi.eigsh(mpi.hubbard(world, model), { k: 1, which: 'smallest', method: 'lanczos', backend }),
      'hubbard',
    );
    close(values, (await one.eigsh(one.hubbard(model), { k: 1, which: 'smallest' })).values, 1e-9, 'hubbard');
    assert.equal(stats.messageBytes, 8 * stats.matvecs * mpi.planHubbard(model, size).transposing.volume);
  },

  /** Kim and Chronopoulos: s steps take 2s sums, s sums, or one. The difference of two runs leaves out the rest. */
  async sums() {
    const A = await share(gallery.laplace1d(3000));
    for (const [options, perThreeSteps] of [
      [{ method: 'two-pass-lanczos' }, 6],
      [{ method: 'one-reduction-lanczos' }, 3],
      [{ method: 's-step-lanczos', s: 3 }, 1],
    ]) {
      const stats = [];
      for (const maxIterations of [30, 60]) stats.push((await mpi.eigsh(A, { k: 1, maxIterations, ...options })).stats);
      // Thirty more steps, in each of two passes.
      assert.equal(stats[1].sums - stats[0].sums, 20 * perThreeSteps, options.method);
    }
  },

  async files() {
    const path = join(folder, `field-${rank}.mtx`);
    writeFileSync(path, Buffer.from(await new Response(one.writeMatrix(field)).arrayBuffer()));
    writeFileSync(`${path}.csv`, '2,0,0\n0,3,0\n1,0,4\n');
    const A = await mpi.readDistributed(world, path);
    const rows = range(...A.rowStarts.slice(rank, rank + 2));
    close(A.local.toDense(), field.select(rows, range(0, 143)).toDense(), 0, 'the rows');
    assert(Math.abs((A.local.nnz * size) / field.nnz - 1) < 0.1);
    assert.equal((await mpi.readDistributed(world, `${path}.csv`)).nnz, 4);
    const X = DenseMatrix.fromColumns([1, 2].map((rate) => mine(A.rowStarts, wave(143, rate))));
    await mpi.writeRows(world, join(folder, 'X.npy'), X);
    assert.deepEqual(
      await one.readMatrix(readFileSync(join(folder, 'X.npy'))),
      DenseMatrix.fromColumns([wave(143), wave(143, 2)]),
    );
    await assert.rejects(mpi.writeRows(world, join(folder, 'absent/X.npy'), X), /could not be written/);
    await assert.rejects(mpi.readDistributed(world, rank === size - 1 ? join(folder, 'absent') : path), /ENOENT/);
  },

  async refusals() {
    const A = await share(grid);
    const b = wave(A.local.rows);
    await assert.rejects(
      mpi.solve(
        A,
        b.map((entry) => (rank === size - 1 ? Number.NaN : entry)),
      ),
      { code: 'not-finite' },
    );
    if (size > 1) await assert.rejects(mpi.solve(A, b, { tol: 10 ** -(rank + 1) }), /same on every rank/);
    await assert.rejects(
      mpi.eigsh(await share(grid.plus(SparseMatrix.fromDiagonal(range(0, 143).map((i) => (i ? 0 : 1e30)))))),
      /penalty/,
    );
    await assert.rejects(one.eigsh(A), /ritzkit\/mpi/);
  },

  async throws() {
    const onProgress = () => assert(rank !== 1, 'a slip on one rank');
    await mpi.eigsh(await share(grid), { onProgress });
  },

  async killed() {
    await mpi.eigsh(await share(grid), { onProgress: () => rank === 1 && process.kill(process.pid, 'SIGKILL') });
  },
};

await mpi.runRanks(async () => {
  for (const name of names) await parts[name]();
  if (rank === 0) console.log(`passed ${names} on ${size}`);
});
