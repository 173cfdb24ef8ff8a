export { type EigOptions, type EigResult, eig, type SchurOptions, type SchurResult, schur } from './eig.ts';
export { eigs } from './eigs.ts';
export type { EigsMethod, EigsOptions, EigsResult } from './options.ts';
export { type PolyRootsOptions, type PolyRootsResult, polyRoots } from './roots/poly-roots.ts';
