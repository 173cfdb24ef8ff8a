// The Lanczos-type methods of `solve`, by name.

import type { LqOptions } from '../lq-update.ts';
import { bicg } from './bicg.ts';
import { bicgstab2, gpbicg } from './bicgstab2.ts';
import { type BicgstablOptions, bicgstabl } from './bicgstabl.ts';
import { bilq } from './bilq.ts';
import { blockLanczos, blockTwoSided } from './block-lanczos.ts';
import { cgs } from './cgs.ts';
import { lanczos } from './lanczos.ts';
import { type QmrOptions, qmr } from './qmr.ts';
import { tfqmr } from './tfqmr.ts';
import { type TransposeFreeOptions, transposeFree } from './transpose-free.ts';

/** The options that only Lanczos-type methods take. */
export interface LanczosTypeOptions extends BicgstablOptions, QmrOptions, TransposeFreeOptions, LqOptions {}

export const lanczosTypeMethods = {
  bicg,
  lanczos,
  qmr,
  bilq,
  cgs,
  tfqmr,
  bicgstab2,
  gpbicg,
  bicgstabl,
  'transpose-free': transposeFree,
  'block-lanczos': blockLanczos,
  'block-two-sided': blockTwoSided,
};
