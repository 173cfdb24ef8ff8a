// Hubbard and d-p rings as the matrix-free product I⊗A↑ + A↓⊗I + D: Yamada, Machida and Imamura, "Parallel solver for
// large-scale eigenvalue problems of Hubbard model on the Earth Simulator". Hopping keeps each spin's states apart,
// and the energy D between the spins is summed as it is needed, so nothing as long as a vector is stored.

import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, MAX_ORDER } from '../core/limits.ts';
import { checkInteger, checkNumber, checkOptionNames, refuseOption } from '../core/validate.ts';
import { hubbardKernel } from '../kernels/hubbard/kernel.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { sumNorms } from '../matrix/properties.ts';
import type { DeviceOperator, Operator } from '../runtime/operator.ts';
import { binomial, type Ring, type SpinSector, spinSector } from './spin-sector.ts';

const MOST_SITES = 64;

/** Bond i joins sites i and i + 1, and the last one closes the ring. A number stands for all bonds or sites. */
export interface HubbardModel {
  sites: number;
  /** The electrons of each spin. */
  up: number;
  down: number;
  /** The hopping amplitude of each bond. The usual sign is negative, and a last entry of 0 opens the ring. */
  t: number | ArrayLike<number>;
  /** The energy of two electrons on each site. */
  U: number | ArrayLike<number>;
  /** The energy of two electrons at the two ends of each bond. The default is 0. */
  V?: number | ArrayLike<number>;
  /** The energy of one electron on each site. The default is 0. */
  epsilon?: number | ArrayLike<number>;
}

/** A ring of an even number of sites, with d orbitals on the even ones and p orbitals on the odd ones. */
export interface DpModel extends Omit<HubbardModel, 'U' | 'epsilon'> {
  epsilonD: number;
  epsilonP: number;
  Ud: number;
  Up: number;
}

function perSite(name: string, value: unknown, sites: number): Float64Array {
  if (typeof value === 'number') return new Float64Array(sites).fill(checkNumber(name, value));
  const list = value as ArrayLike<unknown> | undefined;
  if (list?.length !== sites) refuseOption(name, `a number or an array of ${sites} numbers`, value);
  return Float64Array.from(list, (entry, at) => checkNumber(`${name}[${at}]`, entry));
}

/** For each state of one spin, the energy that an electron of the other spin has from it on each site. */
function fieldsOf({ sites, U, V }: Ring, { states, electrons, occupied }: SpinSector): Float64Array {
  const fields = new Float64Array(states * sites);
  occupied.forEach((site, at) => {
    const [first, before] = [Math.floor(at / electrons) * sites, (site + sites - 1) % sites];
    fields[first + site] += U[site];
    fields[first + ((site + 1) % sites)] += V[site];
    fields[first + before] += V[before];
  });
  return fields;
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

function ringOperator(ring: Ring, up: SpinSector, down: SpinSector): DeviceOperator<Float64Array> {
  const { sites } = ring;
  const [upward, downward] = [up.hamiltonian, down.hamiltonian];
  const fields = fieldsOf(ring, down);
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
  const order = up.states * down.states;
  const norm = sumNorms(upward).one + sumNorms(downward).one + largestEnergy(fields, sites, up.electrons);
  if (!Number.isFinite(norm))
    throw new RitzkitError('not-finite', 'The energies overflow. Use a larger unit of energy.');
  return {
    rows: order,
    cols: order,
    complex: false,
    norm,
    bind(backend, scale) {
      const structure = backend.table(integers);
      const values = backend.upload(new DenseMatrix(reals.length, 1, reals), scale);
      const apply: Operator['apply'] = (y, x) => backend.run(hubbardKernel, { y, x, structure, values, layout });
      return { rows: order, cols: order, apply, applyAdjoint: apply };
    },
  };
}

/**
 * H = Σ t (c†ᵢ cᵢ₊₁ + h.c.) + Σ U nᵢ↑ nᵢ↓ + Σ V nᵢ nᵢ₊₁ + Σ ε nᵢ on a periodic ring, as a matrix-free operator for either
 * back end. Entry a + b·C(sites, up) of a vector belongs to up state a and down state b, each numbered in the
 * ascending order of their bit masks.
 */
export function hubbard(model: HubbardModel): DeviceOperator<Float64Array> {
  checkOptionNames('hubbard', model, ['sites', 'up', 'down', 't', 'U', 'V', 'epsilon']);
  const sites = checkInteger('sites', model.sites, 2, MOST_SITES);
  const [up, down] = [checkInteger('up', model.up, 0, sites), checkInteger('down', model.down, 0, sites)];
  const ring = {
    sites,
    t: perSite('t', model.t, sites),
    U: perSite('U', model.U, sites),
    V: perSite('V', model.V ?? 0, sites),
    epsilon: perSite('epsilon', model.epsilon ?? 0, sites),
  };
  const counts = [binomial(sites, up), binomial(sites, down)];
  if (counts[0] * counts[1] > MAX_ORDER) {
    const message = `This ring has ${counts[0] * counts[1]} states, and the limit is ${MAX_ORDER}. Use fewer sites or electrons.`;
    throw new RitzkitError('too-large', message);
  }
  checkEntryCount('The tables of this ring', 4 * sites * Math.max(...counts));
  const upSector = spinSector(ring, up);
  return ringOperator(ring, upSector, down === up ? upSector : spinSector(ring, down));
}

/** The one-dimensional d-p model of a copper oxide chain: {@link hubbard} with two kinds of site. */
export function dpModel(model: DpModel): DeviceOperator<Float64Array> {
  checkOptionNames('dpModel', model, ['sites', 'up', 'down', 't', 'V', 'epsilonD', 'epsilonP', 'Ud', 'Up']);
  const { sites, up, down, t, V } = model;
  if (checkInteger('sites', sites, 2, MOST_SITES) % 2 === 1) refuseOption('sites', 'even', sites);
  const alternating = (...names: (keyof DpModel)[]): number[] =>
    Array.from({ length: sites }, (_, i) => checkNumber(names[i % 2], model[names[i % 2]]));
  return hubbard({ sites, up, down, t, V, U: alternating('Ud', 'Up'), epsilon: alternating('epsilonD', 'epsilonP') });
}
