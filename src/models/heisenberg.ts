// Spin-½ Heisenberg and XXZ models with a fixed number of up spins. A bond swaps two unlike spins with amplitude J/2,
// and has the energy ±Jz/4. States are found from their masks by the two tables of Lin, Phys. Rev. B 42 (1990).

import { checkInteger, checkOptionNames } from '../core/validate.ts';
import type { SpinLayout } from '../kernels/heisenberg/contract.ts';
import { swapSpins } from '../kernels/heisenberg/cpu.ts';
import { heisenbergKernel } from '../kernels/heisenberg/kernel.ts';
import { addSparse } from '../matrix/arithmetic.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { sumNorms } from '../matrix/properties.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { firstIndices, scaledValues } from '../matrix/values.ts';
import { matrixOperator } from '../runtime/operator.ts';
import type { Bond, Hamiltonian } from './lattice.ts';
import { checkBonds, checkStateCount, hamiltonianOf, MOST_SITES, numberForEach } from './lattice.ts';
import { binomial, spinSector } from './spin-sector.ts';

/** A mask is one 32-bit word. More sites leave room for only a few flipped spins, whose matrix is stored. */
const MASK_BITS = 32;

/** A number stands for all bonds. */
export interface HeisenbergModel {
  sites: number;
  /** The number of up spins. The default is half of the sites, rounded down. */
  up?: number;
  /** Pairs of sites. The default is a ring. */
  bonds?: readonly ArrayLike<number>[];
  /** The coupling of each bond, positive for an antiferromagnet. The default is 1. */
  J?: number | ArrayLike<number>;
  /** The coupling of the z components, for an XXZ model. The default is J. */
  Jz?: number | ArrayLike<number>;
}

/** The masks in ascending order, the two tables that number them, and the masks of the bonds. */
function spinTables(sites: number, up: number, bonds: readonly Bond[]): [Int32Array, SpinLayout] {
  const lowBits = sites >> 1;
  const lows = binomial(sites, up);
  const highs = lows + 2 ** lowBits;
  const pairs = highs + 2 ** (sites - lowBits);
  const structure = new Int32Array(pairs + bonds.length);
  const bitCount = (mask: number): number => mask && (mask & 1) + bitCount(mask >>> 1);
  const byCount = firstIndices(lowBits + 1).map((): number[] => []);
  for (let low = 0; low < 2 ** lowBits; low++) structure[lows + low] = byCount[bitCount(low)].push(low) - 1;
  for (let high = 0, state = 0; high < pairs - highs; high++) {
    structure[highs + high] = state;
    for (const low of byCount[up - bitCount(high)] ?? []) structure[state++] = (high << lowBits) | low;
  }
  structure.set(
    bonds.map(([a, b]) => (1 << a) | (1 << b)),
    pairs,
  );
  return [structure, { bonds: bonds.length, lowBits, lows, highs, pairs }];
}

/** The up spins hop as particles do, and Sᶻᵢ·Sᶻⱼ = nᵢ·nⱼ − (nᵢ + nⱼ)/2 + 1/4. */
function storedMagnet(sites: number, up: number, bonds: Bond[], J: Float64Array, Jz: Float64Array): SparseMatrix {
  const epsilon = new Float64Array(sites);
  for (const [bond, ends] of bonds.entries()) for (const site of ends) epsilon[site] -= Jz[bond] / 2;
  const { hamiltonian, states } = spinSector({ sites, bonds, t: scaledValues(J, 0.5), V: Jz, epsilon }, up, 1);
  const constant = Jz.reduce((sum, coupling) => sum + coupling / 4, 0);
  return addSparse(hamiltonian, SparseMatrix.identity(states), constant) as SparseMatrix;
}

/**
 * H = Σ J (Sˣᵢ Sˣⱼ + Sʸᵢ Sʸⱼ) + Jz Sᶻᵢ Sᶻⱼ over the bonds (i, j), as an operator for either back end. The states are
 * numbered in the ascending order of the bit masks of their up spins.
 */
export function heisenberg(model: HeisenbergModel): Hamiltonian {
  checkOptionNames('heisenberg', model, ['sites', 'up', 'bonds', 'J', 'Jz']);
  const sites = checkInteger('sites', model.sites, 2, MOST_SITES);
  const up = checkInteger('up', model.up ?? sites >> 1, 0, sites);
  const bonds = checkBonds(model.bonds, sites);
  const J = numberForEach('J', model.J ?? 1, bonds.length);
  const Jz = numberForEach('Jz', model.Jz ?? J, bonds.length);
  const states = binomial(sites, up);
  checkStateCount(states);
  if (sites > MASK_BITS) {
    const H = storedMagnet(sites, up, bonds, J, Jz);
    return hamiltonianOf(
      states,
      sumNorms(H).one,
      (x, y) => y.set(H.multiply(x)),
      (backend, scale) => matrixOperator(backend, H, scale).apply,
    );
  }
  const [integers, layout] = spinTables(sites, up, bonds);
  // The last entry keeps the block from being empty.
  const reals = Float64Array.from([...bonds.flatMap((_, bond) => [J[bond] / 2, Jz[bond] / 4]), 0]);
  return hamiltonianOf(
    states,
    reals.reduce((sum, entry) => sum + Math.abs(entry), 0),
    (x, y) => swapSpins(layout, integers, [reals, x, y], 1),
    (backend, scale) => {
      const structure = backend.table(integers);
      const values = backend.upload(new DenseMatrix(reals.length, 1, reals), scale);
      return (y, x) => backend.run(heisenbergKernel, { y, x, structure, values, layout });
    },
  );
}
