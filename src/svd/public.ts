export { type SvdsOptions, type SvdsResult, svds } from './svds.ts';
