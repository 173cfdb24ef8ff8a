// The states of the electrons of one spin on a lattice, and their Hamiltonian with no electron of the other spin.

import { checkEntryCount } from '../core/limits.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { firstIndices } from '../matrix/values.ts';
import type { Bond } from './lattice.ts';

export interface Lattice {
  readonly sites: number;
  readonly bonds: readonly Bond[];
  /** For each bond. */
  readonly t: Float64Array;
  readonly V: Float64Array;
  /** For each site. */
  readonly epsilon: Float64Array;
}

export interface SpinSector {
  readonly states: number;
  readonly electrons: number;
  /** The occupied sites of each state, ascending. States are in the order of their bit masks. */
  readonly occupied: Int32Array;
  /** The hops, and on the diagonal the energy of this spin alone. */
  readonly hamiltonian: SparseMatrix;
}

export function binomial(n: number, k: number): number {
  let value = k > n ? 0 : 1;
  for (let i = 1; i <= Math.min(k, n - k); i++) value = Math.round((value * (n + 1 - i)) / i);
  return value;
}

/** Steps to the next bit mask: the first electron that can move on does, and those before it go back. */
function advance(state: Int32Array): void {
  let k = 0;
  for (; state[k] + 1 === state[k + 1]; k++) state[k] = k;
  state[k]++;
}

/** `exchange` is the sign from passing another particle: −1 for electrons, and 1 for the up spins of a magnet. */
export function spinSector({ sites, bonds, t, V, epsilon }: Lattice, electrons: number, exchange = -1): SpinSector {
  const states = binomial(sites, electrons);
  // A state's number is Σ C(site of electron k, k + 1).
  const choose = Array.from({ length: sites }, (_, n) =>
    Array.from({ length: electrons + 1 }, (_, k) => binomial(n, k)),
  );
  const count = states + 2 * bonds.length * (electrons > 0 ? binomial(sites - 2, electrons - 1) : 0);
  checkEntryCount('The tables of this model', count + 2 * sites * states);
  const [i, j, values] = [new Int32Array(count), new Int32Array(count), new Float64Array(count)];
  let used = 0;
  const append = (row: number, col: number, value: number): void => {
    i[used] = row;
    j[used] = col;
    values[used++] = value;
  };
  const upward = firstIndices(sites).map((site) => firstIndices(bonds.length).filter((b) => bonds[b][0] === site));
  const occupied = new Int32Array(states * electrons);
  const state = new Int32Array(electrons).map((_, k) => k);
  for (let own = 0; own < states; own++, advance(state)) {
    occupied.set(state, own * electrons);
    let energy = 0;
    for (let k = 0; k < electrons; k++) {
      energy += epsilon[state[k]];
      for (const bond of upward[state[k]]) {
        const target = bonds[bond][1];
        // Each electron that is passed moves down one place in the list, and changes the sign.
        let [place, other, amplitude] = [k + 1, own - choose[state[k]][k + 1], t[bond]];
        for (; place < electrons && state[place] < target; place++, amplitude *= exchange)
          other += choose[state[place]][place] - choose[state[place]][place + 1];
        if (state[place] === target) energy += V[bond];
        else {
          append(own, other + choose[target][place], amplitude);
          append(other + choose[target][place], own, amplitude);
        }
      }
    }
    append(own, own, energy);
  }
  const hamiltonian = SparseMatrix.fromTriplets({ rows: states, cols: states, i, j, values });
  return { states, electrons, occupied, hamiltonian };
}
