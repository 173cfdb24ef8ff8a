import { describe, expect, test } from 'vitest';
import { DenseMatrix, dpModel, eigsh, hubbard, SparseMatrix } from '../../src/index.ts';
import { sumNorms } from '../../src/matrix/properties.ts';
import { heisenberg } from '../../src/models/heisenberg.ts';
import { checkBonds } from '../../src/models/lattice.ts';
import { spinSector } from '../../src/models/spin-sector.ts';
import { distance, expectClose, expectRefusal, multiply, randomDense } from '../support/algebra.ts';
import { ALL_BACKENDS, CPU, GPU_DOUBLE, scalarTypes, withBackend } from '../support/backends.ts';

const bitCount = (mask) => [...mask.toString(2)].filter((bit) => bit === '1').length;

const ringOf = (sites) => Array.from({ length: sites }, (_, i) => [i, (i + 1) % sites]);
/** Long, reversed and repeated bonds. */
const TANGLE = '0 3,5 1,2 4,1 2,4 0,3 5,0 5,2 4'.split(',').map((pair) => pair.split(' ').map(Number));

/** H from the fermion operators themselves, on masks with the up orbitals in the low bits. */
function assemble({ sites, bonds = ringOf(sites), up, down, t, U, V, epsilon }) {
  const masks = (count) =>
    Array.from({ length: 2 ** sites }, (_, mask) => mask).filter((mask) => bitCount(mask) === count);
  const basis = masks(down).flatMap((high) => masks(up).map((low) => low + (high << sites)));
  const numbers = new Map(basis.map((mask, k) => [mask, k]));
  const sign = (mask, orbital) => (-1) ** bitCount(mask & (2 ** orbital - 1));
  const entries = basis.flatMap((mask, k) => {
    const has = (orbital) => (mask >> orbital) & 1;
    const n = (site) => has(site) + has(site + sites);
    const onSites = U.map((energy, a) => [k, k, epsilon[a] * n(a) + energy * has(a) * has(a + sites)]);
    const onBonds = t.flatMap((amplitude, bond) => {
      const [a, b] = bonds[bond];
      const hops = [
        [a, b],
        [b, a],
        [a + sites, b + sites],
        [b + sites, a + sites],
      ]
        .filter(([from, to]) => has(from) && !has(to))
        .map(([from, to]) => {
          const emptied = mask ^ (1 << from);
          return [numbers.get(emptied | (1 << to)), k, amplitude * sign(mask, from) * sign(emptied, to)];
        });
      return [...hops, [k, k, V[bond] * n(a) * n(b)]];
    });
    return [...onSites, ...onBonds];
  });
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets({ rows: basis.length, cols: basis.length, i, j, values });
}

/** The same for a magnet, with masks of any width. */
function assembleMagnet({ sites, up, bonds, J, Jz }) {
  const masks = (below, count) =>
    count === 0
      ? [0n]
      : Array.from({ length: below }, (_, top) =>
          masks(top, count - 1).map((rest) => rest | (1n << BigInt(top))),
        ).flat();
  const basis = masks(sites, up);
  const entries = basis.flatMap((mask, k) =>
    bonds.flatMap((ends, bond) => {
      const other = basis.indexOf(ends.reduce((flipped, site) => flipped ^ (1n << BigInt(site)), mask));
      return other < 0
        ? [[k, k, Jz[bond] / 4]]
        : [
            [k, k, -Jz[bond] / 4],
            [other, k, J[bond] / 2],
          ];
    }),
  );
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets({ rows: basis.length, cols: basis.length, i, j, values });
}

const randomList = (length, seed) => [...randomDense(length, 1, false, seed).re];

function disordered(sites, up, down, bonds) {
  const [t, U, V, epsilon] = [1, 2, 3, 4].map((seed) => randomList(seed % 2 && bonds ? bonds.length : sites, seed));
  return { sites, bonds, up, down, t, U, V, epsilon };
}

const COPPER_OXIDE = { t: 1, epsilonD: 0, epsilonP: 2, Ud: 8, Up: 4, V: 1 };
const dp = (sites, parameters = COPPER_OXIDE) => dpModel({ sites, up: sites / 4, down: sites / 4, ...parameters });

describe.each(scalarTypes(ALL_BACKENDS))('the product of a lattice model on $name', (type) => {
  async function check(model, tuning) {
    const [H, assembled] = model.J ? [heisenberg(model), assembleMagnet(model)] : [hubbard(model), assemble(model)];
    const x = randomDense(H.rows, 3, type.complex);
    const product = async (backend) => {
      const y = backend.block(H.rows, 3);
      H.bind(backend, 0.25).apply(y, backend.upload(x));
      return (await backend.read(y))[0];
    };
    const y = await withBackend(type, product, tuning);
    expect(distance(y.scaled(4), multiply(assembled, x))).toBeLessThanOrEqual(8 * type.u * H.norm);
    expect(distance(multiply(H, x), multiply(assembled, x))).toBeLessThanOrEqual(8 * CPU.u * H.norm);
    expect(H.norm * (1 + 1e-14)).toBeGreaterThanOrEqual(sumNorms(assembled).one);
  }

  test('equals the assembled Hamiltonian, for even, odd, empty and full spins', async () => {
    const rings = [
      [8, 2, 2],
      [7, 3, 4],
      [6, 4, 1],
      [5, 0, 2],
      [4, 2, 4],
      [3, 0, 0],
      [2, 1, 1],
      [2, 2, 1],
    ];
    for (const ring of rings) await check(disordered(...ring));
  });

  test('takes any list of bonds', () => check(disordered(6, 3, 2, TANGLE)));

  test('of a magnet equals the assembled one, up to and past a full word of sites', async () => {
    for (const [sites, up] of [
      [7, 3],
      [6, 0],
      [6, 6],
      [32, 2],
      [35, 2],
    ]) {
      const bonds = [...TANGLE, [sites - 1, 2]];
      await check({ sites, up, bonds, J: randomList(9, 1), Jz: randomList(9, 2) });
    }
  });

  test('does not depend on how vectors are split', () => check(disordered(6, 3, 2), { shardBytes: 1024 }));
});

describe('Hubbard and d-p rings', () => {
  test('have the published orders and numbers of hops', () => {
    expect([12, 16, 20].map((sites) => dp(sites).rows)).toEqual([48_400, 3_312_400, 240_374_016]);
    const [ones, zeros] = [new Float64Array(24).fill(1), new Float64Array(24)];
    const { hamiltonian: A } = spinSector(
      { sites: 24, bonds: checkBonds(undefined, 24), t: ones, V: zeros, epsilon: zeros },
      6,
    );
    expect([A.rows, A.re.filter(Boolean).length]).toEqual([134_596, 1_264_032]);
    const probe = randomDense(A.rows, 1);
    expect(distance(multiply(A, probe), multiply(A.transpose(), probe))).toBe(0);
  });

  const square = ringOf(16).flatMap(([s]) => [
    [s, (s + 4) % 16],
    [s, (s & 12) | ((s + 1) & 3)],
  ]);
  const free = { ...COPPER_OXIDE, Ud: 0, Up: 0, V: 0 };
  const ring = (sites, electrons, t, U) => hubbard({ sites, up: electrons, down: electrons, t, U });
  test.each([
    ['Hubbard, 6 sites', CPU, ring(6, 3, -1, 4), 4, [-3.6687061789, -2.898381474, -2.5163768731]],
    ['Hubbard, 10 sites', CPU, ring(10, 5, -1, 4), 4, [-5.8343226358, -5.4348546357, -5.2244823632]],
    ['Hubbard, 8 sites, with the fermion sign', CPU, ring(8, 2, 1, 0), 1, [-4 - 2 * Math.SQRT2]],
    ['free d-p, 12 sites', CPU, dp(12, free), 1, [-2 - 2 * Math.sqrt(5)]],
    ['d-p, 8 sites', CPU, dp(8), 4, [-2.4261820936, -2.3607489314, -2.2682543885]],
    ['d-p, 12 sites', CPU, dp(12), 4, [-3.6461711514, -3.580371215, -3.5259470528]],
    ['Heisenberg, 4×4', CPU, heisenberg({ sites: 16, bonds: square }), 1, [-11.2284832084]],
    ['Heisenberg, 6 sites, on the GPU', GPU_DOUBLE, heisenberg({ sites: 6 }), 1, [-1 - Math.sqrt(13) / 2]],
    ['d-p, 8 sites, on the GPU', GPU_DOUBLE, dp(8), 1, [-2.4261820936]],
  ])('have the known lowest energies: %s', async (_name, { options }, H, k, energies) => {
    const { values, converged } = await eigsh(H, { k, which: 'smallest', ...options });
    expect(converged).toBe(true);
    const distinct = values.filter((value, at) => at === 0 || value - values[at - 1] > 1e-7);
    expectClose(distinct.slice(0, energies.length), energies, 1e-9);
  });

  test('give several pairs with small true residuals and no spurious copies', async () => {
    const model = disordered(7, 2, 3);
    const { values, vectors } = await eigsh(hubbard(model), { k: 6, which: 'smallest', backend: 'cpu' });
    const scaled = multiply(vectors, SparseMatrix.fromDiagonal(values).toDense());
    expect(distance(multiply(assemble(model), vectors), scaled)).toBeLessThan(1e-7);
    expect(distance(multiply(vectors.adjoint(), vectors), DenseMatrix.identity(6))).toBeLessThan(1e-7);
  });

  test('refuse impossible and oversized models', async () => {
    const model = { sites: 4, up: 2, down: 2, t: 1, U: 1 };
    await expectRefusal(() => hubbard({ ...model, up: 5 }), 'invalid-option', /up must be an integer from 0 to 4/);
    await expectRefusal(() => hubbard({ ...model, t: [1, 1, 1] }), 'invalid-option', /array of 4/);
    await expectRefusal(() => hubbard({ ...model, U: [1, NaN, 1, 1] }), 'invalid-option', /U\[1\]/);
    await expectRefusal(() => hubbard({ ...model, u: 1 }), 'invalid-option', /no option 'u'/);
    await expectRefusal(() => hubbard({ ...model, bonds: [[1, 1]] }), 'invalid-option', /two different sites/);
    await expectRefusal(() => heisenberg({ sites: 4, bonds: [[1, 4]] }), 'invalid-option', /bonds\[0\]\[1\]/);
    await expectRefusal(() => heisenberg({ sites: 4 }).multiply([1]), 'size-mismatch', /6 states/);
    await expectRefusal(() => heisenberg({ sites: 40 }), 'too-large', /states/);
    await expectRefusal(() => dp(24), 'too-large', /18116083216 states/);
    await expectRefusal(() => dpModel({ sites: 5, up: 1, down: 1, ...COPPER_OXIDE }), 'invalid-option', /even/);
  });
});
