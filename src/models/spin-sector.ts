// The states of the electrons of one spin on a ring, and their Hamiltonian with no electron of the other spin.
import { SparseMatrix } from '../matrix/sparse.ts';

/** Bond i joins sites i and i + 1, and the last one closes the ring. */
export interface Ring {
  readonly sites: number;
  /** For each bond. */
  readonly t: Float64Array;
  readonly V: Float64Array;
  /** For each site. */
  readonly U: Float64Array;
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

export function spinSector({ sites, t, V, epsilon }: Ring, electrons: number): SpinSector {
  const states = binomial(sites, electrons);
  // A state's number is Σ C(site of electron k, k + 1).
  const choose = Array.from({ length: sites }, (_, n) =>
    Array.from({ length: electrons + 1 }, (_, k) => binomial(n, k)),
  );
  const numberOf = (state: Int32Array): number => state.reduce((sum, site, k) => sum + choose[site][k + 1], 0);
  const count = states + 2 * sites * (electrons > 0 && sites > 1 ? binomial(sites - 2, electrons - 1) : 0);
  const [i, j, values] = [new Int32Array(count), new Int32Array(count), new Float64Array(count)];
  let used = 0;
  const append = (row: number, col: number, value: number): void => {
    i[used] = row;
    j[used] = col;
    values[used++] = value;
  };
  const occupied = new Int32Array(states * electrons);
  const state = new Int32Array(electrons).map((_, k) => k);
  for (let own = 0; own < states; own++, advance(state)) {
    occupied.set(state, own * electrons);
    let energy = 0;
    for (let k = 0; k < electrons; k++) {
      const site = state[k];
      const closes = site === sites - 1;
      energy += epsilon[site];
      if (state[(k + 1) % electrons] === (site + 1) % sites) {
        energy += V[site];
        continue;
      }
      // Across the closing bond an electron passes all the others, and each changes the sign.
      const amplitude = closes && electrons % 2 === 0 ? -t[site] : t[site];
      const other = closes ? numberOf(state.map((_, m) => (m === 0 ? 0 : state[m - 1]))) : own + choose[site][k];
      append(own, other, amplitude);
      append(other, own, amplitude);
    }
    append(own, own, energy);
  }
  return {
    states,
    electrons,
    occupied,
    hamiltonian: SparseMatrix.fromTriplets({ rows: states, cols: states, i, j, values }),
  };
}
