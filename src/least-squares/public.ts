export { lstsq } from './lstsq.ts';
export type {
  LstsqMethod,
  LstsqOptions,
  LstsqPathOptions,
  LstsqPathResult,
  LstsqReason,
  LstsqResult,
} from './options.ts';
export { LSTSQ_METHODS } from './options.ts';
