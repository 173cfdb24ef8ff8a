// Matrices, operators and preconditioners that a context keeps on its back end from one call to the next.
import type { Backend } from './backend.ts';
import type { Home } from './session.ts';

export interface Residence<Bound> {
  readonly home: Home;
  readonly bound: Bound;
}

/** Finds what has been bound for an object of the user's. */
export class Residents<Bound> {
  private readonly known = new WeakMap<object, Residence<Bound>>();

  /** Gives the function that ends the residence. */
  add(key: object, residence: Residence<Bound>): () => void {
    this.known.set(key, residence);
    return () => this.known.delete(key);
  }

  homeOf(key: object): Home | undefined {
    return this.known.get(key)?.home;
  }

  on(backend: Backend, key: object): Bound | undefined {
    const residence = this.known.get(key);
    return residence?.home.session.backend === backend ? residence.bound : undefined;
  }
}
