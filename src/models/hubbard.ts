// Hubbard and d-p models as the matrix-free product I⊗A↑ + A↓⊗I + D: Yamada, Machida and Imamura, "Parallel solver for
// large-scale eigenvalue problems of Hubbard model on the Earth Simulator". Hopping keeps each spin's states apart,
// and the energy D between the spins is summed as it is needed, so nothing as long as a vector is stored.

import { checkInteger, checkNumber, checkOptionNames, refuseOption } from '../core/validate.ts';
import { hubbardKernel } from '../kernels/hubbard/kernel.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { sumNorms } from '../matrix/properties.ts';
import { addScaled, timesEach } from '../matrix/values.ts';
import type { Hamiltonian } from './lattice.ts';
import { checkBonds, checkStateCount, hamiltonianOf, MOST_SITES, numberForEach } from './lattice.ts';
import type { Lattice } from './spin-sector.ts';
import { binomial, type SpinSector, spinSector } from './spin-sector.ts';

/** A number stands for all bonds or sites. */
export interface HubbardModel {
  sites: number;
  /** Pairs of sites. The default is a ring, in which bond i joins sites i and i + 1. */
  bonds?: readonly ArrayLike<number>[];
  /** The electrons of each spin. */
  up: number;
  down: number;
  /** The hopping amplitude of each bond. The usual sign is negative. */
  t: number | ArrayLike<number>;
  /** The energy of two electrons on each site. */
  U: number | ArrayLike<number>;
  /** The energy of two electrons at the two ends of each bond. The default is 0. */
  V?: number | ArrayLike<number>;
  /** The energy of one electron on each site. The default is 0. */
  epsilon?: number | ArrayLike<number>;
}

/** An even number of sites, with d orbitals on the even ones and p orbitals on the odd ones. */
export interface DpModel extends Omit<HubbardModel, 'U' | 'epsilon'> {
  epsilonD: number;
  epsilonP: number;
  Ud: number;
  Up: number;
}

/** H = I⊗A↑ + A↓⊗I + D, where A↑ and A↓ are the Hamiltonians of the two sectors. */
export interface HubbardParts {
  readonly sites: number;
  readonly up: SpinSector;
  readonly down: SpinSector;
  /** For each down state, the energy that an up electron has from it on each site. */
  readonly fields: Float64Array;
}

function fieldsOf({ sites, bonds, V }: Lattice, U: Float64Array, sector: SpinSector): Float64Array {
  const between = DenseMatrix.zeros(sites, sites).re;
  for (let site = 0; site < sites; site++) between[site * (sites + 1)] = U[site];
  bonds.forEach(([a, b], bond) => {
    between[a + b * sites] += V[bond];
    between[b + a * sites] += V[bond];
  });
  const fields = new Float64Array(sector.states * sites);
  sector.occupied.forEach((site, at) => {
    const first = Math.floor(at / sector.electrons) * sites;
    for (let other = 0; other < sites; other++) fields[first + other] += between[other + site * sites];
  });
  return fields;
}

/** Checks a model, and builds its parts. */
export function hubbardParts(model: HubbardModel, ranks = 1): HubbardParts {
  checkOptionNames('hubbard', model, ['sites', 'bonds', 'up', 'down', 't', 'U', 'V', 'epsilon']);
  const sites = checkInteger('sites', model.sites, 2, MOST_SITES);
  const [ups, downs] = [checkInteger('up', model.up, 0, sites), checkInteger('down', model.down, 0, sites)];
  const bonds = checkBonds(model.bonds, sites);
  const lattice = {
    sites,
    bonds,
    t: numberForEach('t', model.t, bonds.length),
    V: numberForEach('V', model.V ?? 0, bonds.length),
    epsilon: numberForEach('epsilon', model.epsilon ?? 0, sites),
  };
  const U = numberForEach('U', model.U, sites);
  checkStateCount(binomial(sites, ups) * Math.ceil(binomial(sites, downs) / ranks));
  const up = spinSector(lattice, ups);
  const down = downs === ups ? up : spinSector(lattice, downs);
  return { sites, up, down, fields: fieldsOf(lattice, U, down) };
}

/** The entries of D for down state b and every up state. */
export function hubbardDiagonal({ sites, up, fields }: HubbardParts, b: number): Float64Array {
  const { states, electrons, occupied } = up;
  const energies = new Float64Array(states);
  for (let a = 0, at = 0; a < states; a++)
    for (let k = 0; k < electrons; k++) energies[a] += fields[b * sites + occupied[at++]];
  return energies;
}

/** Y ← A↑·X + X·A↓ᵀ + D∘X on the host, a column of X at a time. */
function multiplyByParts(parts: HubbardParts, x: Float64Array, y: Float64Array): void {
  const [{ states, hamiltonian: upward }, { indptr, indices, re }] = [parts.up, parts.down.hamiltonian];
  const column = (of: Float64Array, b: number): Float64Array => of.subarray(b * states, (b + 1) * states);
  for (let b = 0; b < parts.down.states; b++) {
    const sum = column(y, b);
    sum.set(timesEach(column(x, b), hubbardDiagonal(parts, b)));
    addScaled(sum, 1, upward.multiply(column(x, b)));
    for (let at = indptr[b]; at < indptr[b + 1]; at++) addScaled(sum, re[at], column(x, indices[at]));
  }
}

/** The most that `electrons` electrons can get from one state's field. */
function largestEnergy(fields: Float64Array, sites: number, electrons: number): number {
  let largest = 0;
  for (let first = 0; first < fields.length; first += sites) {
    const sizes = fields
      .subarray(first, first + sites)
      .map(Math.abs)
      .sort();
    largest = Math.max(
      largest,
      sizes.subarray(sites - electrons).reduce((sum, size) => sum + size, 0),
    );
  }
  return largest;
}

function joined<A extends Int32Array | Float64Array>(make: new (length: number) => A, parts: A[]): [A, number[]] {
  const offsets = [0];
  for (const part of parts) offsets.push(offsets[offsets.length - 1] + part.length);
  const whole = new make(offsets[parts.length]);
  for (const [k, part] of parts.entries()) whole.set(part, offsets[k]);
  return [whole, offsets];
}

/**
 * H = Σ t (c†ᵢ cⱼ + h.c.) + Σ U nᵢ↑ nᵢ↓ + Σ V nᵢ nⱼ + Σ ε nᵢ over the bonds (i, j), as a matrix-free operator for either
 * back end. Entry a + b·C(sites, up) of a vector belongs to up state a and down state b, each numbered in the
 * ascending order of their bit masks.
 */
export function hubbard(model: HubbardModel): Hamiltonian {
  const parts = hubbardParts(model);
  const { sites, up, down, fields } = parts;
  const [upward, downward] = [up.hamiltonian, down.hamiltonian];
  const downStarts = downward.indptr.subarray(1).map((start) => start + upward.nnz);
  const [integers, places] = joined(Int32Array, [
    upward.indptr,
    downStarts,
    upward.indices,
    downward.indices,
    up.occupied,
  ]);
  const [reals, offsets] = joined(Float64Array, [upward.re, downward.re, fields]);
  const layout = {
    sites,
    electrons: up.electrons,
    upStates: up.states,
    downStates: down.states,
    targets: places[2],
    occupied: places[4],
    fields: offsets[2],
  };
  return hamiltonianOf(
    up.states * down.states,
    sumNorms(upward).one + sumNorms(downward).one + largestEnergy(fields, sites, up.electrons),
    (x, y) => multiplyByParts(parts, x, y),
    (backend, scale) => {
      const structure = backend.table(integers);
      const values = backend.upload(new DenseMatrix(reals.length, 1, reals), scale);
      return (y, x) => backend.run(hubbardKernel, { y, x, structure, values, layout });
    },
  );
}

/** The one-dimensional d-p model of a copper oxide chain: {@link hubbard} with two kinds of site. */
export function dpModel(model: DpModel): Hamiltonian {
  checkOptionNames('dpModel', model, ['sites', 'bonds', 'up', 'down', 't', 'V', 'epsilonD', 'epsilonP', 'Ud', 'Up']);
  const { sites, bonds, up, down, t, V } = model;
  if (checkInteger('sites', sites, 2, MOST_SITES) % 2 === 1) refuseOption('sites', 'even', sites);
  const alternating = (...names: (keyof DpModel)[]): number[] =>
    Array.from({ length: sites }, (_, i) => checkNumber(names[i % 2], model[names[i % 2]]));
  return hubbard({
    sites,
    bonds,
    up,
    down,
    t,
    V,
    U: alternating('Ud', 'Up'),
    epsilon: alternating('epsilonD', 'epsilonP'),
  });
}
