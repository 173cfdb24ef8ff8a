export { type EigOptions, type EigResult, eig, type SchurOptions, type SchurResult, schur } from './eig.ts';
