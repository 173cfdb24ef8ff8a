export type { NullSpaceInput } from './drivers/null-space.ts';
