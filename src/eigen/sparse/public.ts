export { eigsh } from './eigsh.ts';
export type { EigshMethod, EigshOptions, EigshResult } from './options.ts';
